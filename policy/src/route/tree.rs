//! The route rules as a tree of their paths' segments, so that a look-up visits only the rules that could match.

use std::sync::Arc;

use imbl::OrdMap;

use super::{RouteRule, Segment};
use crate::Name;

/// The rules whose paths begin with the segments that lead here. A clone shares all that it does not change.
#[derive(Clone, Default)]
pub(crate) struct RouteTree {
    by_text: OrdMap<Name, Arc<RouteTree>>,
    /// For `{name}`, whatever the name.
    by_placeholder: Option<Arc<RouteTree>>,
    /// The rules whose paths end here.
    ending: Vec<Arc<RouteRule>>,
    /// The rules whose paths go on with `**`.
    open_ended: Vec<Arc<RouteRule>>,
}

impl RouteTree {
    pub fn insert(&mut self, rule: &Arc<RouteRule>) {
        self.edit(&rule.segments(), |rules| rules.push(rule.clone()));
    }

    pub fn remove(&mut self, rule: &RouteRule) {
        self.edit(&rule.segments(), |rules| rules.retain(|other| !other.has_key_of(rule)));
    }

    /// The first rule that passes a test, among those that match some path which `pattern` matches too.
    pub(super) fn find(&self, pattern: &[Segment], test: &impl Fn(&RouteRule) -> bool) -> Option<&RouteRule> {
        let ends_here = matches!(pattern, [] | [Segment::Rest]);
        let here = self.open_ended.iter().chain(self.ending.iter().filter(|_| ends_here));
        if let Some(rule) = here.map(AsRef::as_ref).find(|rule| test(rule)) {
            return Some(rule);
        }
        let (first, rest) = pattern.split_first()?;
        match first {
            Segment::Text(text) => {
                let fitting = self.by_text.get(*text).into_iter().chain(&self.by_placeholder);
                fitting.into_iter().find_map(|child| child.find(rest, test))
            }
            Segment::Named(_) => self.children().find_map(|child| child.find(rest, test)),
            Segment::Rest => self.children().find_map(|child| child.find(pattern, test)),
        }
    }

    fn children(&self) -> impl Iterator<Item = &Arc<Self>> {
        self.by_text.values().chain(&self.by_placeholder)
    }

    fn is_empty(&self) -> bool {
        self.ending.is_empty() && self.open_ended.is_empty() && self.children().next().is_none()
    }

    /// Edits the list that a rule with these segments belongs in, and drops the branches that this leaves empty.
    fn edit(&mut self, segments: &[Segment], edit: impl FnOnce(&mut Vec<Arc<RouteRule>>)) {
        match segments.split_first() {
            None => edit(&mut self.ending),
            Some((Segment::Rest, _)) => edit(&mut self.open_ended),
            Some((Segment::Named(_), rest)) => {
                Arc::make_mut(self.by_placeholder.get_or_insert_default()).edit(rest, edit);
                self.by_placeholder.take_if(|child| child.is_empty());
            }
            Some((Segment::Text(text), rest)) => {
                let mut child = self.by_text.remove(*text).unwrap_or_default();
                Arc::make_mut(&mut child).edit(rest, edit);
                if !child.is_empty() {
                    self.by_text.insert((*text).into(), child);
                }
            }
        }
    }
}
