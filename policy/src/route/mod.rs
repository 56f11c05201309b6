//! Route rules: which permission, and which resource, a request to a guarded application takes.

mod path;
mod tree;

use std::collections::BTreeSet;

pub use path::RequestPath;
use serde::{Deserialize, Serialize};
pub(crate) use tree::RouteTree;

use crate::model::text;
use crate::{Error, Name, Policy, Result};

pub const ANY_METHOD: &str = "*";
const BODY: &str = "body.";

/// No two rules match one request, so their order never matters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RouteRule {
    pub method: Name,
    /// Segments of text, `{name}` for any one, and at the end `**` for all the rest.
    pub path: Name,
    pub permission: Name,
    pub resource_type: Option<Name>,
    /// Text with at most one `{name}` of the path, or one `{body.field}`.
    pub resource_id: Option<Name>,
}

/// The rule that a request matches.
#[derive(Debug, PartialEq, Eq)]
pub struct Route<'p> {
    pub rule: &'p RouteRule,
    pub resource: Option<ResourceSource<'p>>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum ResourceSource<'p> {
    Known(String),
    /// The id is this field of the JSON body, between two texts.
    Body {
        before: &'p str,
        field: &'p str,
        after: &'p str,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Segment<'a> {
    Text(&'a str),
    Named(&'a str),
    Rest,
}

impl Policy {
    /// Fails with the reason why no one rule applies.
    pub fn route(&self, method: &str, path: &RequestPath) -> Result<Route<'_>, &'static str> {
        let find = |segments: &[String]| {
            let pattern = Vec::from_iter(segments.iter().map(|text| Segment::Text(text)));
            self.route_tree().find(&pattern, &|rule| rule.takes(method)).map(|rule| rule.route_of(segments))
        };
        let route = find(&path.normal).ok_or("no route rule matches it")?;
        // An application that does not normalise must not end up on another rule's route.
        match (path.literal != path.normal).then(|| find(&path.literal)).flatten() {
            Some(other) if other != route => {
                Err("its path matches one rule as it is written, and another when normalised")
            }
            _ => Ok(route),
        }
    }

    /// Another rule that some request would match along with this one.
    pub(crate) fn overlapping_rule(&self, rule: &RouteRule) -> Option<&RouteRule> {
        let shares_a_method = |other: &RouteRule| rule.takes(&other.method) || other.takes(&rule.method);
        self.route_tree().find(&rule.segments(), &|other| !other.has_key_of(rule) && shares_a_method(other))
    }
}

impl RouteRule {
    /// `POST /v1/chat/completions`.
    pub fn label(&self) -> String {
        format!("{} {}", self.method, self.path)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        text::name("path", &self.path)?;
        let is_word = |word: &str| {
            (1..=32).contains(&word.len())
                && word.bytes().all(|byte| byte.is_ascii_uppercase() || byte == b'-')
        };
        if self.method != ANY_METHOD && !is_word(&self.method) {
            return Err(Error::invalid("method", "must be a method such as POST, or * for any"));
        }
        let (segments, mut names) = (self.segments(), BTreeSet::new());
        let is_sound = |(index, segment): (usize, &Segment)| match *segment {
            Segment::Text(text) => {
                !matches!(text, "" | "." | "..") && !text.contains(['{', '}', '*', '?', '#', '%', ';', '\\'])
            }
            Segment::Named(name) => {
                text::permission("", name).is_ok() && !name.starts_with(BODY) && names.insert(name.to_owned())
            }
            Segment::Rest => index + 1 == segments.len(),
        };
        if !self.path.starts_with('/') || !segments.iter().enumerate().all(is_sound) {
            return Err(Error::invalid(
                "path",
                "must be like /v1/skills/{skill}/run or /files/**, with no query and no escapes",
            ));
        }
        match (&self.resource_type, &self.resource_id) {
            (None, None) => Ok(()),
            (Some(_), Some(template)) => {
                text::name("resource_id", template).and(validate_template(template, &names))
            }
            (None, _) => Err(Error::invalid("resource_type", "is needed with a resource id")),
            (_, None) => Err(Error::invalid("resource_id", "is needed with a resource type")),
        }
    }

    fn has_key_of(&self, other: &Self) -> bool {
        self.method == other.method && self.path == other.path
    }

    /// `request` is the segments of a path that this rule matches.
    fn route_of(&self, request: &[String]) -> Route<'_> {
        let segments = self.segments();
        let resource = self.resource_id.as_ref().map(|template| {
            let Some((before, name, after)) = placeholder(template) else {
                return ResourceSource::Known(template.to_string());
            };
            match segments.iter().position(|segment| *segment == Segment::Named(name)) {
                Some(index) => ResourceSource::Known(format!("{before}{}{after}", request[index])),
                None => {
                    ResourceSource::Body { before, field: name.strip_prefix(BODY).unwrap_or(name), after }
                }
            }
        });
        Route { rule: self, resource }
    }

    fn takes(&self, method: &str) -> bool {
        self.method == ANY_METHOD || self.method == method
    }

    fn segments(&self) -> Vec<Segment<'_>> {
        let segment = |text| match placeholder(text) {
            Some(("", name, "")) => Segment::Named(name),
            _ if text == "**" => Segment::Rest,
            _ => Segment::Text(text),
        };
        self.path.split_terminator('/').skip(1).map(segment).collect()
    }
}

fn validate_template(template: &str, names: &BTreeSet<String>) -> Result<()> {
    let (before, name, after) = placeholder(template).unwrap_or((template, "", ""));
    let is_field =
        name.strip_prefix(BODY).is_some_and(|field| !field.is_empty() && !field.contains(['.', '{']));
    if [before, after].concat().contains(['{', '}'])
        || (before != template && !is_field && !names.contains(name))
    {
        return Err(Error::invalid(
            "resource_id",
            "may hold one {name} of the path, or one {body.field} of the JSON object",
        ));
    }
    Ok(())
}

/// What stands before, inside and after the first braces.
fn placeholder(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once('{')?;
    rest.split_once('}').map(|(name, after)| (before, name, after))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::Fact;

    fn rule(route: &str, resource_id: Option<&str>) -> RouteRule {
        let (method, path) = route.split_once(' ').unwrap();
        let (resource_type, resource_id) = resource_id.map(|id| ("skill".into(), id.into())).unzip();
        RouteRule {
            method: method.into(),
            path: path.into(),
            permission: "llm".into(),
            resource_type,
            resource_id,
        }
    }

    #[test]
    fn rules_overlap_when_one_request_could_match_both() {
        for (one, other, overlaps) in [
            ("GET /a/{x}", "* /{y}/b", true),
            ("GET /a/**", "GET /a", true),
            ("GET /**", "GET /", true),
            ("GET /a/b", "POST /a/b", false),
            ("GET /a/{x}", "GET /a", false),
            ("GET /a/**", "GET /b/**", false),
        ] {
            for (stored, added) in [(one, other), (other, one)] {
                let (mut policy, stored) = (Policy::default(), Fact::RouteRule(Arc::new(rule(stored, None))));
                policy.insert(stored.clone());
                assert_eq!(policy.overlapping_rule(&rule(added, None)).is_some(), overlaps, "{one}, {other}");
                policy.remove(&stored);
                assert_eq!(policy.overlapping_rule(&rule(added, None)), None);
            }
        }
    }

    #[test]
    fn a_rule_that_could_be_misread_is_refused() {
        for (route, id) in [
            ("GET /", None),
            ("* /a/{x}/**", Some("{x}@gpu-1")),
            ("POST /a/", Some("{body.model}")),
            ("GET /a", Some("pdf")),
        ] {
            assert_eq!(rule(route, id).validate(), Ok(()), "{route}");
        }
        for route in [
            "get /a",
            "GET a",
            "GET /a/*",
            "GET /**/a",
            "GET /a//b",
            "GET /a?b",
            "GET /{x}/{x}",
            "GET /a{x}",
            "GET /{}",
        ] {
            assert!(rule(route, None).validate().is_err(), "{route}");
        }
        for id in ["{y}", "{}", "{x}{x}", "{body.}", "{body.a.b}", "{x"] {
            assert!(rule("GET /{x}", Some(id)).validate().is_err(), "{id}");
        }
    }

    #[test]
    fn a_path_is_matched_in_its_normal_form_unless_that_is_another_rules() {
        let mut policy = Policy::default();
        for found in [rule("GET /skills/{id}", Some("{id}")), rule("* /admin/**", None)] {
            policy.insert(Fact::RouteRule(Arc::new(found)));
        }
        let resource = |target: &str| {
            policy.route("GET", &RequestPath::parse(target).unwrap()).map(|route| route.resource)
        };
        for target in ["/skills/pdf", "//skills/./pdf/?x=/admin", "/other/../skills/%70df"] {
            assert_eq!(resource(target), Ok(Some(ResourceSource::Known("pdf".to_owned()))), "{target}");
        }
        for target in ["/admin/../skills/pdf", "/Skills/pdf", "/skills", "/skills/pdf/more"] {
            assert!(resource(target).is_err(), "{target}");
        }
    }
}
