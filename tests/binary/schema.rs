//! The API, held against its own OpenAPI document by schemathesis.

use crate::site::{Server, Site};

#[test]
fn generated_requests_get_no_500_and_no_answer_outside_the_schema() {
    let server = Server::on(
        Site::new(),
        serde_json::from_str(include_str!("../../src/demo/policy.json")).unwrap(),
        &[],
    );
    let checks =
        "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance";
    let done = testbed::peer("schemathesis")
        .unwrap()
        .args(["run", &format!("{}/api/openapi.json", server.origin), "--checks", checks])
        .args(
            "--phases fuzzing --mode all --max-examples 12 --seed 1 --no-shrink --suppress-health-check all"
                .split(' '),
        )
        // These would make the server connect to made-up addresses.
        .args(["--exclude-path-regex", "/(sources|webhooks|providers)"])
        .args(["--header", &format!("Authorization: Bearer {}", server.root)])
        .env("no_proxy", "*")
        .current_dir(server.site.database.folder.path())
        .output()
        .unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&[done.stdout, done.stderr].concat()));
}
