//! The spellings that Ollama takes for one model.
//!
//! Ollama ignores letter case, and fills in the tag `latest`, the namespace `library` and its own registry. So
//! `llama3`, `Llama3:latest` and `registry.ollama.ai/library/llama3` all run the same model. The rules apply only to
//! the servers that the policy knows as Ollama sources.

use std::borrow::Cow;

use crate::Policy;
use crate::pattern::{self, ALL};
use crate::shipped::MODEL;

const DEFAULT_REGISTRY: &str = "registry.ollama.ai/";
const DEFAULT_NAMESPACE: &str = "library/";
const DEFAULT_TAG: &str = ":latest";
/// It may follow the tag, and asks for the copy on the server itself.
const LOCAL_SUFFIX: &str = ":local";

/// One form for all spellings of `name@server`. An id without a server stays as it is.
pub fn canonical_id(id: &str) -> Cow<'_, str> {
    let (name, Some(server)) = pattern::split_server(id) else { return id.into() };
    let short = without_defaults(name);
    if short.len() == name.len() && !name.bytes().any(|byte| byte.is_ascii_uppercase()) {
        return id.into();
    }
    format!("{}@{server}", short.to_ascii_lowercase()).into()
}

/// As [`pattern::covers_resource`], where `wanted` is on an Ollama server and may be spelled differently.
pub fn covers(held: &str, wanted: &str) -> bool {
    if pattern::covers_resource(held, wanted) {
        return true;
    }
    let (held_name, held_server) = pattern::split_server(held);
    let (name, server) = pattern::split_server(wanted);
    let is_on_the_server = held_server == server || held_server == Some(ALL);
    is_on_the_server
        && name != ALL
        && without_defaults(held_name).eq_ignore_ascii_case(without_defaults(name))
}

impl Policy {
    /// Whether a resource is a model on an Ollama source, and so has several spellings.
    #[inline]
    pub fn is_on_ollama(&self, resource_type: &str, id: &str) -> bool {
        resource_type == MODEL
            && pattern::split_server(id).1.is_some_and(|server| self.is_ollama_server(server))
    }

    /// Whether the id or pattern `held` covers `wanted`, in any spelling that its server takes.
    pub fn covers(&self, resource_type: &str, held: &str, wanted: &str) -> bool {
        if self.is_on_ollama(resource_type, wanted) {
            covers(held, wanted)
        } else {
            pattern::covers_resource(held, wanted)
        }
    }
}

fn without_defaults(name: &str) -> &str {
    let name = without_suffix(name.trim(), LOCAL_SUFFIX);
    let name = name.split_once("://").map_or(name, |(_scheme, rest)| rest);
    let name = without_leading_segment(name, DEFAULT_REGISTRY, 3);
    let name = without_leading_segment(name, DEFAULT_NAMESPACE, 2);
    without_suffix(name, DEFAULT_TAG)
}

/// A segment is the registry only in a name of three segments, and the namespace only in a name of two.
fn without_leading_segment<'a>(name: &'a str, segment: &str, segments: usize) -> &'a str {
    match name.split_at_checked(segment.len()) {
        Some((start, rest)) if start.eq_ignore_ascii_case(segment) && name.split('/').count() == segments => {
            rest
        }
        _ => name,
    }
}

/// Ollama ignores spaces after the colon of `:local`.
fn without_suffix<'a>(name: &'a str, suffix: &str) -> &'a str {
    match name.rsplit_once(':') {
        Some((rest, last)) if last.trim().eq_ignore_ascii_case(suffix.trim_start_matches(':')) => {
            rest.trim_end()
        }
        _ => name,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_model_has_one_form() {
        for name in [
            "llama3",
            "Llama3:LATEST",
            "library/llama3",
            "registry.ollama.ai/library/llama3:latest",
            "https://Registry.Ollama.ai/library/llama3",
            "llama3:latest:local",
            " llama3: local",
        ] {
            assert_eq!(canonical_id(&format!("{name}@GPU")), "llama3@GPU", "{name}");
        }
        assert_eq!(canonical_id("registry.ollama.ai/Acme/llama3:8B@gpu"), "acme/llama3:8b@gpu");
    }

    #[test]
    fn other_models_and_servers_stay_apart() {
        for held in ["llama3:8b@gpu", "acme/llama3@gpu", "hf.co/library/llama3@gpu", "llama3@GPU", "llama3"] {
            assert!(!covers(held, "llama3:latest@gpu"), "{held}");
        }
        assert!(covers("Llama3@*", "llama3:latest@gpu"));
        assert!(!covers("llama3@gpu", "*@gpu"));
    }
}
