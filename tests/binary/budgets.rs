use std::process::Command;

use serde_json::{Value, json};
use testbed::Receiver;

use crate::site::{Server, Site};

fn server(settings: &[&str]) -> Server {
    let prices = json!({ "million_input_tokens_usd": 100, "million_output_tokens_usd": 1000 });
    let limits =
        json!({ "monthly_cost_limit_usd": 1, "max_tokens_per_request": 600, "allowed_models": ["qwen"] });
    let policy = json!({
        "resources": [{ "resource_type": "model_endpoint", "resource_id": "qwen@gpu-1", "prices": prices }],
        "roles": [{ "slug": "capped", "permissions": ["ai.generate"], "ai_limits": limits }],
        "users": [{ "username": "=ada", "roles": [{ "role": "capped" }] }, { "username": "proxy", "roles": [{ "role": "gateway" }] }],
    });
    Server::on(Site::new(), policy, settings)
}

#[test]
fn the_example_of_the_docs_reserves_settles_and_releases() {
    let server = server(&[]);
    let completion = json!({ "choices": [{ "message": { "content": "Hello." } }], "usage": { "prompt_tokens": 10, "completion_tokens": 500 } });
    let model = Receiver::answering(move |request| {
        (if request.body.contains("fail") { 500 } else { 200 }, completion.to_string())
    })
    .unwrap();
    let ask = |prompt: &str| {
        let mut python = Command::new("python3");
        python.args(["docs/examples/metered.py", "=ada", "qwen@gpu-1", prompt]).env("no_proxy", "*");
        python.env("PORTCULLIS_URL", &server.origin).env("PORTCULLIS_TOKEN", server.site.token("proxy"));
        let done = python.env("OPENAI_BASE_URL", &model.origin).output().unwrap();
        let budget = server.call("GET /api/v1/ai/budget/=ada", Value::Null).1["data"].take();
        let said = String::from_utf8([done.stdout, done.stderr].concat()).unwrap();
        format!("{} {} {}", said.lines().last().unwrap(), budget["spent_usd"], budget["held_usd"])
    };
    assert!(ask("fail").ends_with(" 0 0"));
    assert_eq!(ask("Hi"), "Hello. 0.501 0");
    assert_eq!(ask("Hi"), "refused: monthly_limit 0.501 0");
    let sent: Vec<Value> =
        model.take().iter().map(|request| serde_json::from_str(&request.body).unwrap()).collect();
    assert_eq!((sent.len(), &sent[1]["model"], &sent[1]["max_tokens"]), (2, &json!("qwen"), &json!(600)));

    let csv = server
        .request("GET /api/v1/ai/usage/export")
        .bearer_auth(&server.root)
        .send()
        .unwrap()
        .text()
        .unwrap();
    assert!(
        csv.ends_with(",\"'=ada\",\"default\",\"qwen@gpu-1\",\"1\",\"0\",\"10\",\"500\",\"0.501\"\r\n"),
        "{csv}"
    );
    assert_eq!(csv.lines().count(), 2);
}

#[test]
fn an_amount_that_is_negative_not_finite_or_absurd_is_refused() {
    let server = server(&["--time-zone", "Asia/Kolkata"]);
    let send = |route: &str, body: String| {
        server.request(route).bearer_auth(&server.root).body(body).send().unwrap().status()
    };
    let held = server
        .call(
            "POST /api/v1/ai/reservations",
            json!({ "user": "=ada", "model": "qwen", "estimated_cost_usd": 0.07 }),
        )
        .1;
    let settle = format!("POST /api/v1/ai/reservations/{}/settle", held["data"]["id"].as_str().unwrap());
    for amount in ["-1", "-1e-9", "NaN", "Infinity", "1e400", "1e13", "\"1\"", "true"] {
        let statuses = [
            send(
                "POST /api/v1/ai/reservations",
                format!(r#"{{"user": "=ada", "model": "qwen", "estimated_cost_usd": {amount}}}"#),
            ),
            send(
                "POST /api/v1/ai/reservations",
                format!(r#"{{"user": "=ada", "model": "qwen", "max_tokens": {amount}}}"#),
            ),
            send(&settle, format!(r#"{{"cost_usd": {amount}}}"#)),
            send(&settle, format!(r#"{{"output_tokens": {amount}}}"#)),
            send(
                "PUT /api/v1/roles/capped",
                format!(r#"{{"ai_limits": {{"monthly_cost_limit_usd": {amount}}}}}"#),
            ),
        ];
        assert_eq!(statuses, [422; 5], "{amount}");
    }
    assert_eq!(send(&settle, r#"{"cost_usd": 1000001}"#.to_owned()), 422);
    assert_eq!(send("PUT /api/v1/roles/capped", r#"{"ai_limits": {"daily_generation": 5}}"#.to_owned()), 422);
    assert_eq!(send("GET /api/v1/ai/reservations/%00", String::new()), 404);
    assert_eq!(send(&settle, String::new()), 200);

    let budget = server.call("GET /api/v1/ai/budget/=ada", Value::Null).1["data"].take();
    assert_eq!((&budget["spent_usd"], &budget["time_zone"]), (&json!(0.07), &json!("Asia/Kolkata")));
    assert!(budget["day_resets_at"].as_str().unwrap().ends_with("T18:30:00Z"));
    assert_eq!(
        server.site.run(&["--time-zone", "Mars/Olympus", "check", "root", "llm"], "").status.code(),
        Some(2)
    );
}
