use serde::{Deserialize, Serialize};

use crate::Name;

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RouteRuleInput {
    /// Such as `POST`. `*`, or none, is any.
    pub method: Option<Name>,
    /// Segments of text, `{name}` for any one, and at the end `**` for all the rest.
    pub path: Name,
    pub permission: Name,
    pub resource_type: Option<Name>,
    /// Text with at most one `{name}` of the path, or one `{body.field}` of the JSON body.
    pub resource_id: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RouteRuleView {
    /// Follows from the method and the path.
    pub id: Name,
    pub method: Name,
    pub path: Name,
    pub permission: Name,
    pub resource_type: Option<Name>,
    pub resource_id: Option<Name>,
    /// False once the permission has been deleted. Every request is then refused.
    pub is_known: bool,
}

/// A request to try against the rules.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RouteTrial {
    pub method: Name,
    /// With its query, if it has one.
    pub path: Name,
    /// The body, as text.
    pub body: Option<String>,
    /// With a user, the answer has the decision too.
    pub user: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RouteFinding {
    pub rule: Option<RouteRuleView>,
    /// The id that the rule takes from the request.
    pub resource_id: Option<String>,
    /// Why the request would be refused. Without a user, only what holds for everyone.
    pub refusal: Option<String>,
}
