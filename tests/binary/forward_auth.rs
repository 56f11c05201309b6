use std::process::{Command, Stdio};
use std::{fs, thread};

use serde_json::{Value, json};
use testbed::{Running, find_program, free_port, wait_until};

use crate::site::Server;

const CHAT: &str = "POST /v1/chat/completions";

fn guarded() -> (Server, String) {
    let rule = |method: &str, path: &str, permission: &str, kind: Option<&str>, id: Option<&str>| json!({ "method": method, "path": path, "permission": permission, "resource_type": kind, "resource_id": id });
    let server = Server::with(json!({
        "workspaces": [{ "slug": "acme" }],
        "permissions": [{ "name": "soon.gone" }],
        "route_rules": [
            rule("POST", "/v1/chat/completions", "llm", Some("model_endpoint"), Some("{body.model}@gpu-1")),
            rule("POST", "/deployments/{model}/chat/completions", "llm", Some("model_endpoint"), Some("{model}")),
            rule("*", "/v1/skills/{skill}/**", "agent", Some("skill"), Some("{skill}")),
            rule("get", "/v1/models", "llm", None, None),
            rule("*", "/admin/**", "config:write", None, None),
            rule("*", "/gone", "soon.gone", None, None),
        ],
        "users": [{ "id": "u1", "username": "zoë", "roles": [{ "role": "reader" }], "grants": [
            { "resource_type": "model_endpoint", "resource_id": "qwen@gpu-1" },
            { "resource_type": "skill", "resource_id": "pdf" },
            { "resource_type": "skill", "resource_id": "local", "workspace": "acme" },
        ] }],
    }));
    let token = server.site.token("zoë");
    (server, token)
}

#[test]
fn one_rule_decides_and_whatever_is_unclear_is_refused() {
    let (server, token) = guarded();
    let ask = |token: &str, route: &str, headers: &[(&str, &str)], body: &str| {
        let (method, target) = route.split_once(' ').unwrap();
        let request = server
            .request("POST /auth/forward")
            .bearer_auth(token)
            .header("x-forwarded-method", method)
            .header("x-forwarded-uri", target);
        headers
            .iter()
            .fold(request, |request, (name, value)| request.header(*name, *value))
            .body(body.to_owned())
            .send()
            .unwrap()
            .status()
            .as_u16()
    };
    for (route, headers, body, status) in [
        (CHAT, &[][..], r#"{"messages": [{"model": "x"}], "model": "qwen"}"#, 200),
        (CHAT, &[], r#"{"model": "llama"}"#, 403),
        (CHAT, &[], r#"{"model": "qwen", "model": "llama"}"#, 403),
        (CHAT, &[], r#"{"model": "qwen", "MODEL": "llama"}"#, 403),
        (CHAT, &[], r#"{"model": ["qwen"]}"#, 403),
        (CHAT, &[], r#"{"model": "qwen"} {"model": "llama"}"#, 403),
        (CHAT, &[], "", 403),
        (
            CHAT,
            &[("content-type", "application/x-www-form-urlencoded")],
            r#"{"model": "qwen", "x": "&model=llama&"}"#,
            403,
        ),
        ("POST /v1/chat/completions?model=llama", &[], r#"{"model": "qwen"}"#, 403),
        ("GET //v1/./models/?limit=1", &[], "", 200),
        ("DELETE /v1/models", &[], "", 403),
        ("GET /v1/models", &[("x-original-uri", "/admin")], "", 403),
        ("GET /v1/models", &[("x-original-url", "https://example.com/v1/models")], "", 200),
        ("GET /v1/models", &[("x-http-method-override", "DELETE")], "", 403),
        ("GET /v1/skills/pdf/../shell/run", &[], "", 403),
        ("GET /v1/skills/pdf/..%2Fshell", &[], "", 403),
        ("GET /admin/../v1/models", &[], "", 403),
        ("GET /v1/skills/local", &[], "", 403),
        ("GET /v1/skills/local", &[("x-space-id", "acme")], "", 200),
        ("GET /unknown", &[], "", 403),
    ] {
        assert_eq!(ask(&token, route, headers, body), status, "{route} {headers:?} {body}");
    }
    assert_eq!(
        [ask("wrong", "GET /v1/models", &[], ""), ask(&server.root, "GET /gone", &[], "")],
        [401, 200]
    );
    assert_eq!(server.call("DELETE /api/v1/permissions/soon.gone", Value::Null).0, 200);
    assert_eq!(ask(&server.root, "GET /gone", &[], ""), 403);

    let as_envoy = server
        .request("POST /auth/forward/v1/chat/completions")
        .bearer_auth(&token)
        .json(&json!({ "model": "qwen" }))
        .send()
        .unwrap();
    assert_eq!(
        ["user", "user-id", "workspace"].map(|name| &as_envoy.headers()[format!("x-portcullis-{name}")]),
        ["zo%C3%AB", "u1", "default"]
    );
}

#[test]
fn a_rule_that_overlaps_another_is_not_saved() {
    let (server, _) = guarded();
    let (status, problem) =
        server.call("POST /api/v1/route-rules", json!({ "path": "/v1/{anything}", "permission": "llm" }));
    assert_eq!((status, &problem["field"]), (409, &json!("path")), "{problem}");
    let (_, found) = server.call(
        "POST /api/v1/route-rules/try",
        json!({ "method": "GET", "path": "/v1/skills/shell", "user": "zoë" }),
    );
    assert_eq!(found["data"]["refusal"], "it takes skill:shell, and no grant covers the resource");
    let route = format!("PUT /api/v1/route-rules/{}", found["data"]["rule"]["id"].as_str().unwrap());
    assert_eq!(server.call(&route, json!({ "path": "/v1/skills/**", "permission": "agent" })).0, 200);
}

#[test]
fn the_nginx_example_guards_models_in_the_body_too() {
    behind("nginx.conf", true);
}

#[test]
fn the_auth_request_example_guards_paths_and_refuses_what_needs_a_body() {
    behind("nginx-auth-request.conf", false);
}

#[test]
fn the_caddy_example_guards_paths_and_refuses_what_needs_a_body() {
    behind("Caddyfile", false);
}

/// Runs an example of the docs as it stands, but for its ports.
fn behind(example: &str, forwards_body: bool) {
    let ((server, token), port) = (guarded(), free_port().unwrap());
    let configuration = fs::read_to_string(format!("docs/examples/{example}")).unwrap();
    let ports = [
        ("127.0.0.1:8000", format!("127.0.0.1:{port}")),
        ("127.0.0.1:8080", server.origin.replace("http://", "")),
        ("127.0.0.1:9000", application()),
    ];
    let _proxy = start_proxy(
        &server,
        example,
        &ports.iter().fold(configuration, |text, (shown, real)| text.replace(shown, real)),
    );
    wait_until("the proxy listens", || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok()).unwrap();

    let client = crate::site::client();
    // Larger than what nginx keeps in memory.
    let body = |model: &str| json!({ "model": model, "prompt": "x".repeat(100_000) }).to_string();
    let post = |token: &str, path: &str, model: &str| {
        let request = client
            .post(format!("http://127.0.0.1:{port}{path}"))
            .bearer_auth(token)
            .header("x-portcullis-user-id", "forged");
        let response = request.header("content-type", "application/json").body(body(model)).send().unwrap();
        (response.status().as_u16(), response.text().unwrap())
    };
    let reached =
        |path: &str| (200, format!("POST {path} as [\"u1\"] with no token and {} bytes", body("qwen").len()));
    for path in ["/deployments/qwen@gpu-1/chat/completions?api-version=1", "/v1/skills/pdf/run"] {
        assert_eq!(post(&token, path, "qwen"), reached(path));
    }
    for path in [
        "/deployments/llama@gpu-1/chat/completions",
        "/v1/skills/shell/run",
        "/v1/skills/pdf/..%2Fshell/run",
        "/v1/chat/completions",
        "/other",
    ] {
        assert_eq!(post(&token, path, "llama").0, 403, "{path}");
    }
    assert_eq!(post("wrong", "/v1/skills/pdf/run", "qwen").0, 401);
    let granted_in_body = post(&token, "/v1/chat/completions", "qwen");
    assert!(
        if forwards_body {
            granted_in_body == reached("/v1/chat/completions")
        } else {
            granted_in_body.0 == 403
        },
        "{granted_in_body:?}"
    );
}

fn start_proxy(server: &Server, example: &str, configuration: &str) -> Running {
    let (folder, is_caddy) = (server.site.database.folder.path(), example == "Caddyfile");
    let mut command = Command::new(
        find_program(&[if is_caddy { "caddy" } else { "nginx" }])
            .expect("`cargo xtask test` installs the proxies"),
    );
    let whole = if is_caddy {
        command.args(["run", "--config", example]).env_clear().env("HOME", folder).stderr(Stdio::null());
        format!("{{\nadmin off\n}}\n{configuration}")
    } else {
        command.args(["-e", "stderr", "-c", example, "-p"]).arg(folder);
        let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path {kind};"))
            .concat();
        format!(
            "daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {folders} {configuration} }}"
        )
    };
    fs::write(folder.join(example), whole).unwrap();
    Running::start(command.current_dir(folder)).unwrap()
}

/// An application that says what reached it. Returns its address.
fn application() -> String {
    let describe = async |method: axum::http::Method,
                          uri: axum::http::Uri,
                          headers: axum::http::HeaderMap,
                          body: axum::body::Bytes| {
        let users: Vec<_> = headers.get_all("x-portcullis-user-id").iter().collect();
        format!(
            "{method} {uri} as {users:?} with {} token and {} bytes",
            if headers.contains_key("authorization") { "a" } else { "no" },
            body.len()
        )
    };
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        runtime.block_on(async { axum::serve(listener, axum::Router::new().fallback(describe)).await })
    });
    address
}
