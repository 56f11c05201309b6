//! Cerbos keeps no users or grants, so its caller sends both sides' roles, and one rule compares them. Finding
//! those roles, and checking a token, are not counted against it.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::Result;
use serde_json::json;
use testbed::{Running, free_port, wait_until};

use crate::data::Data;
use crate::load::{Endpoint, Measured, median_round, resident_megabytes};

pub fn measure(program: &Path, data: &Data) -> Result<Measured> {
    let (folder, [http, grpc]) =
        (tempfile::tempdir()?, [free_port()?, free_port()?].map(|port| format!("127.0.0.1:{port}")));
    let condition = json!({ "match": { "expr": "hasIntersection(P.attr.roles, R.attr.roles)" } });
    let rule =
        json!({ "actions": ["use"], "effect": "EFFECT_ALLOW", "roles": ["user"], "condition": condition });
    let policy = json!({ "apiVersion": "api.cerbos.dev/v1", "resourcePolicy": { "version": "default", "resource": "skill", "rules": [rule] } });
    let settings = json!({
        "server": { "httpListenAddr": http, "grpcListenAddr": grpc, "metricsEnabled": false },
        "storage": { "driver": "disk", "disk": { "directory": "policies", "watchForChanges": false } },
        "telemetry": { "disabled": true },
    });
    fs::create_dir(folder.path().join("policies"))?;
    fs::write(folder.path().join("policies/skill.json"), policy.to_string())?;
    fs::write(folder.path().join("settings.yaml"), settings.to_string())?;
    let mut command = Command::new(program);
    command.args(["server", "--config=settings.yaml", "--log-level=error"]).env("CERBOS_NO_TELEMETRY", "1");
    let server =
        Running::start(command.current_dir(folder.path()).stdout(Stdio::null()).stderr(Stdio::null()))?;
    wait_until("Cerbos is ready", || {
        crate::site::agent().get(format!("http://{http}/_cerbos/health")).call().is_ok()
    })?;

    let endpoint = Endpoint {
        url: format!("http://{http}/api/check/resources"),
        token: "none",
        body: &|asked| {
            json!({
                "principal": { "id": asked.user, "roles": ["user"], "attr": { "roles": data.users[&asked.user] } },
                "resources": [{ "actions": ["use"], "resource": { "kind": "skill", "id": asked.skill, "attr": { "roles": data.skills[&asked.skill] } } }],
            })
        },
        is_allow: |answer| answer["results"][0]["actions"]["use"] == "EFFECT_ALLOW",
    };
    endpoint.check_answers(data)?;
    Ok((median_round(|| endpoint.rate(data), |rate| rate.per_second)?, resident_megabytes(&server)?))
}
