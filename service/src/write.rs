//! The one way to write.

use std::sync::Arc;

use policy::{Approved, Authority, Draft, Name, Policy, Reach, Time};
use sqlx::AnyConnection;
use tokio::runtime::{Handle, RuntimeFlavor};

use crate::audit::{self, Author, Event};
use crate::preview::{self, Preview};
use crate::read::Sight;
use crate::replica::{self, Snapshot};
use crate::sign_in::{self, Credential};
use crate::store::{Cell, Head, bind_all, facts, history};
use crate::webhooks::{self, Notice};
use crate::{Caller, Error, Result, Service};

/// The answer to a change.
#[derive(Debug)]
pub struct Changed<T> {
    pub data: T,
    /// `None` if everything was as asked already.
    pub change_id: Option<Name>,
    /// The change stands, but the cache does not have it yet.
    pub cache_is_behind: bool,
    pub is_undoable: bool,
    /// If the caller only wanted to look. Nothing has changed then.
    pub preview: Option<Preview>,
}

/// What an operation builds its change in.
pub struct Work<'p> {
    pub draft: Draft<'p>,
    /// The caller, as they stand before the change.
    pub authority: Authority<'p>,
    /// The slug of the workspace of the call.
    pub workspace: Option<Name>,
    pub now: Time,
    pub extras: Extras,
    /// If given, what the audit log says in place of an entry for each edit.
    pub summary: Option<Event>,
    reach: Reach,
}

/// What is stored with a change, and is no part of the policy.
#[derive(Default)]
pub struct Extras {
    pub credentials: Vec<Credential>,
    pub statements: Vec<Statement>,
    /// Entries beside those that the edits make.
    pub events: Vec<Event>,
    pub notices: Vec<Notice>,
    /// The change that this one undoes.
    pub undoes: Option<Name>,
}

/// A write to a table outside the policy, in the transaction of the change.
pub struct Statement {
    sql: &'static str,
    cells: Vec<Cell>,
    if_no_row: Option<policy::Error>,
}

impl Statement {
    pub fn new(sql: &'static str, cells: Vec<Cell>) -> Self {
        Self { sql, cells, if_no_row: None }
    }

    /// Fails the whole change if it touches no row.
    pub fn or_fail(self, error: policy::Error) -> Self {
        Self { if_no_row: Some(error), ..self }
    }

    async fn run(self, connection: &mut AnyConnection) -> Result<()> {
        let done = bind_all(self.sql.to_owned(), &self.cells).execute(connection).await?;
        self.if_no_row.filter(|_| done.rows_affected() == 0).map_or(Ok(()), |error| Err(error.into()))
    }
}

impl Work<'_> {
    /// Sees the edits so far.
    pub fn sight(&self) -> Sight<'_> {
        Sight { policy: self.draft.policy(), reach: &self.reach }
    }

    /// The caller's username, as grants and assignments record it.
    pub fn author(&self) -> Name {
        self.authority.subject().map_or("system".into(), |subject| subject.account.user.username.clone())
    }
}

impl<T> Changed<T> {
    pub fn map<U>(self, map: impl FnOnce(T) -> U) -> Changed<U> {
        let Self { data, change_id, cache_is_behind, is_undoable, preview } = self;
        Changed { data: map(data), change_id, cache_is_behind, is_undoable, preview }
    }
}

impl Service {
    /// Runs a change: lock, build, check, store, audit, commit, push.
    ///
    /// Names are looked up wherever the caller holds one of `permissions`. What the change takes exactly
    /// is worked out from its edits, by [`Authority::approve`].
    pub(crate) async fn write<T>(
        &self,
        caller: &Caller,
        permissions: &[&str],
        build: impl FnOnce(&mut Work) -> policy::Result<T>,
    ) -> Result<Changed<T>> {
        let (database, replica) = (&self.0.database, &self.0.replica);
        if let Some(paging) = &caller.preview {
            let (before, now) = (replica.snapshot(), caller.now());
            return off_the_runtime(|| {
                let (data, approved, ..) = prepare(&before.policy, caller, permissions, now, build)?;
                let preview = Some(preview::of(
                    &Authority::of(&before.policy, &caller.actor, now)?,
                    &approved,
                    paging,
                )?);
                Ok(Changed { data, change_id: None, cache_is_behind: false, is_undoable: false, preview })
            });
        }
        let mut turn = self.0.writers.wait().await?;
        let known = replica.snapshot();
        let mut transaction = database.begin().await.inspect_err(|failure| turn.note(failure))?;
        let parent = history::lock(&mut transaction).await.inspect_err(|failure| turn.note(failure))?;
        let before = state_at(&mut transaction, &known, &parent).await?;

        let now = caller.now();
        let (data, approved, Extras { credentials, statements, mut events, notices, undoes }, summary) =
            off_the_runtime(|| prepare(&before.policy, caller, permissions, now, build))?;
        caller.report(policy::wire::Progress::Storing);
        let (is_change, approved) = (!approved.change().is_empty(), Arc::new(approved));
        let (mut head, mut entries) = (parent.clone(), Vec::new());
        if is_change {
            // Worked out while the database takes in the rows.
            let (before, shared) = (before.clone(), approved.clone());
            let describing = tokio::task::spawn_blocking(move || {
                let describe = || audit::describe(&before.policy, &shared, now);
                (summary.map_or_else(describe, |only| vec![only]), history::Edits::of(&shared))
            });
            facts::store(&mut transaction, database.dialect, &approved).await?;
            let edits;
            (entries, edits) = describing.await.map_err(|error| Error::Internal(error.to_string()))?;
            head = history::append(&mut transaction, &parent, edits?, (now, undoes.as_ref())).await?;
        }
        entries.extend(credentials.iter().filter_map(|credential| credential.event(approved.policy())));
        entries.append(&mut events);
        sign_in::store(&mut transaction, &before.policy, &approved, &credentials, now).await?;
        for statement in statements {
            statement.run(&mut transaction).await?;
        }
        webhooks::enqueue(&mut transaction, database.dialect, &notices).await?;
        let change_id = is_change.then(|| head.change_id.clone());
        let author = Author::of(&before.policy, caller, now);
        audit::store(&mut transaction, database.dialect, &author, change_id.as_ref(), &entries).await?;
        let after = Arc::new(Snapshot { head, policy: approved.policy().clone() });
        replica.announce(&after);
        transaction.commit().await?;

        replica.publish(&known, after.clone());
        drop(turn);
        let cache_is_behind = is_change && !self.push_change(parent, after, approved.change()).await;
        Ok(Changed {
            data,
            change_id,
            cache_is_behind,
            is_undoable: approved.change().is_undoable(),
            preview: None,
        })
    }

    /// Writes outside the policy, with its audit entry, in the one order of all changes.
    pub(crate) async fn write_beside(
        &self,
        caller: &Caller,
        permissions: &[&str],
        statements: impl IntoIterator<Item = Statement>,
        event: Event,
    ) -> Result<()> {
        let writing = self.write(caller, permissions, |work| {
            work.extras.statements.extend(statements);
            work.extras.events.push(event);
            Ok(())
        });
        writing.await.map(drop)
    }
}

/// The lock is held, so nothing changes between these reads.
async fn state_at(
    connection: &mut AnyConnection,
    known: &Arc<Snapshot>,
    head: &Head,
) -> Result<Arc<Snapshot>> {
    match replica::replay(connection, known, head).await? {
        Some(snapshot) => Ok(snapshot),
        None => Ok(Arc::new(Snapshot { head: head.clone(), policy: facts::load(connection).await? })),
    }
}

fn prepare<T>(
    before: &Policy,
    caller: &Caller,
    permissions: &[&str],
    now: Time,
    build: impl FnOnce(&mut Work) -> policy::Result<T>,
) -> policy::Result<(T, Approved, Extras, Option<Event>)> {
    let authority = Authority::of(before, &caller.actor, now)?;
    let reach = authority.reach_of_any(permissions)?;
    let workspace = Sight { policy: before, reach: &reach }.scope(caller.workspace.as_ref())?;
    let (draft, extras) = (Draft::new(before), Extras::default());
    let mut work = Work { draft, authority, workspace, now, extras, summary: None, reach };
    let data = build(&mut work)?;
    Ok((data, authority.approve(work.draft)?, work.extras, work.summary))
}

/// A large change takes a while to build, and decisions must not wait for it.
pub fn off_the_runtime<T>(work: impl FnOnce() -> T) -> T {
    match Handle::current().runtime_flavor() {
        RuntimeFlavor::MultiThread => tokio::task::block_in_place(work),
        _ => work(),
    }
}
