//! Costly requests, sent over and over by several clients.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::json;
use testbed::Receiver;

use super::Figures;
use crate::site::{PASSWORD, Site, agent};

const CLIENTS: usize = 4;
const DURATION: Duration = Duration::from_secs(4);
const LARGE_BODY_BYTES: usize = 31_000_000;

/// A whole HTTP request, and the statuses that it may be answered with.
struct Flood {
    request: Vec<u8>,
    statuses: &'static [u16],
}

pub(super) fn measure(figures: &mut Figures) -> Result<()> {
    let mut site = figures.new_site()?;
    let users = json!([{ "username": "nobody" }, { "username": "ada", "roles": [{ "role": "reader" }] }]);
    site.call("POST /policy/apply", json!({ "version": 1, "users": users }))?;
    site.commands.run("admin reset-password nobody", PASSWORD)?;
    let bearer = |token: &str| format!("Authorization: Bearer {token}");
    let token_of = |user: &str| site.commands.run(&format!("token create --user {user}"), "");
    let (nobody, reader, root) =
        (bearer(&token_of("nobody")?), bearer(&token_of("ada")?), bearer(&site.root_token));
    let session =
        format!("Cookie: {}\r\nContent-Type: application/x-www-form-urlencoded", site.sign_in("nobody")?);

    let batch = |id_bytes: usize| {
        json!({
            "subject": { "type": "user", "id": "nobody" }, "action": { "name": "use" }, "context": { "explain": true },
            "resource": { "type": "skill", "id": "x".repeat(id_bytes) }, "evaluations": vec![json!({}); 10_000],
        })
        .to_string()
    };
    let unknown_keys = Vec::from_iter((0..LARGE_BODY_BYTES / 13).map(|key| format!("\"k{key:07}\":0")));
    let unknown_keys = format!("{{{}}}", unknown_keys.join(","));
    let grants =
        (0..100_000).map(|id| json!({ "resource_type": "skill", "resource_id": format!("skill{id}") }));
    let token = json!({ "name": "large", "grants": Vec::from_iter(grants) }).to_string();
    let search = format!("q={}", "a+".repeat(1_000_000));
    let (decide, grant) = ("POST /access/v1/evaluations", "POST /api/v1/grants");
    let floods = [
        (
            "10,000 explained decisions about an id of 100,000 bytes",
            Flood::new(decide, &nobody, &batch(100_000), &[200, 400]),
        ),
        (
            "The same about an id of 4,000 bytes, which is within the limit",
            Flood::new(decide, &nobody, &batch(4000), &[400]),
        ),
        ("A search of a million words", Flood::new("POST /console/own/askable", &session, &search, &[413])),
        ("31 MB of unknown keys", Flood::new("POST /api/v1/access-requests", &nobody, &unknown_keys, &[413])),
        ("The same from an administrator", Flood::new(grant, &root, &unknown_keys, &[422, 429])),
        ("An API key with 100,000 grants", Flood::new("POST /api/v1/tokens", &reader, &token, &[413])),
        ("Failed single sign-on callbacks", failed_callback(&site)?),
    ];

    figures.during("Nothing, as a baseline", &site, || {
        thread::sleep(DURATION);
        Ok(())
    })?;
    for (label, flood) in floods {
        site.restart()?;
        figures.during(label, &site, || flood.run(&site))?;
    }
    for (label, route, credential) in [
        ("64 unfinished bodies of 31 MB", "POST /api/v1/access-requests", &nobody),
        ("The same 64 from an administrator", grant, &root),
    ] {
        site.restart()?;
        let whole = Flood::new(route, credential, &" ".repeat(LARGE_BODY_BYTES), &[]).request;
        figures.during(label, &site, || leave_unfinished(&site, &whole))?;
    }

    let mut site = figures.new_site()?;
    site.sql(&crate::scale::users(100_000))?;
    site.restart()?;
    site.fill_cache()?;
    let route = "GET /scim/v2/Users?filter=emails.value%20eq%20%22user77@example.com%22";
    let filter = Flood::new(route, &bearer(&site.root_token), "", &[200]);
    figures.during("SCIM filters on `emails.value`, with 100,000 users", &site, || filter.run(&site))
}

impl Flood {
    fn new(route: &str, headers: &str, body: &str, statuses: &'static [u16]) -> Self {
        let head = format!("{route} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{headers}");
        Self { request: format!("{head}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).into(), statuses }
    }

    fn run(&self, site: &Site) -> Result<()> {
        let started = Instant::now();
        on_threads(CLIENTS, || {
            while started.elapsed() < DURATION {
                let mut stream = connect(site)?;
                // A server that has refused the body may close the connection before all of it is written.
                let _ = stream.write_all(&self.request);
                let (mut answer, mut line) = (BufReader::new(stream), String::new());
                answer.read_line(&mut line)?;
                let status = line.split(' ').nth(1).context("there was no answer")?.parse()?;
                ensure!(self.statuses.contains(&status), "a flood was answered {line}");
                std::io::copy(&mut answer, &mut std::io::sink())?;
            }
            Ok(())
        })
    }
}

/// Each of 64 clients sends all but the last byte, if the server takes that much, and then waits.
fn leave_unfinished(site: &Site, request: &[u8]) -> Result<()> {
    on_threads(64, || {
        let mut stream = connect(site)?;
        stream.set_write_timeout(Some(DURATION))?;
        // The write ends early where the server refuses the body or leaves it waiting.
        let _ = stream.write_all(&request[..request.len() - 1]);
        thread::sleep(DURATION);
        Ok(())
    })
}

/// The callback of a sign-in that a stand-in for a provider has turned down.
fn failed_callback(site: &Site) -> Result<Flood> {
    let provider = Receiver::answering(|request| {
        let origin = format!("http://{}", request.headers["host"]);
        let metadata = json!({
            "issuer": origin, "authorization_endpoint": origin, "jwks_uri": origin, "keys": [], "response_types_supported": ["code"],
            "subject_types_supported": ["public"], "id_token_signing_alg_values_supported": ["RS256"],
        });
        (200, metadata.to_string())
    })?;
    site.call(
        "POST /providers",
        json!({ "slug": "idp", "issuer": provider.origin, "client_id": "console" }),
    )?;
    let begun = agent().get(format!("{}/sso/idp", site.origin)).call()?;
    let header = |name: &str| begun.headers().get(name).and_then(|value| value.to_str().ok());
    let cookie =
        header("set-cookie").and_then(|cookie| cookie.split(';').next()).context("no sign-in began")?;
    let state =
        header("location").and_then(|address| address.split(['?', '&']).find(|it| it.starts_with("state=")));
    let route =
        format!("GET /sso/idp/callback?error=access_denied&{}", state.context("the sign-in has no state")?);
    Ok(Flood::new(&route, &format!("Cookie: {cookie}"), "", &[303, 429]))
}

fn connect(site: &Site) -> Result<TcpStream> {
    Ok(TcpStream::connect(site.origin.trim_start_matches("http://"))?)
}

fn on_threads(count: usize, work: impl Fn() -> Result<()> + Sync) -> Result<()> {
    thread::scope(|threads| {
        let clients = Vec::from_iter((0..count).map(|_| threads.spawn(&work)));
        clients
            .into_iter()
            .try_for_each(|client| client.join().map_err(|_| anyhow!("a client has panicked"))?)
    })
}
