//! Requests that would cost the server too much.

use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::site::{Server, answer};

fn server() -> (Server, String) {
    let server = Server::with(json!({ "users": [{ "username": "ada", "roles": [{ "role": "reader" }] }] }));
    let token = server.site.token("ada");
    (server, token)
}

fn head(route: &str, token: &str, length: usize) -> String {
    format!(
        "{route} HTTP/1.1\r\nHost: here\r\nAuthorization: Bearer {token}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n"
    )
}

#[test]
fn a_batch_of_decisions_cannot_multiply_a_long_text() {
    let (server, ada) = server();
    let ask = |id_bytes: usize, items: usize| {
        let batch = json!({
            "subject": { "type": "user", "id": "ada" }, "action": { "name": "use" }, "context": { "explain": true },
            "resource": { "type": "skill", "id": "x".repeat(id_bytes) }, "evaluations": vec![json!({}); items],
        });
        let request = server.request("POST /access/v1/evaluations").bearer_auth(&ada);
        let answer = request.json(&batch).send().unwrap();
        let status = answer.status().as_u16();
        assert!(answer.bytes().unwrap().len() < 8 << 20);
        status
    };
    assert_eq!([ask(100, 10_000), ask(4000, 10), ask(4000, 10_000)], [200, 200, 400]);
    ask(100_000, 10_000);
}

#[test]
fn no_route_reads_a_large_body_from_someone_who_administers_nothing() {
    let (server, ada) = server();
    let cookie = server.sign_in_with_new_password("ada");
    let endpoints = server::endpoints().into_iter().filter(|endpoint| endpoint.method != "GET");
    for endpoint in endpoints {
        let route = format!("{} {}", endpoint.method, endpoint.path.replace(['{', '}', '*'], ""));
        let head = head(&route, &ada, 2 << 20);
        let asking = head.replace("Host:", &format!("Cookie: {cookie}\r\nExpect: 100-continue\r\nHost:"));
        let mut status = [0; "HTTP/1.1 100".len()];
        server.send(&asking).read_exact(&mut status).unwrap();
        assert_ne!(&status, b"HTTP/1.1 100", "{route}");
    }
}

#[test]
fn bodies_in_flight_share_a_budget_and_give_it_back() {
    let (server, ada) = server();
    let start = || {
        let mut stream = server.send(&head("POST /api/v1/grants", &server.root, 31 << 20));
        // More than a socket's buffers hold, so the server has begun to read it.
        stream.write_all(&vec![b' '; 30 << 20]).unwrap();
        stream
    };
    let finish = |mut stream: std::net::TcpStream| {
        stream.write_all(&vec![b' '; 1 << 20]).unwrap();
        answer(stream)[..12].to_owned()
    };
    let unfinished = [start(), start(), start()];
    assert_eq!(finish(start()), "HTTP/1.1 429");
    assert_eq!(server.call_as(&ada, "GET /api/v1/me", Value::Null).0, 200);
    assert_eq!(server.call("POST /api/v1/users", json!({ "username": "bo" })).0, 201);
    drop(unfinished);
    assert_eq!(finish(start()), "HTTP/1.1 422");
}

#[test]
fn a_body_of_countless_small_parts_is_refused_before_it_is_parsed() {
    let (server, _) = server();
    let body = format!(r#"{{"unknown": [{}[]]}}"#, "[],".repeat(300_000));
    let refusal = server.request("POST /api/v1/grants").bearer_auth(&server.root).body(body).send().unwrap();
    assert_eq!(refusal.status(), 422);
    assert!(refusal.text().unwrap().contains("250000"));
}
