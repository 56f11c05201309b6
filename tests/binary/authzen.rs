use serde_json::{Value, json};

use crate::site::{Server, Site};

fn asking(user: &str, id: &str) -> Value {
    json!({ "subject": { "type": "user", "id": user }, "action": { "name": "use" }, "resource": { "type": "skill", "id": id } })
}

fn with(mut request: Value, key: &str, value: Value) -> Value {
    request[key] = value;
    request
}

fn policy() -> Value {
    json!({
        "workspaces": [{ "slug": "acme" }],
        "roles": [{ "slug": "analyst", "grants": [{ "resource_type": "skill", "resource_id": "*" }] }],
        "teams": [{ "slug": "lab", "name": "Lab", "members": ["ada"], "roles": [{ "role": "analyst" }] }],
        "users": [{ "username": "ada" }, { "username": "bo" }, { "username": "local", "roles": [{ "role": "gateway", "workspace": "acme" }] }],
    })
}

#[test]
fn a_decision_is_bare_unless_reasons_are_asked_for() {
    let server = Server::with(policy());
    let decide = |request| server.call("POST /access/v1/evaluation", request).1;
    assert_eq!(
        [decide(asking("ada", "pdf")), decide(asking("bo", "pdf"))],
        [json!({ "decision": true }), json!({ "decision": false })]
    );
    let explained =
        |user| decide(with(asking(user, "pdf"), "context", json!({ "explain": true })))["context"].clone();
    let path = explained("ada")["paths"][0].clone();
    assert_eq!([&path["team"]["name"], &path["role"]["id"], &path["through"]], ["Lab", "analyst", "*"]);
    assert_eq!(explained("bo")["denial"], "missing_grant");
}

#[test]
fn a_batch_takes_defaults_and_marks_a_malformed_item() {
    let server = Server::with(policy());
    let items =
        json!([{}, { "subject": { "type": "user", "id": "bo" } }, { "resource": { "type": "skill" } }, 7]);
    let (status, answer) =
        server.call("POST /access/v1/evaluations", with(asking("ada", "pdf"), "evaluations", items));
    let outcomes: Vec<_> = answer["evaluations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|item| json!([item["decision"], item["context"]["error"]["status"]]))
        .collect();
    assert_eq!(
        (status, json!(outcomes)),
        (200, json!([[true, null], [false, null], [false, 400], [false, 400]]))
    );
    assert_eq!(
        server.call("POST /access/v1/evaluations", asking("ada", "pdf")).1,
        json!({ "decision": true })
    );
}

#[test]
fn a_gateway_of_one_workspace_asks_only_there() {
    let server = Server::with(policy());
    let token = server.site.token("local");
    let ask = |workspace: &str| {
        server
            .call_as(
                &token,
                "POST /access/v1/evaluation",
                with(asking("ada", "pdf"), "context", json!({ "workspace": workspace })),
            )
            .0
    };
    assert_eq!([ask("acme"), ask("default"), ask("unknown")], [200, 403, 403]);
}

#[test]
fn with_the_database_away_the_answer_is_503_until_it_is_back() {
    let (postgres, mut site) = (testbed::Postgres::for_tests().unwrap(), Site::new());
    site.database.url = postgres.create_database().unwrap();
    let server = Server::on(site, policy(), &[]);
    let statuses = || {
        ["POST /access/v1/evaluation", "GET /api/v1/users", "GET /readyz", "GET /healthz"]
            .map(|route| server.call(route, asking("ada", "pdf")).0)
    };
    assert_eq!(statuses(), [200; 4]);
    postgres.stop().unwrap();
    assert_eq!(statuses(), [503, 503, 503, 200]);
    postgres.start().unwrap();
    assert_eq!(statuses(), [200; 4]);
}

#[test]
fn a_body_that_is_declared_as_something_other_than_json_is_refused() {
    let server = Server::with(policy());
    for (content_type, status) in [
        (None, 200),
        (Some("application/json; charset=utf-8"), 200),
        (Some("application/x-www-form-urlencoded"), 200),
        (Some("text/plain"), 400),
    ] {
        let mut request = server.request("POST /access/v1/evaluation").bearer_auth(&server.root);
        if let Some(content_type) = content_type {
            request = request.header("content-type", content_type);
        }
        assert_eq!(request.body(asking("ada", "pdf").to_string()).send().unwrap().status(), status);
    }
}
