//! The Valkey cache: what is pushed to it, and when. docs/cache.md has the format.
//!
//! The key `portcullis:sync` names the last state that the cache has in full. Whoever finds it behind the
//! database pushes what was touched since; whoever finds it missing pushes everything.

mod client;
mod hashes;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

pub use client::Cache;
use policy::{Change, Name, Policy, Time};
use tokio::time::{sleep, timeout};

use crate::replica::Snapshot;
use crate::store::{Head, history};
use crate::{Service, now};

/// How long a change waits for its push. The push goes on after that.
const PUSH_PATIENCE: Duration = Duration::from_millis(1700);
const TICK: Duration = Duration::from_millis(250);
/// Well within the lifetime of a hash, so that one failed round does no harm.
const RENEWAL: Duration = Duration::from_secs(120);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CacheHealth {
    NotConfigured,
    Current,
    Behind { cause: String },
}

#[derive(Debug, thiserror::Error)]
enum PushError {
    #[error(transparent)]
    Cache(#[from] redis::RedisError),
    #[error(transparent)]
    Database(#[from] crate::Error),
}

impl Service {
    pub fn cache_health(&self) -> CacheHealth {
        self.0.cache.as_ref().map_or(CacheHealth::NotConfigured, Cache::health)
    }

    /// Answers whether the cache has the change.
    pub(crate) async fn push_change(&self, parent: Head, after: Arc<Snapshot>, change: &Change) -> bool {
        let Some(cache) = self.0.cache.clone() else { return true };
        let (service, users) = (self.clone(), change.touched_users(&after.policy));
        let push = tokio::spawn(async move {
            let pushed = async {
                cache.replace(&after, &users).await?;
                if !cache.move_marker(&marker(&parent), &marker(&after.head)).await? {
                    service.catch_up(&cache).await?;
                }
                Ok(())
            };
            cache.note(pushed.await)
        });
        matches!(timeout(PUSH_PATIENCE, push).await, Ok(Ok(true)))
    }

    /// Follows the database after an outage, a flush or a crash, and drops what is about to expire.
    pub(crate) async fn keep_cache_current(&self) {
        let Some(cache) = &self.0.cache else { return };
        // Hashes may have lapsed while this server, or the way to the cache, was down.
        let mut looked_at = None;
        loop {
            let started = now();
            let round = async {
                self.catch_up(cache).await?;
                let snapshot = self.0.replica.snapshot();
                let users = looked_at
                    .map_or_else(|| everyone(&snapshot.policy), |since| expiring(&snapshot.policy, since));
                Ok(cache.replace(&snapshot, &users).await?)
            };
            looked_at = cache.note(round.await).then_some(started);
            sleep(TICK).await;
        }
    }

    /// Rewrites every hash before it lapses. With the database away it does not, so they do lapse.
    pub(crate) async fn keep_cache_alive(&self) {
        let Some(cache) = &self.0.cache else { return };
        loop {
            sleep(RENEWAL).await;
            let round = async {
                let snapshot = self.0.replica.fresh().await?;
                Ok(cache.replace(&snapshot, &everyone(&snapshot.policy)).await?)
            };
            cache.note(round.await);
        }
    }

    async fn catch_up(&self, cache: &Cache) -> Result<(), PushError> {
        // The marker is read first, so it can be ahead of the snapshot only if it is of another history.
        let found = cache.marker().await?;
        let mut snapshot = self.0.replica.fresh().await?;
        if found == marker(&snapshot.head) {
            return Ok(());
        }
        let mut connection = self.0.database.pool.acquire().await.map_err(crate::Error::from)?;
        let reached: Option<Head> = serde_json::from_str(&found).ok();
        let changes = match reached.as_ref().filter(|reached| reached.epoch == snapshot.head.epoch) {
            Some(reached) => history::between(&mut connection, reached, &snapshot.head).await?,
            None => None,
        };
        let mut users: BTreeSet<Name> = match &changes {
            Some(changes) => {
                changes.iter().flat_map(|change| change.touched_users(&snapshot.policy)).collect()
            }
            None => cache.users().await?,
        };
        if changes.is_none() {
            if let Some(foreign) = reached.filter(|reached| reached.epoch >= snapshot.head.epoch) {
                history::raise_epoch(&mut connection, foreign.epoch + 1).await?;
                snapshot = self.0.replica.fresh().await?;
            }
            users.extend(everyone(&snapshot.policy));
        }
        drop(connection);
        cache.replace(&snapshot, &users).await?;
        cache.move_marker(&found, &marker(&snapshot.head)).await?;
        Ok(())
    }
}

fn marker(head: &Head) -> String {
    serde_json::json!(head).to_string()
}

fn everyone(policy: &Policy) -> BTreeSet<Name> {
    policy.accounts().map(|(_, account)| account.user.id.clone()).collect()
}

/// The users of whom something has ended since that moment, or is about to.
fn expiring(policy: &Policy, since: Time) -> BTreeSet<Name> {
    let horizon = now() + hashes::LEAD;
    let holders = policy.expiries_after(since).take_while(|(at, _)| *at <= horizon).map(|(_, holder)| holder);
    holders.flat_map(|holder| policy.users_behind(holder)).cloned().collect()
}
