//! YAML from outside.

use serde_json::Value;

/// As many as the largest file that is read could spell out. Aliases keep the library's own, lower limits.
const MOST_NODES: usize = policy::wire::MAX_FILE_BYTES / 4;

/// What the library's messages say to programmers.
const ADVICE: [&str; 2] = [
    ", set DuplicateKeyPolicy in Options if acceptable",
    "; use from_str_multiple or from_str_multiple_with_options",
];

/// `007` and `no` stay text.
pub fn parse(text: &str) -> Result<Value, String> {
    let options = serde_saphyr::options! {
        budget: serde_saphyr::budget! { max_nodes: MOST_NODES, max_events: 2 * MOST_NODES, enforce_alias_anchor_ratio: false },
        leading_zero_numbers_as_strings: true,
        strict_booleans: true,
        with_snippet: false,
    };
    let without_advice =
        |message: String| ADVICE.iter().fold(message, |message, advice| message.replace(advice, ""));
    serde_saphyr::from_str_with_options(text, options).map_err(|error| without_advice(error.to_string()))
}
