//! The documentation, held against the code.

use std::fs::read_to_string;

use policy::shipped::{self, STARTING_POINTS};
use policy::{Fact, Name};

use crate::site::Site;

fn spelled(names: &[Name]) -> String {
    names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_tables_of_permissions_and_roles_are_those_that_ship() {
    let (mut permissions, mut roles) = (String::new(), String::new());
    for fact in shipped::facts() {
        match fact {
            Fact::Permission(found) => {
                let others = if found.aliases.is_empty() {
                    String::new()
                } else {
                    format!(" (also {})", spelled(&found.aliases))
                };
                permissions +=
                    &format!("| {} | `{}`{others} | {} |\n", found.group, found.name, found.description);
            }
            Fact::Role(role) => roles += &format!("| `{}` | {} |\n", role.slug, spelled(&role.permissions)),
            _ => {}
        }
    }
    let points = STARTING_POINTS
        .iter()
        .map(|point| format!("| `{}` | {} |\n", point.slug, spelled(&point.permissions())))
        .collect();
    let page = read_to_string("docs/access-model.md").unwrap().replace('\r', "");
    for rows in [permissions, roles, points] {
        assert!(page.contains(&format!("--- |\n{rows}\n")), "docs/access-model.md should have:\n{rows}");
    }
}

#[test]
fn the_example_of_the_policy_file_applies() {
    let (page, site) = (read_to_string("docs/policy-file.md").unwrap(), Site::new());
    let example = page.split("```").find_map(|block| block.strip_prefix("json")).unwrap();
    site.succeed(&["apply", "-"], example);
    assert_eq!(site.succeed(&["apply", "-"], example), "Nothing to change.");
    site.succeed(&["check", "ada", "reports.read", "--workspace", "acme"], "");
}

#[test]
fn the_example_of_a_spreadsheet_imports() {
    let (page, site) = (read_to_string("docs/import.md").unwrap(), Site::new());
    site.succeed(&["import", "-"], page.split("```").find_map(|block| block.strip_prefix("csv")).unwrap());
    site.succeed(&["check", "zoe", "use", "model_endpoint", "any@gpu-1"], "");
}
