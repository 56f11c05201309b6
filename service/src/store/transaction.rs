//! Transactions, and keeping one alive while its owner computes.

use std::ops::{Deref, DerefMut};
use std::time::Duration;

use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::sync::oneshot;

use super::Dialect;

use super::connection::Connection;
use super::pool::Lease;
use super::queue::Turn;
use crate::{Error, Result};

/// Well within the time after which PostgreSQL ends a transaction that is idle.
const HEARTBEAT: Duration = Duration::from_secs(1);

/// Dropping it rolls it back.
pub struct Transaction {
    lease: Lease,
    _turn: Option<Turn>,
}

impl Transaction {
    pub(super) async fn begin(
        mut lease: Lease,
        statement: &'static str,
        mut turn: Option<Turn>,
    ) -> Result<Self> {
        if let Err(failure) = lease.begin(statement).await.map_err(Error::from) {
            turn.iter_mut().for_each(|turn| turn.note(&failure));
            return Err(failure);
        }
        Ok(Self { lease, _turn: turn })
    }

    pub async fn commit(mut self) -> Result<()> {
        Ok(self.lease.commit().await?)
    }

    /// Runs work that needs no database, however long it takes. The database hears from this process meanwhile, and
    /// so does not take it for frozen.
    pub async fn kept_alive_during<T>(mut self, work: impl Future<Output = T>) -> Result<(Self, T)> {
        // On a runtime with one thread, nothing can send a heartbeat while the work computes.
        let has_one_thread = Handle::current().runtime_flavor() == RuntimeFlavor::CurrentThread;
        if has_one_thread && self.dialect() == Dialect::Postgres {
            sqlx::raw_sql("SET LOCAL idle_in_transaction_session_timeout = 0").execute(&mut *self).await?;
        }
        let (is_working, mut has_ended) = oneshot::channel::<()>();
        let keeper = tokio::spawn(async move {
            while tokio::time::timeout(HEARTBEAT, &mut has_ended).await.is_err() {
                sqlx::raw_sql("SELECT 1").execute(&mut *self).await?;
            }
            Ok::<_, Error>(self)
        });
        let outcome = work.await;
        drop(is_working);
        Ok((keeper.await??, outcome))
    }
}

impl Deref for Transaction {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.lease
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.lease
    }
}
