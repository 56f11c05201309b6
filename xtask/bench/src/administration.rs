//! What an administrator waits for: a policy file, a page, and an edit that reaches many people.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::data::Data;
use crate::median_time;
use crate::site::{PASSWORD, Site, agent};

const HOLDERS: usize = 3000;

/// For each database, each measure and its time.
#[derive(Default)]
pub struct Table(Vec<(&'static str, Vec<(String, Duration)>)>);

impl Table {
    pub fn measure(&mut self, name: &'static str, site: &Site, data: &Data) -> Result<()> {
        let mut rows = vec![("`apply` of the whole data set, with the push".to_owned(), site.applying)];
        rows.extend(pages(site, data)?);
        rows.extend(role_edits(site, data)?);
        self.0.push((name, rows));
        Ok(())
    }
}

fn pages(site: &Site, data: &Data) -> Result<Vec<(String, Duration)>> {
    let agent = agent();
    let signed_in = agent.post(format!("{}/console/open/sign-in", site.origin)).send_form([
        ("username", "root"),
        ("password", PASSWORD),
        ("next", ""),
    ])?;
    let cookie = signed_in
        .headers()
        .get("set-cookie")
        .and_then(|value| value.to_str().ok()?.split(';').next())
        .context("no login")?;

    let role = &data.roles.iter().max_by_key(|role| role.skills.len()).context("there is no role")?.slug;
    let size = |slugs: &Vec<String>| {
        data.roles
            .iter()
            .filter(|role| slugs.contains(&role.slug))
            .map(|role| role.skills.len())
            .sum::<usize>()
    };
    let (user, _) = data.users.iter().max_by_key(|(_, slugs)| size(slugs)).context("there is no user")?;
    let pages = [
        ("The sign-in page, as a baseline", "/sign-in".to_owned()),
        ("The Users page", "/users".to_owned()),
        ("The largest user", format!("/users/{user}")),
        ("The largest role's permissions", format!("/roles/{role}")),
        ("The largest role's resources", format!("/roles/{role}?tab=resources")),
        ("The audit log", "/audit".to_owned()),
    ];
    let time = |(label, path): (&str, String)| {
        let load = |_| {
            let html = agent
                .get(format!("{}{path}", site.origin))
                .header("cookie", cookie)
                .call()?
                .body_mut()
                .read_to_string()?;
            ensure!(html.contains("<h1>"), "{path} did not render");
            Ok(())
        };
        Ok((label.to_owned(), median_time(11, load)?))
    };
    pages.into_iter().map(time).collect()
}

fn role_edits(site: &Site, data: &Data) -> Result<Vec<(String, Duration)>> {
    let agent = agent();
    let change = |method: &str, path: &str, body: Value| -> Result<()> {
        let request =
            ureq::http::Request::builder().method(method).uri(format!("{}/api/v1{path}", site.origin));
        let request =
            request.header("authorization", format!("Bearer {}", site.root_token)).body(body.to_string())?;
        let answer: Value = agent.run(request)?.body_mut().read_json()?;
        ensure!(
            answer["data"]["change_id"].is_string() && answer["meta"].is_null(),
            "{path} did not reach the cache: {answer}"
        );
        Ok(())
    };
    let time = |holders: usize| {
        let (path, users) =
            (format!("/roles/held-by-{holders}"), Vec::from_iter(data.users.keys().take(holders)));
        change("POST", "/roles", json!({ "slug": format!("held-by-{holders}") }))?;
        change("POST", &format!("{path}/users"), json!({ "users": users }))?;
        let edit = |run: usize| {
            change(
                "PUT",
                &path,
                json!({ "permissions": [if run.is_multiple_of(2) { "llm" } else { "mcp" }] }),
            )
        };
        Ok((format!("Editing a role that {} hold, with the push", users.len()), median_time(5, edit)?))
    };
    [10, HOLDERS].into_iter().map(time).collect()
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<_> = self.0.iter().map(|(name, _)| *name).collect();
        writeln!(out, "| Administration | {} |\n|{}", names.join(" | "), " --- |".repeat(names.len() + 1))?;
        for (index, (label, _)) in self.0.iter().take(1).flat_map(|(_, rows)| rows).enumerate() {
            let times: Vec<_> = self
                .0
                .iter()
                .map(|(_, rows)| format!("{:.0} ms", rows[index].1.as_secs_f64() * 1e3))
                .collect();
            writeln!(out, "| {label} | {} |", times.join(" | "))?;
        }
        Ok(())
    }
}
