//! A release server with the data applied, and a cache beside it.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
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
    database: String,
    is_filled: AtomicBool,
    folder: TempDir,
    _cache: Valkey,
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
        Ok(Self {
            origin,
            root_token,
            gateway_token,
            applying,
            server,
            database,
            is_filled: AtomicBool::new(false),
            folder,
            _cache: cache,
        })
    }

    /// Calls the management API as root. `route` is a method and a path.
    pub fn call(&self, route: &str, body: Value) -> Result<Value> {
        self.call_with(&agent(), route, &body)
    }

    pub fn call_with(&self, agent: &ureq::Agent, route: &str, body: &Value) -> Result<Value> {
self.send(agent, route, body.to_string())
}

pub fn send(&self, agent: &ureq::Agent, route: &str, body: String) -> Result<Value> {
        let (method, path) = route.split_once(' ').context("a route has a method")?;
        let request =
            ureq::http::Request::builder().method(method).uri(format!("{}/api/v1{path}", self.origin));
        let request = request.header("authorization", format!("Bearer {}", self.root_token));
        Ok(agent.run(request.body(body)?)?.body_mut().read_json()?)
    }

    /// Writes behind the server's back, and leaves the database as its own upkeep would in time.
    pub fn sql(&self, statements: &str) -> Result<()> {
        let mut shell = Command::new(if self.database.starts_with("sqlite") { "sqlite3" } else { "psql" });
        match self.database.strip_prefix("sqlite://") {
            Some(file) => {
                shell.args(["-bail", file, ".timeout 60000", statements, "PRAGMA wal_checkpoint(TRUNCATE)"])
            }
            None => shell.args([
                "-v",
                "ON_ERROR_STOP=1",
                &self.database,
                "-c",
                statements,
                "-c",
                "VACUUM ANALYZE",
                "-c",
                "CHECKPOINT",
            ]),
        };
        let done = shell.current_dir(self.folder.path()).output()?;
        ensure!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
        Ok(())
    }

    /// Once: a million entries of the last eighty days, with many actors, targets and resources. Their hashes are not real.
    pub fn fill_audit_log(&self) -> Result<()> {
        if self.is_filled.swap(true, Ordering::Relaxed) {
            return Ok(());
        }
        let count = 1_000_000;
        let (now, span) = (now_millis(), 80 * 24 * 3_600_000_i64);
        let (first, step) = (now - span, span / count);
        self.sql(&format!(
            "WITH RECURSIVE numbers (n) AS (SELECT CAST(1 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n < {count})
             INSERT INTO audit_log (id, at, subject, action, actor_type, actor_id, actor_name, target_type, target_id, target_name, channel,
                 source, workspace, workspace_id, resource_type, resource_id, after_json, change_id, fold_entries, fold_targets, hash)
             SELECT last_id + n, {first} + n * {step},
                 CASE WHEN n % 10 < 6 THEN 'generation' WHEN n % 10 < 9 THEN 'grant' ELSE 'role' END,
                 CASE WHEN n % 10 < 6 THEN 'generation.complete' WHEN n % 10 < 9 THEN 'grant.create' ELSE 'role.assign' END,
                 'user', 'actor-id' || (n % 7), 'actor' || (n % 7), 'user', 'target-id' || (n % 3001), 'target' || (n % 3001), 'api',
                 'portcullis', 'default', 'default', CASE WHEN n % 10 < 6 THEN 'model_endpoint' ELSE 'skill' END, 'resource' || (n % 997),
                 '{{\"cost_usd\":0.001,\"input_tokens\":900,\"output_tokens\":410}}', CASE WHEN n % 10 >= 6 THEN 'change' || (n / 10) END,
                 1, 1, '{:064}' FROM numbers, audit_chain;
             UPDATE audit_chain SET last_id = last_id + {count};",
            0
        ))
    }
}

/// Any status but 2xx is an error, a redirect too.
pub fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).max_redirects(0).build().into()
}

pub fn now_millis() -> i64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as i64)
}
