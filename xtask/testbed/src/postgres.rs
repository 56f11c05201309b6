use std::path::PathBuf;
use std::process::{self, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::{find_program, free_port, is_root};

/// A server of its own, which is stopped and deleted when this is dropped.
pub struct Postgres {
    pub port: u16,
    folder: TempDir,
    settings: &'static str,
}

impl Postgres {
    /// It does not wait for the disk.
    pub fn for_tests() -> Result<Self> {
        Self::with("-c fsync=off -c max_connections=300")
    }

    /// With PostgreSQL's own defaults.
    pub fn for_benchmarks() -> Result<Self> {
        Self::with("")
    }

    pub fn is_installed() -> bool {
        tools().is_ok()
    }

    pub fn start(&self) -> Result<()> {
        let settings = format!("-p {} -k '' -c listen_addresses=127.0.0.1 {}", self.port, self.settings);
        self.run("pg_ctl", &["--wait", "--log", "log", "--options", &settings, "start"])
    }

    pub fn stop(&self) -> Result<()> {
        self.run("pg_ctl", &["--wait", "--mode", "fast", "stop"])
    }

    /// Returns its URL.
    pub fn create_database(&self) -> Result<String> {
        create_database(self.port)
    }

    /// A copy of this server that follows it, and takes no writes.
    pub fn start_standby(&self) -> Result<Self> {
        let standby = Self { port: free_port()?, folder: own_folder()?, settings: self.settings };
        let primary = format!("--dbname=postgres://postgres@127.0.0.1:{}", self.port);
        standby
            .run("pg_basebackup", &[&primary, "--write-recovery-conf", "--checkpoint=fast", "--no-sync"])?;
        standby.start()?;
        Ok(standby)
    }

    /// Stops this primary, promotes its standby, and starts this one again as a standby that replays nothing.
    pub fn fail_over_to(&self, standby: &Self) -> Result<()> {
        self.stop()?;
        standby.run("pg_ctl", &["--wait", "promote"])?;
        std::fs::write(self.folder.path().join("data/standby.signal"), "")?;
        self.start()
    }

    fn with(settings: &'static str) -> Result<Self> {
        let server = Self { port: free_port()?, folder: own_folder()?, settings };
        server.run(
            "initdb",
            &["--username", "postgres", "--auth", "trust", "--encoding", "UTF8", "--no-sync"],
        )?;
        server.start()?;
        Ok(server)
    }

    /// PostgreSQL refuses to run as root.
    fn run(&self, tool: &str, arguments: &[&str]) -> Result<()> {
        let mut command = Command::new(if is_root() {
            find_program(&["runuser"]).context("runuser is missing")?
        } else {
            "env".into()
        });
        if is_root() {
            command.args(["-u", "postgres", "--"]);
        }
        succeed(
            command
                .arg(tools()?.join(tool))
                .args(["--pgdata", "data"])
                .args(arguments)
                .current_dir(self.folder.path()),
        )
        .map(drop)
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // It fails if the server is stopped already.
        let _ = self.stop();
    }
}

pub fn create_database(port: u16) -> Result<String> {
    static MADE: AtomicU32 = AtomicU32::new(0);
    let second = SystemTime::UNIX_EPOCH.elapsed()?.as_secs();
    let name = format!("test_{second}_{}_{}", process::id(), MADE.fetch_add(1, Ordering::Relaxed));
    let mut create = Command::new(tools()?.join("createdb"));
    succeed(create.args([
        "--host",
        "127.0.0.1",
        "--port",
        &port.to_string(),
        "--username",
        "postgres",
        &name,
    ]))?;
    Ok(format!("postgres://postgres@127.0.0.1:{port}/{name}"))
}

/// It prints bare rows, and stops at the first error.
pub fn psql(url: &str) -> Result<Command> {
    let mut command = Command::new(tools()?.join("psql"));
    command.args(["--no-psqlrc", "--quiet", "--tuples-only", "--no-align", "--set=ON_ERROR_STOP=1", url]);
    Ok(command)
}

/// Answers the rows as text.
pub fn query(url: &str, statement: &str) -> Result<String> {
    succeed(psql(url)?.args(["--command", statement]))
}

/// A temporary folder that PostgreSQL's own user can use.
pub fn own_folder() -> Result<TempDir> {
    let folder = tempfile::tempdir_in("/tmp")?;
    if is_root() {
        succeed(Command::new("chown").arg("postgres").arg(folder.path()))?;
    }
    Ok(folder)
}

/// Debian keeps the server's tools off the path, in a folder for each version.
fn tools() -> Result<PathBuf> {
    let on_path =
        find_program(&["initdb"]).and_then(|initdb| Some(initdb.canonicalize().ok()?.parent()?.to_owned()));
    let debians = || {
        let folders = std::fs::read_dir("/usr/lib/postgresql")
            .ok()?
            .flatten()
            .map(|version| version.path().join("bin"));
        folders.filter(|folder| folder.join("initdb").is_file()).max()
    };
    on_path.or_else(debians).context("PostgreSQL is not installed")
}

/// Answers what it printed.
fn succeed(command: &mut Command) -> Result<String> {
    let done = command.stdin(Stdio::null()).output()?;
    ensure!(done.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&done.stderr));
    Ok(String::from_utf8(done.stdout)?.trim().to_owned())
}
