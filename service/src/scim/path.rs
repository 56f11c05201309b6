//! Paths and filters: `name.givenName`, `emails[type eq "work"].value`, `userName eq "ada" and active eq true`.

use policy::model::text::folded;
use policy::{Error, Result};
use serde_json::Value;

use super::attributes::{Attribute, ENTERPRISE, GROUP, Shape, USER, find};

const MAX_BYTES: usize = 4096;

/// Each step is an attribute, with the filter that picks among its items.
pub struct Path(pub Vec<(&'static Attribute, Filter)>);

/// All of its terms hold. One with no value asks only that its path leads somewhere.
#[derive(Default)]
pub struct Filter(pub Vec<(Path, Option<Value>)>);

impl Path {
    /// `None` if it names an attribute that is not kept.
    pub fn parse(text: &str, among: &'static [Attribute]) -> Result<Option<Self>> {
        let mut reader = Reader::of(text, "path")?;
        let path = reader.path(among)?;
        reader.end().map(|()| path)
    }

    fn leads_to(steps: &[(&'static Attribute, Filter)], within: &Value, wanted: Option<&Value>) -> bool {
        let Some(((attribute, filter), rest)) = steps.split_first() else { return false };
        let found = &within[attribute.name];
        let mut items = found
            .as_array()
            .map_or(std::slice::from_ref(found), Vec::as_slice)
            .iter()
            .filter(|item| !item.is_null() && filter.matches(item));
        items.any(|item| match (wanted, attribute.shape, item) {
            _ if !rest.is_empty() => Self::leads_to(rest, item, wanted),
            (None, ..) => true,
            (Some(Value::String(wanted)), Shape::Text, Value::String(text)) => folded(wanted) == folded(text),
            (Some(wanted), Shape::One(_) | Shape::Many(_), _) => item["value"] == *wanted,
            (Some(wanted), ..) => item == wanted,
        })
    }
}

impl Filter {
    pub fn parse(text: &str, among: &'static [Attribute]) -> Result<Self> {
        let mut reader = Reader::of(text, "filter")?;
        let filter = reader.filter(among)?;
        reader.end().map(|()| filter)
    }

    pub fn matches(&self, resource: &Value) -> bool {
        self.0.iter().all(|(path, wanted)| Path::leads_to(&path.0, resource, wanted.as_ref()))
    }

    /// The texts that a matching user has in their email, their name or their kept attributes.
    pub fn stored_texts(&self) -> Vec<&str> {
        /// These come from elsewhere, or are made up for an email that was set by hand.
        const NOT_STORED: [&str; 7] = ["id", "userName", "externalId", "groups", "meta", "type", "$ref"];

        let mut texts = Vec::new();
        for (Path(steps), wanted) in &self.0 {
            if steps.iter().all(|(attribute, _)| !NOT_STORED.contains(&attribute.name)) {
                texts.extend(wanted.as_ref().and_then(Value::as_str));
                texts.extend(steps.iter().flat_map(|(_, inner)| inner.stored_texts()));
            }
        }
        texts
    }

    /// The text that it asks one of these attributes to equal.
    pub fn demands(&self, names: &[&str]) -> Option<&str> {
        self.0
            .iter()
            .find(|(path, _)| matches!(path.0[..], [(only, _)] if names.contains(&only.name)))?
            .1
            .as_ref()?
            .as_str()
    }
}

struct Reader<'a> {
    rest: &'a str,
    field: &'static str,
}

impl<'a> Reader<'a> {
    fn of(text: &'a str, field: &'static str) -> Result<Self> {
        if text.len() > MAX_BYTES {
            Err(Error::invalid(field, format!("is longer than {MAX_BYTES} bytes")))
        } else {
            Ok(Self { rest: text, field })
        }
    }

    fn filter(&mut self, among: &'static [Attribute]) -> Result<Filter> {
        let mut terms = Vec::new();
        while terms.is_empty() || self.take("and ") {
            let (is_bracketed, start) = (self.take("("), self.rest);
            let path = self.path(among)?.ok_or_else(|| {
                Error::invalid(self.field, format!("cannot go by the attribute at “{}”", start.trim()))
            })?;
            let has_own_filter = path.0.last().is_some_and(|(_, filter)| !filter.0.is_empty());
            let value = match self.take("eq ") {
                true => Some(self.value()?),
                false if has_own_filter || self.take("pr") => None,
                false => return Err(self.unexpected()),
            };
            if is_bracketed && !self.take(")") {
                return Err(self.unexpected());
            }
            terms.push((path, value));
        }
        Ok(Filter(terms))
    }

    /// A filter within it is of the attribute's parts, so the table bounds how deep this goes.
    fn path(&mut self, mut among: &'static [Attribute]) -> Result<Option<Path>> {
        let mut steps = Vec::new();
        // Entra ID names the manager without its schema.
        let is_bare_manager =
            self.rest.trim_start().get(..7).is_some_and(|start| start.eq_ignore_ascii_case("manager"));
        if let Some(extension) = find(among, ENTERPRISE).filter(|_| is_bare_manager || self.take(ENTERPRISE))
        {
            steps.push((extension, Filter::default()));
            among = extension.parts();
            if !self.take(":") && !is_bare_manager {
                return Ok(Some(Path(steps)));
            }
        } else if (self.take(USER) || self.take(GROUP)) && !self.take(":") {
            return Err(self.unexpected());
        }
        loop {
            self.rest = self.rest.trim_start();
            let (name, rest) = self.rest.split_at(
                self.rest
                    .find(|it: char| !it.is_ascii_alphanumeric() && !"$_-".contains(it))
                    .unwrap_or(self.rest.len()),
            );
            let Some(attribute) = find(among, name) else {
                if name.is_empty() {
                    return Err(self.unexpected());
                }
                self.rest = "";
                return Ok(None);
            };
            self.rest = rest;
            let filter = if matches!(attribute.shape, Shape::Many(_)) && self.take("[") {
                self.filter(attribute.parts())?
            } else {
                Filter::default()
            };
            if !filter.0.is_empty() && !self.take("]") {
                return Err(self.unexpected());
            }
            steps.push((attribute, filter));
            among = attribute.parts();
            if !self.take(".") {
                return Ok(Some(Path(steps)));
            }
        }
    }

    fn value(&mut self) -> Result<Value> {
        self.rest = self.rest.trim_start();
        let (word, rest) =
            self.rest.split_at(self.rest.find([' ', ']', ')', '"']).unwrap_or(self.rest.len()));
        // Entra ID documents a text without its quotation marks.
        if !word.is_empty() && !word.eq_ignore_ascii_case("null") {
            self.rest = rest;
            return Ok(word.to_ascii_lowercase().parse::<bool>().map_or(word.into(), Value::from));
        }
        let mut texts = serde_json::Deserializer::from_str(self.rest).into_iter::<String>();
        let text = texts.next().and_then(Result::ok).ok_or_else(|| self.unexpected())?;
        self.rest = &self.rest[texts.byte_offset()..];
        Ok(text.into())
    }

    fn take(&mut self, word: &str) -> bool {
        let found = self
            .rest
            .trim_start()
            .split_at_checked(word.len())
            .filter(|(start, _)| start.eq_ignore_ascii_case(word));
        found.inspect(|(_, rest)| self.rest = rest).is_some()
    }

    fn end(&self) -> Result<()> {
        if self.rest.trim().is_empty() { Ok(()) } else { Err(self.unexpected()) }
    }

    fn unexpected(&self) -> Error {
        Error::invalid(
            self.field,
            format!("is not understood at “{}”; the operators are eq, pr and and", self.rest.trim()),
        )
    }
}
