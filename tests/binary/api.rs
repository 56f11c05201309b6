use serde_json::{Value, json};

use crate::site::Server;

const NOTHING: Value = Value::Null;

#[test]
fn grants_are_given_listed_and_revoked_by_id() {
    let server = Server::with(json!({ "users": [{ "username": "ada", "roles": [{ "role": "admin" }] }] }));
    let (status, given) = server.call(
        "POST /api/v1/grants",
        json!({ "users": ["ada"], "grants": [{ "resource_type": "skill", "resource_id": "a/b?c" }] }),
    );
    assert_eq!((status, &given["data"]["created"]), (201, &json!(1)));
    let (_, listed) = server.call("GET /api/v1/users/ada/grants", NOTHING);
    assert_eq!(
        (&listed["data"][0]["resource_id"], &listed["meta"]),
        (&json!("a/b?c"), &json!({ "total": 1, "next_cursor": null }))
    );
    let (_, revoked) = server.call("POST /api/v1/grants/revoke", json!({ "ids": [listed["data"][0]["id"]] }));
    assert_eq!([&revoked["data"]["revoked"], &revoked["data"]["still_held"]], [1, 1]);
    let (_, log) = server.call(
        &format!("GET /api/v1/audit-logs?change_id={}", revoked["data"]["change_id"].as_str().unwrap()),
        NOTHING,
    );
    assert_eq!(
        [&log["data"][0]["action"], &log["data"][0]["channel"], &log["data"][0]["address"]],
        ["grant.revoke", "api", "127.0.0.1"]
    );
}

#[test]
fn bad_input_names_its_field_and_changes_nothing() {
    let server = Server::with(json!({ "users": [{ "username": "ada" }] }));
    let grant = |more: Value| {
        let mut grant = json!({ "resource_type": "skill", "resource_id": "pdf" });
        grant.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        json!({ "users": ["ada"], "grants": [{ "resource_type": "skill", "resource_id": "fine" }, grant] })
    };
    for (route, body, status, field) in [
        ("POST /api/v1/grants", grant(json!({ "resource_id": "pd*" })), 422, "grants[1].resource_id"),
        (
            "POST /api/v1/grants",
            grant(json!({ "expires": "2100-01-01T00:00:00Z" })),
            422,
            "grants[1].expires",
        ),
        (
            "POST /api/v1/grants",
            grant(json!({ "expires_at": "2001-01-01T00:00:00Z" })),
            422,
            "grants[1].expires_at",
        ),
        ("POST /api/v1/grants?dry_run=maybe", grant(json!({})), 422, "dry_run"),
        ("POST /api/v1/users", json!({ "username": "ADA" }), 409, "username"),
        ("POST /api/v1/users", json!({ "username": "a\u{0}b" }), 422, "username"),
        (
            "POST /api/v1/users/ada/roles",
            json!({ "role": "admin", "workspaces": ["acme"] }),
            422,
            "workspaces",
        ),
        ("POST /api/v1/users/ada/roles?workspace_id=acme", json!({ "role": "admin" }), 422, "workspace_id"),
        ("PATCH /api/v1/users/ada", json!({ "status": "inactive" }), 422, "status"),
        ("DELETE /api/v1/users/ada", json!({ "force": false }), 422, "force"),
        ("GET /api/v1/users?cursor=nonsense", NOTHING, 422, "cursor"),
        ("GET /api/v1/audit-logs?from=yesterday", NOTHING, 422, "from"),
        ("GET /api/v1/audit-logs?action=%00", NOTHING, 422, "action"),
    ] {
        let (answered, problem) = server.call(route, body);
        assert_eq!(
            (answered, &problem["field"], &problem["success"]),
            (status, &json!(field), &json!(false)),
            "{route}: {problem}"
        );
    }
    assert_eq!(server.call("GET /api/v1/users/ada", NOTHING).1["data"]["grant_count"], 0);
    assert_eq!(server.call("GET /api/v1/nothing", NOTHING).1["code"], "not_found");
    assert_eq!(server.call("PUT /api/v1/grants", NOTHING).1["code"], "method_not_allowed");
}

#[test]
fn what_was_read_can_be_sent_back_unchanged() {
    let held = json!([{ "resource_type": "skill", "resource_id": "pdf" }]);
    let server = Server::with(json!({
        "workspaces": [{ "slug": "acme" }],
        "roles": [{ "slug": "analyst", "permissions": ["llm"], "grants": held }],
        "teams": [{ "slug": "lab", "roles": [{ "role": "analyst" }] }],
        "users": [{ "username": "ada", "roles": [{ "role": "analyst", "workspace": "acme" }] }],
    }));
    for path in ["users/ada", "roles/analyst", "teams/lab", "workspaces/acme"] {
        let (_, read) = server.call(&format!("GET /api/v1/{path}"), NOTHING);
        let (status, answer) = server.call(&format!("PATCH /api/v1/{path}"), read["data"].clone());
        assert_eq!((status, &answer["data"]["change_id"]), (200, &NOTHING), "{answer}");
    }
}

#[test]
fn the_workspace_of_a_call_is_its_field_then_its_parameter_then_its_header() {
    let server = Server::with(
        json!({ "workspaces": [{ "slug": "a" }, { "slug": "b" }, { "slug": "c" }], "users": [{ "username": "ada" }] }),
    );
    for (query, body) in [
        ("?workspace=b", json!({ "role": "editor", "space_id": "a" })),
        ("?space_id=b", json!({ "role": "reader" })),
        ("", json!({ "role_id": "viewer" })),
    ] {
        let request =
            server.request(&format!("POST /api/v1/users/ada/roles{query}")).header("x-space-id", "c");
        assert_eq!(request.bearer_auth(&server.root).json(&body).send().unwrap().status(), 201);
    }
    let (_, roles) = server.call("GET /api/v1/users/ada/roles", NOTHING);
    assert_eq!(
        roles["data"].as_array().unwrap().iter().map(|held| &held["workspace"]).collect::<Vec<_>>(),
        ["a", "b", "c"]
    );
    assert_eq!(server.call("DELETE /api/v1/users/ada/roles/editor", json!({ "workspace": "a" })).0, 200);
}

#[test]
fn a_token_is_shown_once_and_notes_its_use() {
    let server = Server::with(json!({}));
    let (_, made) =
        server.call("POST /api/v1/tokens", json!({ "name": "ci", "permissions": ["users:read"] }));
    let secret = made["data"]["token"].as_str().unwrap();
    assert!(secret.starts_with("pcl_") && secret.len() == 68);
    assert_eq!(
        [
            server.call_as(secret, "GET /api/v1/users", NOTHING).0,
            server.call_as(secret, "GET /api/v1/tokens", NOTHING).0
        ],
        [200, 403]
    );
    assert!(
        server.call_as(secret, "GET /api/v1/tokens", NOTHING).1["error"]
            .as_str()
            .unwrap()
            .contains("this token does not list it")
    );
    let listed = || server.call("GET /api/v1/tokens", NOTHING).1["data"][0].clone();
    testbed::wait_until("the use is noted", || listed()["last_used_at"].is_string()).unwrap();
    assert!(!listed().to_string().contains(&secret[4..]));
}

#[test]
fn the_openapi_document_has_every_route_and_every_type_that_it_names() {
    let server = Server::with(json!({}));
    let (_, document) = server.call("GET /api/openapi.json", NOTHING);
    for endpoint in server::endpoints().into_iter().filter(|endpoint| endpoint.path.starts_with("/api/v1/")) {
        assert!(
            document["paths"][&endpoint.path][endpoint.method.as_str().to_lowercase()]["summary"].is_string(),
            "{}",
            endpoint.path
        );
    }
    for reference in
        document.to_string().split("\"$ref\":\"#").skip(1).filter_map(|rest| rest.split('"').next())
    {
        assert!(document.pointer(reference).is_some(), "{reference}");
    }
    assert!(
        server.request("GET /api/docs").send().unwrap().text().unwrap().contains("/api/v1/grants/revoke")
    );
}

#[test]
fn the_last_day_of_the_calendar_and_a_name_with_accents_are_taken() {
    let server = Server::with(json!({}));
    assert_eq!(server.call("POST /api/v1/roles", json!({ "name": "Ärzte" })).1["data"]["slug"], "arzte");
    let for_ever = json!({ "role": "arzte", "expires_at": "9999-12-31T23:59:59Z" });
    assert_eq!(server.call("POST /api/v1/users/root/roles", for_ever).0, 201);
}
