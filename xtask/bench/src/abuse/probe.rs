//! Asks for decisions at a steady rate while something else runs.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Value, json};

use crate::site::{Site, agent};

const INTERVAL: Duration = Duration::from_millis(5);

pub struct Impact {
    pub p99: Duration,
    pub peak_megabytes: u64,
}

pub fn during<T>(site: &Site, work: impl FnOnce() -> Result<T>) -> Result<(Impact, T)> {
    let process = format!("/proc/{}", site.server.0.id());
    // Linux then forgets the peak so far.
    fs::write(format!("{process}/clear_refs"), "5")?;
    let has_ended = AtomicBool::new(false);
    let (times, outcome) = thread::scope(|threads| {
        let prober = threads.spawn(|| ask_until(site, &has_ended));
        let outcome = work();
        has_ended.store(true, Ordering::Relaxed);
        (prober.join(), outcome)
    });
    let mut times = times.map_err(|_| anyhow!("the probe has panicked"))??;
    times.sort();
    let status = fs::read_to_string(format!("{process}/status"))?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB"));
    let peak_megabytes =
        peak.context("the server's peak memory is unknown")?.parse::<u64>()? * 1024 / 1_000_000;
    Ok((Impact { p99: times[times.len() * 99 / 100], peak_megabytes }, outcome?))
}

/// Each time counts from when the decision was due, so one long stall shows as many slow decisions.
fn ask_until(site: &Site, has_ended: &AtomicBool) -> Result<Vec<Duration>> {
    let question = json!({ "subject": { "type": "user", "id": "root" }, "action": { "name": "use" }, "resource": { "type": "skill", "id": "probe" } });
    let (agent, mut due, mut times) = (agent(), Instant::now(), Vec::new());
    loop {
        let request = agent.post(format!("{}/access/v1/evaluation", site.origin));
        let request = request.header("authorization", format!("Bearer {}", site.gateway_token));
        let answer: Value = request.send_json(&question)?.body_mut().read_json()?;
        ensure!(answer["decision"] == true, "the probe was answered {answer}");
        times.push(due.elapsed());
        due += INTERVAL;
        if has_ended.load(Ordering::Relaxed) && due > Instant::now() {
            return Ok(times);
        }
        thread::sleep(due.saturating_duration_since(Instant::now()));
    }
}
