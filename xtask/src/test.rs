use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result};
use clap::ValueEnum;
use testbed::{POSTGRES_VARIABLE, Postgres, find_program};
use wasm_toolchain::Toolchain;

use crate::bench::MANIFEST;
use crate::{cargo, install, target_folder, without_own_variables};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Part {
    /// rustfmt, and clippy on the server and on the wasm
    Lints,
    /// All Rust tests, on SQLite
    Sqlite,
    /// The Rust tests that use a database, on PostgreSQL
    Postgres,
    /// ESLint, and the tests in Chromium
    Browser,
}

pub fn run(parts: &[Part]) -> Result<()> {
    for part in Part::value_variants().iter().filter(|part| parts.is_empty() || parts.contains(part)) {
        println!("== {part:?}");
        let started = Instant::now();
        match part {
            Part::Lints => lints(),
            Part::Sqlite => on_sqlite(),
            Part::Postgres => on_postgres(),
            Part::Browser => in_a_browser(),
        }?;
        println!("== {part:?} passed in {} s", started.elapsed().as_secs());
    }
    Ok(())
}

/// The property tests of escalation and isolation, from random seeds.
pub fn soak(cases: u32) -> Result<()> {
    let mut tests =
        cargo("test --workspace --locked --test operations --test binary -- escalation:: isolation::");
    crate::run(tests.env("PORTCULLIS_SOAK_CASES", cases.to_string()))
}

/// Clippy checks types as `cargo check` does, and then lints.
fn lints() -> Result<()> {
    crate::run(&mut cargo("fmt --all --check"))?;
    crate::run(&mut cargo("clippy --workspace --all-targets --locked -- -D warnings"))?;
    crate::run(&mut cargo(&format!("fmt {MANIFEST} --check")))?;
    crate::run(
        cargo(&format!("clippy {MANIFEST} --locked --target-dir"))
            .arg(target_folder()?)
            .args(["--", "-D", "warnings"]),
    )?;
    let mut for_wasm = without_own_variables(Toolchain::find()?.clippy());
    for_wasm.args([
        "--package",
        "portcullis-app",
        "--features",
        "hydrate",
        "--locked",
        "--profile",
        "wasm-dev",
    ]);
    crate::run(for_wasm.arg("--target-dir").arg(target_folder()?.join("wasm")))
}

fn on_sqlite() -> Result<()> {
    install::servers()?;
    install::python_peers()?;
    crate::run(cargo("test --workspace --locked --no-fail-fast").env_remove(POSTGRES_VARIABLE))
}

fn on_postgres() -> Result<()> {
    install::servers()?;
    install::python_peers()?;
    let server = Postgres::for_tests()?;
    crate::run(
        // The tests of peers bring their own PostgreSQL, and have run with the others.
        cargo("test --workspace --locked --no-fail-fast --test operations --test binary -- --skip peers::")
            .env(POSTGRES_VARIABLE, server.port.to_string()),
    )
}

fn in_a_browser() -> Result<()> {
    install::servers()?;
    install::browser()?;
    // The binary that the Rust tests use, so that nothing is built twice.
    crate::run(&mut cargo("test --workspace --locked --no-run --test binary"))?;
    let server = Postgres::for_tests()?;
    let npm = |script: &str| -> Result<()> {
        let mut command = Command::new("npm");
        command.args(["run", script]).current_dir("end2end");
        command.env("PORTCULLIS_BIN", target_folder()?.join("debug/portcullis"));
        command.env("CHROMIUM", find_program(&install::BROWSERS).context("Chromium is not installed")?);
        crate::run(command.env("POSTGRES_URL", server.create_database()?))
    };
    npm("lint").and_then(|()| npm("test"))
}
