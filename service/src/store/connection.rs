//! One connection to either database, on which every call has a deadline.
//!
//! sqlx's own `AnyConnection` has no deadlines, and always sends PostgreSQL a setting that PgBouncer refuses. This
//! one runs the same `Any` queries.

use std::io;
use std::str::FromStr;
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt, TryStreamExt};
use sqlx::any::{AnyArguments, AnyQueryResult, AnyRow, AnyStatement, AnyTypeInfo};
use sqlx::postgres::PgConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{
    Any, Arguments, ConnectOptions, Either, Execute, Executor, PgConnection, SqlSafeStr, SqlStr,
    SqliteConnection,
};
use sqlx_core::any::AnyConnectionBackend;

use super::Dialect;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// The longest that a call waits for the next piece of its answer. Waits for a lock give up just before that.
pub const CALL_TIMEOUT: Duration = Duration::from_secs(30);
/// For migrations, backups and restores, in which one statement can handle a whole table.
pub const BULK_TIMEOUT: Duration = Duration::from_secs(3600);

/// Where a database is, and how to talk to it.
pub enum Address {
    Sqlite(Box<SqliteConnectOptions>),
    Postgres {
        options: Box<PgConnectOptions>,
        /// A pooler may give each transaction another session, so nothing is kept in one.
        shares_sessions: bool,
    },
}

pub(super) enum Driver {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
}

#[derive(Debug)]
pub struct Connection {
    /// `None` once a call has timed out. The socket is closed then, which rolls back what was open.
    driver: Option<Driver>,
    dialect: Dialect,
    shares_sessions: bool,
    pub timeout: Duration,
}

impl Address {
    pub fn parse(dialect: Dialect, url: &str) -> sqlx::Result<Self> {
        Ok(match dialect {
            Dialect::Sqlite => Self::Sqlite(Box::new(SqliteConnectOptions::from_str(url)?)),
            Dialect::Postgres => {
                let query = url.split_once('?').map_or("", |(_, query)| query);
                let mut parameters = url::form_urlencoded::parse(query.as_bytes());
                Self::Postgres {
                    options: Box::new(PgConnectOptions::from_str(url)?.extra_float_digits(None)),
                    shares_sessions: parameters
                        .any(|(name, value)| name == "statement-cache-capacity" && value == "0"),
                }
            }
        })
    }

    pub async fn connect(&self) -> sqlx::Result<Connection> {
        let connecting = async {
            Ok(match self {
                Self::Sqlite(options) => (Driver::Sqlite(options.connect().await?), Dialect::Sqlite),
                Self::Postgres { options, .. } => {
                    (Driver::Postgres(options.connect().await?), Dialect::Postgres)
                }
            })
        };
        let (driver, dialect) = within(CONNECT_TIMEOUT, connecting).await?;
        let shares_sessions = matches!(self, Self::Postgres { shares_sessions: true, .. });
        let mut connection =
            Connection { driver: Some(driver), dialect, shares_sessions, timeout: CALL_TIMEOUT };
        if let Some(settings) = dialect.session_settings() {
            sqlx::raw_sql(settings).execute(&mut connection).await?;
        }
        Ok(connection)
    }
}

impl Connection {
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// Moves the connection out, and leaves a closed one.
    pub(super) fn take(&mut self) -> Self {
        Self { driver: self.driver.take(), ..*self }
    }

    pub(super) fn is_open(&self) -> bool {
        self.driver.is_some()
    }

    pub(super) fn driver(&mut self) -> sqlx::Result<&mut Driver> {
        self.driver
            .as_mut()
            .ok_or_else(|| io::Error::new(io::ErrorKind::NotConnected, "the connection is closed").into())
    }

    pub(super) async fn begin(&mut self, statement: &'static str) -> sqlx::Result<()> {
        self.call(|backend| backend.begin(Some(statement.into_sql_str()))).await
    }

    pub(super) async fn commit(&mut self) -> sqlx::Result<()> {
        self.call(|backend| backend.commit()).await
    }

    /// Rolls back what is open, and waits for the end of any call that was given up.
    pub(super) async fn reset(&mut self) -> sqlx::Result<()> {
        self.driver()?.backend().start_rollback();
        self.call(|backend| backend.ping()).await
    }

    pub(super) fn is_in_transaction(&mut self) -> bool {
        self.driver().is_ok_and(|driver| driver.backend().is_in_transaction())
    }

    pub(super) async fn close(mut self) -> sqlx::Result<()> {
        match self.driver.take() {
            Some(Driver::Sqlite(connection)) => {
                within(self.timeout, sqlx::Connection::close(connection)).await
            }
            Some(Driver::Postgres(connection)) => {
                within(self.timeout, sqlx::Connection::close(connection)).await
            }
            None => Ok(()),
        }
    }

    async fn call(
        &mut self,
        call: impl FnOnce(&mut dyn AnyConnectionBackend) -> BoxFuture<'_, sqlx::Result<()>>,
    ) -> sqlx::Result<()> {
        let outcome = within(self.timeout, call(self.driver()?.backend())).await;
        self.close_if_silent(outcome)
    }

    fn close_if_silent<T>(&mut self, outcome: sqlx::Result<T>) -> sqlx::Result<T> {
        if matches!(&outcome, Err(sqlx::Error::Io(_))) {
            self.driver = None;
        }
        outcome
    }

    fn run(
        &mut self,
        sql: SqlStr,
        is_persistent: bool,
        arguments: Option<AnyArguments>,
    ) -> impl futures_util::Stream<Item = sqlx::Result<Either<AnyQueryResult, AnyRow>>> + Send {
        // A statement with parameters is prepared in one round trip and run in the next. Only within a transaction
        // does a pooler send both to the same session.
        let arguments = arguments.filter(|arguments| !self.shares_sessions || arguments.len() > 0);
        let needs_transaction = self.shares_sessions && arguments.is_some() && !self.is_in_transaction();
        sqlx_core::try_stream! {
            if needs_transaction {
                self.begin("BEGIN").await?;
            }
            let timeout = self.timeout;
            let mut pieces = self.driver()?.backend().fetch_many(sql, is_persistent, arguments);
            let outcome = loop {
                match within(timeout, pieces.try_next()).await {
                    Ok(Some(piece)) => r#yield!(piece),
                    end => break end.map(drop),
                }
            };
            drop(pieces);
            match self.close_if_silent(outcome) {
                Ok(()) if needs_transaction => self.commit().await,
                Err(error) if needs_transaction && self.is_open() => self.reset().await.and(Err(error)),
                outcome => outcome,
            }
        }
    }
}

impl<'c> Executor<'c> for &'c mut Connection {
    type Database = Any;

    fn fetch_many<'e, 'q: 'e, E>(
        self,
        mut query: E,
    ) -> BoxStream<'e, sqlx::Result<Either<AnyQueryResult, AnyRow>>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Any>,
    {
        let is_persistent = query.persistent();
        match query.take_arguments() {
            Ok(arguments) => self.run(query.sql(), is_persistent, arguments).boxed(),
            Err(error) => futures_util::stream::iter([Err(sqlx::Error::Encode(error))]).boxed(),
        }
    }

    /// Reads the answer to its end, so that an error after the first row is not left for the next call.
    fn fetch_optional<'e, 'q: 'e, E>(self, query: E) -> BoxFuture<'e, sqlx::Result<Option<AnyRow>>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Any>,
    {
        self.fetch_many(query)
            .try_fold(None, async |first: Option<AnyRow>, piece| Ok(first.or(piece.right())))
            .boxed()
    }

    fn prepare_with<'e>(
        self,
        sql: SqlStr,
        types: &'e [AnyTypeInfo],
    ) -> BoxFuture<'e, sqlx::Result<AnyStatement>>
    where
        'c: 'e,
    {
        async move { within(self.timeout, self.driver()?.backend().prepare_with(sql, types)).await }.boxed()
    }
}

impl Driver {
    fn backend(&mut self) -> &mut dyn AnyConnectionBackend {
        match self {
            Self::Sqlite(connection) => connection,
            Self::Postgres(connection) => connection,
        }
    }
}

impl std::fmt::Debug for Driver {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("open")
    }
}

pub(super) async fn within<T>(
    timeout: Duration,
    call: impl Future<Output = sqlx::Result<T>>,
) -> sqlx::Result<T> {
    let silence = |_| io::Error::new(io::ErrorKind::TimedOut, format!("no answer in {timeout:?}"));
    tokio::time::timeout(timeout, call).await.map_err(silence)?
}
