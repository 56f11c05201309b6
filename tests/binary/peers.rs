//! A database that fails over, falls silent or stands behind a pooler, a replica that freezes, and a cache that evicts.

use std::io::Write;
use std::process::Stdio;

use redis::Commands;
use serde_json::{Value, json};
use testbed::{PgBouncer, Postgres, Relay, Running, Valkey, psql, query, wait_until};

use crate::site::{Server, Site};

fn policy() -> Value {
    let grants = json!([{ "resource_type": "skill", "resource_id": "pdf" }]);
    json!({ "users": [{ "username": "ada", "roles": [{ "role": "editor" }], "grants": grants }] })
}

fn through(port: u16, url: &str) -> String {
    format!("postgres://postgres@127.0.0.1:{port}/{}", url.rsplit('/').next().unwrap())
}

fn is_ready(server: &Server) -> bool {
    server.request("GET /readyz").send().unwrap().status().is_success()
}

fn decide(server: &Server) -> (u16, Value) {
    let question = json!({ "subject": { "type": "user", "id": "ada" }, "action": { "name": "use" }, "resource": { "type": "skill", "id": "pdf" } });
    let (status, answer) = server.call("POST /access/v1/evaluation", question);
    (status, answer["decision"].clone())
}

/// Whether a reservation is allowed within the 30 seconds that the client waits.
fn reserves(server: &Server) -> bool {
    let request = server.request("POST /api/v1/ai/reservations").bearer_auth(&server.root);
    let answer = request.json(&reservation()).send().and_then(|answer| answer.json::<Value>());
    answer.is_ok_and(|answer| answer["data"]["status"] == "allowed")
}

fn reservation() -> Value {
    json!({ "user": "root", "model": "qwen", "estimated_cost_usd": 0.01 })
}

/// Starts a reservation, and runs `meanwhile` while its transaction is open and has taken the ledger's lock.
fn in_the_middle_of_a_reservation(url: &str, server: &Server, meanwhile: impl FnOnce()) {
    let locks = |condition: &str| {
        let count = format!(
            "SELECT count(*) FROM pg_locks WHERE relation = 'reservations'::regclass AND {condition}"
        );
        query(url, &count).unwrap() != "0"
    };
    let mut holder = Running::start(psql(url).unwrap().stdin(Stdio::piped())).unwrap();
    writeln!(holder.0.stdin.as_ref().unwrap(), "BEGIN; LOCK TABLE reservations IN EXCLUSIVE MODE;").unwrap();
    wait_until("the table is locked", || locks("mode = 'ExclusiveLock' AND granted")).unwrap();

    let body = reservation().to_string();
    let _request = server.send(&format!(
        "POST /api/v1/ai/reservations HTTP/1.1\r\nHost: here\r\nAuthorization: Bearer {}\r\nContent-Length: {}\r\n\r\n{body}",
        server.root,
        body.len()
    ));
    wait_until("the reservation waits for the table", || locks("NOT granted")).unwrap();
    meanwhile();
    holder.end();
    wait_until("the reservation has the table", || !locks("NOT granted")).unwrap();
}

#[test]
fn after_a_failover_a_server_answers_nothing_from_the_standby_and_finds_the_new_primary() {
    let old = Postgres::for_tests().unwrap();
    let (url, relay) = (old.create_database().unwrap(), Relay::to(old.port).unwrap());
    let server = Server::on(Site::at(&through(relay.port, &url)), policy(), &[]);
    let new = old.start_standby().unwrap();
    assert_eq!(decide(&server), (200, json!(true)));

    old.fail_over_to(&new).unwrap();
    assert_eq!(query(&url, "SELECT pg_is_in_recovery()").unwrap(), "t");
    Site::at(&through(new.port, &url)).apply(json!({ "users": [{ "username": "ada", "active": false }] }));
    for _ in 0..5 {
        assert_eq!((decide(&server), is_ready(&server)), ((503, Value::Null), false));
    }

    relay.switch_to(new.port);
    wait_until("it is ready", || is_ready(&server)).unwrap();
    assert_eq!(decide(&server), (200, json!(false)));
    assert_eq!(server.call("POST /api/v1/users", json!({ "username": "bo" })).0, 201);
}

#[test]
fn a_replica_that_freezes_inside_a_reservation_does_not_stop_the_others() {
    let postgres = Postgres::for_tests().unwrap();
    let url = postgres.create_database().unwrap();
    let frozen = Server::on(Site::at(&url), policy(), &[]);
    let other = Server::start(Site::at(&url), frozen.root.clone(), &[]);
    in_the_middle_of_a_reservation(&url, &frozen, || frozen.process.signal("STOP").unwrap());

    assert!(reserves(&other));
    other.sign_in("root");
    assert_eq!(other.call("POST /api/v1/users", json!({ "username": "bo" })).0, 201);

    frozen.process.signal("CONT").unwrap();
    wait_until("the thawed one reserves", || reserves(&frozen)).unwrap();
    assert_eq!(query(&url, "SELECT count(*) FROM reservations").unwrap(), "2");
    other.site.succeed(&["audit", "verify"], "");
}

#[test]
fn connections_that_fall_silent_inside_a_reservation_are_given_up() {
    let postgres = Postgres::for_tests().unwrap();
    let (url, relay) = (postgres.create_database().unwrap(), Relay::to(postgres.port).unwrap());
    let server = Server::on(Site::at(&through(relay.port, &url)), policy(), &[]);
    in_the_middle_of_a_reservation(&url, &server, || relay.silence_open_connections());

    wait_until("it decides", || decide(&server) == (200, json!(true))).unwrap();
    wait_until("it reserves", || reserves(&server)).unwrap();
    server.site.succeed(&["audit", "verify"], "");
}

#[test]
fn two_replicas_work_and_restart_behind_pgbouncer_in_session_and_transaction_mode() {
    let postgres = Postgres::for_tests().unwrap();
    for (pool_mode, options) in [("session", ""), ("transaction", "?statement-cache-capacity=0")] {
        let (direct, pooler) =
            (postgres.create_database().unwrap(), PgBouncer::new(&postgres, pool_mode).unwrap());
        let url = through(pooler.port, &direct) + options;
        let mut first = Server::on(Site::at(&url), policy(), &[]);
        first.restart(|command| command);
        let second = Server::start(Site::at(&url), first.root.clone(), &[]);
        std::thread::scope(|threads| {
            for (client, server) in [&first, &second].repeat(3).into_iter().enumerate() {
                threads.spawn(move || {
                    for round in 0..8 {
                        let user = json!({ "username": format!("user-{client}-{round}") });
                        let statuses = [
                            server.call("POST /api/v1/users", user).0,
                            decide(server).0,
                            server.call("GET /api/v1/audit-logs?action=user.create", Value::Null).0,
                        ];
                        assert_eq!((statuses, reserves(server)), ([201, 200, 200], true), "{pool_mode}");
                    }
                });
            }
        });
        first.sign_in("root");
        first.call("PATCH /api/v1/users/ada", json!({ "active": false }));
        assert_eq!(decide(&second), (200, json!(false)));
        for command in
            [&["backup", "backup.db"][..], &["restore", "--replace", "backup.db"], &["audit", "verify"]]
        {
            first.site.succeed(command, "");
        }
        let session_locks = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'";
        assert_eq!(query(&direct, session_locks).unwrap(), "0", "{pool_mode}");
    }
}

#[test]
fn metrics_answer_a_known_token_while_the_database_is_away() {
    let postgres = Postgres::for_tests().unwrap();
    let server = Server::on(Site::at(&postgres.create_database().unwrap()), policy(), &[]);
    let unused = server.site.token("root");
    let scrape = |token: &str| server.request("GET /metrics").bearer_auth(token).send().unwrap();
    assert!(scrape(&server.root).text().unwrap().contains("portcullis_database_up 1"));
    postgres.stop().unwrap();
    assert!(scrape(&server.root).text().unwrap().contains("portcullis_database_up 0"));
    assert_eq!(scrape(&unused).status(), 503);
}

#[test]
fn a_deleted_user_leaves_a_cache_that_has_evicted_the_list_of_their_workspaces() {
    let cache = Valkey::new().unwrap();
    let mut redis = redis::Client::open(cache.url()).unwrap().get_connection().unwrap();
    let grants = json!([{ "resource_type": "skill", "resource_id": "pdf", "workspace": "acme" }]);
    let policy = json!({ "workspaces": [{ "slug": "acme" }], "users": [{ "id": "ada", "username": "ada", "grants": grants }] });
    let server = Server::on(Site::on_sqlite(), policy, &["--cache-url", &cache.url()]);
    server.call("POST /api/v1/cache/resync", json!({}));
    let (hash, record) = ("user:ada:workspace:acme:permissions", "portcullis:user:ada");
    assert!(redis.exists::<_, bool>(record).unwrap());

    let settings = ["SET", "maxmemory", "6mb", "maxmemory-policy", "allkeys-lru", "maxmemory-samples", "64"];
    redis::cmd("CONFIG").arg(&settings).exec(&mut redis).unwrap();
    let mut others = 0;
    wait_until("the record is evicted", || {
        // A reader keeps the hash in use, and nobody reads the record.
        redis::cmd("TOUCH").arg(&[hash, "portcullis:sync"]).exec(&mut redis).unwrap();
        others += 1;
        redis.set::<_, _, ()>(format!("other:{others}"), vec![0_u8; 30_000]).unwrap();
        !redis.exists::<_, bool>(record).unwrap()
    })
    .unwrap();
    assert_eq!(redis.hget::<_, _, String>(hash, "skill").unwrap(), r#"["pdf"]"#);

    assert_eq!(server.call("DELETE /api/v1/users/ada", Value::Null).0, 200);
    assert_eq!(redis.hget::<_, _, String>(hash, "skill").unwrap(), "[]");
}
