//! What one user's hashes hold.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use policy::shipped::DEFAULT_WORKSPACE;
use policy::{Access, Name, Policy, Time};
use serde_json::json;

const LIFETIME: Duration = Duration::from_secs(300);

/// What ends within this time is left out already. Otherwise the whole hash would lapse along with it.
pub const LEAD: Duration = Duration::from_millis(750);

pub struct Hashes {
    /// For each workspace, its fields and their values.
    pub by_workspace: BTreeMap<Name, Vec<(Name, String)>>,
    /// One for all, since the record that lists them must not lapse before any.
    pub lifetime: Duration,
}

impl Hashes {
    /// A deleted user has one hash, with nothing in it.
    pub fn of(policy: &Policy, user: &str, now: Time) -> Self {
        let (account, default) = (policy.account(user), Name::from(DEFAULT_WORKSPACE));
        let workspaces: BTreeSet<&Name> =
            account.iter().flat_map(|account| policy.workspaces_of(account)).chain([&default]).collect();
        let mut hashes = Self { by_workspace: BTreeMap::new(), lifetime: LIFETIME };
        for slug in workspaces {
            let access = account.map_or_else(
                || Access::none(policy),
                |account| policy.subject(account, now + LEAD).access(slug),
            );
            hashes.lifetime = hashes.lifetime.min(access.until.since(now));
            let lists = access.resources.into_iter().chain([("permissions".into(), access.permissions)]);
            hashes
                .by_workspace
                .insert(slug.clone(), lists.map(|(field, ids)| (field, json!(ids).to_string())).collect());
        }
        hashes
    }
}
