//! Finds a Rust compiler that can target wasm32, and makes one where there is none.

mod debian;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use anyhow::{Context, Result, bail, ensure};

pub const TARGET: &str = "wasm32-unknown-unknown";

/// Names the compiler to use. When it is set, nothing is looked for and nothing is fetched.
pub const COMPILER_VARIABLE: &str = "PORTCULLIS_WASM_RUSTC";

pub struct Toolchain {
    rustc: PathBuf,
    clippy: PathBuf,
}

impl Toolchain {
    /// Tries, in order: the named compiler, the ordinary one, one made earlier, `rustup target add`,
    /// and Debian's packages.
    pub fn find() -> Result<Self> {
        if let Some(named) = env::var_os(COMPILER_VARIABLE) {
            return Ok(Self::at(named.into()));
        }
        let ordinary = Self::at(env::var_os("RUSTC").map_or("rustc".into(), PathBuf::from));
        if ordinary.has_target() {
            return Ok(ordinary);
        }
        let home = cache_folder()?.join("wasm-toolchain");
        if let Some(made) = debian::made_earlier(&home) {
            return Ok(Self::at(made));
        }
        if run(Command::new("rustup").args(["target", "add", TARGET])).is_ok() && ordinary.has_target() {
            return Ok(ordinary);
        }
        debian::make(&home).map(Self::at).with_context(|| {
            format!("no compiler for {TARGET}: run `rustup target add {TARGET}`, or name one in {COMPILER_VARIABLE}")
        })
    }

    /// A cargo command that compiles for wasm32, untouched by the settings of a build around it.
    pub fn cargo(&self, subcommand: &str) -> Command {
        let mut command = cargo_with(&self.rustc);
        command.args([subcommand, "--target", TARGET]);
        command
    }

    /// As `cargo clippy -- -D warnings`. Clippy reads only libraries from its own compiler version.
    pub fn clippy(&self) -> Command {
        let mut command = self.cargo("check");
        command.env("RUSTC_WORKSPACE_WRAPPER", &self.clippy).env("CLIPPY_ARGS", "-Dwarnings");
        command
    }

    fn at(rustc: PathBuf) -> Self {
        Self { clippy: rustc.with_file_name("clippy-driver"), rustc }
    }

    fn has_target(&self) -> bool {
        output(Command::new(&self.rustc).args(["--print", "target-libdir", "--target", TARGET]))
            .is_ok_and(|folder| Path::new(&folder).is_dir())
    }
}

/// Where the project keeps what outlives a checkout.
pub fn cache_folder() -> Result<PathBuf> {
    let base = env::var_os("XDG_CACHE_HOME")
        .map(PathBuf::from)
        .or_else(|| env::home_dir().map(|home| home.join(".cache")))
        .context("neither XDG_CACHE_HOME nor HOME is set")?;
    Ok(base.join("portcullis"))
}

fn cargo_with(rustc: &Path) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    for inherited in ["CARGO_ENCODED_RUSTFLAGS", "RUSTFLAGS", "RUSTC_WORKSPACE_WRAPPER", "CLIPPY_ARGS"] {
        command.env_remove(inherited);
    }
    command.env("RUSTC", rustc);
    command
}

/// Runs a command with its output on standard error, since cargo reads a build script's standard output.
pub fn run(command: &mut Command) -> Result<()> {
    let program = command.get_program().display().to_string();
    let status = command.stdout(io::stderr()).status().with_context(|| format!("cannot run {program}"))?;
    ensure!(status.success(), "{program} failed ({status})");
    Ok(())
}

fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let done = command.stdin(Stdio::null()).output().with_context(|| format!("cannot run {program}"))?;
    if !done.status.success() {
        bail!("{program} failed: {}", String::from_utf8_lossy(&done.stderr).trim());
    }
    Ok(String::from_utf8_lossy(&done.stdout).trim().to_owned())
}
