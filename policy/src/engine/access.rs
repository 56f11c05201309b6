//! A user's access in one workspace, flattened for a reader that knows only the three patterns.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow::Continue;

use super::{Question, Subject};
use crate::model::{Resource, Tier, applies};
use crate::shipped::{MODEL, NAMESPACE, USE};
use crate::{Name, Policy, Time, pattern};

/// It never allows more than [`Subject::decide`] does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    pub permissions: BTreeSet<Name>,
    /// For every resource type, the ids and patterns that may be used.
    pub resources: BTreeMap<Name, BTreeSet<Name>>,
    /// When the first thing in it may expire.
    pub until: Time,
}

/// An [`Access`] before the catalog is spelled out in it. Its size does not depend on the catalog's.
pub struct CompactAccess {
    pub permissions: BTreeSet<Name>,
    pub resources: BTreeMap<Name, ResourceList>,
    pub until: Time,
}

/// What may be used of one resource type. Users who have the same large list have equal values here.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ResourceList {
    /// The ids and patterns that stand as they are.
    listed: BTreeSet<Name>,
    /// The patterns that cover a disabled entry. Each stands for the enabled entries that it covers.
    too_wide: BTreeSet<Name>,
    /// Each stands for the enabled models of that tier.
    tiers: Vec<Tier>,
}

impl Access {
    pub fn none(policy: &Policy) -> Self {
        CompactAccess::none(policy).spelled_out(policy)
    }
}

impl CompactAccess {
    pub fn none(policy: &Policy) -> Self {
        let resources = policy.resource_types().map(|found| (found.name.clone(), ResourceList::default()));
        Self { permissions: BTreeSet::new(), resources: resources.collect(), until: Time::NEVER }
    }

    fn spelled_out(self, policy: &Policy) -> Access {
        let resources = self.resources.into_iter().map(|(resource_type, list)| {
            let ids = list.spelled_out(policy, &resource_type);
            (resource_type, ids)
        });
        Access { permissions: self.permissions, resources: resources.collect(), until: self.until }
    }
}

impl ResourceList {
    /// Whether [`Self::spelled_out`] has to go through the catalog.
    pub fn draws_on_catalog(&self) -> bool {
        !self.too_wide.is_empty() || !self.tiers.is_empty()
    }

    /// The ids and patterns that a reader is given.
    pub fn spelled_out(&self, policy: &Policy, resource_type: &str) -> BTreeSet<Name> {
        let mut ids = Vec::from_iter(self.listed.iter().cloned());
        if !self.too_wide.is_empty() {
            let entries = policy.catalog(resource_type).map(|entry| &entry.resource_id);
            let covered = entries.filter(|id| self.is_spelled_out(policy, resource_type, id));
            ids.extend(covered.filter(|id| !policy.is_disabled(resource_type, id)).cloned());
        }
        if !self.tiers.is_empty() {
            let entries = policy.exceptional(resource_type).map(|entry| &entry.resource_id);
            let is_opened = |id: &&Name| {
                let entry = policy.catalog_entry(resource_type, id).filter(|entry| entry.enabled);
                entry.and_then(|entry| entry.tier).is_some_and(|tier| self.tiers.contains(&tier))
            };
            ids.extend(entries.filter(is_opened).cloned());
        }
        BTreeSet::from_iter(ids)
    }

    fn is_spelled_out(&self, policy: &Policy, resource_type: &str, id: &str) -> bool {
        self.too_wide.iter().any(|held| policy.covers(resource_type, held, id))
    }

    /// Sets aside what the catalog disables, wholly or in part.
    fn narrow(&mut self, policy: &Policy, resource_type: &str) {
        let is_too_wide =
            |held: &Name| pattern::is_pattern(held) && policy.covers_disabled(resource_type, held);
        self.too_wide = self.listed.extract_if(.., is_too_wide).collect();
        let mut listed = std::mem::take(&mut self.listed);
        listed.retain(|id| match policy.resource(resource_type, id) {
            // Listing it again would only make equal lists look different.
            Some(_) if self.is_spelled_out(policy, resource_type, id) => false,
            _ => !policy.is_disabled(resource_type, id),
        });
        self.listed = listed;
    }

    /// Adds the catalog's id of each Ollama model that is granted in another spelling.
    fn add_catalog_spellings(&mut self, policy: &Policy) {
        let mut granted: Vec<Name> = Vec::new();
        for held in &self.listed {
            match pattern::split_server(held) {
                (name, Some(pattern::ALL)) => {
                    granted.extend(policy.ollama_servers().map(|server| format!("{name}@{server}").into()))
                }
                _ if policy.is_on_ollama(MODEL, held) => granted.push(held.clone()),
                _ => {}
            }
        }
        let entries = granted.iter().filter_map(|id| Some((id, policy.catalog_entry(MODEL, id)?)));
        let respelled = entries.filter(|(id, entry)| entry.resource_id != **id);
        self.listed.extend(respelled.map(|(_, entry)| entry.resource_id.clone()));
    }
}

impl Policy {
    pub(super) fn covers_disabled(&self, resource_type: &str, held: &str) -> bool {
        let mut disabled = self.exceptional(resource_type).filter(|entry| !entry.enabled);
        disabled.any(|entry| self.covers(resource_type, held, &entry.resource_id))
    }

    /// Whether patterns of this type may have to be spelled out in an [`Access`].
    pub fn has_disabled(&self, resource_type: &str) -> bool {
        self.covers_disabled(resource_type, pattern::ALL)
    }

    pub(crate) fn exceptional(&self, resource_type: &str) -> impl Iterator<Item = &Resource> + use<'_> {
        let node = self.type_node(resource_type).into_iter();
        node.flat_map(|node| node.exceptional.iter().filter_map(|id| node.catalog.get(id).map(AsRef::as_ref)))
    }

    fn is_disabled(&self, resource_type: &str, id: &str) -> bool {
        self.catalog_entry(resource_type, id).is_some_and(|entry| !entry.enabled)
    }
}

impl Subject<'_> {
    /// The access of the user, whatever token they act through. `workspace` is a slug.
    pub fn access(&self, workspace: &str) -> Access {
        self.compact_access(workspace).spelled_out(self.policy)
    }

    /// As [`Self::access`], for whoever works out many and wants to spell each list out once.
    pub fn compact_access(&self, workspace: &str) -> CompactAccess {
        let policy = self.policy;
        let user = Subject { token: None, ..*self };
        let mut access = CompactAccess::none(policy);
        if !self.account.user.active
            || !policy.workspace(workspace).is_some_and(|node| node.workspace.enabled)
        {
            return access;
        }
        let is_held = |name: &&Name| user.decide(&Question::permission(name, workspace)).is_ok();
        access.permissions = policy.permissions().map(|found| &found.name).filter(is_held).cloned().collect();
        user.add_granted(workspace, &mut access);

        for (resource_type, list) in &mut access.resources {
            if resource_type == NAMESPACE {
                list.listed = user.namespaces(Some(workspace)).into_iter().map(Name::from).collect();
                continue;
            }
            if resource_type == MODEL {
                list.add_catalog_spellings(policy);
            }
            if policy.exceptional(resource_type).next().is_some() {
                list.narrow(policy, resource_type);
                if resource_type == MODEL && !list.listed.contains(pattern::ALL) {
                    let is_open = |tier: &Tier| access.permissions.contains(tier.permission());
                    list.tiers = Tier::ALL.into_iter().filter(is_open).collect();
                }
            }
        }
        access
    }

    fn add_granted(&self, workspace: &str, access: &mut CompactAccess) {
        let _ = self.visit_sources_in(Some(workspace), |source| {
            access.until = access.until.min(source.until());
            if source.permissions.iter().any(|held| held == pattern::ALL) {
                access.resources.values_mut().for_each(|list| drop(list.listed.replace(pattern::ALL.into())));
            }
            for grant in source.grants.iter() {
                let until = Time::end_of(grant.expires_at);
                let counts = grant.action == USE
                    && !grant.own
                    && applies(grant.workspace.as_deref(), Some(workspace))
                    && until > self.now;
                if counts && let Some(list) = access.resources.get_mut(&grant.resource_type) {
                    list.listed.insert(grant.resource_id.clone());
                    access.until = access.until.min(until);
                }
            }
            Continue(())
        });
    }
}
