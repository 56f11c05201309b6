use serde::{Deserialize, Serialize};

use crate::{Name, Time};

/// For the whole site.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SignInRules {
    pub passwords: bool,
    /// Of everyone who holds an administrative permission.
    pub require_second_factor: bool,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SignInRulesInput {
    pub passwords: Option<bool>,
    pub require_second_factor: Option<bool>,
}

#[derive(Clone, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ProviderInput {
    /// It is part of the redirect address. Made from the name unless given, and never changes.
    pub slug: Option<Name>,
    pub name: Option<Name>,
    /// Exactly as the provider's tokens have it.
    pub issuer: Option<Name>,
    pub client_id: Option<Name>,
    /// It is never shown again.
    #[serde(default, deserialize_with = "super::nullable")]
    pub client_secret: Option<Option<String>>,
    /// Beside `openid`. `email` and `profile` unless given.
    pub scopes: Option<Vec<Name>>,
    pub enabled: Option<bool>,
    /// Someone who has no account gets one, which holds nothing.
    pub creates_users: Option<bool>,
    /// An email that the provider has verified signs in to the account that has it.
    pub links_by_email: Option<bool>,
    /// `groups` unless given. Full stops lead into objects: `realm_access.roles`.
    pub groups_claim: Option<Name>,
    /// Replaces all of them.
    pub mappings: Option<Vec<Mapping>>,
}

/// An OpenID Connect provider.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
pub struct Provider {
    /// The same as the slug.
    pub id: Name,
    pub slug: Name,
    pub name: Name,
    pub issuer: Name,
    pub client_id: Name,
    pub has_credential: bool,
    pub scopes: Vec<Name>,
    pub enabled: bool,
    pub creates_users: bool,
    pub links_by_email: bool,
    pub groups_claim: Name,
    pub mappings: Vec<Mapping>,
    /// The last thing that went wrong with a sign-in through it.
    pub last_warning: Option<Warning>,
}

/// What being in a group gives: a team, or else a role.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Mapping {
    pub group: Name,
    pub team: Option<Name>,
    pub role: Option<Name>,
    /// Where the role is held. Null is everywhere.
    pub workspace: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Warning {
    pub at: Time,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ProviderTrial {
    pub works: bool,
    pub message: String,
}

/// How one user signs in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SignInStanding {
    pub has_password: bool,
    pub has_second_factor: bool,
    pub recovery_codes_left: usize,
    pub identities: Vec<Identity>,
    /// The newest hundred. Empty for a caller who is not the user and cannot manage them.
    pub logins: Vec<LoginView>,
}

/// The user, as a provider knows them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Identity {
    pub provider: Name,
    pub subject: Name,
    pub signed_in_at: Time,
    /// Why the groups were not followed then.
    pub warning: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LoginView {
    pub id: Name,
    /// Null for a password.
    pub provider: Option<Name>,
    pub created_at: Time,
    pub address: Option<Name>,
    pub user_agent: Option<Name>,
}

/// A second factor that waits for its first code.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Enrolment {
    /// In base32, for typing.
    pub seed: String,
    /// The QR code, as the path of a square picture.
    pub picture: String,
    pub picture_width: usize,
}
