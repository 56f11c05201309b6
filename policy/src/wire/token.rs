use serde::{Deserialize, Serialize};

use super::{GrantInput, GrantView, Named};
use crate::{Name, Time};

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TokenInput {
    /// The caller unless given.
    pub user: Option<Name>,
    pub name: Name,
    /// `*` is all that the owner has, resources too. An empty list is nothing.
    #[serde(default)]
    pub permissions: Vec<Name>,
    #[serde(default)]
    pub grants: Vec<GrantInput>,
    /// Makes the token work only there.
    #[serde(alias = "space_id")]
    pub workspace: Option<Name>,
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TokenView {
    pub id: Name,
    pub name: Name,
    pub user: Named,
    pub permissions: Vec<Name>,
    pub grants: Vec<GrantView>,
    pub workspace: Option<Name>,
    pub expires_at: Option<Time>,
    pub created_at: Time,
    /// Right to within a minute.
    pub last_used_at: Option<Time>,
}

#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewToken {
    pub id: Name,
    /// The secret. It is shown this once.
    pub token: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct TokenFilter {
    /// Only this user's.
    pub user: Option<Name>,
}
