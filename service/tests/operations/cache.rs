use std::collections::BTreeMap;
use std::time::Duration;

use redis::Commands;
use serde_json::{Value, json};
use service::Service;
use testbed::{Valkey, wait_until};

use crate::site::{Site, input, names, skills};

const ADA: &str = "user:ada:permissions";

fn connect(url: &str) -> redis::Connection {
    redis::Client::open(url).unwrap().get_connection().unwrap()
}

fn field(cache: &Valkey, key: &str, field: &str) -> Value {
    let value: Option<String> = connect(&cache.url()).hget(key, field).unwrap();
    value.map_or(Value::Null, |value| serde_json::from_str(&value).unwrap())
}

async fn with_ada(url: &str) -> Site {
    Site::with_cache(json!({ "workspaces": [{ "id": "w1", "slug": "acme" }], "users": [{ "id": "ada", "username": "ada" }] }), Some(url)).await
}

fn run_jobs(service: &Service) {
    let service = service.clone();
    tokio::spawn(async move { service.run_jobs().await });
}

#[tokio::test(flavor = "multi_thread")]
async fn the_hashes_have_the_documented_format() {
    let cache = Valkey::new().unwrap();
    let site = with_ada(&cache.url()).await;
    site.service.grant(&site.system, &skills("ada", "xlsx pdf")).await.unwrap();
    site.service
        .assign_role(&site.system, "viewer", &input(json!({ "users": ["ada"], "workspace": "acme" })))
        .await
        .unwrap();
    let hashes = [ADA, "user:ada:workspace:acme:permissions"].map(|key| {
        assert!((290..=300).contains(&connect(&cache.url()).ttl::<_, i64>(key).unwrap()));
        (key, connect(&cache.url()).hgetall::<_, BTreeMap<String, String>>(key).unwrap())
    });
    insta::assert_debug_snapshot!(BTreeMap::from(hashes));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_former_member_and_a_deleted_user_have_empty_lists() {
    let cache = Valkey::new().unwrap();
    let site = with_ada(&cache.url()).await;
    site.service.grant(&site.system, &skills("ada", "pdf")).await.unwrap();
    site.service.add_to_workspace(&site.system, "acme", &names("ada")).await.unwrap();
    let in_acme = || field(&cache, "user:ada:workspace:acme:permissions", "skill");
    assert_eq!(in_acme(), json!(["pdf"]));
    site.service.remove_from_workspace(&site.system, "acme", &names("ada")).await.unwrap();
    assert_eq!((in_acme(), field(&cache, ADA, "skill")), (json!([]), json!(["pdf"])));
    site.service.delete_user(&site.system, "ada").await.unwrap();
    assert_eq!(
        [field(&cache, ADA, "skill"), field(&cache, ADA, "graph_tenant"), field(&cache, ADA, "permissions")],
        [(); 3].map(|()| json!([]))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_change_stands_while_the_cache_is_away_and_reaches_it_after_a_restart_and_a_flush() {
    let mut cache = Valkey::new().unwrap();
    let site = with_ada(&cache.url()).await;
    run_jobs(&site.service);
    cache.stop();
    assert!(site.service.grant(&site.system, &skills("ada", "pdf")).await.unwrap().cache_is_behind);
    assert!(site.may_use("ada", "skill", "pdf").await);
    cache.start().unwrap();
    for _ in ["restart", "flush"] {
        wait_until("the cache is refilled", || field(&cache, ADA, "skill") == json!(["pdf"])).unwrap();
        redis::cmd("FLUSHALL").exec(&mut connect(&cache.url())).unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_change_that_was_never_pushed_is_caught_up_from_the_record() {
    let cache = Valkey::new().unwrap();
    let site = with_ada(&cache.url()).await;
    // A writer with no cache leaves what one that crashes after its commit leaves.
    let crashed = Service::open(&site.settings()).await.unwrap();
    crashed.grant(&site.system, &skills("ada", "pdf")).await.unwrap();
    assert_eq!(field(&cache, ADA, "skill"), json!([]));
    site.service.grant(&site.system, &skills("root", "other")).await.unwrap();
    assert_eq!(field(&cache, ADA, "skill"), json!(["pdf"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cache_that_does_not_answer_does_not_hold_a_change() {
    let cache = Valkey::new().unwrap();
    let site = with_ada(&cache.url()).await;
    run_jobs(&site.service);
    let mut control = connect(&cache.url());
    redis::cmd("CLIENT").arg(&["PAUSE", "600000", "WRITE"]).exec(&mut control).unwrap();
    assert!(site.service.grant(&site.system, &skills("ada", "pdf")).await.unwrap().cache_is_behind);
    redis::cmd("CLIENT").arg("UNPAUSE").exec(&mut control).unwrap();
    wait_until("the push arrives", || field(&cache, ADA, "skill") == json!(["pdf"])).unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn an_expiry_shortens_the_lifetime_and_the_rest_is_written_again() {
    let cache = Valkey::new().unwrap();
    let site = with_ada(&cache.url()).await;
    let mut request = skills("ada", "brief lasting");
    request.grants[0].expires_at = Some(service::now() + Duration::from_secs(6));
    site.service.grant(&site.system, &request).await.unwrap();
    assert!(connect(&cache.url()).ttl::<_, i64>(ADA).unwrap() <= 6);
    run_jobs(&site.service);
    wait_until("the brief grant is gone", || field(&cache, ADA, "skill") == json!(["lasting"])).unwrap();
    assert!(connect(&cache.url()).ttl::<_, i64>(ADA).unwrap() > 200);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_cache_follows_a_database_whose_revision_is_older() {
    let cache = Valkey::new().unwrap();
    let lost = with_ada(&cache.url()).await;
    for id in ["a", "b", "c"] {
        lost.service.grant(&lost.system, &skills("ada", id)).await.unwrap();
    }
    let restored = Site::with_cache(json!({}), Some(&cache.url())).await;
    assert_eq!(field(&cache, ADA, "skill"), json!([]));
    restored.service.update_role(&restored.system, "admin", &input(json!({ "name": "Boss" }))).await.unwrap();
    assert_eq!(field(&cache, "user:root:permissions", "_revision"), json!(3));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_password_is_sent_and_a_wrong_one_leaves_the_cache_behind() {
    let port = testbed::free_port().unwrap();
    let _cache = Valkey::with(port, &["--port", &port.to_string(), "--requirepass", "p@ss"]).unwrap();
    for (password, is_behind) in [("p%40ss", false), ("wrong", true)] {
        let site = with_ada(&format!("redis://:{password}@127.0.0.1:{port}")).await;
        assert_eq!(
            site.service.grant(&site.system, &skills("ada", "pdf")).await.unwrap().cache_is_behind,
            is_behind
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn every_way_out_of_a_workspace_reaches_a_cache_that_has_lost_its_records() {
    let cache = Valkey::new().unwrap();
    let site = with_ada(&cache.url()).await;
    let (service, system) = (&site.service, &site.system);
    let without_cache = Service::open(&site.settings()).await.unwrap();
    let in_acme = || field(&cache, "user:ada:workspace:acme:permissions", "skill");
    for way in [
        "leaving the team",
        "deleting the team",
        "revoking from the team",
        "deleting the user while the marker is lost too",
    ] {
        let grant = json!([{ "resource_type": "skill", "resource_id": "pdf", "workspace": "acme" }]);
        site.apply(json!({ "teams": [{ "slug": "lab", "members": ["ada"], "grants": grant }] })).await;
        assert_eq!(in_acme(), json!(["pdf"]));
        connect(&cache.url()).del::<_, ()>("portcullis:user:ada").unwrap();
        match way {
            "leaving the team" => drop(service.remove_from_team(system, "lab", &names("ada")).await.unwrap()),
            "deleting the team" => drop(service.delete_team(system, "lab").await.unwrap()),
            "revoking from the team" => drop(
                service.revoke(system, &input(json!({ "teams": ["lab"], "grants": grant }))).await.unwrap(),
            ),
            _ => {
                without_cache.delete_user(system, "ada").await.unwrap();
                connect(&cache.url()).del::<_, ()>("portcullis:sync").unwrap();
                service.create_user(system, &input(json!({ "username": "bo" }))).await.unwrap();
            }
        }
        assert_eq!(in_acme(), json!([]), "{way}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn those_who_lose_access_are_pushed_first() {
    let cache = Valkey::new().unwrap();
    let site = with_ada(&cache.url()).await;

    site.apply(json!({ "users": [{ "id": "zoe", "username": "zoe", "grants": [{ "resource_type": "skill", "resource_id": "*" }] }] })).await;
    let mut connection = connect(&cache.url());
    redis::cmd("CONFIG").arg(&["SET", "notify-keyspace-events", "Eh"]).exec(&mut connection).unwrap();
    let mut events = connection.as_pubsub();
    events.subscribe("__keyevent@0__:hset").unwrap();
    site.apply(
        json!({ "resources": [{ "resource_type": "skill", "resource_id": "pdf", "enabled": false }] }),
    )
    .await;
    let written = std::iter::repeat_with(|| events.get_message().unwrap().get_payload::<String>().unwrap());
    let hashes = Vec::from_iter(written.filter(|key| key.starts_with("user:")).take(3));
    assert_eq!(hashes, ["user:root:permissions", "user:zoe:permissions", ADA]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_and_its_cache_follow_a_huge_change_without_reading_it() {
    let cache = Valkey::new().unwrap();
    let site = with_ada(&cache.url()).await;
    let other = Service::open(&site.settings()).await.unwrap();
    let epoch = || {
        connect(&cache.url()).get::<_, String>("portcullis:sync").unwrap().parse::<Value>().unwrap()["epoch"]
            .take()
    };
    let epoch_before = epoch();
    other.grant(&other.as_system().await.unwrap(), &skills("ada", "huge")).await.unwrap();
    let make_huge = "WITH RECURSIVE parts (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM parts WHERE n < 30) \
                     INSERT INTO change_parts SELECT revision, n, '' FROM revision, parts; \
                     UPDATE changes SET edits = 'unreadable' WHERE revision = (SELECT revision FROM revision)";
    sqlx::raw_sql(make_huge).execute(&mut site.connect().await).await.unwrap();

    assert!(site.may_use("ada", "skill", "huge").await);
    site.service.create_user(&site.system, &input(json!({ "username": "bo" }))).await.unwrap();
    assert!(field(&cache, ADA, "skill").to_string().contains("huge"));
    assert_eq!(epoch(), epoch_before);
}
