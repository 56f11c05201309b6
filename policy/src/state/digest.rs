//! A user in a few bytes.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use crate::model::Grant;
use crate::{Name, Time, ollama, pattern};

#[derive(Clone)]
pub struct Digest {
    pub id: Name,
    pub created_at: Time,
    /// Direct grants, in all scopes.
    pub grant_count: u32,
    /// A Bloom filter of those: an exact index would take an entry for each grant. A revoke leaves its bits, which
    /// costs no more than a needless look at the account.
    granted: u128,
}

impl Digest {
    pub(super) fn new(id: &Name) -> Self {
        Self { id: id.clone(), created_at: Time::default(), grant_count: 0, granted: 0 }
    }

    pub(super) fn add_grant(&mut self, grant: &Grant) {
        let id = if pattern::is_pattern(&grant.resource_id) { pattern::ALL } else { &grant.resource_id };
        self.granted |= bits(&grant.resource_type, id);
        self.grant_count += 1;
    }

    pub(super) fn remove_grant(&mut self) {
        self.grant_count = self.grant_count.saturating_sub(1);
    }

    /// A test that every user with a direct grant that covers the resource passes, and few others.
    pub(crate) fn test_for(resource_type: &str, id: &str) -> impl Fn(&Self) -> bool + use<> {
        let wanted = [id, pattern::ALL].map(|id| bits(resource_type, id));
        move |digest| wanted.iter().any(|bits| digest.granted & bits == *bits)
    }
}

fn bits(resource_type: &str, id: &str) -> u128 {
    let bytes = FixedState::default().hash_one((resource_type, ollama::canonical_id(id))).to_le_bytes();
    bytes[..5].iter().fold(0, |bits, byte| bits | 1 << (u32::from(*byte) % u128::BITS))
}
