use serde::{Deserialize, Serialize};

use super::Limits;
use crate::Name;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Workspace {
    pub id: Name,
    pub slug: Name,
    pub name: Name,
    pub enabled: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Team {
    pub id: Name,
    pub slug: Name,
    pub name: Name,
    pub description: Name,
    /// A team of a workspace holds things only there.
    pub workspace: Option<Name>,
    /// If SCIM has written it: the attributes that only SCIM knows, as JSON.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provisioned: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Role {
    pub slug: Name,
    pub name: Name,
    pub description: Name,
    /// A role of a workspace is assignable only there.
    pub workspace: Option<Name>,
    /// Names and wildcards, as they were typed.
    pub permissions: Vec<Name>,
    #[serde(default, skip_serializing_if = "Limits::is_empty")]
    pub ai_limits: Limits,
    pub is_system: bool,
}

impl Workspace {
    pub fn namespace(&self) -> String {
        format!("tenant:{}", self.id)
    }
}

impl Team {
    pub fn namespace(&self) -> String {
        format!("team:{}", self.id)
    }
}
