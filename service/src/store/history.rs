//! The revision row, and the record of changes behind it.

use policy::{Approved, Change, Name, Time};
use serde::{Deserialize, Serialize};
use sqlx::{AnyConnection, AnyPool};

use super::{Cells, Conditions, cells};
use crate::{Result, secret};

/// Names one state of the policy. A restored database can reach a revision twice, but never a change id.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Head {
    /// Rises when the cache turns out to be ahead of the database, as it is after a restore.
    pub epoch: i64,
    pub revision: i64,
    pub change_id: Name,
}

pub struct Record {
    pub revision: u64,
    pub id: Name,
    pub undoes: Option<Name>,
    pub change: Change,
}

pub async fn head(connection: &mut AnyConnection) -> Result<Head> {
    fetch_head(connection, "SELECT epoch, revision, change_id FROM revision").await
}

/// Makes every other writer wait until this transaction ends.
pub async fn lock(connection: &mut AnyConnection) -> Result<Head> {
    fetch_head(connection, "UPDATE revision SET revision = revision RETURNING epoch, revision, change_id")
        .await
}

async fn fetch_head(connection: &mut AnyConnection, sql: &'static str) -> Result<Head> {
    let (epoch, revision, change_id): (_, _, String) = super::only_row(connection, sql).await?;
    Ok(Head { epoch, revision, change_id: change_id.into() })
}

/// A checked change in the form that is stored.
pub struct Edits(String);

impl Edits {
    pub fn of(approved: &Approved) -> Result<Self> {
        Ok(Self(serde_json::to_string(approved.change())?))
    }
}

/// Records a change as the next revision.
pub async fn append(
    connection: &mut AnyConnection,
    parent: &Head,
    Edits(edits): Edits,
    (at, undoes): (Time, Option<&Name>),
) -> Result<Head> {
    let head = Head { epoch: parent.epoch, revision: parent.revision + 1, change_id: secret::new_id() };
    sqlx::query(
        "INSERT INTO changes (revision, id, parent_id, at, undoes, edits) VALUES ($1, $2, $3, $4, $5, $6)",
    )
    .bind(head.revision)
    .bind(head.change_id.as_str())
    .bind(parent.change_id.as_str())
    .bind(at.millis())
    .bind(undoes.map(Name::as_str))
    .bind(edits)
    .execute(&mut *connection)
    .await?;
    sqlx::query("UPDATE revision SET revision = $1, change_id = $2")
        .bind(head.revision)
        .bind(head.change_id.as_str())
        .execute(connection)
        .await?;
    Ok(head)
}

/// The changes that lead from one state to another. `None` if the record has no such way.
pub async fn between(connection: &mut AnyConnection, from: &Head, to: &Head) -> Result<Option<Vec<Change>>> {
    let sql =
        "SELECT id, parent_id, edits FROM changes WHERE revision > $1 AND revision <= $2 ORDER BY revision";
    let rows: Vec<(String, String, String)> =
        sqlx::query_as(sql).bind(from.revision).bind(to.revision).fetch_all(connection).await?;
    let (mut changes, mut reached) = (Vec::new(), from.change_id.to_string());
    for (id, parent_id, edits) in rows {
        if parent_id != reached {
            return Ok(None);
        }
        changes.push(serde_json::from_str(&edits)?);
        reached = id;
    }
    Ok((to.change_id == *reached).then_some(changes))
}

pub async fn raise_epoch(connection: &mut AnyConnection, epoch: i64) -> Result<()> {
    sqlx::query("UPDATE revision SET epoch = $1 WHERE epoch < $1").bind(epoch).execute(connection).await?;
    Ok(())
}

pub async fn find(pool: &AnyPool, id: &Name) -> Result<Option<Record>> {
    Ok(records(pool, Conditions::default().with("id = ?", cells![id])).await?.pop())
}

/// The next few changes after a revision.
pub async fn following(pool: &AnyPool, revision: u64) -> Result<Vec<Record>> {
    records(pool, Conditions::default().with("revision > ?", cells![revision])).await
}

async fn records(pool: &AnyPool, wanted: Conditions) -> Result<Vec<Record>> {
    let read = |row: &mut Cells| {
        Ok(Record {
            revision: row.count()?,
            id: row.text()?,
            undoes: row.optional_text()?,
            change: row.json()?,
        })
    };
    wanted
        .fetch(pool, ("SELECT revision, id, undoes, edits FROM changes", "ORDER BY revision LIMIT 100"), read)
        .await
}
