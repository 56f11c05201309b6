use serde::{Deserialize, Serialize};

use crate::Name;

/// Something about the whole site that an administrator has to see to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SiteWarning {
    pub kind: SiteWarningKind,
    /// The name of the permission, or the id of the provider.
    pub subject: Option<Name>,
    /// What is wrong and what to do, for people to read.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SiteWarningKind {
    /// The key file is missing, or does not open the stored secrets.
    KeyFile,
    /// A release has added an administrative permission whose name the site already used.
    PermissionNotAdopted,
    /// A group mapping has ended along with its team, role or workspace.
    MappingEnded,
}
