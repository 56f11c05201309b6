//! What an administrator waits for: a policy file, a page, and an edit that reaches many people.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::data::Data;
use crate::median_time;
use crate::site::Site;
use crate::table::{Column, in_milliseconds};

const HOLDERS: usize = 3000;

pub fn measure(site: &Site, data: &Data) -> Result<Column> {
    let applying = vec![("`apply` of the whole data set, with the push".to_owned(), site.applying)];
    Ok(in_milliseconds([applying, pages(site, data)?, role_edits(site, data)?].concat()))
}

fn pages(site: &Site, data: &Data) -> Result<Vec<(String, Duration)>> {
    let cookie = site.sign_in("root")?;
    let role = &data.roles.iter().max_by_key(|role| role.skills.len()).context("there is no role")?.slug;
    let size = |slugs: &Vec<String>| {
        data.roles
            .iter()
            .filter(|role| slugs.contains(&role.slug))
            .map(|role| role.skills.len())
            .sum::<usize>()
    };
    let (user, _) = data.users.iter().max_by_key(|(_, slugs)| size(slugs)).context("there is no user")?;
    let pages = [
        ("The sign-in page, as a baseline", "/sign-in".to_owned()),
        ("The Users page", "/users".to_owned()),
        ("The largest user", format!("/users/{user}")),
        ("The largest role's permissions", format!("/roles/{role}")),
        ("The largest role's resources", format!("/roles/{role}?tab=resources")),
        ("The audit log", "/audit".to_owned()),
    ];
    pages.into_iter().map(|(label, path)| Ok((label.to_owned(), site.time_page(&cookie, &path)?))).collect()
}

fn role_edits(site: &Site, data: &Data) -> Result<Vec<(String, Duration)>> {
    let change = |method: &str, path: &str, body: Value| -> Result<()> {
        let answer = site.call(&format!("{method} {path}"), body)?;
        ensure!(
            answer["data"]["change_id"].is_string() && answer["meta"].is_null(),
            "{path} did not reach the cache: {answer}"
        );
        Ok(())
    };
    let time = |holders: usize| {
        let (path, users) =
            (format!("/roles/held-by-{holders}"), Vec::from_iter(data.users.keys().take(holders)));
        change("POST", "/roles", json!({ "slug": format!("held-by-{holders}") }))?;
        change("POST", &format!("{path}/users"), json!({ "users": users }))?;
        let edit = |run: usize| {
            change(
                "PUT",
                &path,
                json!({ "permissions": [if run.is_multiple_of(2) { "llm" } else { "mcp" }] }),
            )
        };
        let preview = |_| {
            let answer =
                site.call(&format!("PUT {path}?dry_run=true"), json!({ "permissions": ["content.*"] }))?;
            ensure!(
                answer["data"]["gains"]["users"] == users.len(),
                "the preview is {}",
                answer["data"]["gains"]
            );
            Ok(())
        };
        Ok([
            (format!("Editing a role that {} hold, with the push", users.len()), median_time(5, edit)?),
            (
                "Previewing an edit of it that takes 1 permission and gives 7".to_owned(),
                median_time(5, preview)?,
            ),
        ])
    };
    Ok([10, HOLDERS].into_iter().map(time).collect::<Result<Vec<_>>>()?.concat())
}
