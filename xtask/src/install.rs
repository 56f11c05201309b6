//! Installs what the tests need, where that can be done without asking.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result, bail};
use testbed::{Postgres, Valkey, find_program, is_root};

use crate::run;

const PEERS: &str = "xtask/peers.txt";
pub const BROWSERS: [&str; 3] = ["chromium", "chromium-browser", "google-chrome"];

pub fn servers() -> Result<()> {
    debian(&[
        ("postgresql", Postgres::is_installed()),
        ("pgbouncer", find_program(&["pgbouncer"]).is_some()),
        ("redis-server", find_program(&Valkey::PROGRAMS).is_some()),
        ("nginx-light", find_program(&["nginx"]).is_some()),
        ("caddy", find_program(&["caddy"]).is_some()),
        ("openssl", find_program(&["openssl"]).is_some()),
        ("python3-redis", testbed::python_with_redis().is_some()),
    ])
}

/// Again only when the list has changed.
pub fn python_peers() -> Result<()> {
    let (folder, wanted) = (crate::target_folder()?.join(testbed::PEERS_FOLDER), fs::read_to_string(PEERS)?);
    if fs::read_to_string(folder.join("peers.txt")).is_ok_and(|installed| installed == wanted) {
        return Ok(());
    }
    let python = testbed::python_with_redis().context("Python is not installed")?;
    debian(&[(
        "python3-venv",
        Command::new(&python).args(["-c", "import ensurepip"]).output()?.status.success(),
    )])?;
    run(Command::new(python).args(["-m", "venv", "--clear"]).arg(&folder))?;
    run(Command::new(folder.join("bin/pip")).args(["install", "--quiet", "--requirement", PEERS]))?;
    Ok(fs::write(folder.join("peers.txt"), wanted)?)
}

pub fn browser() -> Result<()> {
    debian(&[("chromium", find_program(&BROWSERS).is_some()), ("npm", find_program(&["npm"]).is_some())])?;
    run(Command::new("npm").args(["ci", "--no-audit", "--no-fund"]).current_dir("end2end"))
}

/// Each package comes with whether what it brings is there already.
pub fn debian(packages: &[(&str, bool)]) -> Result<()> {
    let missing: Vec<&str> =
        packages.iter().filter(|(_, is_there)| !is_there).map(|(package, _)| *package).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let advice = format!("install these, and run this again: {}", missing.join(", "));
    if find_program(&["apt-get"]).is_none() {
        bail!(advice);
    }
    let apt = |arguments: &[&str]| {
        let mut command = Command::new(if is_root() { "env" } else { "sudo" });
        command.args((!is_root()).then_some("--non-interactive"));
        run(command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet", "--yes"]).args(arguments))
    };
    apt(&["update"])
        .and_then(|()| apt(&[&["install", "--no-install-recommends"], &missing[..]].concat()))
        .context(advice)
}
