//! A table with a column for each database.

use std::fmt;
use std::time::Duration;

/// Each measure, and its figure.
pub type Column = Vec<(String, String)>;

pub struct Table {
    pub title: &'static str,
    pub columns: Vec<(&'static str, Column)>,
}

pub fn in_milliseconds(times: Vec<(String, Duration)>) -> Column {
    times
        .into_iter()
        .map(|(label, time)| {
            (label, format!("{:.*} ms", usize::from(time.as_millis() < 10), time.as_secs_f64() * 1e3))
        })
        .collect()
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<_> = self.columns.iter().map(|(name, _)| *name).collect();
        writeln!(out, "| {} | {} |\n|{}", self.title, names.join(" | "), " --- |".repeat(names.len() + 1))?;
        for (index, (label, _)) in self.columns.iter().take(1).flat_map(|(_, column)| column).enumerate() {
            let figures: Vec<_> = self.columns.iter().map(|(_, column)| column[index].1.as_str()).collect();
            writeln!(out, "| {label} | {} |", figures.join(" | "))?;
        }
        Ok(())
    }
}
