//! The catalog entries of one resource type, and their indexes.

use std::sync::Arc;

use super::TypeNode;
use crate::model::Resource;
use crate::shipped::MODEL;
use crate::{Name, ollama};

impl TypeNode {
    pub(super) fn insert(&mut self, entry: &Arc<Resource>) {
        let id = &entry.resource_id;
        if !entry.enabled || entry.tier.is_some() {
            self.exceptional.insert(id.clone());
        }
        self.edit_spellings(entry, |ids| ids.push(id.clone()));
        self.catalog.insert(id.clone(), entry.clone());
    }

    pub(super) fn remove(&mut self, entry: &Resource) {
        self.exceptional.remove(&entry.resource_id);
        self.edit_spellings(entry, |ids| ids.retain(|id| *id != entry.resource_id));
        self.catalog.remove(&entry.resource_id);
    }

    /// Every model is indexed, since its server can become an Ollama source later.
    fn edit_spellings(&mut self, entry: &Resource, edit: impl FnOnce(&mut Vec<Name>)) {
        let canonical = ollama::canonical_id(&entry.resource_id);
        if entry.resource_type != MODEL || entry.resource_id == *canonical {
            return;
        }
        let mut ids = self.spellings.remove(&canonical).unwrap_or_default();
        edit(&mut ids);
        if !ids.is_empty() {
            self.spellings.insert(canonical.as_ref().into(), ids);
        }
    }
}
