//! JSON from outside, with errors that name the place.

use std::borrow::Cow;
use std::collections::HashSet;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use policy::{Error, Result};
use serde::de::DeserializeOwned;
use serde_ignored::Path;

/// What to do with a key that the type does not have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    Refuse,
    /// An object that was read from the API can be sent back, with the keys that only answers have.
    RefuseUnlessEchoed,
}

/// An object with one of these, where the input has no such key, came from an answer.
const STAMPS: [&str; 5] = ["created_at", "granted_at", "id", "is_system", "namespace"];
const READ_ONLY: [&str; 14] = [
    "change_id",
    "grant_count",
    "granted_by",
    "is_known",
    "member_count",
    "request_id",
    "resource_count",
    "resource_name",
    "role_name",
    "status",
    "team",
    "teams",
    "user_count",
    "workspaces",
];

pub fn parse_json<T: DeserializeOwned>(json: &[u8], unknown: Unknown) -> Result<T> {
    let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
    if !json.trim_ascii_start().starts_with(b"{") {
        return Err(Error::invalid("", "this is not a JSON object, which begins with “{”"));
    }
    let mut strays = Vec::new();
    let mut note = |path: Path| {
        if let Path::Map { parent, key } = path {
            strays.push((place(parent), key));
        }
    };
    let mut reader = serde_json::Deserializer::from_slice(json);
    let parsed = serde_path_to_error::deserialize(serde_ignored::Deserializer::new(&mut reader, &mut note));
    // A mistyped key is the likelier cause of a missing one.
    let stamped = strays
        .iter()
        .filter(|(_, key)| unknown == Unknown::RefuseUnlessEchoed && STAMPS.contains(&key.as_str()));
    let echoed: HashSet<&String> = stamped.map(|(object, _)| object).collect();
    let is_read_only = |key: &str| STAMPS.contains(&key) || READ_ONLY.contains(&key);
    if let Some((object, key)) =
        strays.iter().find(|(object, key)| !(echoed.contains(object) && is_read_only(key)))
    {
        return Err(Error::invalid(format!("{object}.{key}").trim_start_matches('.'), "is not a known key"));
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
        _ if looks_western(bytes) => (WINDOWS_1252, 0),
        _ => (UTF_8, 0),
    });
    encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]).ok_or_else(|| {
        let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
        let line = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default().split('\n').count();
        Error::invalid("", format!("line {line} is not {}; save the file as UTF-8", encoding.name()))
    })
}

/// A file does not say which code page it has. In a Western one, accents stand singly or in pairs among plain
/// letters. Anything else, UTF-8 with a stray byte too, would be misread.
fn looks_western(bytes: &[u8]) -> bool {
    let is_western = |word: &[u8]| {
        let longest_run = word.split(u8::is_ascii).map(<[u8]>::len).max().unwrap_or(0);
        longest_run <= if word.iter().any(u8::is_ascii) { 2 } else { 1 }
    };
    let mut words = bytes.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic());
    words.all(is_western) && bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
}
