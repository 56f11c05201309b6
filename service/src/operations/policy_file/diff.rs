//! A draft's edits, for people to read.

use std::collections::BTreeSet;

use policy::wire::DiffLine;
use policy::{Draft, Edit, Fact};
use serde_json::{Map, Value, json};

/// What a label says already, and what nobody wrote in the file.
const UNSHOWN: [&str; 15] = [
    "id",
    "slug",
    "created_at",
    "granted_at",
    "granted_by",
    "is_system",
    "provenance",
    "resource_type",
    "resource_id",
    "action",
    "role",
    "user",
    "team",
    "own",
    "hash",
];

pub fn lines(draft: &Draft) -> Vec<DiffLine> {
    let line = |edit: &Edit| {
        let (sign, policy) = match (&edit.before, &edit.after) {
            (None, _) => ("+", draft.policy()),
            (_, None) => ("-", draft.base()),
            _ => ("~", draft.policy()),
        };
        let what = edit.fact()?.label(policy);
        let details = edit
            .after
            .as_ref()
            .map(|after| details(edit.before.as_ref().map(fields), &fields(after), &what))
            .unwrap_or_default();
        Some(DiffLine { sign: sign.into(), what: what.trim_start_matches("the ").to_owned(), details })
    };
    draft.edits().filter_map(line).collect()
}

fn details(old: Option<Map<String, Value>>, new: &Map<String, Value>, label: &str) -> Vec<String> {
    let keys: BTreeSet<&String> = old
        .iter()
        .flat_map(Map::keys)
        .chain(new.keys())
        .filter(|key| !UNSHOWN.contains(&key.as_str()))
        .collect();
    let detail = |key: &String| {
        let [before, after] = [old.as_ref().and_then(|old| old.get(key)), new.get(key)]
            .map(|value| value.unwrap_or(&Value::Null));
        let told = match (before, after) {
            _ if before == after => return None,
            (Value::Array(before), Value::Array(after)) => {
                let only = |sign: char, one: &[Value], other: &[Value]| {
                    Vec::from_iter(
                        one.iter()
                            .filter(|item| !other.contains(item))
                            .map(|item| format!("{sign}{}", plain(item))),
                    )
                };
                [only('+', after, before), only('-', before, after)].concat().join(" ")
            }
            _ if old.is_some() => format!("{} → {}", plain(before), plain(after)),
            _ if is_usual(after) || label.split(' ').any(|word| after == word) => return None,
            _ => plain(after),
        };
        Some(format!("{key}: {told}"))
    };
    keys.into_iter().filter_map(detail).collect()
}

/// A fact is an object under the name of its kind, or a holder and such an object.
fn fields(fact: &Fact) -> Map<String, Value> {
    let whole = json!(fact);
    let inner = whole.as_object().and_then(|kinds| kinds.values().next());
    inner.and_then(|inner| inner.get(1).unwrap_or(inner).as_object()).cloned().unwrap_or_default()
}

fn is_usual(value: &Value) -> bool {
    [json!(true), json!(""), json!([]), json!("person")].contains(value)
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => "none".to_owned(),
        Value::String(text) if !text.is_empty() && !text.contains(char::is_control) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}
