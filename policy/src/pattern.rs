//! The wildcards of permissions and the patterns of resource ids.
//!
//! Both `covers` functions also order the patterns themselves: a wider one covers a narrower one.

/// Covers every permission, or every resource of a type. As a permission it covers every resource too.
pub const ALL: &str = "*";

pub fn is_pattern(text: &str) -> bool {
    text.contains('*')
}

/// `*`, `ai.*` or `graph:*`, or else the same name.
pub fn covers_permission(held: &str, wanted: &str) -> bool {
    match held.strip_suffix('*') {
        Some(prefix) => wanted.starts_with(prefix),
        None => held == wanted,
    }
}

/// For `ai.model.opus`: `*`, `ai.*` and `ai.model.*`.
pub fn wildcards_over(permission: &str) -> impl Iterator<Item = String> {
    let prefixes = permission.match_indices(['.', ':']).map(|(index, _)| &permission[..=index]);
    [""].into_iter().chain(prefixes).map(|prefix| format!("{prefix}*"))
}

/// `*`, `*@server` or `name@*`, or else the same id.
pub fn covers_resource(held: &str, wanted: &str) -> bool {
    if held == ALL || held == wanted {
        return true;
    }
    let (name, server) = split_server(wanted);
    match split_server(held) {
        (ALL, Some(held_server)) => server == Some(held_server),
        (held_name, Some(ALL)) => held_name == name || held_name == wanted,
        _ => false,
    }
}

/// Whether every `*` in a resource id stands where one of the three patterns has it.
pub fn is_well_formed(id: &str) -> bool {
    match split_server(id) {
        (ALL, None) => true,
        (ALL, Some(other)) | (other, Some(ALL)) => !other.is_empty() && !is_pattern(other),
        _ => !is_pattern(id),
    }
}

/// `name@server`, split at the last `@`.
pub fn split_server(id: &str) -> (&str, Option<&str>) {
    id.rsplit_once('@').map_or((id, None), |(name, server)| (name, Some(server)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wildcard_covers_what_is_below_it_and_no_neighbour() {
        for wanted in ["content.read", "content.type.manage", "content.type.*", "content.*"] {
            assert!(covers_permission("content.*", wanted), "{wanted}");
        }
        for wanted in ["content", "contents.read", "content:read", "*"] {
            assert!(!covers_permission("content.*", wanted), "{wanted}");
        }
    }

    #[test]
    fn patterns_split_at_the_last_at_sign() {
        for (held, wanted, covered) in [
            ("*@gpu-1", "a@b@gpu-1", true),
            ("*@gpu-1", "a@gpu-10", false),
            ("*@gpu-1", "gpu-1", false),
            ("*@gpu-1", "a@*", false),
            ("*@gpu-1", "*", false),
            ("llama3@*", "llama3", true),
            ("llama3@*", "llama3@gpu-9", true),
            ("llama3@*", "llama3.1@gpu-9", false),
            ("llama3@*", "llama3@x@gpu-9", false),
            ("llama3@*", "*@gpu-1", false),
            ("@cf/llama@*", "@cf/llama", true),
            ("llama3", "llama3@*", false),
        ] {
            assert_eq!(covers_resource(held, wanted), covered, "{held} over {wanted}");
        }
    }

    #[test]
    fn only_three_patterns_are_well_formed() {
        assert!(["*", "*@gpu-1", "a@*", "a@b@*", "plain", "a@b"].into_iter().all(is_well_formed));
        assert!(!["pd*", "*@*", "*@", "@*", "**", "*@a@b", "a*@b", "a@b*"].into_iter().any(is_well_formed));
    }
}
