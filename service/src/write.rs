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
use crate::{Caller, Result, Service};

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
    /// Stored with the change, and no part of the policy.
    pub credentials: Vec<Credential>,
    pub statements: Vec<Statement>,
    /// Entries beside those that the edits make.
    pub events: Vec<Event>,
    pub notices: Vec<Notice>,
    /// The change that this one undoes.
    pub undoes: Option<Name>,
    /// It gives for a provider's mappings, and so not by hand.
    pub keeps_mappings: bool,
    /// If given, what the audit log says in place of an entry for each edit.
    pub summary: Option<Event>,
    reach: Reach,
}

/// A write to a table outside the policy, in the transaction of the change.
pub struct Statement {
    sql: &'static str,
    cells: Vec<Cell>,
    if_no_row: Option<policy::Error>,
}

struct Prepared<T> {
    data: T,
    approved: Approved,
    credentials: Vec<Credential>,
    statements: Vec<Statement>,
    events: Vec<Event>,
    notices: Vec<Notice>,
    undoes: Option<Name>,
    is_by_hand: bool,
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
                let Prepared { data, approved, .. } =
                    prepare(&before.policy, caller, permissions, now, build)?;
                let preview = Some(preview::of(
                    &Authority::of(&before.policy, &caller.actor, now)?,
                    &approved,
                    paging,
                )?);
                Ok(Changed { data, change_id: None, cache_is_behind: false, is_undoable: false, preview })
            });
        }
        let turn = self.0.write_turn.lock().await;
        let known = replica.snapshot();
        let mut transaction = database.begin().await?;
        let parent = history::lock(&mut transaction).await?;
        let before = state_at(&mut transaction, &known, &parent).await?;

        let now = caller.now();
        let Prepared { data, approved, credentials, statements, events, notices, undoes, is_by_hand } =
            off_the_runtime(|| prepare(&before.policy, caller, permissions, now, build))?;
        caller.report(policy::wire::Progress::Storing);
        let is_change = !approved.change().is_empty();
        let mut head = parent.clone();
        if is_change {
            facts::store(&mut transaction, database.dialect, &approved).await?;
            head = history::append(&mut transaction, &parent, &approved, (now, undoes.as_ref())).await?;
        }
        sign_in::store(&mut transaction, &before.policy, &approved, &credentials, now).await?;
        if is_by_hand {
            crate::sso::forget_mapped(&mut transaction, database.dialect, approved.change()).await?;
        }
        for statement in statements {
            statement.run(&mut transaction).await?;
        }
        webhooks::enqueue(&mut transaction, database.dialect, &notices).await?;
        let change_id = is_change.then(|| head.change_id.clone());
        let author = Author::of(&before.policy, caller, now);
        audit::store(&mut transaction, database.dialect, &author, change_id.as_ref(), &events).await?;
        transaction.commit().await?;

        let after = Arc::new(Snapshot { head, policy: approved.policy().clone() });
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
}

impl Service {
    /// Writes outside the policy, with its audit entry, in the one order of all changes.
    pub(crate) async fn write_beside(
        &self,
        caller: &Caller,
        permissions: &[&str],
        statements: impl IntoIterator<Item = Statement>,
        event: Event,
    ) -> Result<()> {
        let writing = self.write(caller, permissions, |work| {
            work.statements.extend(statements);
            work.events.push(event);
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
) -> policy::Result<Prepared<T>> {
    let authority = Authority::of(before, &caller.actor, now)?;
    let reach = authority.reach_of_any(permissions)?;
    let workspace = Sight { policy: before, reach: &reach }.scope(caller.workspace.as_ref())?;
    let mut work = Work {
        draft: Draft::new(before),
        authority,
        workspace,
        now,
        credentials: vec![],
        statements: vec![],
        events: vec![],
        notices: vec![],
        undoes: None,
        keeps_mappings: false,
        summary: None,
        reach,
    };
    let data = build(&mut work)?;

    let Work {
        draft,
        credentials,
        statements,
        events: further,
        notices,
        undoes,
        summary,
        keeps_mappings,
        ..
    } = work;
    let is_by_hand = !keeps_mappings && undoes.is_none();
    let approved = authority.approve(draft)?;
    let mut events = match summary {
        Some(summary) => Vec::from_iter((!approved.change().is_empty()).then_some(summary)),
        None => audit::describe(before, &approved, now),
    };
    events.extend(credentials.iter().filter_map(|credential| credential.event(approved.policy())));
    events.extend(further);
    Ok(Prepared { data, approved, credentials, statements, events, notices, undoes, is_by_hand })
}

/// A large change takes a while to build, and decisions must not wait for it.
pub fn off_the_runtime<T>(work: impl FnOnce() -> T) -> T {
    match Handle::current().runtime_flavor() {
        RuntimeFlavor::MultiThread => tokio::task::block_in_place(work),
        _ => work(),
    }
}
