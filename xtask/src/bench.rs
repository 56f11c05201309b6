use std::env::consts::{ARCH, OS};
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use testbed::find_program;

use crate::{cargo, install, target_folder};

pub const MANIFEST: &str = "--manifest-path xtask/bench/Cargo.toml";
const CERBOS_VERSION: &str = "0.55.0";

pub fn run(data_set: Option<&Path>, only: &[String]) -> Result<()> {
    install::servers()?;
    install::debian(&["wrk", "npm", "sqlite3"].map(|program| (program, find_program(&[program]).is_some())))?;
    let target = target_folder()?;
    let name = format!(
        "cerbos-{}-{}",
        OS.replace("macos", "darwin"),
        ARCH.replace("x86_64", "x64").replace("aarch64", "arm64")
    );
    let mut npm = Command::new("npm");
    npm.args(["install", "--silent", "--no-save", &format!("@cerbos/{name}@{CERBOS_VERSION}"), "--prefix"]);
    crate::run(npm.arg(target.join("peers")))?;
    let cerbos = target.join(format!("peers/node_modules/@cerbos/{name}/{name}"));

    crate::run(&mut cargo("build --release --locked"))?;
    let mut bench = cargo(&format!("run --release --locked {MANIFEST} --target-dir"));
    crate::run(
        bench
            .arg(&target)
            .arg("--")
            .arg(target.join("release/portcullis"))
            .arg(cerbos)
            .arg(only.join(","))
            .args(data_set),
    )
}
