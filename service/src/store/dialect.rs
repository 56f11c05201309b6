//! All that differs between SQLite and PostgreSQL.

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use sqlx::AnyConnection;
use url::Url;

use crate::OpenError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Sqlite,
    Postgres,
}

impl Dialect {
    /// The dialect, the URL as sqlx wants it, and how to name the database without its password.
    pub(super) fn read_url(text: &str) -> Result<(Self, String, String), OpenError> {
        let mistyped = |why: &str| {
            OpenError::Setting(format!(
                "--database-url {why}; write sqlite://FILE or postgres://USER@HOST/DATABASE"
            ))
        };
        if let Some(rest) = text.strip_prefix("sqlite:") {
            let rest = rest.strip_prefix("//").unwrap_or(rest);
            let (file, options) = rest.split_once('?').unwrap_or((rest, ""));
            let file = percent_decode_str(file).decode_utf8_lossy();
            if file.is_empty() || file == ":memory:" {
                return Err(mistyped("names no file"));
            }
            // Escaped whole, the file passes as a host, whatever it holds.
            let escaped = utf8_percent_encode(&file, NON_ALPHANUMERIC);
            return Ok((Self::Sqlite, format!("sqlite://{escaped}?mode=rwc&{options}"), file.to_string()));
        }
        let mut url = Url::parse(text).map_err(|error| mistyped(&format!("is not a URL ({error})")))?;
        if !matches!(url.scheme(), "postgres" | "postgresql") {
            return Err(mistyped(&format!("has the unknown scheme “{}”", url.scheme())));
        }
        url.set_query(None);
        // It fails only where there is no host, and so no password.
        let _ = url.set_password(None);
        Ok((Self::Postgres, text.to_owned(), url.into()))
    }

    pub(super) async fn prepare(self, connection: &mut AnyConnection) -> sqlx::Result<()> {
        let settings = match self {
            // A large change keeps up to 2,000 written pages in memory, and does not write the same ones over and over.
            Self::Sqlite => {
                "PRAGMA busy_timeout = 30000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; \
                 PRAGMA cache_spill = 2000"
            }
            Self::Postgres => {
                "SET client_min_messages = warning; SET lock_timeout = '30s'; \
                 SET default_transaction_isolation = 'read committed'"
            }
        };
        sqlx::raw_sql(settings).execute(connection).await.map(drop)
    }

    /// Begins a transaction whose reads all see one moment.
    pub fn begin_snapshot(self) -> &'static str {
        match self {
            Self::Sqlite => "BEGIN",
            Self::Postgres => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        }
    }

    pub fn begin_write(self) -> &'static str {
        match self {
            Self::Sqlite => "BEGIN IMMEDIATE",
            Self::Postgres => "BEGIN",
        }
    }

    /// Of the table `$1`, with the types in lower case.
    pub(super) fn columns_and_types(self) -> &'static str {
        match self {
            Self::Sqlite => "SELECT name, lower(type) FROM pragma_table_info($1)",
            Self::Postgres => {
                "SELECT attname::text, atttypid::regtype::text FROM pg_attribute
                 WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped"
            }
        }
    }

    /// Puts this database's own words into a migration.
    pub(super) fn fill_in(self, migration: &str) -> String {
        let (row_number, in_key_order, append_only) = match self {
            Self::Sqlite => {
                ("INTEGER", "WITHOUT ROWID", include_str!("../../../migrations/append_only.sqlite.sql"))
            }
            Self::Postgres => ("BIGINT", "", include_str!("../../../migrations/append_only.postgres.sql")),
        };
        // By bytes, as SQLite compares, which is also much quicker than by the rules of a language.
        let text = if self == Self::Postgres { r#" TEXT COLLATE "C""# } else { " TEXT" };
        migration
            .replace(" TEXT", text)
            .replace("{row_number}", row_number)
            .replace("{in_key_order}", in_key_order)
            .replace("{append_only}", append_only)
    }

    /// For use in a transaction, which any failure rolls back. SQLite then keeps no journal to undo the one statement.
    pub(super) fn insert(self) -> &'static str {
        match self {
            Self::Sqlite => "INSERT OR FAIL",
            Self::Postgres => "INSERT",
        }
    }

    pub(super) fn has_arrays(self) -> bool {
        self == Self::Postgres
    }

    /// SQLite takes `$1` too, but looks each up in a list, which is slow with thousands.
    pub(super) fn placeholder(self, number: usize) -> String {
        match self {
            Self::Sqlite => "?".to_owned(),
            Self::Postgres => format!("${number}"),
        }
    }
}
