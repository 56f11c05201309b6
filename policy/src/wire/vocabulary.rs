use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::Name;

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PermissionInput {
    /// Lower-case words joined by `.` or `:`. It never changes.
    pub name: Option<Name>,
    pub description: Option<Name>,
    pub group: Option<Name>,
    pub aliases: Option<Vec<Name>>,
    /// False denies it to everyone.
    pub enabled: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PermissionView {
    pub id: Name,
    pub name: Name,
    pub description: Name,
    pub group: Name,
    pub aliases: Vec<Name>,
    pub enabled: bool,
    /// It ships with Portcullis, and cannot be deleted.
    pub is_system: bool,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ResourceTypeInput {
    pub name: Option<Name>,
    pub description: Option<Name>,
    /// Its actions beside `use`.
    pub actions: Option<Vec<Name>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ResourceTypeView {
    pub id: Name,
    pub name: Name,
    pub description: Name,
    /// Its actions beside `use`.
    pub actions: Vec<Name>,
    /// It ships with Portcullis, and cannot be deleted.
    pub is_system: bool,
    /// Entries in the catalog.
    pub resource_count: usize,
}

/// What a checklist of permissions needs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PermissionOffers {
    pub permissions: Vec<PermissionView>,
    /// The names and wildcards that the viewer can give.
    pub givable: BTreeSet<Name>,
}

impl PermissionView {
    pub fn is_covered_by(&self, held: &str) -> bool {
        let covers = |name: &Name| crate::pattern::covers_permission(held, name);
        covers(&self.name) || self.aliases.iter().any(covers)
    }
}
