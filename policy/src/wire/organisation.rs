use serde::{Deserialize, Serialize};

use super::{AssignmentInput, AssignmentView, GrantInput};
use crate::Name;

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct WorkspaceInput {
    /// Generated unless given at creation.
    pub id: Option<Name>,
    /// Made from the name unless given. It never changes.
    pub slug: Option<Name>,
    pub name: Option<Name>,
    pub enabled: Option<bool>,
    /// Added to those that it has.
    #[serde(default)]
    pub members: Vec<Name>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct WorkspaceView {
    pub id: Name,
    pub slug: Name,
    pub name: Name,
    pub enabled: bool,
    /// The knowledge namespace that membership gives.
    pub namespace: String,
    pub member_count: usize,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TeamInput {
    /// Generated unless given at creation.
    pub id: Option<Name>,
    /// Made from the name unless given. It never changes.
    pub slug: Option<Name>,
    pub name: Option<Name>,
    pub description: Option<Name>,
    /// Makes the team hold things only there. It never changes.
    #[serde(alias = "space_id")]
    pub workspace: Option<Name>,
    /// Added to those that it has, as are roles and grants.
    #[serde(default)]
    pub members: Vec<Name>,
    #[serde(default)]
    pub roles: Vec<AssignmentInput>,
    #[serde(default)]
    pub grants: Vec<GrantInput>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TeamView {
    pub id: Name,
    pub slug: Name,
    pub name: Name,
    pub description: Name,
    pub workspace: Option<Name>,
    /// The knowledge namespace that membership gives.
    pub namespace: String,
    pub roles: Vec<AssignmentView>,
    pub member_count: usize,
    pub grant_count: usize,
    /// A directory manages it over SCIM.
    pub provisioned: bool,
}

/// How many facts went. What followed from them is not counted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Removed {
    pub removed: usize,
}
