use std::process::{Command, Stdio};
use std::{fs, thread};

use axum::body::Bytes;
use axum::extract::DefaultBodyLimit;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use reqwest::blocking::{Client, RequestBuilder};
use serde_json::{Value, json};
use testbed::{Running, find_program, free_port, wait_until};

use crate::site::Server;

const CHAT: &str = "POST /v1/chat/completions";
const SKILL: &str = "POST /v1/skills/pdf/run";
const EXAMPLES: [&str; 3] = ["nginx.conf", "nginx-auth-request.conf", "Caddyfile"];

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
fn the_key_comes_from_authorization_then_x_api_key_then_api_key() {
    let (server, token) = guarded();
    let key = token.as_str();
    let bearer = format!("Bearer {key}");
    for (headers, status) in [
        (vec![("x-api-key", key)], 200),
        (vec![("api-key", key)], 200),
        (vec![("x-api-key", "wrong")], 401),
        (vec![("authorization", bearer.as_str()), ("x-api-key", "wrong")], 200),
        (vec![("authorization", "Bearer wrong"), ("x-api-key", key)], 401),
        (vec![("authorization", "Basic dXNlcjpwYXNz"), ("x-api-key", key)], 200),
        (vec![("x-api-key", key), ("api-key", "wrong")], 200),
        (vec![("x-api-key", "wrong"), ("api-key", key)], 401),
    ] {
        let mut request = server.request("GET /auth/forward/v1/models");
        for (name, value) in &headers {
            request = request.header(*name, *value);
        }
        assert_eq!(answer(request).0, status, "{headers:?}");
    }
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

#[test]
fn no_example_lets_the_client_choose_its_workspace() {
    let (server, token) = guarded();
    server.site.apply(json!({
        "users": [{ "username": "max", "roles": [{ "role": "admin", "workspace": "acme" }] }],
    }));
    let unbound = server.site.token("max");
    let bound = server.site.succeed(&["token", "create", "--user", "max", "--workspace", "acme"], "");

    // Without a proxy both ways work, so the refusals below are due to the examples.
    let directly = || server.request("POST /auth/forward/v1/skills/pdf/run");
    wait_until("the server knows both keys", || answer(directly().bearer_auth(&bound)).0 == 200).unwrap();
    assert_eq!(answer(directly().bearer_auth(&unbound).header("x-space-id", "acme")).0, 200);

    for example in EXAMPLES {
        let proxy = Proxy::start(&server, example);
        let naming_acme = |key: &str| proxy.request(SKILL).bearer_auth(key).header("x-space-id", "acme");
        for (way, request) in [
            ("a header", naming_acme(&unbound)),
            ("a repeated header", naming_acme(&unbound).header("x-space-id", "acme")),
            ("a bound key", proxy.request(SKILL).bearer_auth(&bound)),
            ("Connection", proxy.request(SKILL).bearer_auth(&bound).header("connection", "x-space-id")),
        ] {
            assert_eq!(answer(request).0, 403, "{example}, by {way}");
        }
        assert_eq!(answer(naming_acme(&token)), reached(SKILL, 0), "{example}");
    }
}

#[test]
fn every_example_accepts_a_key_in_each_header_and_keeps_it_from_the_application() {
    let (server, token) = guarded();
    for example in EXAMPLES {
        let proxy = Proxy::start(&server, example);
        for header in ["x-api-key", "api-key"] {
            let request = proxy.request(SKILL).header(header, token.as_str());
            assert_eq!(answer(request), reached(SKILL, 0), "{example}, {header}");
        }
    }
}

#[test]
fn no_example_lets_the_client_remove_its_identity() {
    let (server, token) = guarded();
    for example in EXAMPLES {
        let proxy = Proxy::start(&server, example);
        let request = proxy.request(SKILL).bearer_auth(&token).header("connection", "x-portcullis-user-id");
        assert_eq!(answer(request), reached(SKILL, 0), "{example}");
    }
}

#[test]
fn every_example_passes_a_body_of_several_megabytes() {
    let (server, token) = guarded();
    let body = json!({ "model": "qwen", "prompt": "x".repeat(5_000_000) }).to_string();
    for example in EXAMPLES {
        let proxy = Proxy::start(&server, example);
        let send = |route: &str| {
            let request = proxy.request(route).bearer_auth(&token);
            answer(request.header("content-type", "application/json").body(body.clone()))
        };
        assert_eq!(send(SKILL), reached(SKILL, body.len()), "{example}");
        if example == "nginx.conf" {
            assert_eq!(send(CHAT), reached(CHAT, body.len()));
        }
    }
}

#[test]
fn every_example_passes_a_websocket_upgrade_that_is_allowed() {
    let (server, token) = guarded();
    for example in EXAMPLES {
        let proxy = Proxy::start(&server, example);
        let upgrade = |route: &str| {
            let request = proxy.request(route).bearer_auth(&token);
            request.header("connection", "upgrade").header("upgrade", "websocket").send().unwrap().status()
        };
        assert_eq!(upgrade("GET /v1/skills/pdf/live"), 101, "{example}");
        assert_eq!(upgrade("GET /v1/skills/shell/live"), 403, "{example}");
    }
}

/// Checks that an example passes on what the rules allow, and nothing else.
fn behind(example: &str, forwards_body: bool) {
    let (server, token) = guarded();
    let proxy = Proxy::start(&server, example);
    // Larger than what nginx keeps in memory.
    let body = |model: &str| json!({ "model": model, "prompt": "x".repeat(100_000) }).to_string();
    let post = |token: &str, path: &str, model: &str| {
        let request = proxy
            .request(&format!("POST {path}"))
            .bearer_auth(token)
            .header("x-portcullis-user-id", "forged");
        answer(request.header("content-type", "application/json").body(body(model)))
    };
    let length = body("qwen").len();
    for path in ["/deployments/qwen@gpu-1/chat/completions?api-version=1", "/v1/skills/pdf/run"] {
        assert_eq!(post(&token, path, "qwen"), reached(&format!("POST {path}"), length));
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
        if forwards_body { granted_in_body == reached(CHAT, length) } else { granted_in_body.0 == 403 },
        "{granted_in_body:?}"
    );
}

/// The status and the body of the response to a request.
fn answer(request: RequestBuilder) -> (u16, String) {
    let response = request.send().unwrap();
    (response.status().as_u16(), response.text().unwrap())
}

/// What the application answers to a request of zoë's that a proxy has passed on correctly.
fn reached(route: &str, bytes: usize) -> (u16, String) {
    (200, format!("{route} as [\"u1\"] with {bytes} bytes and the private headers []"))
}

/// A real proxy that runs an example of the docs as it stands, but for its ports.
struct Proxy {
    address: String,
    client: Client,
    _process: Running,
}

impl Proxy {
    fn start(server: &Server, example: &str) -> Self {
        let application = application();
        let address = format!("127.0.0.1:{}", free_port().unwrap());
        let configuration = fs::read_to_string(format!("docs/examples/{example}"))
            .unwrap()
            .replace("127.0.0.1:8000", &address)
            .replace("127.0.0.1:8080", server.address())
            .replace("127.0.0.1:9000", &application);
        let process = start_proxy(server, example, &configuration);
        wait_until("the proxy listens", || std::net::TcpStream::connect(&address).is_ok()).unwrap();
        Self { address, client: crate::site::client(), _process: process }
    }

    /// `route` is a method and a path.
    fn request(&self, route: &str) -> RequestBuilder {
        let (method, path) = route.split_once(' ').unwrap();
        self.client.request(method.parse().unwrap(), format!("http://{}{path}", self.address))
    }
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
    let router: axum::Router = axum::Router::new().fallback(describe).layer(DefaultBodyLimit::disable());
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || runtime.block_on(async { axum::serve(listener, router).await }));
    address
}

/// Accepts a WebSocket upgrade, and describes any other request.
async fn describe(method: Method, uri: Uri, headers: HeaderMap, body: Bytes) -> Response {
    let has = |name: &str, value: &str| {
        headers.get(name).is_some_and(|found| found.as_bytes().eq_ignore_ascii_case(value.as_bytes()))
    };
    if has("connection", "upgrade") && has("upgrade", "websocket") {
        let accepted = [("connection", "upgrade"), ("upgrade", "websocket")];
        return (StatusCode::SWITCHING_PROTOCOLS, accepted).into_response();
    }
    let users: Vec<_> = headers.get_all("x-portcullis-user-id").iter().collect();
    let private: Vec<_> = ["authorization", "x-api-key", "api-key", "x-space-id"]
        .into_iter()
        .filter(|name| headers.contains_key(*name))
        .collect();
    format!("{method} {uri} as {users:?} with {} bytes and the private headers {private:?}", body.len())
        .into_response()
}
