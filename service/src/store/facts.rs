//! Loading all facts, and storing a change of them.

use std::collections::HashSet;
use std::hash::Hash;
use std::sync::Arc;

use futures_util::TryStreamExt;
use policy::{Approved, Fact, Policy};
use sqlx::{AnyConnection, AssertSqlSafe, Row};

use super::rows::{TABLES, Table, row_of, table_of};
use super::{Cells, Dialect, batch, bundle};
use crate::Result;

const HOLDER: &str = "holder_type, holder";
const MOST_REMEMBERED: usize = 50_000;

pub async fn load(connection: &mut AnyConnection) -> Result<Policy> {
    let (mut policy, mut seen) = (Policy::default(), HashSet::new());
    let (mut grants, mut assignments) = (HashSet::new(), HashSet::new());
    for table in TABLES {
        let is_bundled = table.columns.starts_with(HOLDER);
        let sql = if is_bundled {
            bundle::select(table.name, table.columns, HOLDER)
        } else {
            format!("SELECT {} FROM {}", table.columns, table.name)
        };
        let mut rows = sqlx::query(AssertSqlSafe(sql)).fetch(&mut *connection);
        while let Some(row) = rows.try_next().await? {
            if is_bundled {
                for bundled in row.try_get::<&str, _>(0)?.split(bundle::ROW_END) {
                    policy.insert(match (table.read)(&mut Cells::bundled(bundled, &mut seen))? {
                        Fact::Grant(holder, grant) => Fact::Grant(holder, shared(&mut grants, grant)),
                        Fact::Assignment(holder, held) => {
                            Fact::Assignment(holder, shared(&mut assignments, held))
                        }
                        other => other,
                    });
                }
            } else {
                policy.insert((table.read)(&mut Cells::new(&row, &mut seen))?);
            }
        }
    }
    Ok(policy)
}

/// What was given to many at once is kept once.
fn shared<T: Eq + Hash>(recent: &mut HashSet<Arc<T>>, item: Arc<T>) -> Arc<T> {
    if let Some(same) = recent.get(&item) {
        return same.clone();
    }
    if recent.len() == MOST_REMEMBERED {
        recent.clear();
    }
    recent.insert(item.clone());
    item
}

/// Takes the proof of the check, so that an unchecked write does not compile.
pub async fn store(connection: &mut AnyConnection, dialect: Dialect, approved: &Approved) -> Result<()> {
    let edits = approved.change().edits();
    let removed: Vec<&Fact> =
        edits.iter().filter(|edit| edit.after.is_none()).flat_map(|edit| &edit.before).collect();
    let present: Vec<&Fact> = edits.iter().flat_map(|edit| &edit.after).collect();
    for table in TABLES {
        delete(connection, dialect, table, in_table(table, &removed)).await?;
        upsert(connection, dialect, table, in_table(table, &present)).await?;
    }
    Ok(())
}

/// Edits are sorted by key, so those of one table lie together.
fn in_table<'a>(table: &Table, facts: &'a [&'a Fact]) -> &'a [&'a Fact] {
    let mut runs = facts.chunk_by(|one, next| table_of(one).name == table_of(next).name);
    runs.find(|run| table_of(run[0]).name == table.name).unwrap_or_default()
}

async fn delete(
    connection: &mut AnyConnection,
    dialect: Dialect,
    table: &Table,
    facts: &[&Fact],
) -> Result<()> {
    let keys = (0..facts.len()).map(|index| row_of(facts[index]).into_iter().take(table.key_width).collect());
    // Without the SELECT around the values, SQLite would scan the table.
    let sql = |values: &str| {
        format!(
            "DELETE FROM {} WHERE ({}) IN (SELECT * FROM (VALUES {values}) AS gone)",
            table.name,
            key(table)
        )
    };
    batch::for_rows(connection, dialect, keys, sql).await
}

async fn upsert(
    connection: &mut AnyConnection,
    dialect: Dialect,
    table: &Table,
    facts: &[&Fact],
) -> Result<()> {
    let rows = (0..facts.len()).map(|index| row_of(facts[index]));
    batch::upsert(connection, dialect, (table.name, table.columns), table.key_width, rows).await
}

fn key(table: &Table) -> String {
    table.columns.split(", ").take(table.key_width).collect::<Vec<_>>().join(", ")
}
