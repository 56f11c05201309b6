//! The attributes that are kept. This one table validates what comes in, and is published as the schemas.

use policy::{Error, Result};
use serde_json::{Map, Value, json};

pub const USER: &str = "urn:ietf:params:scim:schemas:core:2.0:User";
pub const GROUP: &str = "urn:ietf:params:scim:schemas:core:2.0:Group";
pub const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

pub struct Attribute {
    pub name: &'static str,
    pub shape: Shape,
}

#[derive(Clone, Copy)]
pub enum Shape {
    Text,
    /// Compared with letter case.
    Id,
    Switch,
    /// To a resource of this type. It is made from the `value` beside it.
    Link(&'static str),
    One(&'static [Attribute]),
    Many(&'static [Attribute]),
}

use Shape::*;

const fn of(name: &'static str, shape: Shape) -> Attribute {
    Attribute { name, shape }
}

const fn text(name: &'static str) -> Attribute {
    of(name, Text)
}

const CONTACT: Shape = Many(&[text("value"), text("display"), text("type"), of("primary", Switch)]);
const NAME: Shape = One(&[
    text("formatted"),
    text("familyName"),
    text("givenName"),
    text("middleName"),
    text("honorificPrefix"),
    text("honorificSuffix"),
]);
const ADDRESSES: Shape = Many(&[
    text("formatted"),
    text("streetAddress"),
    text("locality"),
    text("region"),
    text("postalCode"),
    text("country"),
    text("type"),
    of("primary", Switch),
]);
const EMPLOYMENT: &[Attribute] = &[
    text("employeeNumber"),
    text("costCenter"),
    text("organization"),
    text("division"),
    text("department"),
    of("manager", One(&[of("value", Id)])),
];

#[rustfmt::skip]
pub const OF_USER: &[Attribute] = &[
    of("id", Id), of("externalId", Id), text("userName"), of("name", NAME), text("displayName"), text("nickName"), text("title"),
    text("userType"), text("preferredLanguage"), text("locale"), text("timezone"), of("active", Switch), of("emails", CONTACT),
    of("phoneNumbers", CONTACT), of("addresses", ADDRESSES), of("groups", Many(&[of("value", Id), of("$ref", Link("Group")), text("display")])),
    of(ENTERPRISE, One(EMPLOYMENT)),
];
pub const OF_GROUP: &[Attribute] = &[
    of("id", Id),
    of("externalId", Id),
    text("displayName"),
    of("members", Many(&[of("value", Id), of("$ref", Link("User"))])),
];

/// Whatever is sent for these is ignored.
pub const READ_ONLY: [&str; 2] = ["id", "groups"];

/// Names ignore letter case.
pub fn find(among: &'static [Attribute], name: &str) -> Option<&'static Attribute> {
    among.iter().find(|attribute| attribute.name.eq_ignore_ascii_case(name))
}

impl Attribute {
    pub fn parts(&self) -> &'static [Self] {
        if let One(parts) | Many(parts) = self.shape { parts } else { &[] }
    }

    /// The value as it is kept, without the parts that are not. Null is unassigned.
    pub fn read(&self, value: &Value) -> Result<Value> {
        let wrong = |expected: &str| Err(Error::invalid(self.name, format!("must be {expected}")));
        Ok(match (self.shape, value) {
            (_, Value::Null) | (Link(_), _) => Value::Null,
            (Many(_), Value::Array(items)) => {
                items.iter().map(|item| self.read_item(item)).collect::<Result<Value>>()?
            }
            (Many(_), only) => json!([self.read_item(only)?]),
            // Entra ID wraps some single values in a list, and writes switches as text.
            (_, Value::Array(items)) if items.len() == 1 => self.read(&items[0])?,
            (Switch, Value::String(word)) => {
                return word
                    .to_lowercase()
                    .parse()
                    .map_or_else(|_| wrong("true or false"), |switch| Ok(Value::Bool(switch)));
            }
            (Switch, Value::Bool(_)) => value.clone(),
            (Switch, _) => return wrong("true or false"),
            (One(_), _) => self.read_item(value)?,
            (Text | Id, Value::String(text)) if text.is_empty() => Value::Null,
            (Text | Id, Value::String(text)) => {
                policy::model::text::prose(self.name, text).map(|()| value.clone())?
            }
            (Text | Id, _) => return wrong("a text"),
        })
    }

    pub fn read_item(&self, value: &Value) -> Result<Value> {
        match value {
            Value::Object(fields) => read_all(self.parts(), fields),
            // Entra ID gives a manager as the bare id.
            Value::String(_) if find(self.parts(), "value").is_some() => {
                self.read_item(&json!({ "value": value }))
            }
            _ => Err(Error::invalid(self.name, "must be an object")),
        }
    }

    fn published(&self, is_read_only: bool) -> Value {
        let is_read_only = is_read_only || READ_ONLY.contains(&self.name);
        let kind = match self.shape {
            Text | Id => "string",
            Switch => "boolean",
            Link(_) => "reference",
            One(_) | Many(_) => "complex",
        };
        let mut published = json!({
            "name": self.name, "type": kind, "multiValued": matches!(self.shape, Many(_)), "required": false, "returned": "default",
            "caseExact": matches!(self.shape, Id | Link(_)), "mutability": if is_read_only { "readOnly" } else { "readWrite" }, "uniqueness": "none",
        });
        match self.shape {
            Link(target) => published["referenceTypes"] = json!([target]),
            One(parts) | Many(parts) => {
                published["subAttributes"] = parts.iter().map(|part| part.published(is_read_only)).collect()
            }
            _ => {}
        }
        published
    }
}

/// Those that are not in the table, a password too, are dropped.
pub fn read_all(among: &'static [Attribute], fields: &Map<String, Value>) -> Result<Value> {
    let known = fields
        .iter()
        .filter_map(|(name, value)| Some((find(among, name)?, value)))
        .filter(|(attribute, _)| !READ_ONLY.contains(&attribute.name));
    known.map(|(attribute, value)| Ok((attribute.name, attribute.read(value)?))).collect()
}

/// Removes what is null or empty, since all of those mean unassigned.
pub fn tidy(value: &mut Value) -> bool {
    match value {
        Value::Object(fields) => fields.retain(|_, field| tidy(field)),
        Value::Array(items) => items.retain_mut(tidy),
        _ => {}
    }
    !(value.is_null() || *value == json!({}) || *value == json!([]))
}

/// Each with its id, its name and its attributes.
pub fn schemas() -> [(&'static str, &'static str, Value); 3] {
    [
        (USER, "User", OF_USER, "userName"),
        (GROUP, "Group", OF_GROUP, "displayName"),
        (ENTERPRISE, "EnterpriseUser", EMPLOYMENT, ""),
    ]
    .map(|(id, name, all, key)| {
        let own = all.iter().filter(|attribute| !["id", "externalId", ENTERPRISE].contains(&attribute.name));
        let published = own.map(|attribute| {
            let mut published = attribute.published(false);
            if attribute.name == key {
                (published["required"], published["uniqueness"]) = (true.into(), "server".into());
            }
            published
        });
        (id, name, published.collect())
    })
}
