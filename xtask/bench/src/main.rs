//! Measures Portcullis beside its peers, on one policy and one set of questions, and prints the tables of
//! docs/performance.md. Every answer that is timed is first checked against the data.

mod administration;
mod cerbos;
mod data;
mod in_process;
mod load;
mod site;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use data::Data;
use site::Site;
use testbed::Postgres;

fn main() -> Result<()> {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let (portcullis, cerbos, data) = match &arguments[..] {
        [portcullis, cerbos] => (portcullis, cerbos, Data::generate()),
        [portcullis, cerbos, set] => (portcullis, cerbos, Data::read(set)?),
        _ => bail!("run this as `cargo xtask bench [DATA_SET]`"),
    };
    let grants: usize = data.roles.iter().map(|role| role.skills.len()).sum();
    println!(
        "{} users, {} roles, {grants} role grants, {} questions\n",
        data.users.len(),
        data.roles.len(),
        data.questions.len()
    );
    in_process::report(&data)?;

    let postgres = Postgres::for_benchmarks()?;
    let sites = [("SQLite", None), ("PostgreSQL", Some(postgres.create_database()?))];
    let peer = cerbos::measure(cerbos, &data)?;
    let mut tables = (load::Table::beside(peer), administration::Table::default());
    for (name, database) in sites {
        let site = Site::start(portcullis, database, &data)?;
        tables.0.measure(name, &site, &data)?;
        tables.1.measure(name, &site, &data)?;
    }
    println!("{}\n{}", tables.0, tables.1);
    Ok(())
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(Duration, T)> {
    let started = Instant::now();
    work().map(|outcome| (started.elapsed(), outcome))
}

fn median_time(runs: usize, mut work: impl FnMut(usize) -> Result<()>) -> Result<Duration> {
    let mut times = (0..runs).map(|run| Ok(timed(|| work(run))?.0)).collect::<Result<Vec<_>>>()?;
    times.sort();
    Ok(times[runs / 2])
}
