use std::iter;

use serde::{Deserialize, Serialize};

use crate::shipped::{self, USE};
use crate::{Name, pattern};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Permission {
    pub name: Name,
    /// Other names of the same permission, also for wildcards.
    pub aliases: Vec<Name>,
    pub group: Name,
    pub description: Name,
    pub enabled: bool,
    /// For a name in [`shipped::ADDED_LATER`]: it is Portcullis's own permission, and not one that the site made
    /// under the same name.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub adopted: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ResourceType {
    pub name: Name,
    pub description: Name,
    /// Its own actions, beside `use`.
    pub actions: Vec<Name>,
}

impl Permission {
    /// Whether it ships with Portcullis, and so cannot be deleted.
    pub fn is_built_in(&self) -> bool {
        shipped::is_shipped_permission(&self.name) && (self.adopted || !shipped::is_added_later(&self.name))
    }

    /// Whether it guards Portcullis itself, and so cannot be switched off.
    pub fn is_guarding(&self) -> bool {
        shipped::is_guarding(&self.name) && (self.adopted || !shipped::is_added_later(&self.name))
    }

    /// Whether only someone who has it too can manage a user who has it.
    pub fn is_administrative(&self) -> bool {
        self.is_guarding() && !shipped::is_ordinary(&self.name)
    }

    pub fn names(&self) -> impl Iterator<Item = &Name> + Clone {
        iter::once(&self.name).chain(&self.aliases)
    }

    pub fn is_covered_by(&self, held: &str) -> bool {
        self.names().any(|name| pattern::covers_permission(held, name))
    }
}

impl ResourceType {
    pub fn all_actions(&self) -> impl Iterator<Item = &str> {
        iter::once(USE).chain(self.actions.iter().map(Name::as_str))
    }

    pub fn has_action(&self, action: &str) -> bool {
        self.all_actions().any(|own| own == action)
    }
}
