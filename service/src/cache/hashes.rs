//! What one user's hashes hold.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use policy::shipped::DEFAULT_WORKSPACE;
use policy::{CompactAccess, Name, Policy, ResourceList, Time};

const LIFETIME: Duration = Duration::from_secs(300);
/// What ends within this time is left out already. Otherwise the whole hash would lapse along with it.
pub const LEAD: Duration = Duration::from_millis(750);
const MAX_SHARED_BYTES: usize = 16 << 20;

pub struct Hashes {
    /// For each workspace, its fields and their values.
    pub by_workspace: BTreeMap<Name, Vec<(Name, Arc<str>)>>,
    /// One for all, since the record that lists them must not lapse before any.
    pub lifetime: Duration,
}

/// The lists that are spelled out from one policy's catalog. Many users have the same, and each is worked out once.
#[derive(Default)]
pub struct SharedLists {
    json: HashMap<(Name, ResourceList), Arc<str>>,
    bytes: usize,
}

impl Hashes {
    /// A deleted user has one hash, with nothing in it.
    pub fn of(policy: &Policy, user: &str, now: Time, shared: &mut SharedLists) -> Self {
        let (account, default) = (policy.account(user), Name::from(DEFAULT_WORKSPACE));
        let workspaces: BTreeSet<&Name> =
            account.iter().flat_map(|account| policy.workspaces_of(account)).chain([&default]).collect();
        let mut hashes = Self { by_workspace: BTreeMap::new(), lifetime: LIFETIME };
        for slug in workspaces {
            let access = match account {
                Some(account) => policy.subject(account, now + LEAD).compact_access(slug),
                None => CompactAccess::none(policy),
            };
            hashes.lifetime = hashes.lifetime.min(access.until.since(now));
            let lists = access
                .resources
                .into_iter()
                .map(|(field, list)| (field.clone(), shared.json_of(policy, field, list)));
            let fields = lists.chain([("permissions".into(), json(&access.permissions))]);
            hashes.by_workspace.insert(slug.clone(), fields.collect());
        }
        hashes
    }

    pub fn bytes(&self) -> usize {
        self.by_workspace.values().flatten().map(|(field, value)| field.len() + value.len()).sum()
    }
}

impl SharedLists {
    fn json_of(&mut self, policy: &Policy, resource_type: Name, list: ResourceList) -> Arc<str> {
        if !list.draws_on_catalog() {
            return json(&list.spelled_out(policy, &resource_type));
        }
        if self.bytes > MAX_SHARED_BYTES {
            *self = Self::default();
        }
        let entry = self.json.entry((resource_type, list)).or_insert_with_key(|(resource_type, list)| {
            let text = json(&list.spelled_out(policy, resource_type));
            self.bytes += text.len();
            text
        });
        entry.clone()
    }
}

fn json(ids: &BTreeSet<Name>) -> Arc<str> {
    // A list of texts always has a JSON form.
    serde_json::to_string(ids).unwrap_or_else(|_| "[]".to_owned()).into()
}
