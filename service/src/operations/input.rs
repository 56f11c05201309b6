//! JSON from outside, with errors that name the place.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use policy::{Error, Result};
use serde::de::DeserializeOwned;
use serde_ignored::Path;

/// What to do with a key that the type does not have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    Refuse,
    /// So that an object which was read can be sent back.
    RefuseUnlessReadOnly,
}

const READ_ONLY: [&str; 14] = [
    "change_id",
    "created_at",
    "granted_at",
    "granted_by",
    "id",
    "is_system",
    "last_used_at",
    "namespace",
    "resource_name",
    "role_name",
    "status",
    "team",
    "teams",
    "workspaces",
];

pub fn parse_json<T: DeserializeOwned>(json: &[u8], unknown: Unknown) -> Result<T> {
    let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
    if !json.trim_ascii_start().starts_with(b"{") {
        return Err(Error::invalid("", "this is not a JSON object, which begins with “{”"));
    }
    let mut stray = None;
    let mut note = |path: Path| {
        let is_read_only = matches!(&path, Path::Map { key, .. } if READ_ONLY.contains(&key.as_str()) || key.ends_with("_count"));
        if unknown == Unknown::Refuse || !is_read_only {
            stray.get_or_insert_with(|| place(&path));
        }
    };
    let mut reader = serde_json::Deserializer::from_slice(json);
    let parsed = serde_path_to_error::deserialize(serde_ignored::Deserializer::new(&mut reader, &mut note));
    // A mistyped key is the likelier cause of a missing one.
    if let Some(place) = stray {
        return Err(Error::invalid(&place, "is not a known key"));
    }
    let malformed =
        |error: &serde_json::Error| Error::invalid("", format!("this is not valid JSON: {error}"));
    let value = parsed.map_err(|error| match error.inner().is_data() {
        true => Error::invalid(error.path().to_string().trim_matches('.'), error.inner().to_string()),
        false => malformed(error.inner()),
    })?;
    reader.end().map_err(|error| malformed(&error))?;
    Ok(value)
}

fn place(path: &Path) -> String {
    match path {
        Path::Root => String::new(),
        Path::Seq { parent, index } => format!("{}[{index}]", place(parent)),
        Path::Map { parent, key } => format!("{}.{key}", place(parent)).trim_start_matches('.').to_owned(),
        Path::Some { parent } | Path::NewtypeStruct { parent } | Path::NewtypeVariant { parent } => {
            place(parent)
        }
    }
}

/// A file's text, whichever way an editor saved it.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let (encoding, mark): (&Encoding, usize) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=127, ..] => (UTF_16BE, 0),
        [1..=127, 0, ..] => (UTF_16LE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    text.ok_or_else(|| {
        Error::invalid("", format!("the file begins as {}, and is damaged further on", encoding.name()))
    })
}
