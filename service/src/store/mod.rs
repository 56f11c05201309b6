//! The SQL. Each query is written once, for both databases; `dialect` holds what differs.

mod batch;
mod dialect;
pub mod facts;
pub mod history;
mod migrate;
mod rows;

use std::time::Duration;

pub use batch::{Cell, Cells, bind_all, insert};
pub use dialect::Dialect;
use sqlx::any::AnyPoolOptions;
use sqlx::{AnyConnection, AnyPool, Connection};

pub use history::Head;

use crate::OpenError;

const CONNECTIONS: u32 = 12;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Database {
    pub pool: AnyPool,
    pub dialect: Dialect,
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
        Ok(Self { pool, dialect })
    }
}
