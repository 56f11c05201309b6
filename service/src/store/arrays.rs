//! Rows as one PostgreSQL array for each column, which it takes in much faster than a parameter for each cell.
//!
//! sqlx's `Any` driver has no arrays, so each goes as text.

use super::Cell;

/// A query that gives the rows, and its parameters.
pub fn unnest(rows: &[Vec<Cell>], width: usize) -> (String, Vec<String>) {
    let column = |index: usize| rows.iter().map(move |row| &row[index]);
    let cast = |index: usize| {
        let is_text = column(index).any(|cell| matches!(cell, Cell::Text(_)));
        format!("CAST(${} AS {}[])", index + 1, if is_text { "TEXT" } else { "BIGINT" })
    };
    let query = format!("SELECT * FROM unnest({})", Vec::from_iter((0..width).map(cast)).join(", "));
    (query, (0..width).map(|index| literal(column(index))).collect())
}

/// Within quotes, only a quote and a backslash mean anything.
fn literal<'a>(cells: impl Iterator<Item = &'a Cell>) -> String {
    let mut array = String::from("{");
    for (index, cell) in cells.enumerate() {
        array.extend((index > 0).then_some(','));
        match cell {
            Cell::Text(None) | Cell::Number(None) => array.push_str("NULL"),
            Cell::Number(Some(number)) => array.push_str(&number.to_string()),
            Cell::Text(Some(text)) => {
                array.push('"');
                let mut copied = 0;
                for special in memchr::memchr2_iter(b'"', b'\\', text.as_bytes()) {
                    array.extend([&text[copied..special], "\\"]);
                    copied = special;
                }
                array.extend([&text[copied..], "\""]);
            }
        }
    }
    array + "}"
}
