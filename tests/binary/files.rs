use std::process::Stdio;

use serde_json::json;

use crate::site::{Server, Site};

#[test]
fn the_command_line_lists_every_bad_row_and_prints_a_diff() {
    let site = Site::new();
    let failed = site.run(&["import", "-"], "username,role\nada,auther\nbo,viewer\ncy,veiwer\n");
    let said = String::from_utf8(failed.stderr).unwrap();
    assert!(
        failed.status.code() == Some(1) && said.contains("line 2: role:") && said.contains("line 4: role:"),
        "{said}"
    );
    assert_eq!(
        site.succeed(&["import", "-"], "username,role\nbo,viewer\n"),
        "Imported: 1 new user, 1 role assignment."
    );
    let file = "version: 1\nroles:\n  - slug: viewer\n    permissions: [content.read, llm]\nusers:\n  - username: bo\n    name: Bo\n";
    assert_eq!(
        site.succeed(&["apply", "-", "--dry-run", "--prune"], file),
        "~ user bo\n    name: none → Bo\n~ role viewer\n    permissions: +llm -media.read\n- role viewer of bo\n2 to update, 1 to delete.\n\
         bo loses content.read\nbo loses media.read"
    );
    assert!(site.succeed(&["completions", "bash"], "").contains("--legacy-roles"));
}

#[test]
fn the_api_imports_and_applies() {
    let server = Server::with(json!({}));
    let post = |route: &str, body: &'static str| -> serde_json::Value {
        server.request(route).bearer_auth(&server.root).body(body).send().unwrap().json().unwrap()
    };
    let refused = post("POST /api/v1/import", "Login,Rank\nada,auther\n");
    assert_eq!(refused["data"]["warnings"][0], "The column “Rank” is not understood, and is left out.");
    let refused = post("POST /api/v1/import?columns=Rank%3Drole", "Login,Rank\nada,auther\n");
    assert_eq!((&refused["code"], &refused["faults"][0]["line"]), (&json!("invalid"), &json!(2)));
    assert_eq!(
        post("POST /api/v1/import?dry_run=true", "username,role\nada,viewer\n")["data"]["gains"]["total"],
        2
    );
    assert_eq!(
        post(
            "POST /api/v1/policy/diff?prune=true",
            "version: 1\nusers: [{username: root, roles: [{role: admin}]}]"
        )["data"]["diff"][0]["what"],
        "user ada"
    );
    assert_eq!(post("POST /api/v1/policy/apply?prune=true", "version: 1\nusers: []")["code"], "lock_out");
}

#[test]
fn the_schema_accepts_an_export_and_refuses_a_mistyped_key() {
    let site = Site::new();
    site.succeed(&["apply", "-"], include_str!("../../src/demo/policy.json"));
    let (schema, export) = (site.succeed(&["schema"], ""), site.succeed(&["export"], ""));
    let is_valid = |file: &str| {
        let script = "import json, sys, jsonschema; jsonschema.validate(json.loads(sys.argv[1]), json.loads(sys.argv[2]))";
        testbed::peer("python")
            .unwrap()
            .args(["-c", script, file, &schema])
            .stderr(Stdio::null())
            .status()
            .unwrap()
            .success()
    };
    assert!(is_valid(&export) && !is_valid(&export.replacen("\"members\"", "\"member\"", 1)));
}
