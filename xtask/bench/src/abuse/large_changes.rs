//! An administrator's largest changes, and how their time grows with their size.

use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::Figures;
use crate::site::{Site, agent};
use crate::timed;

pub(super) fn measure(figures: &mut Figures) -> Result<()> {
    disable_one_entry(figures)?;
    ten_times(figures, ("route rules", 10_000), |site, count| {
        let rule = |number| json!({ "path": format!("/app{number}/{{id}}/**"), "permission": "llm" });
        let file = json!({ "version": 1, "route_rules": list(count, rule) }).to_string();
        Box::new(move || {
            apply(site, file)?;
            let trial = json!({ "method": "GET", "path": "/app7/a/b", "user": "root" });
            (0..10).try_for_each(|_| site.call("POST /route-rules/try", trial.clone()).map(drop))
        })
    })?;
    ten_times(figures, ("workspaces of one user", 10_000), |site, count| {
        let workspaces = list(count, |number| json!({ "slug": format!("space{number}") }));
        let roles = list(count, |number| json!({ "role": "viewer", "workspace": format!("space{number}") }));
        let file = json!({ "version": 1, "workspaces": workspaces, "users": [{ "username": "ada", "roles": roles }] });
        let file = file.to_string();
        Box::new(move || {
            apply(site, file)?;
            ["GET /users/ada", "GET /users/ada/access"]
                .into_iter()
                .try_for_each(|route| site.send(&agent(), route, String::new()).map(drop))
        })
    })?;
    ten_times(figures, ("grants", 1_000_000), |site, count| {
        let user = |user: usize| {
            let grant = |own| json!({ "resource_type": "skill", "resource_id": format!("skill{}", (user * 10 + own) % 1000) });
            json!({ "username": format!("user{user}"), "grants": list(10, grant) }).to_string()
        };
        let file = format!(
            r#"{{"version": 1, "users": [{}]}}"#,
            Vec::from_iter((0..count / 10).map(user)).join(",")
        );
        Box::new(move || apply(site, file))
    })
}

fn disable_one_entry(figures: &mut Figures) -> Result<()> {
    let mut site = figures.new_site()?;
    let skill = |id: &str| json!({ "resource_type": "skill", "resource_id": id });
    let file = json!({
        "version": 1,
        "resources": list(50_000, |number| skill(&format!("skill{number}"))),
        "roles": [{ "slug": "all-skills", "grants": [skill("*")] }],
        "users": list(500, |number| json!({ "username": format!("user{number}"), "roles": [{ "role": "all-skills" }] })),
    });
    apply(&site, file.to_string())?;
    site.restart()?;
    site.fill_cache()?;
    figures.during(
        "One of 50,000 entries disabled under a `*` role that 500 hold, with the push",
        &site,
        || {
            site.call(
                "PATCH /catalog",
                json!({ "resource_type": "skill", "resource_id": "skill7", "enabled": false }),
            )?;
            wait_for_the_cache(&site)
        },
    )
}

type Work<'a> = Box<dyn FnOnce() -> Result<()> + 'a>;

/// Times the work that `prepare` returns at a tenth of the size and at the whole, each on a new site.
fn ten_times(
    figures: &mut Figures,
    (things, count): (&str, usize),
    prepare: impl Fn(&Site, usize) -> Work,
) -> Result<()> {
    let site = figures.new_site()?;
    let work = prepare(&site, count / 10);
    let (_, (tenth, ())) = super::probe::during(&site, || timed(work))?;
    drop(site);

    let (site, label) = (figures.new_site()?, format!("`apply` of {} {things}", with_commas(count)));
    let work = prepare(&site, count);
    let whole = figures.during(&label, &site, || {
        let (took, ()) = timed(work)?;
        wait_for_the_cache(&site).map(|()| took)
    })?;
    let growth = format!("{} ms, {:.1} ×", whole.as_millis(), whole.div_duration_f64(tenth));
    figures.growth.push((label, growth));
    Ok(())
}

fn apply(site: &Site, file: String) -> Result<()> {
    let answer = site.send(&agent(), "POST /policy/apply", file)?;
    ensure!(answer["data"]["created"].as_u64() > Some(0), "applying answered {answer}");
    Ok(())
}

/// A large push goes on after the answer.
fn wait_for_the_cache(site: &Site) -> Result<()> {
    loop {
        let status = site.send(&agent(), "GET /cache", String::new())?["data"].take();
        ensure!(status["state"] == "current", "the cache is {status}");
        if status["cache_revision"] == status["policy_revision"] {
            return Ok(());
        }
        std::thread::sleep(Duration::from_millis(100));
    }
}

fn list(count: usize, item: impl Fn(usize) -> Value) -> Value {
    (0..count).map(item).collect()
}

fn with_commas(number: usize) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", with_commas(number / 1000), number % 1000)
    }
}
