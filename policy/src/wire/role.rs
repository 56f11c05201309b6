use serde::{Deserialize, Serialize};

use super::{GrantInput, GrantView, Named};
use crate::model::Limits;
use crate::{Name, Time};

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RoleInput {
    /// Made from the name unless given. It never changes.
    pub slug: Option<Name>,
    pub name: Option<Name>,
    pub description: Option<Name>,
    /// Makes the role assignable only there. It never changes.
    #[serde(alias = "space_id")]
    pub workspace: Option<Name>,
    /// Names and wildcards.
    pub permissions: Option<Vec<Name>>,
    /// The API replaces the role's grants with these. The policy file adds them.
    pub grants: Option<Vec<GrantInput>>,
    /// Replaces all of them.
    #[serde(default, deserialize_with = "super::nullable")]
    pub ai_limits: Option<Option<Limits>>,
    /// At creation: a role or a starting point whose permissions, grants and limits are copied.
    pub from: Option<Name>,
    /// The `version` that was read. If the role has changed since, the answer is 409.
    pub version: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RoleView {
    pub id: Name,
    pub slug: Name,
    pub name: Name,
    pub description: Name,
    pub workspace: Option<Name>,
    pub permissions: Vec<Name>,
    /// Left out of lists.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grants: Option<Vec<GrantView>>,
    pub ai_limits: Limits,
    pub is_system: bool,
    /// Changes with the name, the description, the permissions, the limits and the grants. Left out of lists.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<Name>,
    pub grant_count: usize,
    /// Users who hold it, also through a team.
    pub user_count: usize,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AssignmentInput {
    #[serde(alias = "role_id")]
    pub role: Name,
    /// The workspace of the call unless given; with neither, everywhere.
    #[serde(alias = "space_id")]
    pub workspace: Option<Name>,
    pub expires_at: Option<Time>,
}

/// One role for every holder, all or nothing.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AssignmentRequest {
    #[serde(default)]
    pub users: Vec<Name>,
    #[serde(default)]
    pub teams: Vec<Name>,
    #[serde(alias = "space_id")]
    pub workspace: Option<Name>,
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AssignmentView {
    pub role: Name,
    pub role_name: Name,
    pub workspace: Option<Name>,
    pub expires_at: Option<Time>,
    pub granted_by: Name,
    pub granted_at: Time,
    /// The access request that it was given for.
    pub request_id: Option<Name>,
    /// The sign-in providers whose group mappings give it, and will take it away again.
    pub mapped_by: Vec<Name>,
    /// The team that it comes through.
    pub team: Option<Named>,
}

/// A user who holds a role.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RoleHolder {
    pub id: Name,
    pub username: Name,
    pub name: Option<Name>,
    pub active: bool,
    /// Each way in which they hold it.
    pub assignments: Vec<AssignmentView>,
}

/// One option of a picker.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Choice {
    pub id: Name,
    pub name: Name,
    pub detail: Name,
    /// Why the viewer cannot choose it.
    pub blocked: Option<String>,
}

/// What a picker lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Pick {
    Users,
    /// Those that can be assigned in the workspace of the call.
    Roles,
    Teams,
    Workspaces,
    /// Roles to copy, whichever workspace they belong to.
    Originals,
}
