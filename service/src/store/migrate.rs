use std::time::Duration;

use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::{AnyConnection, AssertSqlSafe, Connection, SqlSafeStr};

use super::Dialect;

pub const MIGRATIONS: [(&str, &str); 7] = [
    ("policy", include_str!("../../../migrations/0001_policy.sql")),
    ("sign-in", include_str!("../../../migrations/0002_sign_in.sql")),
    ("audit", include_str!("../../../migrations/0003_audit.sql")),
    ("usage", include_str!("../../../migrations/0004_usage.sql")),
    ("webhooks", include_str!("../../../migrations/0005_webhooks.sql")),
    ("requests", include_str!("../../../migrations/0006_requests.sql")),
    ("sources", include_str!("../../../migrations/0007_sources.sql")),
];

/// SQLite has no lock for migrations: of two processes that start at once, one fails and tries again.
const ATTEMPTS: usize = 10;

pub async fn run(mut connection: AnyConnection, dialect: Dialect) -> Result<(), String> {
    let migrations = MIGRATIONS.into_iter().zip(1..).map(|((name, sql), version)| {
        // The checksum must not depend on the line ends of the checkout.
        let sql = AssertSqlSafe(dialect.fill_in(sql).replace('\r', "")).into_sql_str();
        Migration::new(version, name.into(), MigrationType::Simple, sql, false)
    });
    let migrator = Migrator::with_migrations(migrations.collect());
    for attempt in 1.. {
        let outcome = match dialect.prepare(&mut connection).await {
            Ok(()) => migrator.run_direct(None, &mut connection, false).await,
            Err(error) => Err(error.into()),
        };
        match outcome {
            Ok(()) => break,
            Err(MigrateError::VersionMissing(_)) => {
                return Err("a newer version of Portcullis wrote it".to_owned());
            }
            Err(_) if dialect == Dialect::Sqlite && attempt < ATTEMPTS => {
                tokio::time::sleep(Duration::from_millis(50)).await
            }
            Err(MigrateError::Execute(error)) => return Err(error.to_string()),
            Err(error) => return Err(error.to_string()),
        }
    }
    connection.close().await.map_err(|error| error.to_string())
}
