//! PATCH, on a resource as JSON.

use std::collections::HashSet;

use policy::{Error, Result};
use serde_json::{Value, json};

use super::attributes::{Attribute, READ_ONLY, Shape};
use super::path::{Filter, Path};

#[derive(Clone, Copy, PartialEq)]
enum Verb {
    Add,
    Replace,
    Remove,
}

/// Each operation goes through a group's members while the change holds the lock. This bounds the product of the two.
const MOST_ITEMS_VISITED: usize = 20_000_000;

/// An operation on an attribute that is not kept does nothing, so that it cannot hold up a deactivation beside it.
pub fn apply(resource: &mut Value, among: &'static [Attribute], request: &Value) -> Result<()> {
    let mut visited = 0;
    for operation in field(request, "Operations")
        .as_array()
        .ok_or_else(|| Error::invalid("", "a PATCH needs a list “Operations”"))?
    {
        let verb = match field(operation, "op").as_str().unwrap_or_default().to_lowercase().as_str() {
            "add" => Verb::Add,
            "replace" => Verb::Replace,
            "remove" => Verb::Remove,
            _ => return Err(Error::invalid("", "“op” must be add, replace or remove")),
        };
        let targets = match (
            field(operation, "path").as_str().filter(|path| !path.is_empty()),
            field(operation, "value"),
        ) {
            (Some(path), value) => vec![(path, value)],
            (None, _) if verb == Verb::Remove => {
                return Err(Error::invalid("target", "a removal needs a path"));
            }
            (None, Value::Object(fields)) => {
                fields.iter().map(|(path, value)| (path.as_str(), value)).collect()
            }
            (None, _) => return Err(Error::invalid("value", "must be an object where there is no path")),
        };
        for (path, value) in targets {
            if let Some(Path(steps)) = Path::parse(path, among)?
                .filter(|path| path.0.iter().all(|(step, _)| !READ_ONLY.contains(&step.name)))
            {
                visited +=
                    steps.first().and_then(|(list, _)| resource[list.name].as_array()).map_or(0, Vec::len);
                if visited > MOST_ITEMS_VISITED {
                    let reason = "these are too many operations for a list of this length; put many members into one operation";
                    return Err(Error::invalid("Operations", reason));
                }
                change(resource, &steps, verb, value)?;
            }
        }
    }
    Ok(())
}

/// By its name in any letter case.
pub fn field<'a>(object: &'a Value, name: &str) -> &'a Value {
    object
        .as_object()
        .and_then(|fields| fields.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)))
        .map_or(&Value::Null, |(_, value)| value)
}

/// `within` is an object, or null.
fn change(
    within: &mut Value,
    steps: &[(&'static Attribute, Filter)],
    verb: Verb,
    value: &Value,
) -> Result<()> {
    let Some(((attribute, filter), rest)) = steps.split_first() else { return Ok(()) };
    let slot = &mut within[attribute.name];
    match (attribute.shape, verb) {
        (Shape::Many(_), _) => {
            let mut items = if let Value::Array(items) = slot.take() { items } else { Vec::new() };
            if filter.0.is_empty() && rest.is_empty() {
                change_list(&mut items, verb, attribute.read(value)?)
            } else {
                change_items(&mut items, steps, verb, value)?
            }
            *slot = items.into();
        }
        _ if !rest.is_empty() => change(slot, rest, verb, value)?,
        (_, Verb::Remove) => *slot = Value::Null,
        _ => merge(slot, attribute.read(value)?),
    }
    Ok(())
}

fn change_list(items: &mut Vec<Value>, verb: Verb, given: Value) {
    /// An item without a value is told from others by all that it has.
    fn key(item: &Value) -> (&Value, &Value) {
        (if item["value"].is_null() { item } else { &item["value"] }, &item["type"])
    }
    let Value::Array(given) = given else { return items.retain(|_| verb == Verb::Add) };
    // Entra ID removes members by listing them. Without this, that would empty the group.
    let keys: HashSet<_> = given.iter().map(key).collect();
    items.retain(|item| verb != Verb::Replace && !keys.contains(&key(item)));
    if verb != Verb::Remove {
        if given.iter().any(|item| item["primary"] == true) {
            items
                .iter_mut()
                .filter(|item| item["primary"] == true)
                .for_each(|item| item["primary"] = false.into());
        }
        items.extend(given);
    }
}

fn change_items(
    items: &mut Vec<Value>,
    steps: &[(&'static Attribute, Filter)],
    verb: Verb,
    value: &Value,
) -> Result<()> {
    let Some(((attribute, filter), rest)) = steps.split_first() else { return Ok(()) };
    if verb == Verb::Remove && rest.is_empty() {
        items.retain(|item| !filter.matches(item));
        return Ok(());
    }
    // Entra ID sets `emails[type eq "work"].value` whether or not there is such an item.
    if verb != Verb::Remove && !items.iter().any(|item| filter.matches(item)) {
        let described =
            filter.0.iter().filter_map(|(path, wanted)| Some((path.0.first()?.0.name, wanted.clone()?)));
        items.push(attribute.read_item(&described.fold(json!({}), |mut item, (name, wanted)| {
            item[name] = wanted;
            item
        }))?);
    }
    for item in items.iter_mut().filter(|item| filter.matches(item)) {
        if rest.is_empty() {
            merge(item, attribute.read_item(value)?)
        } else {
            change(item, rest, verb, value)?
        }
    }
    Ok(())
}

/// The parts of an object that are not given stay.
fn merge(slot: &mut Value, value: Value) {
    match (slot, value) {
        (Value::Object(stored), Value::Object(given)) => stored.extend(given),
        (slot, value) => *slot = value,
    }
}
