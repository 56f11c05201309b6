use std::net::TcpStream;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

use crate::{Running, find_program, free_port, wait_until};

/// Valkey, or else Redis. It keeps nothing on disk.
pub struct Valkey {
    pub port: u16,
    settings: Vec<String>,
    process: Option<Running>,
}

impl Valkey {
    pub const PROGRAMS: [&str; 2] = ["valkey-server", "redis-server"];

    pub fn new() -> Result<Self> {
        let port = free_port()?;
        Self::with(port, &["--port", &port.to_string()])
    }

    /// The settings make it listen on `port`.
    pub fn with(port: u16, settings: &[&str]) -> Result<Self> {
        let mut server = Self {
            port,
            settings: settings.iter().map(|&setting| setting.to_owned()).collect(),
            process: None,
        };
        server.start()?;
        Ok(server)
    }

    pub fn url(&self) -> String {
        format!("redis://127.0.0.1:{}", self.port)
    }

    pub fn start(&mut self) -> Result<()> {
        let mut command =
            Command::new(find_program(&Self::PROGRAMS).context("neither Valkey nor Redis is installed")?);
        command.args(["--bind", "127.0.0.1", "--save", ""]).args(&self.settings);
        self.process = Some(Running::start(command.current_dir(std::env::temp_dir()).stdout(Stdio::null()))?);
        wait_until("the cache listens", || TcpStream::connect(("127.0.0.1", self.port)).is_ok())
    }

    pub fn stop(&mut self) {
        self.process = None;
    }
}
