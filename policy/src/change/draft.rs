use std::collections::HashSet;
use std::sync::Arc;

use super::edit_list::EditList;
use super::{Change, Edit, Fact, Key, cascade, validate};
use crate::model::{Assignment, Grant, GrantInterner, Holder};
use crate::{Name, Policy, Result};

/// A change in the making. It keeps the policy whole: what it adds is valid, and what it removes takes
/// its dependants along. Whether its author may make it is asked afterwards, of the whole.
pub struct Draft<'p> {
    before: &'p Policy,
    after: Policy,
    edits: EditList,
    grants: GrantInterner,
    /// While it is kept: all that has been put, whether or not that changed anything.
    named: Option<HashSet<Key>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Created,
    Updated,
    Unchanged,
}

impl<'p> Draft<'p> {
    pub fn new(before: &'p Policy) -> Self {
        Self {
            before,
            after: before.clone(),
            edits: EditList::default(),
            grants: GrantInterner::default(),
            named: None,
        }
    }

    /// The policy with the edits so far.
    pub fn policy(&self) -> &Policy {
        &self.after
    }

    /// The policy without them.
    pub fn base(&self) -> &'p Policy {
        self.before
    }

    /// The edits so far, in the order of their keys.
    pub fn edits(&self) -> impl Iterator<Item = &Edit> {
        self.edits.sorted().into_iter()
    }

    /// The same edits, without the work of sorting them.
    pub fn unsorted_edits(&self) -> impl Iterator<Item = &Edit> {
        self.edits.unsorted()
    }

    /// Makes room for so many more edits. A long list that grows needs its memory twice for a moment.
    pub fn reserve(&mut self, edits: usize) {
        self.edits.reserve(edits);
    }

    pub fn start_noting_names(&mut self) {
        self.named = Some(HashSet::new());
    }

    pub fn take_names(&mut self) -> HashSet<Key> {
        self.named.take().unwrap_or_default()
    }

    /// Adds a fact, or replaces the one with its key.
    pub fn put(&mut self, fact: Fact) -> Result<Outcome> {
        self.named.iter_mut().for_each(|named| named.extend([fact.key()]));
        let current = self.after.get(&fact.key());
        if current.as_ref() == Some(&fact) {
            return Ok(Outcome::Unchanged);
        }
        validate::fact(&self.after, &fact, current.as_ref())?;
        if let Some(membership) = implied_membership(&fact) {
            self.join(membership)?;
        }
        self.record(fact.key(), Some(fact), false);
        Ok(if current.is_some() { Outcome::Updated } else { Outcome::Created })
    }

    /// Granting what is held changes nothing; another expiry updates the grant.
    pub fn grant(&mut self, holder: Holder, grant: Arc<Grant>) -> Result<Outcome> {
        match self.after.holdings(&holder).and_then(|holdings| holdings.grants.get(&grant.key())) {
            Some(held) if held.expires_at == grant.expires_at => self.put(Fact::Grant(holder, held.clone())),
            Some(held) => {
                let mut renewed = Grant::clone(&grant);
                renewed.terms_mut().note = grant.note.clone().or(held.note.clone());
                renewed.terms_mut().request = held.request.clone();
                self.put(Fact::Grant(holder, Arc::new(renewed)))
            }
            None => {
                let grant = self.grants.intern(grant);
                self.put(Fact::Grant(holder, grant))
            }
        }
    }

    /// Assigning what is held changes nothing; another expiry updates the assignment.
    pub fn assign(&mut self, holder: Holder, assignment: Arc<Assignment>) -> Result<Outcome> {
        let holdings = self.after.holdings(&holder);
        match holdings
            .and_then(|holdings| holdings.assignment(&assignment.role, assignment.workspace.as_deref()))
        {
            Some(held) if held.expires_at == assignment.expires_at => {
                self.put(Fact::Assignment(holder, held.clone()))
            }
            Some(held) => {
                let renewed = Assignment { request: held.request.clone(), ..Assignment::clone(&assignment) };
                self.put(Fact::Assignment(holder, Arc::new(renewed)))
            }
            _ => self.put(Fact::Assignment(holder, assignment)),
        }
    }

    pub fn join_team(&mut self, team: Name, user: Name) -> Result<Outcome> {
        self.join(Fact::TeamMember { team, user, mapped_by: Vec::new() })
    }

    pub fn join_workspace(&mut self, workspace: Name, user: Name) -> Result<Outcome> {
        self.join(Fact::Member { workspace, user, mapped_by: Vec::new() })
    }

    /// Adding a member again changes nothing.
    fn join(&mut self, membership: Fact) -> Result<Outcome> {
        self.put(self.after.get(&membership.key()).unwrap_or(membership))
    }

    /// Removes a fact and all that depends on it. Answers whether it was there.
    pub fn remove(&mut self, key: &Key) -> Result<bool> {
        let Some(fact) = self.after.get(key) else { return Ok(false) };
        validate::removal(&self.after, &fact)?;
        self.remove_with_dependants(&fact, false);
        Ok(true)
    }

    /// What went along with a removal comes back along with its undoing.
    pub(super) fn mark_as_following(&mut self, key: &Key, follows: bool) {
        self.edits.get_mut(key).into_iter().for_each(|edit| edit.follows = follows);
    }

    pub(crate) fn finish(self) -> (&'p Policy, Policy, Change) {
        (self.before, self.after, self.edits.into_change())
    }

    fn remove_with_dependants(&mut self, fact: &Fact, follows: bool) {
        for dependant in cascade::dependants(&self.after, fact) {
            if let Some(dependant) = self.after.get(&dependant) {
                self.remove_with_dependants(&dependant, true);
            }
        }
        for amended in cascade::amendments(&self.after, fact) {
            self.record(amended.key(), Some(amended), true);
        }
        self.record(fact.key(), None, follows);
    }

    fn record(&mut self, key: Key, after: Option<Fact>, follows: bool) {
        match (after.clone(), self.after.get(&key)) {
            (Some(fact), _) => self.after.insert(fact),
            (None, Some(fact)) => self.after.remove(&fact),
            (None, None) => {}
        }
        match self.edits.get_mut(&key) {
            Some(edit) => (edit.after, edit.follows) = (after, edit.follows && follows),
            None => self.edits.push(&key, Edit { before: self.before.get(&key), after, follows }),
        }
    }
}

/// Giving a user anything in a workspace makes them a member.
fn implied_membership(fact: &Fact) -> Option<Fact> {
    let (user, workspace) = match fact {
        Fact::Grant(Holder::User(user), grant) => (user, grant.workspace.as_ref()?),
        Fact::Assignment(Holder::User(user), assignment) => (user, assignment.workspace.as_ref()?),
        _ => return None,
    };
    Some(Fact::Member {
        workspace: workspace.clone(),
        user: user.clone(),
        mapped_by: fact.mapped_by().to_vec(),
    })
}
