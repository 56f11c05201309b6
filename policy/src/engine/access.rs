//! A user's access in one workspace, flattened for a reader that knows only the three patterns.

use std::collections::{BTreeMap, BTreeSet};

use super::{Question, Subject};
use crate::model::{Resource, applies};
use crate::shipped::{NAMESPACE, USE};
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

impl Access {
    pub fn none(policy: &Policy) -> Self {
        let resources = policy.resource_types().map(|found| (found.name.clone(), BTreeSet::new())).collect();
        Self { permissions: BTreeSet::new(), resources, until: Time::NEVER }
    }
}

impl Policy {
    pub(super) fn covers_disabled(&self, resource_type: &str, held: &str) -> bool {
        let mut disabled = self.exceptional(resource_type).filter(|entry| !entry.enabled);
        disabled.any(|entry| pattern::covers_resource(held, &entry.resource_id))
    }

    /// Whether patterns of this type may have to be spelled out in an [`Access`].
    pub fn has_disabled(&self, resource_type: &str) -> bool {
        self.covers_disabled(resource_type, pattern::ALL)
    }

    pub(crate) fn exceptional(&self, resource_type: &str) -> impl Iterator<Item = &Resource> + use<'_> {
        let node = self.type_node(resource_type).into_iter();
        node.flat_map(|node| node.exceptional.iter().filter_map(|id| node.catalog.get(id).map(AsRef::as_ref)))
    }
}

impl Subject<'_> {
    /// The access of the user, whatever token they act through. `workspace` is a slug.
    pub fn access(&self, workspace: &str) -> Access {
        let (policy, user) = (self.policy, Subject { token: None, ..*self });
        let mut access = Access::none(policy);
        if !self.account.user.active
            || !policy.workspace(workspace).is_some_and(|node| node.workspace.enabled)
        {
            return access;
        }
        let is_held = |name: &&Name| user.decide(&Question::permission(name, workspace)).is_ok();
        access.permissions = policy.permissions().map(|found| &found.name).filter(is_held).cloned().collect();
        user.add_granted(workspace, &mut access);
        for (resource_type, ids) in &mut access.resources {
            if resource_type == NAMESPACE {
                *ids = user.namespaces(Some(workspace)).into_iter().map(Name::from).collect();
            } else if policy.exceptional(resource_type).next().is_some() {
                user.apply_catalog(resource_type, ids, &access.permissions);
            }
        }
        access
    }

    fn add_granted(&self, workspace: &str, access: &mut Access) {
        for source in self.sources().filter(|source| applies(source.workspace(), Some(workspace))) {
            access.until = access.until.min(source.until());
            if source.permissions.iter().any(|held| held == pattern::ALL) {
                access.resources.values_mut().for_each(|ids| drop(ids.replace(pattern::ALL.into())));
            }
            for grant in source.grants.iter() {
                let until = Time::end_of(grant.expires_at);
                let counts =
                    grant.action == USE && !grant.own && applies(grant.workspace.as_deref(), Some(workspace));
                if let Some(ids) =
                    access.resources.get_mut(&grant.resource_type).filter(|_| counts && until > self.now)
                {
                    ids.insert(grant.resource_id.clone());
                    access.until = access.until.min(until);
                }
            }
        }
    }

    /// Spells out the patterns that cover a disabled entry, and adds the models that a tier opens.
    fn apply_catalog(&self, resource_type: &str, ids: &mut BTreeSet<Name>, permissions: &BTreeSet<Name>) {
        let policy = self.policy;
        let is_too_wide = |held: &Name| match pattern::is_pattern(held) {
            true => policy.covers_disabled(resource_type, held),
            false => policy.resource(resource_type, held).is_some_and(|entry| !entry.enabled),
        };
        let too_wide: Vec<Name> = ids.extract_if(.., is_too_wide).collect();
        for held in too_wide.iter().filter(|held| pattern::is_pattern(held)) {
            let enabled =
                policy.catalog(resource_type).filter(|entry| entry.enabled).map(|entry| &entry.resource_id);
            ids.extend(enabled.filter(|id| pattern::covers_resource(held, id)).cloned());
        }
        if !ids.contains(pattern::ALL) {
            let is_opened =
                |entry: &&Resource| entry.tier.is_some_and(|tier| permissions.contains(tier.permission()));
            let opened = policy.exceptional(resource_type).filter(|entry| entry.enabled).filter(is_opened);
            ids.extend(opened.map(|entry| entry.resource_id.clone()));
        }
    }
}
