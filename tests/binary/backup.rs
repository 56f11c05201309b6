//! Backups and restores.

use std::fs;

use redis::Commands;
use serde_json::{Value, json};
use testbed::{Valkey, wait_until};

use crate::site::{Server, Site};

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
