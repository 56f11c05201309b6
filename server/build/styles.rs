//! The stylesheet: the files in `style`, then the Tailwind utilities that the pages use.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use encre_css::{Config, Preflight};

use crate::files_below;

/// Each is a variable of style/theme.css, with a value for light and one for dark.
const COLOURS: [&str; 10] =
    ["page", "panel", "sunken", "line", "ink", "quiet", "accent", "danger", "good", "warn"];

pub fn generate(root: &Path) -> Result<String> {
    let read = |folder: &str| -> Result<String> {
        files_below(&root.join(folder))?.into_iter().map(|file| Ok(fs::read_to_string(file)?)).collect()
    };
    let (own, source) =
        (read("style")?, read("app/src")? + &fs::read_to_string(root.join("server/src/api/reference.rs"))?);

    let mut config = Config::default();
    let reset = encre_css::generate([], &config);
    config.preflight = Preflight::new_none();
    COLOURS.into_iter().for_each(|name| config.theme.colors.add(name, format!("var(--{name})")));

    // encre-css drops a class that it does not know without a word.
    let utilities: Vec<_> = classes(&source).into_iter().filter(|class| !defines(&own, class)).collect();
    let nothing = encre_css::generate([], &config);
    let unknown: Vec<_> =
        utilities.iter().filter(|class| encre_css::generate([**class], &config) == nothing).collect();
    ensure!(unknown.is_empty(), "these classes are neither Tailwind utilities nor in style/: {unknown:?}");
    Ok(format!("{reset}\n{own}\n{}", encre_css::generate(utilities, &config)))
}

fn classes(source: &str) -> BTreeSet<&str> {
    let lists = source.split("class=\"").skip(1).filter_map(|rest| rest.split('"').next());
    lists.flat_map(str::split_whitespace).collect()
}

fn defines(stylesheet: &str, class: &str) -> bool {
    let goes_on = |character: char| character.is_alphanumeric() || character == '-';
    stylesheet.split(&format!(".{class}")).skip(1).any(|rest| !rest.starts_with(goes_on))
}
