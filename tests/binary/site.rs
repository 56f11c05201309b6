use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Command, Output, Stdio};

use reqwest::blocking::{Client, RequestBuilder, Response};
use reqwest::redirect::Policy;
use serde_json::{Value, json};
use testbed::{Database, Running, free_port, wait_until};

pub const PASSWORD: &str = "correct horse battery";

/// A database, and the commands that run on it.
pub struct Site {
    pub database: Database,
}

/// A running server on a site with an administrator named root.
pub struct Server {
    pub site: Site,
    pub origin: String,
    pub root: String,
    client: Client,
    pub process: Running,
}

impl Site {
    pub fn new() -> Self {
        Self { database: Database::new().unwrap() }
    }

    /// Whichever database the other tests use.
    pub fn on_sqlite() -> Self {
        Self { database: Database::sqlite().unwrap() }
    }

    /// On a database that the test has made itself.
    pub fn at(url: &str) -> Self {
        Self { database: Database { url: url.to_owned(), ..Database::sqlite().unwrap() } }
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_portcullis"));
        command
            .args(arguments)
            .env_clear()
            .env("PORTCULLIS_DATABASE_URL", &self.database.url)
            .current_dir(self.database.folder.path());
        command
    }

    pub fn run(&self, arguments: &[&str], input: &str) -> Output {
        let mut child = self
            .command(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // A command that fails early has closed its input.
        child.stdin.take().unwrap().write_all(input.as_bytes()).ok();
        child.wait_with_output().unwrap()
    }

    pub fn succeed(&self, arguments: &[&str], input: &str) -> String {
        let done = self.run(arguments, input);
        assert!(done.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&done.stderr));
        String::from_utf8(done.stdout).unwrap().trim().to_owned()
    }

    pub fn apply(&self, mut policy: Value) {
        policy["version"] = json!(1);
        self.succeed(&["apply", "-"], &policy.to_string());
    }

    pub fn token(&self, user: &str) -> String {
        self.succeed(&["token", "create", "--user", user], "")
    }
}

impl Server {
    pub fn with(policy: Value) -> Self {
        Self::on(Site::new(), policy, &[])
    }

    pub fn on(site: Site, policy: Value, settings: &[&str]) -> Self {
        site.succeed(&["admin", "create", "root"], PASSWORD);
        site.apply(policy);
        let root = site.token("root");
        Self::start(site, root, settings)
    }

    pub fn start(site: Site, root: String, settings: &[&str]) -> Self {
        let address = format!("127.0.0.1:{}", free_port().unwrap());
        let process = Running::start(
            site.command(&["serve", "--listen", &address]).args(settings).stderr(Stdio::null()),
        )
        .unwrap();
        let server = Self { root, site, origin: format!("http://{address}"), client: client(), process };
        server.wait_until_ready();
        server
    }

    /// With the default settings.
    pub fn restart(&mut self, wrap: impl FnOnce(Command) -> Command) {
        self.process.end();
        let mut command = wrap(self.site.command(&["serve", "--listen", self.address()]));
        self.process = Running::start(command.stderr(Stdio::null())).unwrap();
        self.wait_until_ready();
    }

    pub fn address(&self) -> &str {
        self.origin.trim_start_matches("http://")
    }

    fn wait_until_ready(&self) {
        wait_until("the server is ready", || self.request("GET /readyz").send().is_ok()).unwrap();
    }

    /// `route` is a method and a path.
    pub fn request(&self, route: &str) -> RequestBuilder {
        let (method, path) = route.split_once(' ').unwrap();
        self.client.request(method.parse().unwrap(), format!("{}{path}", self.origin))
    }

    /// Opens a connection and writes this to it, for what no HTTP client would send.
    pub fn send(&self, text: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.address()).unwrap();
        stream.set_read_timeout(Some(std::time::Duration::from_secs(120))).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    }

    pub fn call_as(&self, token: &str, route: &str, body: Value) -> (u16, Value) {
        let request = self.request(route).bearer_auth(token);
        let response = if body.is_null() { request } else { request.json(&body) }.send().unwrap();
        (response.status().as_u16(), response.json().unwrap())
    }

    pub fn call(&self, route: &str, body: Value) -> (u16, Value) {
        self.call_as(&self.root, route, body)
    }

    pub fn sign_in_with_new_password(&self, user: &str) -> String {
        self.site.succeed(&["admin", "reset-password", user], PASSWORD);
        self.sign_in(user)
    }

    /// Returns the cookie of a new login.
    pub fn sign_in(&self, user: &str) -> String {
        cookie(
            &self
                .request("POST /console/open/sign-in")
                .form(&[("username", user), ("password", PASSWORD), ("next", "")])
                .send()
                .unwrap(),
        )
    }
}

/// All that the server says until it closes the connection.
pub fn answer(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}

pub fn client() -> Client {
    #[expect(deprecated, reason = "it is the provider that the server uses")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    Client::builder().redirect(Policy::none()).no_proxy().build().unwrap()
}

pub fn cookie(response: &Response) -> String {
    response.headers()["set-cookie"].to_str().unwrap().split(';').next().unwrap().to_owned()
}
