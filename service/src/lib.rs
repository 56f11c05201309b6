//! Every operation of Portcullis. The console, the API and the command line call the same ones, with the
//! [`Caller`] as the first argument.
//!
//! Reads are answered from memory. Every change goes through the one function in `write`.

mod audit;
mod cache;
mod caller;
mod error;
mod language;
mod metrics;
mod operations;
mod paging;
mod read;
mod replica;
mod secret;
mod sign_in;
mod store;
mod write;

use std::sync::Arc;

pub use caller::{Caller, Channel, Visit};
pub use error::{Error, OpenError, Result};
pub use operations::HolderName;
pub use operations::decisions::{Asked, Decider};
pub use operations::forwarding::{Forwarded, Pass, Stop};
pub use operations::input::{Unknown, parse_json};
pub use paging::page;
use policy::Time;
pub use sign_in::{Login, LoginStore, MIN_PASSWORD_CHARACTERS};
pub use write::Changed;

/// A handle to one site. Clones share everything.
#[derive(Clone)]
pub struct Service(Arc<Shared>);

struct Shared {
    database: store::Database,
    replica: replica::Replica,
    cache: Option<cache::Cache>,
    /// Keeps this process's writers in a queue, rather than spinning on the database's lock.
    write_turn: tokio::sync::Mutex<()>,
    hashing_turns: Arc<tokio::sync::Semaphore>,
    refusals: audit::Throttle,
    token_uses: audit::Throttle,
    languages: language::Languages,
    metrics: metrics::Metrics,
}

impl Service {
    /// Connects, migrates, loads the policy and adds what this release ships.
    pub async fn open(database_url: &str, cache_url: Option<&str>) -> Result<Self, OpenError> {
        let cache = cache_url.map(cache::Cache::new).transpose()?;
        let database = store::Database::open(database_url).await?;
        let service = Self(Arc::new(Shared {
            replica: replica::Replica::load(database.clone()).await?,
            database,
            cache,
            write_turn: Default::default(),
            hashing_turns: Arc::new(tokio::sync::Semaphore::new(sign_in::HASHES_AT_ONCE)),
            refusals: audit::Throttle::per_minute(audit::REFUSALS_PER_MINUTE),
            token_uses: audit::Throttle::per_minute(1),
            languages: language::Languages::load(),
            metrics: metrics::Metrics::new()?,
        }));
        service.add_shipped().await?;
        Ok(service)
    }

    /// What a server does beside answering requests. It never returns, and is safe on every replica at once.
    pub async fn run_jobs(&self) {
        tokio::join!(self.keep_cache_current(), self.keep_cache_alive(), self.keep_sign_in_tidy());
    }

    /// Fails if the database is away.
    pub async fn ready(&self) -> Result<()> {
        self.0.replica.refresh().await
    }

    /// Waits for the database's connections to end, so that a SQLite file is whole without its log.
    pub async fn close(self) {
        self.0.database.pool.close().await;
    }
}

pub fn now() -> Time {
    jiff::Timestamp::now().into()
}
