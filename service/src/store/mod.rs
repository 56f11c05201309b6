//! The SQL. Each query is written once, for both databases; `dialect` holds what differs.

mod batch;
mod bundle;
mod dialect;
pub mod facts;
mod group;
pub mod history;
mod migrate;
mod reading;
mod rows;
mod select;
pub mod transfer;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::Duration;

pub(crate) use batch::cells;
pub use batch::{Cell, bind_all, for_rows, insert, upsert};
pub use dialect::Dialect;
pub use group::Group;
use policy::Name;
pub use reading::Cells;
pub use select::{Conditions, page_of, window};
use sqlx::any::AnyPoolOptions;
use sqlx::{Any, AnyConnection, AnyPool, Connection};
use tokio::sync::{Mutex, OwnedMutexGuard};

pub use history::Head;

use crate::{OpenError, Result};

const CONNECTIONS: u32 = 12;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Debug)]
pub struct Database {
    pub pool: AnyPool,
    pub dialect: Dialect,
    /// SQLite has one writer at a time, and its own waiting is neither fair nor prompt.
    turn: Option<Arc<Mutex<()>>>,
}

/// A transaction that writes. Dropping it rolls it back.
pub struct Transaction {
    open: sqlx::Transaction<'static, Any>,
    _turn: Option<OwnedMutexGuard<()>>,
}

impl Database {
    pub async fn open(url: &str) -> Result<Self, OpenError> {
        sqlx::any::install_default_drivers();
        let (dialect, url, place) = Dialect::read_url(url)?;
        let failed = |cause: String| OpenError::Database { place: place.clone(), cause };

        // A pool would try again until it times out, and then hide the cause.
        let first = tokio::time::timeout(CONNECT_TIMEOUT, AnyConnection::connect(&url)).await;
        let first = first.map_err(|_| failed(format!("no answer in {CONNECT_TIMEOUT:?}")))?;
        migrate::run(first.map_err(|error| failed(error.to_string()))?, dialect).await.map_err(failed)?;

        let pool = AnyPoolOptions::new()
            .max_connections(CONNECTIONS)
            .acquire_timeout(CONNECT_TIMEOUT)
            .after_connect(move |connection, _| Box::pin(dialect.prepare(connection)))
            .connect_lazy(&url)
            .map_err(|error| failed(error.to_string()))?;
        Ok(Self { pool, dialect, turn: (dialect == Dialect::Sqlite).then(Arc::default) })
    }

    pub async fn begin(&self) -> Result<Transaction> {
        let _turn = self.turn().await;
        Ok(Transaction { open: self.pool.begin_with(self.dialect.begin_write()).await?, _turn })
    }

    /// One statement that writes, in a commit of its own. Answers how many rows it touched.
    pub async fn execute(&self, sql: &'static str, cells: Vec<Cell>) -> Result<u64> {
        let _turn = self.turn().await;
        Ok(bind_all(sql.to_owned(), &cells).execute(&self.pool).await?.rows_affected())
    }

    async fn turn(&self) -> Option<OwnedMutexGuard<()>> {
        Some(self.turn.clone()?.lock_owned().await)
    }
}

impl Transaction {
    pub async fn commit(self) -> Result<()> {
        Ok(self.open.commit().await?)
    }
}

impl Deref for Transaction {
    type Target = AnyConnection;

    fn deref(&self) -> &AnyConnection {
        &self.open
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut AnyConnection {
        &mut self.open
    }
}

/// An id from a request. What no row can have as its id, and PostgreSQL might refuse, is not found.
pub fn key(kind: &'static str, id: &str) -> policy::Result<Name> {
    policy::model::text::name("", id).map(|()| id.into()).map_err(|_| policy::Error::not_found(kind, id))
}
