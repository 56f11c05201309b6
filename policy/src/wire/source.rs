use serde::{Deserialize, Serialize};

use crate::shipped::{MCP_TOOL, MODEL, SKILL};
use crate::{Name, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum SourceKind {
    /// Any server with `/v1/models`.
    Openai,
    Ollama,
    /// Over Streamable HTTP.
    Mcp,
    /// The server's `--skills-folder`. It cannot be added from outside.
    Folder,
}

#[derive(Clone, Default, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SourceInput {
    /// It never changes.
    pub kind: Option<SourceKind>,
    /// What follows the `@` in the ids of its entries. It never changes.
    pub name: Option<Name>,
    pub url: Option<Name>,
    /// Sent as a bearer token, and never shown again.
    #[serde(default, deserialize_with = "super::nullable")]
    pub credential: Option<Option<String>>,
    /// 60 unless given. With 0 it is synced only on demand.
    pub interval_minutes: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CatalogSource {
    pub id: Name,
    pub kind: SourceKind,
    pub name: Name,
    pub url: Name,
    pub has_credential: bool,
    pub interval_minutes: u64,
    pub next_sync_at: Option<Time>,
    pub last_sync: Option<SyncReport>,
}

/// What came of a sync, or of a test.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
pub struct SyncReport {
    pub at: Time,
    /// Why it failed. The catalog is then as it was.
    pub failure: Option<String>,
    pub listed: usize,
    /// How many of those the catalog lacked.
    pub new: usize,
    /// The first hundred of them.
    pub new_ids: Vec<Name>,
    /// Active users with a pattern that covers something new.
    pub covered_users: usize,
    /// Entries of this source that it does not list any more.
    pub missing: usize,
    /// The first hundred things that could not become entries, each with the reason.
    pub left_out: Vec<String>,
}

impl SourceKind {
    pub fn resource_type(self) -> &'static str {
        match self {
            Self::Openai | Self::Ollama => MODEL,
            Self::Mcp => MCP_TOOL,
            Self::Folder => SKILL,
        }
    }
}
