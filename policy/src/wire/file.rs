use serde::{Deserialize, Serialize};

use super::{
    PermissionInput, ResourceInput, ResourceTypeInput, RoleInput, RouteRuleInput, TeamInput, UserInput,
    WorkspaceInput,
};

/// The policy file. Applying it creates and updates what it names, and removes nothing.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PolicyFile {
    /// Always 1.
    pub version: u32,
    pub workspaces: Option<Vec<WorkspaceInput>>,
    pub permissions: Option<Vec<PermissionInput>>,
    pub resource_types: Option<Vec<ResourceTypeInput>>,
    pub resources: Option<Vec<ResourceInput>>,
    pub roles: Option<Vec<RoleInput>>,
    pub teams: Option<Vec<TeamInput>>,
    pub users: Option<Vec<UserInput>>,
    /// One with the method and the path of a stored rule replaces it.
    pub route_rules: Option<Vec<RouteRuleInput>>,
}

/// How many facts a policy file changed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Applied {
    pub created: usize,
    pub updated: usize,
}
