//! A wasm32 compiler from Debian's packages, for machines where rustup cannot download.
//!
//! Debian has a current compiler (`rustc-web`) and the source of its standard library, but no build of
//! that library for wasm32. The packages are unpacked into a private folder, which needs no root and
//! installs nothing, and the library is compiled there.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::{TARGET, cargo_with, output, run};

const PACKAGES: [&str; 3] = ["rustc-web", "rust-web-src", "rust-web-clippy"];

pub fn made_earlier(home: &Path) -> Option<PathBuf> {
    home.join("complete").exists().then(|| home.join("bin/rustc"))
}

pub fn make(home: &Path) -> Result<PathBuf> {
    fs::create_dir_all(home)?;
    let lock = File::create(home.with_extension("lock"))?;
    lock.lock()?;
    if made_earlier(home).is_none() {
        fs::remove_dir_all(home)?;
        unpack(home)?;
        write_launchers(home)?;
        compile_standard_library(home)?;
        fs::remove_dir_all(home.join("scratch"))?;
        File::create(home.join("complete"))?;
    }
    made_earlier(home).context("the toolchain is incomplete")
}

fn unpack(home: &Path) -> Result<()> {
    let scratch = home.join("scratch");
    let (lists, downloads) = (scratch.join("lists"), scratch.join("downloads"));
    fs::create_dir_all(lists.join("partial"))?;
    fs::create_dir_all(&downloads)?;
    let apt = |program: &str| {
        let mut command = Command::new(program);
        command.current_dir(&downloads).env("LC_ALL", "C").arg("-oDebug::NoLocking=true");
        command.arg(format!("-oDir::State::Lists={}", lists.display()));
        command.arg(format!("-oDir::Cache={}", scratch.display()));
        command
    };
    run(apt("apt-get").args(["--quiet", "update"]))?;

    // The compiler's own parts are wanted even where they are installed; the rest only where missing.
    let needs = output(apt("apt-cache").args(["depends", "--recurse", "--important"]).args(PACKAGES))?;
    let own = needs.lines().filter(|package| package.starts_with("libstd-rust-web"));
    let plan =
        output(apt("apt-get").args(["--simulate", "--no-install-recommends", "install"]).args(PACKAGES))?;
    let missing = plan.lines().filter_map(|line| line.strip_prefix("Inst ")?.split(' ').next());
    let mut wanted: Vec<&str> = PACKAGES.into_iter().chain(own).chain(missing).collect();
    wanted.sort_unstable();
    wanted.dedup();
    run(apt("apt-get").args(["--quiet", "download"]).args(wanted))?;

    for package in fs::read_dir(&downloads)? {
        run(Command::new("dpkg-deb").arg("--extract").arg(package?.path()).arg(home))?;
    }
    Ok(())
}

/// Unpacked programs do not find their shared libraries, and Debian's compiler brings no wasm linker.
fn write_launchers(home: &Path) -> Result<()> {
    let architecture = output(Command::new("cc").arg("-dumpmachine"))?;
    fs::create_dir_all(home.join("bin"))?;
    for program in ["rustc", "clippy-driver"] {
        let launcher = home.join("bin").join(program);
        let script = format!(
            "#!/bin/sh\nusr=\"$(dirname \"$0\")/../usr\"\n\
             LD_LIBRARY_PATH=\"$usr/lib/{architecture}\" exec \"$usr/bin/{program}\" \"$@\"\n"
        );
        fs::write(&launcher, script)?;
        run(Command::new("chmod").arg("+x").arg(launcher))?;
    }
    let print = |what: &str| output(Command::new("rustc").args(["--print", what]));
    let linker = format!("lib/rustlib/{}/bin/rust-lld", print("host-tuple")?);
    let link = home.join("usr").join(&linker);
    fs::create_dir_all(link.parent().context("the linker has no folder")?)?;
    run(Command::new("ln").arg("-sf").arg(Path::new(&print("sysroot")?).join(&linker)).arg(link))
}

fn compile_standard_library(home: &Path) -> Result<()> {
    let (rustlib, build) = (home.join("usr/lib/rustlib"), home.join("scratch/build"));
    let mut cargo = cargo_with(&home.join("bin/rustc"));
    cargo
        .current_dir(rustlib.join("src/rust/library/sysroot"))
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTFLAGS", "-Cpanic=abort -Cembed-bitcode=yes -Zforce-unstable-if-unmarked")
        // Keeps the library's crates apart from an application's copies of the same crates.
        .env("__CARGO_DEFAULT_LIB_METADATA", "portcullis-std")
        .args(["build", "--release", "--no-default-features", "--features=compiler-builtins-mem"])
        .args(["--target", TARGET, "--target-dir"])
        .arg(&build);
    run(&mut cargo)?;

    let libraries = rustlib.join(TARGET).join("lib");
    fs::create_dir_all(&libraries)?;
    for entry in fs::read_dir(build.join(TARGET).join("release/deps"))? {
        let entry = entry?;
        if entry.path().extension().is_some_and(|ending| ending == "rlib" || ending == "rmeta") {
            fs::copy(entry.path(), libraries.join(entry.file_name()))?;
        }
    }
    Ok(())
}
