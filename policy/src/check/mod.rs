//! Whether a caller may make a change. The check reads the change itself, so it is the same on every path.

mod authority;
mod ceiling;
mod limits;
mod lock_out;
mod rank;
mod rules;
mod tokens;
mod vocabulary;

pub use authority::{Actor, Authority, Reach};

use crate::{Change, Draft, Policy, Result};

/// Proof that a change passed the check. Storage takes nothing else, and only [`Authority::approve`] makes one.
pub struct Approved {
    change: Change,
    after: Policy,
}

impl Approved {
    pub fn change(&self) -> &Change {
        &self.change
    }

    /// The policy with the change made.
    pub fn policy(&self) -> &Policy {
        &self.after
    }
}

impl<'p> Authority<'p> {
    /// Checks permissions, the ceiling and the lock-out rule against the policy as it was before the draft.
    pub fn approve(&self, draft: Draft<'p>) -> Result<Approved> {
        let (before, after, change) = draft.finish();
        if let Some(caller) = self.subject() {
            rules::check(self, caller, &after, &change)?;
        }
        lock_out::check(before, &after)?;
        Ok(Approved { change, after })
    }
}
