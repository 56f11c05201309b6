//! The connections of one process. Each is checked before it is handed out.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt, TryFutureExt, TryStreamExt, stream};
use sqlx::any::{AnyQueryResult, AnyRow, AnyStatement, AnyTypeInfo};
use sqlx::{Any, Either, Execute, Executor, SqlStr};
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};

use super::connection::{Address, CALL_TIMEOUT, Connection};
use super::history;
use crate::{Error, Result};

const CONNECTIONS: u32 = 12;
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(5);
/// A database that takes longer to say its revision counts as away.
pub const CHECK_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub struct Pool(Arc<Shared>);

struct Shared {
    address: Address,
    idle: Mutex<Vec<Connection>>,
    permits: Arc<Semaphore>,
    is_closed: watch::Sender<bool>,
    /// A socket is served by the runtime that opened it. That must not be one which heavy requests keep busy.
    runtime: Handle,
}

/// A connection that goes back to its pool when it is dropped. An open transaction is then rolled back.
pub struct Lease {
    connection: Connection,
    pool: Pool,
    permit: Option<OwnedSemaphorePermit>,
}

impl Pool {
    pub fn new(address: Address) -> Self {
        Self(Arc::new(Shared {
            address,
            idle: Mutex::default(),
            permits: Arc::new(Semaphore::new(CONNECTIONS as usize)),
            is_closed: watch::Sender::new(false),
            runtime: Handle::current(),
        }))
    }

    /// A connection that has just answered, can write, and leads to a database that this version may write to.
    pub async fn acquire(&self) -> Result<Lease> {
        let waiting = tokio::time::timeout(ACQUIRE_TIMEOUT, self.0.permits.clone().acquire_owned());
        let permit = waiting.await.map_err(|_| Error::Unavailable("all connections are busy".to_owned()))?;
        let permit = permit.ok().filter(|_| !*self.0.is_closed.borrow());
        let permit = permit.ok_or_else(|| Error::Unavailable("it is closed".to_owned()))?;
        let lease = |connection| Lease { connection, pool: self.clone(), permit: Some(permit) };

        let kept = self.idle().pop();
        if let Some(mut connection) = kept {
            if check(&mut connection).await.is_ok() {
                return Ok(lease(connection));
            }
            // The others lead to the same server.
            self.idle().clear();
        }
        let pool = self.clone();
        let connecting = self.0.runtime.spawn(async move { pool.0.address.connect().await });
        let mut connection = connecting.await.map_err(|error| Error::Unavailable(error.to_string()))??;
        check(&mut connection).await?;
        Ok(lease(connection))
    }

    /// Waits for all leases to come back, and closes the connections.
    pub async fn close(&self) {
        self.0.is_closed.send_replace(true);
        let _all = self.0.permits.acquire_many(CONNECTIONS).await;
        self.0.permits.close();
        let idle = std::mem::take(&mut *self.idle());
        for connection in idle {
            if let Err(error) = connection.close().await {
                tracing::debug!("a connection did not close tidily: {error}");
            }
        }
    }

    /// Ends when the pool is asked to close.
    pub async fn closing(&self) {
        // The sender lives as long as the pool.
        let _ = self.0.is_closed.subscribe().wait_for(|is_closed| *is_closed).await;
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.0.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn check(connection: &mut Connection) -> Result<()> {
    connection.timeout = CHECK_TIMEOUT;
    history::head(connection).await?;
    connection.timeout = CALL_TIMEOUT;
    Ok(())
}

impl Lease {
    /// Closes the connection, and those that are idle, in place of giving it back.
    pub fn discard(mut self) {
        drop(self.connection.take());
        self.pool.idle().clear();
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut connection = self.connection.take();
        if !connection.is_open() {
            return;
        }
        if !connection.is_in_transaction() {
            return self.pool.idle().push(connection);
        }
        let (pool, permit) = (self.pool.clone(), self.permit.take());
        self.pool.0.runtime.spawn(async move {
            connection.timeout = CHECK_TIMEOUT;
            if connection.reset().await.is_ok() {
                pool.idle().push(connection);
            }
            drop(permit);
        });
    }
}

impl Deref for Lease {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}

impl DerefMut for Lease {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.connection
    }
}

impl std::fmt::Debug for Pool {
    /// The address may hold a password.
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("Pool")
    }
}

impl<'p> Executor<'p> for &Pool {
    type Database = Any;

    fn fetch_many<'e, 'q: 'e, E>(
        self,
        query: E,
    ) -> BoxStream<'e, sqlx::Result<Either<AnyQueryResult, AnyRow>>>
    where
        E: 'q + Execute<'q, Any>,
    {
        let pool = self.clone();
        let whole = async move {
            let pieces: Vec<_> = pool.acquire().await?.fetch_many(query).try_collect().await?;
            Ok(stream::iter(pieces).map(Ok))
        };
        whole.try_flatten_stream().boxed()
    }

    fn fetch_optional<'e, 'q: 'e, E>(self, query: E) -> BoxFuture<'e, sqlx::Result<Option<AnyRow>>>
    where
        E: 'q + Execute<'q, Any>,
    {
        let pool = self.clone();
        async move { pool.acquire().await?.fetch_optional(query).await }.boxed()
    }

    fn prepare_with<'e>(
        self,
        sql: SqlStr,
        types: &'e [AnyTypeInfo],
    ) -> BoxFuture<'e, sqlx::Result<AnyStatement>>
    where
        'p: 'e,
    {
        let pool = self.clone();
        async move { pool.acquire().await?.prepare_with(sql, types).await }.boxed()
    }
}
