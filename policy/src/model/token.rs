use serde::{Deserialize, Serialize};

use super::{Grant, applies};
use crate::{Name, Time, pattern};

/// Can do what is on its lists and what its user can do at that moment, and no more.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Token {
    pub id: Name,
    /// SHA-256 of the secret, in hexadecimal.
    pub hash: Name,
    pub user: Name,
    pub name: Name,
    pub permissions: Vec<Name>,
    pub grants: Vec<Grant>,
    pub workspace: Option<Name>,
    pub expires_at: Option<Time>,
    pub created_at: Time,
    /// Set on a token that its owner made. Whoever was briefly in control of the account may have made it, so it
    /// must not be promoted along with the account.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub admin_limit: Option<AdminLimit>,
}

/// The administrative permissions that a token can ever use: those that its owner had when they made it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct AdminLimit(pub Vec<ScopedPermission>);

/// A permission, or `*`, in one workspace or everywhere.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ScopedPermission {
    pub permission: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workspace: Option<Name>,
}

impl AdminLimit {
    /// Whether the token may use an administrative permission, or `*`, in a scope.
    pub fn allows(&self, permission: &str, scope: Option<&str>) -> bool {
        self.0.iter().any(|had| {
            (had.permission == pattern::ALL || had.permission == permission)
                && applies(had.workspace.as_deref(), scope)
        })
    }
}
