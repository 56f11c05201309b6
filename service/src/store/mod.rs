//! The SQL. Each query is written once, for both databases; `dialect` holds what differs.

mod arrays;
mod batch;
mod bundle;
mod dialect;
pub mod facts;
mod group;
pub mod history;
mod migrate;
mod queue;
mod reading;
mod rows;
mod select;
pub mod transfer;

use std::ops::{Deref, DerefMut};

use std::path::PathBuf;
use std::time::Duration;

pub(crate) use batch::cells;
pub use batch::{Cell, bind_all, insert, upsert};
pub use dialect::Dialect;
pub use group::Group;
use policy::Name;
pub use queue::Queue;
use queue::Turn;
pub use reading::Cells;
pub use select::{Conditions, page_of, window};
use sqlx::any::{AnyPoolOptions, AnyRow};
use sqlx::{Any, AnyConnection, AnyPool, Connection, FromRow};

pub use history::Head;

use crate::{Error, OpenError, Result};

const CONNECTIONS: u32 = 12;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Debug)]
pub struct Database {
    pub pool: AnyPool,
    pub dialect: Dialect,
    /// SQLite has one writer at a time, and its own waiting is neither fair nor prompt.
    writers: Option<Queue>,
}

/// A transaction that writes. Dropping it rolls it back.
pub struct Transaction {
    open: sqlx::Transaction<'static, Any>,
    _turn: Option<Turn>,
}

impl Database {
    pub async fn open(url: &str) -> Result<Self, OpenError> {
        sqlx::any::install_default_drivers();
        let (dialect, url, place) = Dialect::read_url(url)?;
        let failed = |cause: String| OpenError::Database { place: place.clone(), cause };

        if dialect == Dialect::Sqlite {
            create_privately(&place);
        }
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
        Ok(Self { pool, dialect, writers: (dialect == Dialect::Sqlite).then(Queue::default) })
    }

    pub async fn begin(&self) -> Result<Transaction> {
        let (open, _turn) = self.in_turn(self.pool.begin_with(self.dialect.begin_write())).await?;
        Ok(Transaction { open, _turn })
    }

    /// One statement that writes, in a commit of its own. Answers how many rows it touched.
    pub async fn execute(&self, sql: &'static str, cells: Vec<Cell>) -> Result<u64> {
        let writing = async { bind_all(sql.to_owned(), &cells).execute(&self.pool).await };
        Ok(self.in_turn(writing).await?.0.rows_affected())
    }

    async fn in_turn<T>(&self, step: impl Future<Output = sqlx::Result<T>>) -> Result<(T, Option<Turn>)> {
        let Some(writers) = &self.writers else { return Ok((step.await?, None)) };
        let mut turn = writers.wait().await?;
        let done = step.await.map_err(Error::from).inspect_err(|failure| turn.note(failure))?;
        Ok((done, Some(turn)))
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

/// The file that a URL names, if it is SQLite's.
pub fn file_of(url: &str) -> Option<PathBuf> {
    Dialect::read_url(url)
        .ok()
        .filter(|(dialect, ..)| *dialect == Dialect::Sqlite)
        .map(|(.., file)| file.into())
}

/// It will hold hashes of passwords. If this fails, connecting says why.
fn create_privately(file: &str) {
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    drop(options.write(true).create_new(true).open(file));
}

/// A restore replaces the row, and PostgreSQL then finds none for whoever was waiting to lock it.
pub async fn only_row<T: for<'r> FromRow<'r, AnyRow> + Send + Unpin>(
    connection: &mut AnyConnection,
    sql: &'static str,
) -> Result<T> {
    match sqlx::query_as(sql).fetch_optional(&mut *connection).await? {
        Some(row) => Ok(row),
        None => Ok(sqlx::query_as(sql).fetch_one(connection).await?),
    }
}

/// An id from a request. What no row can have as its id, and PostgreSQL might refuse, is not found.
pub fn key(kind: &'static str, id: &str) -> policy::Result<Name> {
    policy::model::text::name("", id).map(|()| id.into()).map_err(|_| policy::Error::not_found(kind, id))
}
