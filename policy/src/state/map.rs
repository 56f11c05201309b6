//! A hash map whose clone costs nothing, and whose first write after that copies one shard.
//!
//! A trie would copy less, but a decision makes six look-ups, and each level of a trie is a cache miss.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::Name;

const SHARDS: usize = 64;

type Shard<V> = Arc<HashTable<(Name, V)>>;

#[derive(Clone)]
pub struct Map<V> {
    shards: Arc<[Shard<V>; SHARDS]>,
    hasher: RandomState,
}

impl<V> Default for Map<V> {
    fn default() -> Self {
        let empty = Shard::default();
        Self { shards: Arc::new(std::array::from_fn(|_| empty.clone())), hasher: RandomState::default() }
    }
}

impl<V: Clone> Map<V> {
    #[inline]
    pub fn get(&self, key: &str) -> Option<&V> {
        let hash = self.hasher.hash_one(key);
        self.shards[shard_of(hash)].find(hash, |(own, _)| own == key).map(|(_, value)| value)
    }

    pub fn get_mut(&mut self, key: &str) -> Option<&mut V> {
        let (hash, shard) = self.shard_mut(key);
        shard.find_mut(hash, |(own, _)| own == key).map(|(_, value)| value)
    }

    pub fn insert(&mut self, key: Name, value: V) {
        self.remove(&key);
        let hasher = self.hasher.clone();
        let (hash, shard) = self.shard_mut(&key);
        shard.insert_unique(hash, (key, value), |(own, _)| hasher.hash_one(own.as_str()));
    }

    pub fn remove(&mut self, key: &str) -> Option<V> {
        let (hash, shard) = self.shard_mut(key);
        let ((_, value), _) = shard.find_entry(hash, |(own, _)| own == key).ok()?.remove();
        Some(value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Name, &V)> {
        self.shards.iter().flat_map(|shard| shard.iter()).map(|(key, value)| (key, value))
    }

    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.iter().map(|(_, value)| value)
    }

    fn shard_mut(&mut self, key: &str) -> (u64, &mut HashTable<(Name, V)>) {
        let hash = self.hasher.hash_one(key);
        (hash, Arc::make_mut(&mut Arc::make_mut(&mut self.shards)[shard_of(hash)]))
    }
}

/// From the middle bits, since a table uses the lowest and the highest.
fn shard_of(hash: u64) -> usize {
    (hash >> 24) as usize % SHARDS
}
