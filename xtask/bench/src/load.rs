//! Decisions a second over HTTP, under wrk.

use std::process::Command;
use std::{fmt, fs};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use testbed::Running;

use crate::data::{Data, Question};
use crate::site::Site;

const ROUNDS: usize = 3;

const SCRIPT: &str = r#"
local requests, turn = {}, 0
function init(arguments)
  local headers = { ["Content-Type"] = "application/json", Authorization = "Bearer " .. arguments[2] }
  for body in io.lines(arguments[1]) do requests[#requests + 1] = wrk.format("POST", nil, headers, body) end
end
function request()
  turn = turn % #requests + 1
  return requests[turn]
end
"#;

/// An endpoint that decides, and how to talk to it.
pub struct Endpoint<'a> {
    pub url: String,
    pub token: &'a str,
    pub body: &'a dyn Fn(&Question) -> Value,
    pub is_allow: fn(&Value) -> bool,
}

#[derive(Clone)]
pub struct Rate {
    pub per_second: f64,
    pub p99: String,
}

/// The rate, and the megabytes that the server then takes.
pub type Measured = (Rate, u64);

pub struct Table {
    peer: Measured,
    /// Each with its share of the rate of `/healthz`.
    own: Vec<(&'static str, Measured, f64)>,
}

impl<'a> Endpoint<'a> {
    pub fn of(site: &'a Site) -> Self {
        Self {
            url: format!("{}/access/v1/evaluation", site.origin),
            token: &site.gateway_token,
            body: &|asked| json!({ "subject": { "type": "user", "id": asked.user }, "action": { "name": "use" }, "resource": { "type": "skill", "id": asked.skill } }),
            is_allow: |answer| answer["decision"] == true,
        }
    }

    pub fn check_answers(&self, data: &Data) -> Result<()> {
        let agent = crate::site::agent();
        data.questions.iter().try_for_each(|asked| {
            let answer = agent
                .post(&self.url)
                .header("authorization", format!("Bearer {}", self.token))
                .send_json((self.body)(asked))?
                .body_mut()
                .read_json()?;
            ensure!(
                (self.is_allow)(&answer) == asked.is_allowed,
                "{} is wrong about {} and {}: {answer}",
                self.url,
                asked.user,
                asked.skill
            );
            Ok(())
        })
    }

    pub fn rate(&self, data: &Data) -> Result<Rate> {
        let folder = tempfile::tempdir()?;
        let [script, bodies] =
            ["script.lua", "bodies"].map(|name| folder.path().join(name).display().to_string());
        fs::write(&script, SCRIPT)?;
        fs::write(
            &bodies,
            data.questions.iter().map(|asked| (self.body)(asked).to_string() + "\n").collect::<String>(),
        )?;
        wrk(&["--script", &script, &self.url, "--", &bodies, self.token])
    }
}

/// The round whose figure is in the middle.
pub fn median_round<T>(mut round: impl FnMut() -> Result<T>, figure: fn(&T) -> f64) -> Result<T> {
    let mut rounds = (0..ROUNDS).map(|_| round()).collect::<Result<Vec<T>>>()?;
    rounds.sort_by(|one, other| figure(one).total_cmp(&figure(other)));
    Ok(rounds.swap_remove(ROUNDS / 2))
}

pub fn resident_megabytes(process: &Running) -> Result<u64> {
    let listed = Command::new("ps").args(["-o", "rss=", "-p", &process.0.id().to_string()]).output()?;
    Ok(String::from_utf8(listed.stdout)?.trim().parse::<u64>()? * 1024 / 1_000_000)
}

fn wrk(arguments: &[&str]) -> Result<Rate> {
    let done = Command::new("wrk")
        .args(["--threads=1", "--connections=64", "--duration=4s", "--latency"])
        .args(arguments)
        .output()?;
    let report = String::from_utf8(done.stdout)?;
    ensure!(
        done.status.success() && !report.contains("Non-2xx") && !report.contains("Socket errors"),
        "wrk saw failures: {report}"
    );
    let after = |label: &str| {
        report
            .lines()
            .find_map(|line| line.trim().strip_prefix(label))
            .map(str::trim)
            .context("wrk's report lacks a figure")
    };
    Ok(Rate { per_second: after("Requests/sec:")?.parse()?, p99: after("99%")?.replace("ms", " ms") })
}

impl Table {
    pub fn beside(peer: Measured) -> Self {
        Self { peer, own: Vec::new() }
    }

    pub fn measure(&mut self, name: &'static str, site: &Site, data: &Data) -> Result<()> {
        let endpoint = Endpoint::of(site);
        endpoint.check_answers(data)?;
        let round = || {
            let (decisions, health) = (endpoint.rate(data)?, wrk(&[&format!("{}/healthz", site.origin)])?);
            Ok((decisions.per_second / health.per_second, decisions))
        };
        let (share, rate) = median_round(round, |(share, _)| *share)?;
        self.own.push((name, (rate, resident_megabytes(&site.server)?), share));
        Ok(())
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            out,
            "| Over HTTP | Decisions a second | p99 | Against Cerbos | Of `/healthz` | Memory |\n|{}",
            " --- |".repeat(6)
        )?;
        let (peer, peer_memory) = &self.peer;
        for (name, (Rate { per_second, p99 }, memory), share) in &self.own {
            writeln!(
                out,
                "| Portcullis on {name} | {per_second:.0} | {p99} | {:.1} × | {share:.2} | {memory} MB |",
                per_second / peer.per_second
            )?;
        }
        writeln!(out, "| Cerbos | {:.0} | {} | | | {peer_memory} MB |", peer.per_second, peer.p99)
    }
}
