//! How the console says things.

use policy::pattern;
use policy::shipped::{MCP_TOOL, MODE, MODEL, NAMESPACE, PROFILE, SKILL, TEMPLATE};

const TYPES: [(&str, &str, &str); 7] = [
    (TEMPLATE, "Template", "Templates"),
    (PROFILE, "Profile", "Profiles"),
    (MODEL, "Model", "Models"),
    (SKILL, "Skill", "Skills"),
    (MCP_TOOL, "MCP tool", "MCP tools"),
    (MODE, "Mode", "Modes"),
    (NAMESPACE, "Namespace", "Namespaces"),
];

/// `1 grant`, `3,485 users`, `2 entries`.
pub fn count(number: usize, noun: &str) -> String {
    match (number, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{} {stem}ies", digits(number)),
        (_, None) => format!("{} {noun}s", digits(number)),
    }
}

pub fn digits(number: usize) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", digits(number / 1000), number % 1000) }
}

pub fn type_name(resource_type: &str) -> &str {
    TYPES.iter().find(|(name, ..)| *name == resource_type).map_or(resource_type, |(_, one, _)| one)
}

pub fn type_plural(resource_type: &str) -> &str {
    TYPES.iter().find(|(name, ..)| *name == resource_type).map_or(resource_type, |(.., many)| many)
}

/// For the middle of a sentence, where an abbreviation keeps its capitals.
pub fn lower(name: &str) -> String {
    if name.starts_with("MCP") { name.to_owned() } else { name.to_lowercase() }
}

/// What a pattern covers, in words. `None` for a plain id.
pub fn pattern_name(resource_type: &str, id: &str) -> Option<String> {
    let all = if type_plural(resource_type) == resource_type {
        format!("Every {resource_type}")
    } else {
        format!("All {}", lower(type_plural(resource_type)))
    };
    match pattern::split_server(id) {
        (pattern::ALL, None) => Some(all),
        (pattern::ALL, Some(server)) => Some(format!("{all} on {server}")),
        (name, Some(pattern::ALL)) => Some(format!("{name} on any server")),
        _ => None,
    }
}

/// `12 granted, 3 already held.`
#[cfg(feature = "ssr")]
pub fn given(given: policy::wire::Given, verb: &str, already: &str) -> String {
    let parts = [(given.created, verb), (given.updated, "given a new expiry"), (given.existing, already)];
    let said: Vec<_> = parts
        .iter()
        .filter(|(number, _)| *number > 0)
        .map(|(number, what)| format!("{} {what}", digits(*number)))
        .collect();
    said.join(", ") + "."
}

#[cfg(feature = "ssr")]
pub fn revoked(policy::wire::Revoked { revoked, still_held }: policy::wire::Revoked) -> String {
    match (revoked, still_held) {
        (0, _) => "Nothing was revoked: none of it was held directly in that scope.".to_owned(),
        (_, 0) => format!("{} revoked.", digits(revoked)),
        _ => format!(
            "{} revoked. {} still held through a role, a team or a wider grant.",
            digits(revoked),
            digits(still_held)
        ),
    }
}

/// Leptos writes the text of a title and of a text area as it is.
pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
