use serde::{Deserialize, Serialize};

use super::{
    PermissionInput, ResourceInput, ResourceTypeInput, RoleInput, RouteRuleInput, TeamInput, UserInput,
    WorkspaceInput,
};

/// The policy file. Applying it creates and updates what it names.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PolicyFile {
    /// For editors. It is not read.
    #[serde(rename = "$schema")]
    pub schema: Option<String>,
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
    pub deleted: usize,
    /// Only when nothing is really applied.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub diff: Vec<DiffLine>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DiffLine {
    /// `+`, `~` or `-`.
    pub sign: crate::Name,
    /// Such as `role analyst`.
    pub what: String,
    /// Such as `permissions: +llm -mcp`.
    pub details: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct ApplyOptions {
    /// Also remove what the file's sections do not name.
    pub prune: Option<bool>,
}

impl Applied {
    /// `3 to create, 1 to update`, with the words for creating, updating and deleting.
    pub fn summary(&self, words: [&str; 3]) -> Option<String> {
        let counts = [self.created, self.updated, self.deleted]
            .into_iter()
            .zip(words)
            .filter(|(number, _)| *number > 0);
        Some(counts.map(|(number, word)| format!("{number} {word}")).collect::<Vec<_>>().join(", "))
            .filter(|summary| !summary.is_empty())
    }
}
