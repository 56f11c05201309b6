use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::Limits;
use super::text::folded;
use crate::{Name, Time};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct User {
    pub id: Name,
    pub username: Name,
    pub email: Option<Name>,
    pub name: Option<Name>,
    pub external_id: Option<Name>,
    pub kind: UserKind,
    pub active: bool,
    /// Each number replaces that of the roles.
    #[serde(default, skip_serializing_if = "Limits::is_empty")]
    pub ai_limits: Limits,
    pub created_at: Time,
    /// If SCIM has written it: the attributes that only SCIM knows, as JSON.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provisioned: Option<Name>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum UserKind {
    #[default]
    Person,
    /// A program. It has tokens, and no password.
    Service,
}

/// All by which a sign-in through a provider can be linked to an account. Whoever sets one of these can become the
/// user.
#[derive(Debug, PartialEq, Eq)]
pub struct LinkKeys<'a> {
    /// Folded. A directory may send the address as the username alone.
    pub email: Option<Cow<'a, str>>,
    pub external_id: Option<&'a str>,
    /// Only a person signs in.
    pub kind: UserKind,
}

impl User {
    pub fn link_keys(&self) -> LinkKeys<'_> {
        let provisioned_name =
            self.provisioned.as_ref().map(|_| &self.username).filter(|name| name.contains('@'));
        LinkKeys {
            email: self.email.as_ref().or(provisioned_name).map(|address| folded(address)),
            external_id: self.external_id.as_deref(),
            kind: self.kind,
        }
    }

    /// Each text that names this user, with its field.
    pub fn identifiers(&self) -> impl Iterator<Item = (&'static str, &Name)> {
        let all = [
            ("username", Some(&self.username)),
            ("id", Some(&self.id)),
            ("email", self.email.as_ref()),
            ("external_id", self.external_id.as_ref()),
        ];
        all.into_iter().filter_map(|(field, value)| Some((field, value?)))
    }

    /// The username and the email ignore letter case; the ids do not.
    pub fn answers_to(&self, identifier: &str) -> bool {
        let same_word = |own: &Name| own == identifier || folded(own) == folded(identifier);
        self.username == identifier
            || self.id == identifier
            || same_word(&self.username)
            || self.external_id.as_deref() == Some(identifier)
            || self.email.as_ref().is_some_and(same_word)
    }

    pub fn display_name(&self) -> &Name {
        self.name.as_ref().unwrap_or(&self.username)
    }
}
