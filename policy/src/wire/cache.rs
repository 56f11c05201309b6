use serde::{Deserialize, Serialize};

use crate::Time;

/// How this server finds the Valkey cache.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CacheStatus {
    pub state: CacheState,
    pub policy_revision: i64,
    /// The last revision that the cache is known to have in full.
    pub cache_revision: Option<i64>,
    pub behind_since: Option<Time>,
    /// Why the last push failed.
    pub cause: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum CacheState {
    /// There is no `--cache-url`.
    Off,
    Current,
    Behind,
}
