use serde::{Deserialize, Serialize};

use super::Grant;
use crate::{Name, Time};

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
}
