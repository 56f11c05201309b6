use std::hash::BuildHasher;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::model::{Grant, GrantKey};
use crate::{ollama, pattern};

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

    pub fn patterns(&self) -> impl Iterator<Item = &Arc<Grant>> {
        self.patterns.iter()
    }

    /// Visits the grants, of any type and action, whose id or pattern covers this id.
    #[inline]
    pub fn visit_covering<'s, T>(
        &'s self,
        id: &str,
        mut visit: impl FnMut(&'s Arc<Grant>) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        if !self.by_id.is_empty() {
            for grant in self.by_id.iter_hash(hash(id)) {
                if grant.resource_id == id {
                    visit(grant)?;
                }
            }
        }
        for grant in &self.patterns {
            if pattern::covers_resource(&grant.resource_id, id) {
                visit(grant)?;
            }
        }
        Continue(())
    }

    /// As [`Self::visit_covering`]. For a model on an Ollama source, its other spellings count too.
    #[inline]
    pub fn visit_covering_spellings<'s, T>(
        &'s self,
        id: &str,
        is_on_ollama: bool,
        visit: impl FnMut(&'s Arc<Grant>) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        if !is_on_ollama {
            return self.visit_covering(id, visit);
        }
        if self.is_empty() {
            return Continue(());
        }
        let candidates = self.by_id.iter_hash(hash(id)).chain(&self.patterns);
        candidates.filter(|grant| ollama::covers(&grant.resource_id, id)).try_for_each(visit)
    }

    /// The grants, of any type and action, whose id Ollama would take for the same model. Patterns are left out.
    pub fn spellings_of(&self, id: &str) -> impl Iterator<Item = &Arc<Grant>> {
        let canonical = ollama::canonical_id(id);
        self.by_id
            .iter_hash(hash(id))
            .filter(move |grant| ollama::canonical_id(&grant.resource_id) == canonical)
    }

    pub fn get(&self, key: &GrantKey) -> Option<&Arc<Grant>> {
        self.visit_covering(
            &key.resource_id,
            |grant| if grant.has_key(key) { Break(grant) } else { Continue(()) },
        )
        .break_value()
    }

    /// The caller removes grants with the same keys first.
    pub(super) fn extend(&mut self, grants: &[Arc<Grant>]) {
        let hash_of = |grant: &Arc<Grant>| hash(&grant.resource_id);
        for (place, grant) in grants.iter().enumerate() {
            if pattern::is_pattern(&grant.resource_id) {
                self.patterns.push(grant.clone());
            } else {
                self.by_id.reserve(grants.len() - place, hash_of);
                self.by_id.insert_unique(hash_of(grant), grant.clone(), hash_of);
            }
        }
    }

    pub(super) fn remove(&mut self, key: &GrantKey) {
        match self.by_id.find_entry(hash(&key.resource_id), |grant| grant.has_key(key)) {
            Ok(entry) => drop(entry.remove()),
            Err(_) => self.patterns.retain(|grant| !grant.has_key(key)),
        }
    }
}

/// All spellings of a model have one hash.
fn hash(id: &str) -> u64 {
    FixedState::default().hash_one(ollama::canonical_id(id))
}
