//! What an earlier version has stored opens whole, and gives nobody new access.

use std::fs;

use serde_json::{Value, json};

use crate::site::{Server, Site};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/version-1");
const EDGE_CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/version-1-edge-cases");

#[test]
fn a_database_of_version_1_opens_whole() {
    let site = Site::new();
    if site.database.url.starts_with("sqlite") {
        fs::copy(format!("{FIXTURE}/site.db"), site.database.folder.path().join("site.db")).unwrap();
    } else {
        let mut psql = testbed::psql(&site.database.url).unwrap();
        let done = psql.args(["--file", &format!("{FIXTURE}/site.sql")]).output().unwrap();
        assert!(done.status.success(), "{done:?}");
    }
    holds_all_of_the_fixture(site);
}

/// With PostgreSQL as the tests' database, this moves a site there, back, and there again.
#[test]
fn a_site_moves_to_another_database_with_everything() {
    let (first, second) = (Site::new(), Site::new());
    first.succeed(&["restore", &format!("{FIXTURE}/site.db")], "");
    let backup = first.database.folder.path().join("backup.db").display().to_string();
    first.succeed(&["backup", &backup], "");
    second.succeed(&["restore", &backup], "");
    holds_all_of_the_fixture(second);
}

fn holds_all_of_the_fixture(site: Site) {
    let expected: Value =
        serde_json::from_slice(&fs::read(format!("{FIXTURE}/expected.json")).unwrap()).unwrap();
    let text = |name: &str| expected[name].as_str().unwrap();
    site.succeed(&["audit", "verify", "--head", text("audit_head")], "");
    let settings = ["--audit-retention-days", "0", "--secret-key-file", &format!("{FIXTURE}/site.key")];
    let server = Server::start(site, text("token").to_owned(), &settings);
    for (path, stored) in expected["answers"].as_object().unwrap() {
        let found = server.call(&format!("GET /api/v1{path}"), Value::Null).1;
        assert!(includes(&found, stored), "{path}: {found}");
    }
    // The second factor's seed is decrypted, or a wrong code would fail for another reason.
    let code = server.request("POST /console/factor/give").header("cookie", server.sign_in("ada"));
    let refusal = code.form(&[("code", "000000"), ("next", "")]).send().unwrap().text().unwrap();
    assert!(refusal.contains("\"field\":\"code\""), "{refusal}");
}

/// A later version may say more, and never less.
fn includes(found: &Value, stored: &Value) -> bool {
    match (found, stored) {
        (Value::Object(_), Value::Object(fields)) => {
            fields.iter().all(|(name, field)| includes(&found[name], field))
        }
        (Value::Array(all), Value::Array(items)) => {
            items.iter().all(|item| all.iter().any(|it| includes(it, item)))
        }
        _ => found == stored,
    }
}

/// Returns the tokens too.
fn with_edge_cases() -> (Server, Value) {
    let site = Site::new();
    if site.database.url.starts_with("sqlite") {
        fs::copy(format!("{EDGE_CASES}/site.db"), site.database.folder.path().join("site.db")).unwrap();
    } else {
        site.succeed(&["restore", &format!("{EDGE_CASES}/site.db")], "");
    }
    let tokens: Value =
        serde_json::from_slice(&fs::read(format!("{EDGE_CASES}/tokens.json")).unwrap()).unwrap();
    let settings = ["--audit-retention-days", "0", "--secret-key-file", &format!("{EDGE_CASES}/site.key")];
    (Server::start(site, tokens["root"].as_str().unwrap().to_owned(), &settings), tokens)
}

fn warnings(server: &Server) -> String {
    server.call("GET /api/v1/warnings", Value::Null).1.to_string()
}

#[test]
fn a_permission_that_the_site_already_had_gives_no_power_until_it_is_adopted() {
    let (server, _) = with_edge_cases();
    let pat = server.site.token("pat");
    let adjust = |token: &str| {
        let correction = json!({ "cost_usd": 1, "comment": "A test." });
        server.call_as(token, "POST /api/v1/ai/reservations/absent/adjust", correction).0
    };
    server.site.succeed(&["check", "pat", "budgets:write"], "");
    assert_eq!([adjust(&pat), adjust(&server.root)], [403, 404]);
    assert!(warnings(&server).contains("the role planner"));

    assert_eq!(server.call("POST /api/v1/permissions/budgets:write/adopt", json!({})).0, 200);
    assert_eq!(adjust(&pat), 404);
    assert!(!warnings(&server).contains("budgets:write"));
}

#[test]
fn a_token_that_its_owner_made_does_not_follow_a_later_promotion() {
    let (server, tokens) = with_edge_cases();
    assert_eq!(server.call("POST /api/v1/users/ada/roles", json!({ "role": "admin" })).0, 201);
    let status =
        |token: &str, route: &str| server.call_as(tokens[token].as_str().unwrap(), route, Value::Null).0;
    assert_eq!(
        [status("made_by_ada", "GET /api/v1/me"), status("made_by_ada", "GET /api/v1/users")],
        [200, 403]
    );
    assert_eq!(status("made_for_ada", "GET /api/v1/users"), 200);
}

#[test]
fn a_mapping_that_has_outlived_its_team_ends() {
    let (server, _) = with_edge_cases();
    let provider = server.call("GET /api/v1/providers/idp", Value::Null).1["data"].take();
    let teams =
        |list: &str| Vec::from_iter(provider[list].as_array().unwrap().iter().map(|it| it["team"].clone()));
    assert_eq!([teams("mappings"), teams("ended_mappings")], [["kept"], ["lab"]]);
    assert!(warnings(&server).contains("the team lab"));
}

#[test]
fn a_stored_ollama_source_has_its_spellings() {
    let (server, _) = with_edge_cases();
    for (user, model, is_allowed) in [
        ("ada", "Secret@gpu-1", false),
        ("ada", "llama3.2@gpu-1", true),
        ("bo", "llama3.2@gpu-1", true),
        ("bo", "llama3.2:70b@gpu-1", false),
    ] {
        let checked = server.site.run(&["check", user, "use", "model_endpoint", model], "");
        assert_eq!(checked.status.code(), Some((!is_allowed).into()), "{user} {model}");
    }
}
