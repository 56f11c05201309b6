use std::iter;

use serde::{Deserialize, Serialize};

use crate::shipped::USE;
use crate::{Name, pattern};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Permission {
    pub name: Name,
    /// Other names of the same permission, also for wildcards.
    pub aliases: Vec<Name>,
    pub group: Name,
    pub description: Name,
    pub enabled: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ResourceType {
    pub name: Name,
    pub description: Name,
    /// Its own actions, beside `use`.
    pub actions: Vec<Name>,
}

impl Permission {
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
