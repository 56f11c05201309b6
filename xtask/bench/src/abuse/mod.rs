//! What the costliest requests do to everyone else's decisions, and to the server's memory.

mod floods;
mod large_changes;
mod probe;

use std::path::Path;

use anyhow::Result;
use testbed::Postgres;

use crate::data::Data;
use crate::site::Site;
use crate::table::{Column, Table};

/// The figures on one database.
struct Figures<'a> {
    program: &'a Path,
    postgres: Option<&'a Postgres>,
    p99: Column,
    memory: Column,
    growth: Column,
}

pub fn report(program: &Path, postgres: &Postgres) -> Result<()> {
    let mut impact = Table { title: "While this runs", columns: Vec::new() };
    let mut growth = Table { title: "Ten times as much", columns: Vec::new() };
    for (name, p99_name, postgres) in
        [("SQLite", "p99 on SQLite", None), ("PostgreSQL", "p99 on PostgreSQL", Some(postgres))]
    {
        let mut figures =
            Figures { program, postgres, p99: Vec::new(), memory: Vec::new(), growth: Vec::new() };
        floods::measure(&mut figures)?;
        large_changes::measure(&mut figures)?;
        impact.columns.extend([(p99_name, figures.p99), ("Peak memory", figures.memory)]);
        growth.columns.push((name, figures.growth));
    }
    println!("{impact}\n{growth}");
    Ok(())
}

impl Figures<'_> {
    fn new_site(&self) -> Result<Site> {
        Site::start(self.program, self.postgres, &Data::default())
    }

    fn during<T>(&mut self, label: &str, site: &Site, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let (impact, outcome) = probe::during(site, work)?;
        let p99 = format!("{:.1} ms", impact.p99.as_secs_f64() * 1e3);
        eprintln!("{label}: {p99}, {} MB", impact.peak_megabytes);
        self.p99.push((label.to_owned(), p99));
        self.memory.push((label.to_owned(), format!("{} MB", impact.peak_megabytes)));
        Ok(outcome)
    }
}
