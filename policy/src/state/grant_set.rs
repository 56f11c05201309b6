use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::model::{Grant, GrantKey};
use crate::pattern;

/// One holder's grants, found by resource id.
#[derive(Clone, Default)]
pub struct GrantSet {
    by_id: HashTable<Arc<Grant>>,
    patterns: Vec<Arc<Grant>>,
}

impl GrantSet {
    pub fn len(&self) -> usize {
        self.by_id.len() + self.patterns.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// In no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Arc<Grant>> {
        self.by_id.iter().chain(&self.patterns)
    }

    /// The grants, of any type and action, whose id or pattern covers this id.
    pub fn covering(&self, id: &str) -> impl Iterator<Item = &Arc<Grant>> {
        let named = self.by_id.iter_hash(hash(id)).filter(move |grant| grant.resource_id == id);
        named
            .chain(self.patterns.iter().filter(move |grant| pattern::covers_resource(&grant.resource_id, id)))
    }

    pub fn get(&self, key: &GrantKey) -> Option<&Arc<Grant>> {
        self.covering(&key.resource_id).find(|grant| grant.has_key(key))
    }

    /// The caller removes a grant with the same key first.
    pub(super) fn add(&mut self, grant: Arc<Grant>) {
        if pattern::is_pattern(&grant.resource_id) {
            self.patterns.push(grant);
        } else {
            self.by_id.insert_unique(hash(&grant.resource_id), grant, |grant| hash(&grant.resource_id));
        }
    }

    pub(super) fn remove(&mut self, key: &GrantKey) {
        match self.by_id.find_entry(hash(&key.resource_id), |grant| grant.has_key(key)) {
            Ok(entry) => drop(entry.remove()),
            Err(_) => self.patterns.retain(|grant| !grant.has_key(key)),
        }
    }
}

fn hash(id: &str) -> u64 {
    FixedState::default().hash_one(id)
}
