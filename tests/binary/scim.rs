use serde_json::{Value, json};
use testbed::Valkey;

use crate::site::{PASSWORD, Server, Site};

struct Directory {
    server: Server,
    token: String,
}

impl Directory {
    fn new(settings: &[&str]) -> Self {
        let role =
            json!({ "slug": "provisioner", "permissions": ["users:read", "users:write", "users:admin"] });
        let user =
            json!({ "username": "directory", "kind": "service", "roles": [{ "role": "provisioner" }] });
        let server = Server::on(Site::new(), json!({ "roles": [role], "users": [user] }), settings);
        Self { token: server.site.token("directory"), server }
    }

    fn call(&self, method: &str, path: &str, body: Value) -> (u16, Value) {
        let answer = self
            .server
            .request(&format!("{method} /scim/v2{path}"))
            .bearer_auth(&self.token)
            .body(body.to_string())
            .send()
            .unwrap();
        (answer.status().as_u16(), answer.json().unwrap_or_default())
    }

    /// Returns its path.
    fn create(&self, list: &str, body: Value) -> String {
        let (status, created) = self.call("POST", list, body);
        assert_eq!(status, 201, "{created}");
        format!("{list}/{}", created["id"].as_str().unwrap())
    }

    fn patch(&self, path: &str, operations: Value) -> (u16, Value) {
        self.call("PATCH", path, json!({ "Operations": operations }))
    }

    fn count(&self, list: &str, filter: &str) -> Value {
        self.call("GET", &format!("{list}?filter={filter}"), Value::Null).1["totalResults"].take()
    }
}

#[test]
fn scim2_tester_finds_nothing() {
    let script = "import sys, httpx2\nfrom scim2_client.engines.httpx2 import SyncSCIMClient\nfrom scim2_tester import check_server\n\
                  client = httpx2.Client(base_url=sys.argv[1], headers={'Authorization': 'Bearer ' + sys.argv[2]}, trust_env=False, timeout=60)\n\
                  for result in check_server(SyncSCIMClient(client), seed=1): print(result.status.name, result.title, repr(result.reason))";
    let server = Server::with(json!({}));
    let done = testbed::peer("python")
        .unwrap()
        .args(["-c", script, &format!("{}/scim/v2", server.origin), &server.root])
        .output()
        .unwrap();
    let printed = String::from_utf8(done.stdout).unwrap();
    let (passed, others): (Vec<_>, Vec<_>) =
        printed.lines().partition(|line| line.starts_with("SUCCESS") || line.starts_with("COMPLIANT"));
    assert!(
        done.status.success() && passed.len() > 50 && others.is_empty(),
        "{others:#?}\n{}",
        String::from_utf8_lossy(&done.stderr)
    );
}

#[test]
fn what_entra_id_and_okta_send_is_understood() {
    let directory = Directory::new(&[]);
    let emails = json!([{ "primary": "True", "type": "work", "value": "ada@example.com" }]);
    let ada = directory.create("/Users", json!({ "userName": "ada", "externalId": "00u1", "emails": emails, "password": "ignored", "groups": [], "roles": [] }));
    let bo = directory
        .create("/Users", json!({ "userName": "bo", "name": { "givenName": "Bo", "familyName": "Berg" } }));
    let [ada_id, bo_id] = [&ada, &bo].map(|path| path.trim_start_matches("/Users/"));
    for (filter, expected) in [
        (r#"userName eq "ADA""#, 1),
        (r#"externalId eq "00U1""#, 0),
        ("externalId eq 00u1", 1),
        (r#"emails[type eq "work"].value eq "ada@example.com" and active eq true"#, 1),
    ] {
        assert_eq!(directory.count("/Users", filter), expected, "{filter}");
    }
    let (_, patched) = directory.patch(&bo, json!([
        { "op": "Replace", "path": "emails[type eq \"work\"].value", "value": "bo@example.com" },
        { "op": "Add", "path": "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User:manager", "value": ada_id },
        { "op": "replace", "value": { "name.familyName": "Lund", "urn:example:Custom:shoe": 44 } },
    ]));
    assert_eq!(
        (&patched["name"], &patched["emails"][0]["type"]),
        (&json!({ "givenName": "Bo", "familyName": "Lund" }), &json!("work"))
    );
    let shown = directory.server.call("GET /api/v1/users/bo@example.com", Value::Null).1;
    assert_eq!((&shown["data"]["name"], &shown["data"]["provisioned"]), (&json!("Bo Lund"), &json!(true)));

    let group = directory.create("/Groups", json!({ "displayName": "Applied ML", "members": [] }));
    let members_after = |operation: Value| {
        assert_eq!(directory.patch(&group, json!([operation])).0, 204);
        [ada_id, bo_id].map(|id| directory.count("/Groups", &format!("members[value eq \"{id}\"]")) == 1)
    };
    assert_eq!(
        members_after(
            json!({ "op": "Add", "path": "members", "value": [{ "$ref": null, "value": ada_id }, { "value": bo_id, "display": "bo" }] })
        ),
        [true, true]
    );
    assert_eq!(
        members_after(json!({ "op": "replace", "value": { "id": "any", "displayName": "ML" } })),
        [true, true]
    );
    assert_eq!(
        members_after(json!({ "op": "Remove", "path": "members", "value": [{ "value": ada_id }] })),
        [false, true]
    );
    assert_eq!(
        members_after(json!({ "op": "remove", "path": format!("members[value eq \"{bo_id}\"]") })),
        [false, false]
    );
    assert_eq!(
        members_after(json!({ "op": "replace", "path": "members", "value": [{ "value": ada_id }] })),
        [true, false]
    );
    assert_eq!(
        directory.call("GET", &format!("{group}?excludedAttributes=members"), Value::Null).1.get("members"),
        None
    );

    let page = directory.call("GET", "/Users?startIndex=4&count=2", Value::Null).1;
    assert_eq!(
        [&page["totalResults"], &page["itemsPerPage"], &page["Resources"][0]["userName"]],
        [&json!(4), &json!(1), &json!("bo")]
    );
    for ((status, error), expected) in [
        (directory.call("POST", "/Users", json!({ "userName": "Ada" })), "409 uniqueness"),
        (directory.call("GET", "/Users?filter=userName sw \"a\"", Value::Null), "400 invalidFilter"),
        (directory.patch(&ada, json!([{ "op": "remove" }])), "400 noTarget"),
        (
            directory.patch(&ada, json!([{ "op": "replace", "path": "active", "value": "perhaps" }])),
            "400 invalidValue",
        ),
    ] {
        assert_eq!(format!("{status} {}", error["scimType"].as_str().unwrap()), expected);
    }
}

#[test]
fn a_deactivation_has_reached_everything_when_it_is_answered() {
    let cache = Valkey::new().unwrap();
    let directory = Directory::new(&["--cache-url", &cache.url()]);
    let (server, ada) = (&directory.server, directory.create("/Users", json!({ "userName": "ada" })));
    server.call(
        "POST /api/v1/grants",
        json!({ "users": ["ada"], "grants": [{ "resource_type": "skill", "resource_id": "pdf" }] }),
    );
    server.site.succeed(&["admin", "reset-password", "ada"], PASSWORD);
    let (token, cookie, key) = (
        server.site.token("ada"),
        server.sign_in("ada"),
        format!("user:{}:permissions", ada.trim_start_matches("/Users/")),
    );
    let reach = || {
        let cached: String = redis::cmd("HGET")
            .arg(&[&key, "skill"])
            .query(&mut redis::Client::open(cache.url()).unwrap())
            .unwrap();
        let (page, api) = (
            server.request("GET /me").header("cookie", &cookie),
            server.request("GET /api/v1/me").bearer_auth(&token),
        );
        let is_allowed = server.site.run(&["check", "ada", "use", "skill", "pdf"], "").status.success();
        [
            cached != "[]",
            page.send().unwrap().status() == 200,
            api.send().unwrap().status() == 200,
            is_allowed,
        ]
    };
    assert_eq!(reach(), [true; 4]);
    assert_eq!(
        directory.patch(&ada, json!([{ "op": "Replace", "path": "active", "value": "False" }])).1["active"],
        false
    );
    assert_eq!(reach(), [false; 4]);
    assert_eq!(directory.call("PUT", &ada, json!({ "userName": "ada" })).1["active"], false);
    let entry = server.call("GET /api/v1/audit-logs?action=user.deactivate", Value::Null).1["data"][0].take();
    assert_eq!((&entry["channel"], &entry["actor"]["name"]), (&json!("provisioning"), &json!("directory")));
}

#[test]
fn provisioning_is_under_the_ceiling_and_the_lock_out_rule() {
    let mut directory = Directory::new(&[]);
    let id_of =
        |route: &str| directory.server.call(route, Value::Null).1["data"]["id"].as_str().unwrap().to_owned();
    directory.server.site.apply(json!({ "teams": [{ "slug": "owners", "roles": [{ "role": "editor" }] }] }));
    let (root, own, owners) = (
        id_of("GET /api/v1/users/root"),
        id_of("GET /api/v1/users/directory"),
        id_of("GET /api/v1/teams/owners"),
    );
    assert_eq!(
        directory
            .patch(
                &format!("/Groups/{owners}"),
                json!([{ "op": "add", "path": "members", "value": [{ "value": own }] }])
            )
            .0,
        403
    );
    let deactivate = |directory: &Directory| {
        directory
            .patch(&format!("/Users/{root}"), json!([{ "op": "replace", "value": { "active": false } }]))
            .0
    };
    assert_eq!(deactivate(&directory), 403);
    directory.token = directory.server.root.clone();
    assert_eq!(deactivate(&directory), 409);
}

#[test]
fn a_provisioner_without_the_admin_role_fills_an_empty_group() {
    let directory = Directory::new(&[]);
    let group = directory.create("/Groups", json!({ "displayName": "Lab" }));
    assert_eq!(directory.call("GET", &group, Value::Null).1["members"], json!([]));
    let user = directory.create("/Users", json!({ "userName": "ada" }));
    let member = json!({ "value": user.trim_start_matches("/Users/") });
    let (status, answer) =
        directory.patch(&group, json!([{ "op": "add", "path": "members", "value": [member] }]));
    assert!(status < 300, "{answer}");
    assert_eq!(directory.call("GET", &group, Value::Null).1["members"][0]["value"], member["value"]);
}
