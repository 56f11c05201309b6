//! Throwaway databases and caches on loopback, for tests and benchmarks.

mod pgbouncer;
mod postgres;
mod receiver;
mod relay;
mod valkey;

use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Result, bail, ensure};
pub use pgbouncer::PgBouncer;
pub use postgres::{Postgres, psql, query};
pub use receiver::{Received, Receiver};
pub use relay::Relay;
use tempfile::TempDir;
pub use valkey::Valkey;

/// The port of a PostgreSQL on loopback. Where it is set, tests use that in place of SQLite.
pub const POSTGRES_VARIABLE: &str = "PORTCULLIS_TEST_POSTGRES_PORT";

/// Within the target folder.
pub const PEERS_FOLDER: &str = "python-peers";

/// A new, empty database, and a folder for whatever else a test writes.
pub struct Database {
    pub url: String,
    pub folder: TempDir,
}

/// A process that ends when this is dropped.
pub struct Running(pub Child);

impl Database {
    pub fn new() -> Result<Self> {
        let Ok(port) = env::var(POSTGRES_VARIABLE) else { return Self::sqlite() };
        Ok(Self { url: postgres::create_database(port.parse()?)?, folder: tempfile::tempdir()? })
    }

    pub fn sqlite() -> Result<Self> {
        let folder = tempfile::tempdir()?;
        Ok(Self { url: format!("sqlite://{}", folder.path().join("site.db").display()), folder })
    }
}

impl Running {
    pub fn start(command: &mut Command) -> Result<Self> {
        match command.spawn() {
            Ok(child) => Ok(Self(child)),
            Err(error) => bail!("cannot start {}: {error}", command.get_program().display()),
        }
    }

    /// `name` is such as `TERM` or `STOP`.
    pub fn signal(&self, name: &str) -> Result<()> {
        let script = format!("kill -{name} {}", self.0.id());
        ensure!(Command::new("sh").args(["-c", &script]).status()?.success(), "{script} failed");
        Ok(())
    }

    pub fn end(&mut self) {
        // These fail only if it has ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.end();
    }
}

pub fn free_port() -> Result<u16> {
    Ok(TcpListener::bind("127.0.0.1:0")?.local_addr()?.port())
}

/// The first of these programs that is installed.
pub fn find_program(names: &[&str]) -> Option<PathBuf> {
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH")?).chain(["/usr/sbin".into()]).collect();
    names
        .iter()
        .flat_map(|name| folders.iter().map(move |folder| folder.join(name)))
        .find(|path| path.is_file())
}

/// The limit is far above what anything should take: it ends a test that hangs, and measures nothing.
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) -> Result<()> {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !condition() {
        if Instant::now() > deadline {
            bail!("waited in vain until {what}");
        }
        thread::sleep(Duration::from_millis(20));
    }
    Ok(())
}

/// Debian installs packages for its own Python, which need not be the first on the path.
pub fn python_with_redis() -> Option<PathBuf> {
    let has_redis = |python: &&str| {
        Command::new(python).args(["-c", "import redis"]).output().is_ok_and(|done| done.status.success())
    };
    ["python3", "/usr/bin/python3"].into_iter().find(has_redis).map(PathBuf::from)
}

/// A program of `xtask/peers.txt`, from the Python environment that `cargo xtask test` makes.
pub fn peer(program: &str) -> Result<Command> {
    let own = env::current_exe()?;
    match own
        .ancestors()
        .map(|folder| folder.join(PEERS_FOLDER).join("bin").join(program))
        .find(|path| path.is_file())
    {
        Some(path) => Ok(Command::new(path)),
        None => {
            bail!("{program} is not installed for the tests: run them once with `cargo xtask test sqlite`")
        }
    }
}

pub fn is_root() -> bool {
    Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout.trim_ascii() == b"0")
}
