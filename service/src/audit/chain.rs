//! Adding entries. Each is numbered and hashed together with the one before, in the transaction that adds it.

use std::fmt::Write;

use policy::Name;
use sha2::{Digest, Sha256};

use super::COLUMNS;
use crate::store::{self, Cell, Connection, Dialect};
use crate::{Result, secret};

/// The newest entry, locked until the transaction ends.
pub struct Chain {
    pub last_id: i64,
    last_hash: Name,
}

impl Chain {
    pub async fn lock(connection: &mut Connection) -> Result<Self> {
        let sql = "UPDATE audit_chain SET last_id = last_id RETURNING last_id, last_hash";
        let (last_id, last_hash): (_, String) = crate::store::only_row(connection, sql).await?;
        Ok(Self { last_id, last_hash: last_hash.into() })
    }

    /// Each row has the cells of [`COLUMNS`].
    pub async fn append(
        mut self,
        connection: &mut Connection,
        dialect: Dialect,
        rows: impl Iterator<Item = Vec<Cell>>,
    ) -> Result<()> {
        let linked = rows.map(|mut row| {
            self.last_id += 1;
            row.insert(0, Cell::Number(Some(self.last_id)));
            self.last_hash = link(&self.last_hash, &row);
            row.push((&self.last_hash).into());
            row
        });
        store::insert(connection, dialect, ("audit_log", &format!("id, {COLUMNS}, hash")), linked, "")
            .await?;
        let update = sqlx::query("UPDATE audit_chain SET last_id = $1, last_hash = $2");
        update.bind(self.last_id).bind(self.last_hash.as_str()).execute(connection).await?;
        Ok(())
    }
}

/// Stored entries depend on this form, which docs/audit-log.md states.
pub fn link(previous: &str, cells: &[Cell]) -> Name {
    let mut form = String::with_capacity(1024) + previous;
    for cell in cells {
        // Writing to a string cannot fail.
        let _ = match cell {
            Cell::Text(None) | Cell::Number(None) => form.write_char('-'),
            Cell::Text(Some(text)) => write!(form, "t{}:{text}", text.len()),
            Cell::Number(Some(number)) => write!(form, "n{number};"),
        };
    }
    secret::hexadecimal(&Sha256::digest(form)).into()
}
