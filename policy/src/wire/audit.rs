use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Named;
use crate::{Name, Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AuditEntry {
    pub id: String,
    pub at: Time,
    /// `subject.verb`, such as `grant.create`.
    pub action: Name,
    /// Names are as they were at the time.
    pub actor: Option<Named>,
    /// The token that the actor used.
    pub token_id: Option<Name>,
    /// Whose access changed.
    pub target: Option<Named>,
    pub channel: Name,
    /// `portcullis`, or `application` for an event that an application posted.
    pub source: Name,
    pub workspace: Option<Name>,
    pub resource_type: Option<Name>,
    pub resource_id: Option<Name>,
    pub before: Option<Value>,
    pub after: Option<Value>,
    pub address: Option<Name>,
    pub user_agent: Option<Name>,
    pub change_id: Option<Name>,
    /// With `fold=true`: what this entry stands for, if that is more than itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub folded: Option<Folded>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Folded {
    pub entries: usize,
    pub targets: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct AuditFilter {
    /// The actor: any identifier of a user, or the id or username of a deleted one.
    pub user_id: Option<Name>,
    /// An action, or a wildcard such as `grant.*`.
    pub action: Option<Name>,
    pub resource_type: Option<Name>,
    pub resource_id: Option<Name>,
    /// Whose access changed: a user, a team or a role.
    pub target_id: Option<Name>,
    pub change_id: Option<Name>,
    /// The first moment to include.
    pub from: Option<Time>,
    /// The last moment to include.
    pub to: Option<Time>,
    /// One entry for all that a change did with one action. Ignored with a resource, target or change.
    pub fold: Option<bool>,
}

/// An event of a guarded application.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AuditEventInput {
    /// Such as `content.publish`. Those of Portcullis itself are refused.
    pub action: Name,
    /// The user whom it concerns.
    pub user: Option<Name>,
    #[serde(alias = "space_id")]
    pub workspace: Option<Name>,
    pub resource_type: Option<Name>,
    pub resource_id: Option<Name>,
    pub before: Option<Value>,
    pub after: Option<Value>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Recorded {
    pub id: String,
}
