//! The edits of a draft, found by key.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Change, Edit, Fact, Key};

/// A map from keys would take three times the memory, which counts in a change of a million grants.
#[derive(Default)]
pub struct EditList {
    /// In the order in which they were first made. Some may change nothing.
    edits: Vec<Edit>,
    /// The hash of each edit's key, and its place.
    places: HashTable<(u64, usize)>,
    hasher: RandomState,
}

impl EditList {
    pub fn get_mut(&mut self, key: &Key) -> Option<&mut Edit> {
        let has_key = |(_, place): &(u64, usize)| key_of(&self.edits[*place]).as_ref() == Some(key);
        let (_, place) = *self.places.find(self.hasher.hash_one(key), has_key)?;
        self.edits.get_mut(place)
    }

    pub fn reserve(&mut self, edits: usize) {
        self.edits.reserve(edits);
    }

    /// The list must have no edit with this key.
    pub fn push(&mut self, key: &Key, edit: Edit) {
        let hash = self.hasher.hash_one(key);
        self.places.insert_unique(hash, (hash, self.edits.len()), |(hash, _)| *hash);
        self.edits.push(edit);
    }

    /// Those that change something, in no particular order.
    pub fn unsorted(&self) -> impl Iterator<Item = &Edit> {
        self.edits.iter().filter(|edit| edit.before != edit.after)
    }

    /// Those that change something, in the order of their keys.
    pub fn sorted(&self) -> Vec<&Edit> {
        let mut edits = Vec::from_iter(self.unsorted());
        edits.sort_by_key(|edit| key_of(edit));
        edits
    }

    pub fn into_change(self) -> Change {
        let Self { mut edits, places, .. } = self;
        drop(places);
        edits.retain(|edit| edit.before != edit.after);
        edits.sort_by_key(key_of);
        Change(edits)
    }
}

/// `None` for a fact that was added and then removed. If it is added once more, that is a new edit.
fn key_of(edit: &Edit) -> Option<Key> {
    edit.fact().map(Fact::key)
}
