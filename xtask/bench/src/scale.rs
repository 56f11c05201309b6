//! A site with 100,000 users, a million grants and a million audit entries, beside one of a tenth of that.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::json;
use testbed::Postgres;

use crate::data::{Data, Question};
use crate::load::{Endpoint, median_round, resident_megabytes};
use crate::site::{Site, agent};
use crate::table::{Column, Table, in_milliseconds};
use crate::timed;

const USERS: usize = 100_000;
const GRANTS_EACH: usize = 10;
const SKILLS: usize = 1000;
const QUESTIONS: usize = 20_000;
const MADE_AT: &str = "1700000000000 + n";

#[rustfmt::skip]
const PAGES: [&str; 37] = [
    "/", "/users", "/users?q=person+77", "/users?q=person", "/users?sort=name&page=150", "/users?sort=newest",
    "/users?sort=most_grants", "/users?active=true", "/users?role=viewer", "/users?role=viewer&sort=newest",
    "/users/user77", "/users/user77?tab=access", "/users/user77?tab=activity", "/users/user77?tab=budget",
    "/roles", "/roles?tab=matrix", "/roles/viewer", "/roles/viewer?tab=holders", "/teams", "/teams/team7",
    "/workspaces", "/workspaces/space7", "/workspaces/space7?tab=roles", "/workspaces/space7?tab=grants",
    "/workspaces/space7?tab=grants&q=skill+9",
    "/catalog?tab=skill", "/explorer?user=user77&resource_type=skill&resource_id=skill7",
    "/explorer?resource_type=skill&resource_id=skill7", "/explorer?action=content.read", "/explorer?action=agent",
    "/explorer?tab=expiring", "/requests", "/budgets", "/audit", "/settings", "/import", "/me",
];
const CALLS: [&str; 4] =
    ["GET /users", "GET /users?q=person", "GET /users/user77/access", "GET /roles/viewer/users"];

/// The figures of the whole site, and how many times those of a tenth they are.
#[derive(Default)]
struct Figures {
    whole: Column,
    growth: Column,
}

pub fn measure(program: &Path, postgres: &Postgres) -> Result<Table> {
    let mut columns = Vec::new();
    for (name, server) in [("SQLite", None), ("PostgreSQL", Some(postgres))] {
        let start = |users: usize| -> Result<Site> {
            let mut site = Site::start(program, server, &Data::default())?;
            site.sql(&rows(users))?;
            site.fill_audit_log(users * GRANTS_EACH)?;
            site.restart()?;
            Ok(site)
        };
        let Figures { whole, growth } = figures([start(USERS / 10)?, start(USERS)?], &start(100)?)?;
        columns.extend([(name, whole), ("Growth", growth)]);
    }
    Ok(Table { title: "Scale", columns })
}

fn figures(mut sites: [Site; 2], small: &Site) -> Result<Figures> {
    let mut figures = Figures::default();
    // A server that has just started is busy filling the cache, so each starts while the other is away.
    sites[1].server.end();
    let tenth = median_start(&mut sites[0])?;
    sites[0].server.end();
    figures.note("From start to ready", [tenth, median_start(&mut sites[1])?]);
    let whole = resident_megabytes(&sites[1].server)?;
    sites[0].restart()?;
    figures.memory("Memory then", [resident_megabytes(&sites[0].server)?, whole]);
    sites.iter().try_for_each(Site::fill_cache)?;

    let label = "Decisions a second, against a site of 100 users";
    figures.whole.push((label.to_owned(), format!("{:.2}", decisions(&sites[1], small)?)));
    figures.growth.push((label.to_owned(), String::new()));
    figures.time("One grant, with the push", 21, |side, run| give(&sites[side], 1, 1, run))?;
    figures
        .time("1,000 users × 10 grants, with the push", 3, |side, run| give(&sites[side], 1000, 10, run))?;

    let (agent, cookies) = (agent(), [sites[0].sign_in("root")?, sites[1].sign_in("root")?]);
    for path in PAGES {
        figures.time(&format!("`{path}`"), 21, |side, _| sites[side].page(&agent, &cookies[side], path))?;
    }
    for route in CALLS {
        figures.time(&format!("`{route}`"), 21, |side, _| {
            sites[side].send(&agent, route, String::new()).map(drop)
        })?;
    }
    let megabytes = [resident_megabytes(&sites[0].server)?, resident_megabytes(&sites[1].server)?];
    figures.memory("Memory after all of the above", megabytes);
    Ok(figures)
}

fn median_start(site: &mut Site) -> Result<Duration> {
    let mut times = [site.restart()?, site.restart()?, site.restart()?];
    times.sort();
    Ok(times[1])
}

impl Figures {
    /// The two sites take turns, so that a busy moment of the machine slows both. `work` is given the site and the run.
    fn time(
        &mut self,
        label: &str,
        runs: usize,
        mut work: impl FnMut(usize, usize) -> Result<()>,
    ) -> Result<()> {
        let mut times = [Vec::new(), Vec::new()];
        for (run, side) in (0..runs).flat_map(|run| [(run, 0), (run, 1)]) {
            times[side].push(timed(|| work(side, run))?.0);
        }
        self.note(label, times.map(|mut times| *times.select_nth_unstable(runs / 2).1));
        Ok(())
    }

    fn note(&mut self, label: &str, [tenth, whole]: [Duration; 2]) {
        self.whole.extend(in_milliseconds(vec![(label.to_owned(), whole)]));
        self.growth.push((label.to_owned(), format!("{:.1} ×", whole.div_duration_f64(tenth))));
    }

    fn memory(&mut self, label: &str, [tenth, whole]: [u64; 2]) {
        self.whole.push((label.to_owned(), format!("{whole} MB")));
        self.growth.push((label.to_owned(), format!("{:.1} ×", whole as f64 / tenth as f64)));
    }
}

/// Each user has a role and grants of their own, and is in one of ten workspaces and in a team with a role there.
/// Every other user's role, and each user's last grant, are for that workspace.
/// Each grant is made at another moment, so that only their terms are shared in memory.
fn rows(users: usize) -> String {
    let (user, holder, at) = (id("n"), id(&format!("n / {GRANTS_EACH}")), MADE_AT);
    let scope = format!(
        "CASE WHEN (n + 1) % {GRANTS_EACH} = 0 THEN 'space' || (n / {GRANTS_EACH} / 100 % 10) ELSE '' END"
    );
    [
        count(10, "workspaces SELECT 'space' || n, 'space-id' || n, 'Space ' || n, 1"),
        count(SKILLS, "resources SELECT 'skill', 'skill' || n, 'Skill ' || n, '', 1, NULL, NULL, '{}', 'null'"),
        count(users.div_ceil(100), "teams SELECT 'team' || n, 'team-id' || n, 'Team ' || n, '', 'space' || (n % 10), NULL"),
        self::users(users),
        count(users, &format!("workspace_members SELECT 'space' || (n / 100 % 10), {user}, NULL")),
        count(users, &format!("team_members SELECT 'team' || (n / 100), {user}, NULL")),
        count(users, &format!("assignments SELECT 'user', {user}, 'viewer', CASE WHEN n % 2 = 0 THEN '' ELSE 'space' || (n / 100 % 10) END, NULL, 'root', {at}, NULL, NULL")),
        count(users.div_ceil(100), &format!("assignments SELECT 'team', 'team' || n, 'reader', 'space' || (n % 10), NULL, 'root', {at}, NULL, NULL")),
        count(users * GRANTS_EACH, &format!("grants SELECT 'user', {holder}, 'skill', 'skill' || (n % {SKILLS}), 'use', {scope}, 0, NULL, NULL, 'root', {at}, NULL")),
    ]
    .concat()
}

/// Only the accounts.
pub fn users(users: usize) -> String {
    let row = "'user' || n, 'user' || n || '@example.com', 'Person ' || n, NULL, 'person', 1, '{}'";
    count(users, &format!("users SELECT {}, {row}, {MADE_AT}, NULL", id("n")))
}

/// Inserts a row for each `n` below the limit.
fn count(limit: usize, insert: &str) -> String {
    format!(
        "WITH RECURSIVE numbers (n) AS (SELECT CAST(0 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {limit}) INSERT INTO {insert} FROM numbers;"
    )
}

fn id(number: &str) -> String {
    format!("'0190a000-0000-7000-8000-' || (100000000000 + {number})")
}

/// The two sites take turns.
fn decisions(site: &Site, small: &Site) -> Result<f64> {
    let sides = [(Endpoint::of(site), questions(USERS)), (Endpoint::of(small), questions(100))];
    sides.iter().try_for_each(|(endpoint, data)| endpoint.check_answers(data))?;
    let rate = |side: usize| Ok::<_, anyhow::Error>(sides[side].0.rate(&sides[side].1)?.per_second);
    median_round(|| Ok(rate(0)? / rate(1)?), |share| *share)
}

/// Every other one is allowed.
fn questions(users: usize) -> Data {
    let mut random = fastrand::Rng::with_seed(1);
    let questions = (0..QUESTIONS).map(|number| {
        let (user, is_allowed) = (random.usize(..users), number % 2 == 0);
        let skill =
            user * GRANTS_EACH + if is_allowed { random.usize(..GRANTS_EACH - 1) } else { GRANTS_EACH };
        Question { user: format!("user{user}"), skill: format!("skill{}", skill % SKILLS), is_allowed }
    });
    Data { questions: questions.collect(), ..Data::default() }
}

fn give(site: &Site, users: usize, each: usize, run: usize) -> Result<()> {
    let names: Vec<_> = (0..users).map(|number| format!("user{}", number * 7 + run)).collect();
    let grant =
        |number| json!({ "resource_type": "mcp_tool", "resource_id": format!("tool{each}-{run}-{number}") });
    let answer =
        site.call("POST /grants", json!({ "users": names, "grants": Vec::from_iter((0..each).map(grant)) }))?;
    ensure!(
        answer["data"]["created"] == users * each && answer["meta"].is_null(),
        "granting answered {answer}"
    );
    Ok(())
}
