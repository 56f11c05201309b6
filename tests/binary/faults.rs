//! Crashes, stops, a disk that takes no more, and clients that stall.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::{Value, json};
use testbed::{Running, wait_until};

use crate::site::{Server, Site, answer};

const USERS: [&str; 3] = ["ada", "bo", "cy"];

fn policy() -> Value {
    json!({ "users": USERS.map(|name| json!({ "username": name })) })
}

/// Ten grants to each user. `None` if the server is gone.
fn grant(server: &Server, round: usize) -> Option<u16> {
    let grants: Vec<_> = (0..10)
        .map(|number| json!({ "resource_type": "skill", "resource_id": format!("{round}-{number}") }))
        .collect();
    let request = server.request("POST /api/v1/grants").bearer_auth(&server.root);
    Some(request.json(&json!({ "users": USERS, "grants": grants })).send().ok()?.status().as_u16())
}

/// After checking that no round is there in part.
fn rounds_stored(server: &Server) -> usize {
    let total = |path: &str| {
        server.call(&format!("GET /api/v1{path}"), Value::Null).1["meta"]["total"].as_u64().unwrap()
    };
    let grants = USERS.map(|name| total(&format!("/users/{name}/grants")));
    let rounds = grants[0] / 10;
    assert_eq!((grants, total("/audit-logs?action=grant.create")), ([rounds * 10; 3], rounds * 30));
    server.site.succeed(&["audit", "verify"], "");
    rounds.try_into().unwrap()
}

#[test]
fn a_kill_in_the_middle_of_writes_loses_nothing_acknowledged_and_leaves_no_half() {
    let (mut server, mut stored) = (Server::with(policy()), 0);
    for _ in 0..3 {
        let acknowledged = AtomicUsize::new(stored);
        std::thread::scope(|threads| {
            threads.spawn(|| {
                while grant(&server, acknowledged.load(Ordering::SeqCst)) == Some(201) {
                    acknowledged.fetch_add(1, Ordering::SeqCst);
                }
            });
            wait_until("some are written", || acknowledged.load(Ordering::SeqCst) > stored + 3).unwrap();
            server.process.signal("KILL").unwrap();
        });
        server.restart(|command| command);
        stored = rounds_stored(&server);
        let acknowledged = acknowledged.into_inner();
        assert!((acknowledged..=acknowledged + 1).contains(&stored), "{stored} of {acknowledged}");
    }
}

#[test]
fn a_stop_finishes_the_request_in_flight() {
    let (mut server, body) = (Server::with(json!({})), r#"{"username":"late"}"#);
    let head = format!(
        "POST /api/v1/users HTTP/1.1\r\nHost: here\r\nAuthorization: Bearer {}\r\nExpect: 100-continue\r\nContent-Length: {}\r\n\r\n",
        server.root,
        body.len()
    );
    let mut stream = server.send(&head);
    stream.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    server.process.signal("TERM").unwrap();
    wait_until("it takes no more connections", || TcpStream::connect(server.address()).is_err()).unwrap();
    stream.write_all(body.as_bytes()).unwrap();
    assert!(answer(stream).starts_with("HTTP/1.1 201"));
    assert!(server.process.0.wait().unwrap().success());
    assert!(server.site.succeed(&["export"], "").contains("late"));
}

#[test]
fn a_file_that_cannot_grow_refuses_changes_and_corrupts_nothing() {
    let mut server = Server::on(Site::on_sqlite(), policy(), &[]);
    server.restart(|command| {
        let mut limited = Command::new("sh");
        limited.args(["-c", "trap '' XFSZ; ulimit -f 2000; exec \"$@\"", "sh"]).arg(command.get_program());
        limited
            .args(command.get_args())
            .envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
        limited
    });
    let (stored, status) = (0..1000)
        .map(|round| (round, grant(&server, round)))
        .find(|(_, status)| *status != Some(201))
        .unwrap();
    assert!(stored > 0 && status == Some(503), "{status:?} after {stored}");
    assert_eq!(rounds_stored(&server), stored);

    server.restart(|command| command);
    assert_eq!((grant(&server, stored), rounds_stored(&server)), (Some(201), stored + 1));
}

#[test]
fn a_client_that_stalls_is_dropped_and_holds_up_nobody() {
    let server = Server::with(json!({}));
    let in_the_headers = server.send("GET /healthz HTTP/1.1\r\nHost: he");
    let head = "POST /console/open/sign-in HTTP/1.1\r\nHost: here\r\nContent-Length";
    let in_the_body = server.send(&format!("{head}: 100\r\n\r\nusername="));
    assert!(answer(server.send(&format!("{head}: 20000\r\n\r\n"))).starts_with("HTTP/1.1 413"));
    assert!(server.request("GET /readyz").send().unwrap().status().is_success());
    assert_eq!(answer(in_the_headers), "");
    assert!(answer(in_the_body).contains("stopped arriving"));
}

#[test]
fn a_refusal_reaches_a_client_that_is_still_sending_and_leaves_it_its_connection() {
    let server = Server::with(json!({}));
    let signed_in = format!("Authorization: Bearer {}\r\n", server.root);
    for (path, headers, length, status) in [
        ("grants", "", 2, 401),
        ("grants", "", 20 << 20, 401),
        ("grants", &signed_in, 40 << 20, 413),
        ("nothing", "", 2, 404),
    ] {
        let head = format!(
            "POST /api/v1/{path} HTTP/1.1\r\nHost: here\r\n{headers}Content-Length: {length}\r\n\r\n"
        );
        let mut stream = server.send(&head);
        assert_eq!(stream.peek(&mut [0]).unwrap(), 1);
        stream.write_all(&vec![b' '; length]).unwrap();
        stream.write_all(b"GET /healthz HTTP/1.1\r\nHost: here\r\nConnection: close\r\n\r\n").unwrap();
        let answers = answer(stream);
        assert!(
            answers.starts_with(&format!("HTTP/1.1 {status}")) && answers.contains("HTTP/1.1 200"),
            "{answers}"
        );
    }
    let asking =
        "POST /api/v1/grants HTTP/1.1\r\nHost: here\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n";
    assert!(answer(server.send(asking)).starts_with("HTTP/1.1 401"));
}

#[test]
fn two_servers_start_on_a_new_database_at_once() {
    let site = Site::new();
    let servers = [(); 2].map(|()| {
        let address = format!("127.0.0.1:{}", testbed::free_port().unwrap());
        let mut command = site.command(&["serve", "--listen", &address]);
        (Running::start(command.stdout(Stdio::null()).stderr(Stdio::null())).unwrap(), address)
    });
    for (_, address) in &servers {
        let ask = || crate::site::client().get(format!("http://{address}/readyz")).send();
        wait_until("it is ready", || ask().is_ok_and(|answer| answer.status().is_success())).unwrap();
    }
}
