use std::fs;
use std::net::TcpStream;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::{Postgres, Running, find_program, free_port, is_root, wait_until};

/// PgBouncer with its own defaults, in front of all databases of one server.
pub struct PgBouncer {
    pub port: u16,
    _process: Running,
    _folder: TempDir,
}

impl PgBouncer {
    /// `pool_mode` is `session` or `transaction`.
    pub fn new(server: &Postgres, pool_mode: &str) -> Result<Self> {
        let (port, folder) = (free_port()?, crate::postgres::own_folder()?);
        let settings = format!(
            "[databases]\n* = host=127.0.0.1 port={} user=postgres\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n\
             pool_mode = {pool_mode}\nserver_round_robin = 1\n",
            server.port
        );
        let file = folder.path().join("pgbouncer.ini");
        fs::write(&file, settings)?;
        let mut command = Command::new(find_program(&["pgbouncer"]).context("PgBouncer is not installed")?);
        // It refuses to run as root.
        command.args(is_root().then_some("--user=postgres")).arg(file).stderr(Stdio::null());
        let process = Running::start(&mut command)?;
        wait_until("PgBouncer listens", || TcpStream::connect(("127.0.0.1", port)).is_ok())?;
        Ok(Self { port, _process: process, _folder: folder })
    }
}
