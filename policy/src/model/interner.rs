//! Keeping in memory only once what was given to many at the same time.

use std::hash::Hash;
use std::sync::Arc;

use foldhash::HashSet;

use super::{Grant, GrantTerms};

const MOST_REMEMBERED: usize = 20_000;

/// Remembers recent values, and hands out the same allocation for equal ones.
pub struct Interner<T>(HashSet<Arc<T>>);

/// Shares whole grants where it can, and otherwise their terms.
#[derive(Default)]
pub struct GrantInterner {
    grants: Interner<Grant>,
    terms: Interner<GrantTerms>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self(HashSet::default())
    }
}

impl<T: Eq + Hash> Interner<T> {
    pub fn intern(&mut self, value: Arc<T>) -> Arc<T> {
        if let Some(same) = self.0.get(&value) {
            return same.clone();
        }
        if self.0.len() == MOST_REMEMBERED {
            self.0.clear();
        }
        self.0.insert(value.clone());
        value
    }
}

impl GrantInterner {
    pub fn intern(&mut self, mut grant: Arc<Grant>) -> Arc<Grant> {
        if let Some(unshared) = Arc::get_mut(&mut grant) {
            unshared.terms = self.terms.intern(unshared.terms.clone());
        }
        self.grants.intern(grant)
    }
}
