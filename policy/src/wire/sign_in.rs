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
    /// A claim, such as `oid` or `sub`, whose value signs in to the account with that `external_id`. Null is none.
    #[serde(default, deserialize_with = "super::nullable")]
    pub external_id_claim: Option<Option<Name>>,
    /// With any, `creates_users` admits only a verified email at one of these domains.
    pub allowed_domains: Option<Vec<Name>>,
    /// `groups` unless given. Full stops lead into objects: `realm_access.roles`.
    pub groups_claim: Option<Name>,
    /// Replaces all of them, and forgets those that have ended.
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
    pub external_id_claim: Option<Name>,
    pub allowed_domains: Vec<Name>,
    pub groups_claim: Name,
    pub mappings: Vec<Mapping>,
    /// Those that went with their team, role or workspace. They give nothing.
    pub ended_mappings: Vec<Mapping>,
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

impl Mapping {
    /// `the team research`, or `the role editor in acme`.
    pub fn target(&self) -> String {
        match (&self.team, &self.workspace) {
            (Some(team), _) => format!("the team {team}"),
            (None, None) => format!("the role {}", self.role.as_deref().unwrap_or_default()),
            (None, Some(workspace)) => {
                format!("the role {} in {workspace}", self.role.as_deref().unwrap_or_default())
            }
        }
    }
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
    /// Empty for a caller who cannot manage the user.
    pub link_requests: Vec<LinkRequest>,
    /// The newest hundred. Empty for a caller who is not the user and cannot manage them.
    pub logins: Vec<LoginView>,
}

/// A sign-in that named this account, and that the provider did not vouch for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LinkRequest {
    pub provider: Name,
    /// The provider's id for the person.
    pub subject: Name,
    /// The email or the username that they came with. Nobody has verified it.
    pub claimed_name: Name,
    pub at: Time,
}

#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LinkInput {
    /// The provider's id for the person, which is the claim `sub`.
    pub subject: Name,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PasswordLinkInput {
    /// Also revoke all of the user's tokens, as is wise when someone else may have had the account.
    #[serde(default)]
    pub revoke_tokens: bool,
    /// The workspace of the call.
    #[serde(alias = "space_id")]
    pub workspace: Option<Name>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct PasswordResetOptions {
    pub revoke_tokens: bool,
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
