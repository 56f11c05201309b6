//! A change is a value: facts added, replaced and removed. Storage, replication, the audit log and the
//! cache push all read the same one.

pub mod amounts;
mod aspects;
mod cascade;
mod draft;
mod edit_list;
mod fact;
mod impact;
mod touched;
mod undo;
mod validate;

pub use draft::{Draft, Outcome};
pub use fact::{Fact, Key};
pub use impact::Shift;
use serde::{Deserialize, Serialize};
pub use undo::Footprint;

/// One fact before and after. At least one side is there, and the two differ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Edit {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub before: Option<Fact>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after: Option<Fact>,
    /// It follows from a removal, as a deleted user's grants do, and needs no permission of its own.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub follows: bool,
}

/// Edits in the order of their keys, so that a fact comes after what it refers to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Change(Vec<Edit>);

impl Edit {
    /// The fact as it is after the edit, or as it was before its removal.
    pub fn fact(&self) -> Option<&Fact> {
        self.after.as_ref().or(self.before.as_ref())
    }
}

impl Change {
    pub fn edits(&self) -> &[Edit] {
        &self.0
    }

    /// Adds the next part of a change that was stored in parts.
    pub fn append(&mut self, part: Self) {
        self.0.extend(part.0);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
