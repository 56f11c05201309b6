//! The connection to Valkey or Redis, and the commands sent over it.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use policy::{Name, Time};
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Client, RedisResult, Script};
use tokio::sync::watch;

use super::hashes::Hashes;
use super::{PushError, Pushed};
use crate::replica::Snapshot;
use crate::{OpenError, now, secret};

const MARKER_KEY: &str = "portcullis:sync";
/// With a user's id: the epoch and revision of their hashes, and which workspaces have one.
const RECORD_PREFIX: &str = "portcullis:user:";
const USERS_PER_ROUND_TRIP: usize = 200;
const TIMEOUT: Duration = Duration::from_secs(3);

static REPLACE: LazyLock<Script> = LazyLock::new(|| Script::new(include_str!("replace.lua")));
const READ_OR_CLAIM: &str = "redis.call('SET', KEYS[1], ARGV[1], 'NX') return redis.call('GET', KEYS[1])";
const MOVE: &str =
    "return redis.call('GET', KEYS[1]) == ARGV[1] and redis.call('SET', KEYS[1], ARGV[2]) and 1 or 0";

#[derive(Clone)]
pub struct Cache {
    client: Client,
    connection: Arc<watch::Sender<Option<MultiplexedConnection>>>,
    health: Arc<watch::Sender<Health>>,
}

#[derive(Clone, Default)]
pub(super) struct Health {
    pub revision: i64,
    /// Since when pushes fail, and why the last one did.
    pub failing: Option<(Time, String)>,
}

impl Cache {
    /// Does not connect yet: a cache that is away stops nothing.
    pub fn new(url: &str) -> Result<Self, OpenError> {
        let mistyped = |_| {
            OpenError::Setting(
                "--cache-url is not a URL such as redis://HOST:6379 or rediss://:PASSWORD@HOST".to_owned(),
            )
        };
        Ok(Self {
            client: Client::open(url).map_err(mistyped)?,
            connection: Arc::new(watch::Sender::new(None)),
            health: Arc::new(watch::Sender::new(Health::default())),
        })
    }

    pub(super) fn health(&self) -> Health {
        self.health.borrow().clone()
    }

    /// Keeps the outcome of a push as the cache's health, and answers whether it went well.
    pub(super) fn note(&self, outcome: Pushed) -> bool {
        if let Err(PushError::Cache(_)) = outcome {
            self.connection.send_replace(None);
        }
        self.health.send_modify(|health| match (&outcome, health.failing.take()) {
            (Ok(revision), failing) => {
                failing.inspect(|_| tracing::info!("the cache has caught up"));
                health.revision = revision.unwrap_or(health.revision);
            }
            (Err(error), Some((since, _))) => health.failing = Some((since, error.to_string())),
            (Err(error), None) => {
                tracing::warn!("the cache is behind: {error}");
                health.failing = Some((now(), error.to_string()));
            }
        });
        outcome.is_ok()
    }

    pub(super) async fn replace(&self, snapshot: &Snapshot, users: &BTreeSet<Name>) -> RedisResult<()> {
        let users: Vec<&Name> = users.iter().collect();
        for batch in users.chunks(USERS_PER_ROUND_TRIP) {
            let mut connection = self.connection().await?;
            let mut pipeline = redis::pipe();
            pipeline.load_script(&REPLACE).ignore();
            for user in batch {
                let hashes = Hashes::of(&snapshot.policy, user, now());
                let mut call = REPLACE.key(format!("{RECORD_PREFIX}{user}"));
                call.arg(snapshot.head.epoch)
                    .arg(snapshot.head.revision)
                    .arg(hashes.lifetime.as_millis().to_string());
                call.arg(format!("user:{user}"));
                for (slug, fields) in &hashes.by_workspace {
                    call.arg(slug.as_str()).arg(fields.len());
                    fields.iter().fold(&mut call, |call, (field, value)| call.arg(field.as_str()).arg(value));
                }
                pipeline.invoke_script(&call).ignore();
            }
            pipeline.exec_async(&mut connection).await?;
        }
        Ok(())
    }

    /// A missing marker is claimed with a value of no meaning, so that a flush during the refill is noticed.
    pub(super) async fn marker(&self) -> RedisResult<String> {
        self.on_marker(READ_OR_CLAIM, &[&secret::new_id()]).await
    }

    /// Answers whether the marker was still `from`.
    pub(super) async fn move_marker(&self, from: &str, to: &str) -> RedisResult<bool> {
        self.on_marker(MOVE, &[from, to]).await
    }

    /// The ids of the users who have hashes. Some may not exist any more.
    pub(super) async fn users(&self) -> RedisResult<BTreeSet<Name>> {
        let (mut connection, mut users, mut cursor) = (self.connection().await?, BTreeSet::new(), 0);
        loop {
            let scan = redis::cmd("SCAN")
                .arg(cursor)
                .arg(&["MATCH", &format!("{RECORD_PREFIX}*"), "COUNT", "1000"])
                .clone();
            let (next, keys): (u64, Vec<String>) = scan.query_async(&mut connection).await?;
            users.extend(keys.iter().filter_map(|key| key.strip_prefix(RECORD_PREFIX)).map(Name::from));
            if next == 0 {
                return Ok(users);
            }
            cursor = next;
        }
    }

    async fn on_marker<T: redis::FromRedisValue>(&self, script: &str, values: &[&str]) -> RedisResult<T> {
        redis::cmd("EVAL")
            .arg(script)
            .arg(1)
            .arg(MARKER_KEY)
            .arg(values)
            .query_async(&mut self.connection().await?)
            .await
    }

    async fn connection(&self) -> RedisResult<MultiplexedConnection> {
        let kept = self.connection.borrow().clone();
        if let Some(connection) = kept {
            return Ok(connection);
        }
        let config = AsyncConnectionConfig::new()
            .set_connection_timeout(Some(TIMEOUT))
            .set_response_timeout(Some(TIMEOUT));
        let connection = self.client.get_multiplexed_async_connection_with_config(&config).await?;
        self.connection.send_replace(Some(connection.clone()));
        Ok(connection)
    }
}
