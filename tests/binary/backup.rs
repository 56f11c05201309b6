//! Backups, restores, and what an earlier version has stored.

use std::fs;

use redis::Commands;
use serde_json::{Value, json};
use testbed::{Valkey, wait_until};

use crate::site::{Server, Site};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/version-1");

#[test]
fn a_running_server_and_the_cache_follow_a_restore_of_an_older_revision() {
    let cache = Valkey::new().unwrap();
    let giving =
        |id: &str| json!({ "users": ["ada"], "grants": [{ "resource_type": "skill", "resource_id": id }] });
    let server = Server::on(
        Site::new(),
        json!({ "users": [{ "id": "ada", "username": "ada" }] }),
        &["--cache-url", &cache.url()],
    );
    let site = &server.site;
    server.call("POST /api/v1/grants", giving("old"));
    let export = site.succeed(&["export"], "");
    site.succeed(&["backup", "my backup?.db"], "");
    server.call("POST /api/v1/grants", giving("new"));
    server
        .call("POST /api/v1/users", json!({ "id": "bo", "username": "bo", "roles": [{ "role": "viewer" }] }));

    fs::write(site.database.folder.path().join("empty.db"), "").unwrap();
    for (words, cause) in [
        (&["backup", "my backup?.db"][..], "exists already"),
        (&["restore", "my backup?.db"], "--replace"),
        (&["restore", "--replace", "absent.db"], "cannot be read"),
        (&["restore", "--replace", "empty.db"], "as a backup"),
    ] {
        let refused = site.run(words, "");
        assert!(
            !refused.status.success() && String::from_utf8_lossy(&refused.stderr).contains(cause),
            "{refused:?}"
        );
    }
    site.succeed(&["check", "ada", "use", "skill", "new"], "");

    site.succeed(&["restore", "--replace", "my backup?.db"], "");
    assert_eq!(server.call("GET /api/v1/users/bo", Value::Null).0, 404);
    assert_eq!(site.succeed(&["export"], ""), export);
    let cached = |user: &str, field: &str| -> String {
        redis::Client::open(cache.url()).unwrap().hget(format!("user:{user}:permissions"), field).unwrap()
    };
    wait_until("the cache follows", || {
        cached("ada", "skill") == r#"["old"]"# && cached("bo", "permissions") == "[]"
    })
    .unwrap();
    server.call("POST /api/v1/grants", giving("later"));
    assert_eq!(cached("ada", "skill"), r#"["later","old"]"#);
    site.succeed(&["audit", "verify"], "");
}

#[test]
fn a_database_of_version_1_opens_whole() {
    let site = Site::on_sqlite();
    fs::copy(format!("{FIXTURE}/site.db"), site.database.folder.path().join("site.db")).unwrap();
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
