//! Pairs of reserve and settle a second, each on disk before its answer.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::json;

use crate::load::median_round;
use crate::site::{Site, agent};
use crate::table::Column;

const CLIENTS: usize = 64;
const ROUND: Duration = Duration::from_secs(4);
const PAST: usize = 1_000_000;

pub fn measure(site: &Site) -> Result<Column> {
    let limits =
        json!({ "daily_generations": 1_000_000, "monthly_cost_limit_usd": 10_000, "allowed_models": ["*"] });
    let users: Vec<_> = (0..CLIENTS)
        .map(|number| json!({ "id": format!("spender{number}"), "username": format!("spender{number}"), "roles": [{ "role": "spender" }] }))
        .collect();
    let roles = [json!({ "slug": "spender", "permissions": ["ai.generate"], "ai_limits": limits })];
    site.call("POST /policy/apply", json!({ "version": 1, "roles": roles, "users": users }))?;

    let mut settled = 0;
    let mut rate = |clients: usize| {
        let round = || {
            let (pairs, took) = load(site, clients)?;
            settled += pairs;
            Ok(pairs as f64 / took.as_secs_f64())
        };
        median_round(round, |rate| *rate).map(|rate| format!("{rate:.0}"))
    };
    let mut column = vec![
        ("1 client, as a baseline".to_owned(), rate(1)?),
        (format!("{CLIENTS} clients"), rate(CLIENTS)?),
    ];
    fill_the_past(site)?;
    column.push((format!("{CLIENTS} clients, after a million generations"), rate(CLIENTS)?));

    let usage = site.call("GET /ai/usage?by=model", json!(null))?;
    ensure!(
        usage["data"][0]["generations"] == settled,
        "{settled} were acknowledged, and the usage is {usage}"
    );
    Ok(column)
}

/// Each client is one user, and sends its next request when it has the last one's answer.
fn load(site: &Site, clients: usize) -> Result<(usize, Duration)> {
    let started = Instant::now();
    let client = |number: usize| -> Result<usize> {
        let (agent, mut pairs) = (agent(), 0);
        let request =
            json!({ "user": format!("spender{number}"), "model": "qwen@gpu-1", "estimated_cost_usd": 0.002 });
        while started.elapsed() < ROUND {
            let held = site.call_with(&agent, "POST /ai/reservations", &request)?;
            let id = held["data"]["id"].as_str().context("a reservation has no id")?;
            let settled = site.call_with(
                &agent,
                &format!("POST /ai/reservations/{id}/settle"),
                &json!({ "cost_usd": 0.001 }),
            )?;
            ensure!(settled["data"]["status"] == "settled", "{settled}");
            pairs += 1;
        }
        Ok(pairs)
    };
    let pairs = thread::scope(|scope| {
        let running: Vec<_> = (0..clients).map(|number| scope.spawn(move || client(number))).collect();
        running
            .into_iter()
            .map(|client| client.join().map_err(|_| anyhow!("a client panicked"))?)
            .sum::<Result<usize>>()
    });
    Ok((pairs?, started.elapsed()))
}

/// The same users' generations on thirty days of an earlier year. Through the API they would take ten minutes.
fn fill_the_past(site: &Site) -> Result<()> {
    site.sql(&format!(
        "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {PAST})
         INSERT INTO reservations (id, status, username, user_id, workspace, workspace_id, kind, model, estimate, cost, created_at, day)
         SELECT '00000000-0000-7000-8000-0000' || (10000000 + n), 'settled', 'spender' || (n % {CLIENTS}), 'spender' || (n % {CLIENTS}),
                'default', 'default', 'text', 'qwen@gpu-1', 2000, 1000, n, '2020-1' || (n % 3) || '-1' || (n % 10) FROM numbers;
         INSERT INTO usage_totals SELECT user_id, day, COUNT(*), 0, SUM(cost), 0, '[]' FROM reservations
         WHERE day < '2021' GROUP BY user_id, day;"
    ))?;
    site.fill_audit_log(1_000_000)
}
