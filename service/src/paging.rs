//! Searching and paging lists that are in memory.

use policy::wire::{Page, Paging};
use policy::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::secret;

/// The words of a search, all of which must occur.
pub struct Words(Vec<String>);

impl Words {
    pub fn of(search: &Option<String>) -> Self {
        Self(search.iter().flat_map(|text| text.split_whitespace()).map(str::to_lowercase).collect())
    }

    pub fn are_exactly(&self, text: &str) -> bool {
        matches!(&self.0[..], [word] if word.eq_ignore_ascii_case(text))
    }

    pub fn are_in<'a>(&self, texts: impl IntoIterator<Item = &'a policy::Name>) -> bool {
        if self.0.is_empty() {
            return true;
        }
        let texts: Vec<String> = texts.into_iter().map(|text| text.to_lowercase()).collect();
        self.0.iter().all(|word| texts.iter().any(|text| text.contains(word)))
    }
}

/// Sorts by a key that is unique, and shows one page. A cursor is the key of the last item shown.
pub fn page<T, K: Ord + Serialize + DeserializeOwned, V>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
    paging: &Paging,
    show: impl FnMut(T) -> V,
) -> Result<Page<V>> {
    let mut keyed: Vec<(K, T)> = items.into_iter().map(|item| (key(&item), item)).collect();
    keyed.sort_by(|(one, _), (other, _)| one.cmp(other));
    let total = keyed.len();
    let start = match read_cursor::<K>(paging)? {
        Some(last_shown) => keyed.partition_point(|(key, _)| *key <= last_shown),
        None => paging.offset().min(total),
    };
    let end = start.saturating_add(paging.size()).min(total);
    let next_cursor = (end < total).then(|| cursor(&keyed[end - 1].0));
    Ok(Page { items: keyed.drain(start..end).map(|(_, item)| item).map(show).collect(), total, next_cursor })
}

pub fn cursor(key: &impl Serialize) -> String {
    secret::wrap(&serde_json::json!(key).to_string())
}

pub fn read_cursor<K: DeserializeOwned>(paging: &Paging) -> Result<Option<K>> {
    let given = paging.cursor.as_deref().filter(|cursor| !cursor.is_empty());
    let read = |cursor| serde_json::from_str(&secret::unwrap(cursor)?).ok();
    given
        .map(|cursor| read(cursor).ok_or_else(|| Error::invalid("cursor", "is not one that this list gave")))
        .transpose()
}

/// Sorts as people read: without letter case, and `gpu-2` before `gpu-10`.
pub fn natural(text: &str) -> String {
    const DIGITS: usize = 12;
    let characters: Vec<char> = text.chars().flat_map(char::to_lowercase).collect();
    let mut key = String::with_capacity(text.len() + DIGITS);
    for run in characters.chunk_by(|one, next| one.is_ascii_digit() == next.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            key.extend(std::iter::repeat_n('0', DIGITS.saturating_sub(run.len())));
        }
        key.extend(run);
    }
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cursor_skips_nothing_when_earlier_items_go() {
        let first = page(1..=5, |n| *n, &Paging::first(2), |n| n).unwrap();
        let rest = Paging { cursor: first.next_cursor, ..Paging::first(3) };
        assert_eq!(
            page(3..=5, |n| *n, &rest, |n| n).unwrap(),
            Page { items: vec![3, 4, 5], total: 3, next_cursor: None }
        );
    }

    #[test]
    fn numbers_sort_by_value() {
        let mut names = ["GPU-10", "gpu-2", "cloud"];
        names.sort_by_key(|name| natural(name));
        assert_eq!(names, ["cloud", "gpu-2", "GPU-10"]);
    }
}
