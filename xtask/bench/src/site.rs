//! A release server with the data applied, and a cache beside it.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::json;
use tempfile::TempDir;
use testbed::{Running, Valkey, free_port, wait_until};

use crate::data::Data;
use crate::timed;

pub const PASSWORD: &str = "only for this benchmark";

pub struct Site {
    pub origin: String,
    pub root_token: String,
    pub gateway_token: String,
    /// How long `apply` took, with its push to the cache.
    pub applying: Duration,
    pub server: Running,
    _cache: Valkey,
    _folder: TempDir,
}

impl Site {
    /// With no database, it is SQLite.
    pub fn start(program: &Path, database: Option<String>, data: &Data) -> Result<Self> {
        let (folder, cache) = (tempfile::tempdir()?, Valkey::new()?);
        let database = database.unwrap_or("sqlite://site.db".to_owned());
        let command = |arguments: &str| {
            let mut command = Command::new(program);
            command
                .args(arguments.split(' '))
                .args(["--database-url", &database, "--cache-url", &cache.url()])
                .current_dir(folder.path());
            command
        };
        let run = |arguments: &str, input: &str| -> Result<String> {
            fs::write(folder.path().join("input"), input)?;
            let done = command(arguments).stdin(File::open(folder.path().join("input"))?).output()?;
            ensure!(
                done.status.success() && done.stderr.is_empty(),
                "{arguments}: {}",
                String::from_utf8_lossy(&done.stderr)
            );
            Ok(String::from_utf8(done.stdout)?.trim().to_owned())
        };
        run("admin create root", PASSWORD)?;
        run(
            "apply -",
            &json!({ "version": 1, "users": [{ "username": "proxy", "roles": [{ "role": "gateway" }] }] })
                .to_string(),
        )?;
        let file = data.policy_file().to_string();
        let (applying, _) = timed(|| run("apply -", &file))?;
        let (root_token, gateway_token) =
            (run("token create --user root", "")?, run("token create --user proxy", "")?);

        let address = format!("127.0.0.1:{}", free_port()?);
        let server = Running::start(command(&format!("serve --listen {address}")).stderr(Stdio::null()))?;
        let origin = format!("http://{address}");
        wait_until("the server is ready", || agent().get(format!("{origin}/readyz")).call().is_ok())?;
        Ok(Self { origin, root_token, gateway_token, applying, server, _cache: cache, _folder: folder })
    }
}

/// Any status but 2xx is an error, a redirect too.
pub fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).max_redirects(0).build().into()
}
