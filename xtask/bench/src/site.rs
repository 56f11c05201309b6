//! A release server with the data applied, and a cache beside it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use tempfile::TempDir;
use testbed::{Postgres, Running, Valkey, free_port, wait_until};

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
    serve: Command,
    is_filled: AtomicBool,
    pub commands: Commands,
}

/// Runs the program on one database and its cache.
pub struct Commands {
    program: PathBuf,
    database: String,
    folder: TempDir,
    cache: Valkey,
}

impl Commands {
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(arguments.split(' '))
            .args(["--database-url", &self.database, "--cache-url", &self.cache.url()])
            .current_dir(self.folder.path());
        command
    }

    pub fn run(&self, arguments: &str, input: &str) -> Result<String> {
        let file = self.folder.path().join("input");
        fs::write(&file, input)?;
        let done = self.command(arguments).stdin(File::open(file)?).output()?;
        ensure!(
            done.status.success() && done.stderr.is_empty(),
            "{arguments}: {}",
            String::from_utf8_lossy(&done.stderr)
        );
        Ok(String::from_utf8(done.stdout)?.trim().to_owned())
    }
}

impl Site {
    /// With no PostgreSQL, it is on SQLite.
    pub fn start(program: &Path, postgres: Option<&Postgres>, data: &Data) -> Result<Self> {
        let (folder, cache) = (tempfile::tempdir()?, Valkey::new()?);
        let database = postgres.map_or(Ok("sqlite://site.db".to_owned()), Postgres::create_database)?;
        let commands = Commands { program: program.to_owned(), database, folder, cache };
        let run = |arguments: &str, input: &str| commands.run(arguments, input);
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
        let (mut serve, origin) =
            (commands.command(&format!("serve --listen {address}")), format!("http://{address}"));
        let server = start_server(serve.stderr(Stdio::null()), &origin)?;
        Ok(Self {
            origin,
            root_token,
            gateway_token,
            applying,
            server,
            serve,
            is_filled: AtomicBool::new(false),
            commands,
        })
    }

    /// Answers how long it took to be ready.
    pub fn restart(&mut self) -> Result<Duration> {
        self.server.end();
        let (took, server) = timed(|| start_server(&mut self.serve, &self.origin))?;
        self.server = server;
        Ok(took)
    }

    /// By its end, the server's own first round over all users has ended too.
    pub fn fill_cache(&self) -> Result<()> {
        let answer = self.call("POST /cache/resync", json!({}))?;
        ensure!(answer["data"]["state"] == "current", "the cache is {answer}");
        Ok(())
    }

    /// Returns the cookie.
    pub fn sign_in(&self, user: &str) -> Result<String> {
        let form = [("username", user), ("password", PASSWORD), ("next", "")];
        let answer = agent().post(format!("{}/console/open/sign-in", self.origin)).send_form(form)?;
        let cookie =
            answer.headers().get("set-cookie").and_then(|value| value.to_str().ok()?.split(';').next());
        Ok(cookie.context("no login")?.to_owned())
    }

    pub fn time_page(&self, cookie: &str, path: &str) -> Result<Duration> {
        let agent = agent();
        crate::median_time(11, |_| self.page(&agent, cookie, path))
    }

    pub fn page(&self, agent: &ureq::Agent, cookie: &str, path: &str) -> Result<()> {
        let mut answer = agent.get(format!("{}{path}", self.origin)).header("cookie", cookie).call()?;
        let html = answer.body_mut().read_to_string()?;
        ensure!(html.contains("<h1>") && html.len() < 1_000_000, "{path} did not render, or is not paged");
        Ok(())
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
        let Commands { database, folder, .. } = &self.commands;
        let mut shell = Command::new(if database.starts_with("sqlite") { "sqlite3" } else { "psql" });
        match database.strip_prefix("sqlite://") {
            Some(file) => {
                shell.args(["-bail", file, ".timeout 60000", statements, "PRAGMA wal_checkpoint(TRUNCATE)"])
            }
            None => shell.args([
                "-v",
                "ON_ERROR_STOP=1",
                database,
                "-c",
                statements,
                "-c",
                "VACUUM ANALYZE",
                "-c",
                "CHECKPOINT",
            ]),
        };
        let done = shell.current_dir(folder.path()).output()?;
        ensure!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
        Ok(())
    }

    /// Once: entries of the last eighty days, with many actors, targets and resources. Their hashes are not real.
    pub fn fill_audit_log(&self, count: usize) -> Result<()> {
        if self.is_filled.swap(true, Ordering::Relaxed) {
            return Ok(());
        }

        let (now, span) = (now_millis(), 80 * 24 * 3_600_000_i64);
        let (first, step) = (now - span, span / count as i64);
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

fn start_server(serve: &mut Command, origin: &str) -> Result<Running> {
    let server = Running::start(serve)?;
    wait_until("the server is ready", || agent().get(format!("{origin}/readyz")).call().is_ok())?;
    Ok(server)
}

/// Any status but 2xx is an error, a redirect too.
pub fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).max_redirects(0).build().into()
}

pub fn now_millis() -> i64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as i64)
}
