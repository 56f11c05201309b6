use policy::Question;
use policy::model::Holder;
use policy::wire::*;
use serde_json::{Value, json};
use service::{OpenError, Service, Settings};
use sqlx::Connection;

use crate::site::{Site, allows, code, input, skills};

/// All that the lists say, so that two servers can be compared.
async fn everything(service: &Service) -> Value {
    let (system, all, any) = (&service.as_system().await.unwrap(), &Paging::all(), &Search::default());
    json!([
        service.users(system, &UserFilter::default(), all).unwrap(),
        service.role(system, "analyst").unwrap(),
        service.teams(system, any, all).unwrap(),
        service.workspaces(system, any, all).unwrap(),
        service.permissions(system, any, all).unwrap(),
        service.route_rules(system, any, all).unwrap(),
        service.resource_types(system, all).unwrap(),
        service.catalog(system, &CatalogFilter::default(), all).unwrap(),
        service.tokens(system, &TokenFilter::default(), all).await.unwrap(),
        service.grants(system, &Holder::User("ada".into()), &GrantFilter::default(), all).unwrap(),
        service.access(system, "ada", &AccessFilter::default(), all).unwrap(),
    ])
}

#[tokio::test]
async fn a_replica_and_a_restart_have_every_kind_of_fact_as_it_was_written() {
    let site = Site::with(json!({})).await;
    let replica = Service::open(&site.settings()).await.unwrap();
    let grant = json!({ "resource_type": "record", "resource_id": "模型 'a'?", "action": "edit", "own": true, "note": "two\nlines", "expires_at": "2100-01-01T00:00:00.123Z" });
    site.apply(json!({
        "workspaces": [{ "slug": "acme", "name": "Acme", "members": ["root"] }, { "slug": "old", "enabled": false }],
        "permissions": [{ "name": "reports.read", "aliases": ["reports:view"], "enabled": false }],
        "route_rules": [{ "path": "/{id}", "permission": "llm", "resource_type": "skill", "resource_id": "{id}" }],
        "resource_types": [{ "name": "record", "actions": ["edit"] }],
        "resources": [{ "resource_type": "model_endpoint", "resource_id": "opus@x", "owner": "ada", "enabled": false, "prices": { "image_usd": 0.04 } }],
        "roles": [{ "slug": "analyst", "workspace": "acme", "permissions": ["ai.*"], "grants": [grant],
                    "ai_limits": { "monthly_cost_limit_usd": 0.000001, "allowed_models": ["llama"] } }],
        "teams": [{ "slug": "lab", "workspace": "acme", "members": ["ada"], "roles": [{ "role": "analyst" }], "grants": [grant] }],
        "users": [{ "username": "ada", "email": "a@example.com", "name": "Ada", "external_id": "00u1", "kind": "service", "grants": [grant], "ai_limits": { "daily_generations": 0 },
                    "roles": [{ "role": "viewer", "workspace": "old", "expires_at": "2100-01-01T00:00:00Z" }] }],
    }))
    .await;
    let token = input(
        json!({ "user": "ada", "name": "ci", "permissions": ["ai.*"], "grants": [grant], "workspace": "acme" }),
    );
    site.service.create_token(&site.system, &token).await.unwrap();

    for _ in ["as written", "after removals"] {
        let written = everything(&site.service).await;
        assert_eq!(everything(&replica).await, written);
        assert_eq!(everything(&Service::open(&site.settings()).await.unwrap()).await, written);
        site.service.delete_workspace(&site.system, "old").await.ok();
        site.service.delete_team(&site.system, "lab").await.ok();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn writers_on_two_replicas_lose_nothing_and_each_change_is_in_force_at_once() {
    let site = Site::with(json!({ "users": [{ "username": "ada" }] })).await;
    let replicas = [site.service.clone(), Service::open(&site.settings()).await.unwrap()];
    let writers = (0..8).map(|number| {
        let (writer, reader, system) =
            (replicas[number % 2].clone(), replicas[1 - number % 2].clone(), site.system.clone());
        tokio::spawn(async move {
            for id in (0..5).map(|round| format!("s{number}-{round}")) {
                writer.grant(&system, &skills("ada", &id)).await.unwrap();
                assert!(allows(&reader, "ada", Question::using("skill", &id, None)).await);
            }
        })
    });
    futures_util::future::try_join_all(writers).await.unwrap();
    assert_eq!(site.audit(json!({ "action": "grant.create" })).await.len(), 40);
}

#[tokio::test]
async fn a_change_larger_than_one_statement_is_stored_and_removed_whole() {
    let site = Site::with(json!({ "users": [{ "username": "ada" }] })).await;
    // All that means something in an array of PostgreSQL's, and enough others to fill statements before and after it.
    let awkward = ["NULL", "\"", "\\", "a\\\"b\\", "{x,y}", "'", "two  words", "名前"].map(String::from);
    let plain = (0..1100).map(|number| format!("{}{number}", if number < 100 { '!' } else { '𝑧' }));
    let ids: Vec<String> = plain.chain(awkward).collect();
    let request = |ids: &[String]| -> GrantRequest {
        let grants = ids
            .iter()
            .map(|id| json!({ "resource_type": "skill", "resource_id": id, "note": format!("{id}\n{id}") }));
        input(json!({ "users": ["ada"], "grants": Vec::from_iter(grants) }))
    };
    let held = |service: &Service| {
        service
            .grants(&site.system, &Holder::User("ada".into()), &GrantFilter::default(), &Paging::all())
            .unwrap()
    };

    assert_eq!(site.service.grant(&site.system, &request(&ids)).await.unwrap().data.created, 1108);
    assert_eq!(held(&Service::open(&site.settings()).await.unwrap()), held(&site.service));
    assert_eq!(site.service.revoke(&site.system, &request(&ids[1..])).await.unwrap().data.revoked, 1107);
    assert_eq!(held(&Service::open(&site.settings()).await.unwrap()).total, 1);
    assert!(site.service.verify_audit_log(&site.system, None).await.unwrap().fault.is_none());
}

#[tokio::test]
async fn a_refused_change_leaves_nothing_and_an_empty_one_has_no_id() {
    let site = Site::with(json!({ "users": [{ "username": "ada" }] })).await;
    assert_eq!(code(site.service.grant(&site.system, &skills("ada", "pdf pd*")).await), Some(Code::Invalid));
    assert!(!site.may_use("ada", "skill", "pdf").await);
    assert!(site.service.grant(&site.system, &skills("ada", "pdf")).await.unwrap().change_id.is_some());
    assert!(site.service.grant(&site.system, &skills("ada", "pdf")).await.unwrap().change_id.is_none());
}

#[tokio::test(flavor = "multi_thread")]
async fn several_servers_can_open_a_new_database_at_once() {
    let database = testbed::Database::new().unwrap();
    let settings = Settings::new(&database.url);
    let opened =
        futures_util::future::try_join_all([(); 4].map(|()| Service::open(&settings))).await.unwrap();
    let system = opened[0].as_system().await.unwrap();
    assert_eq!(opened[0].audit_log(&system, &AuditFilter::default(), &Paging::all()).await.unwrap().total, 1);
}

#[tokio::test]
async fn a_database_of_a_newer_version_is_refused() {
    let site = Site::with(json!({})).await;
    let mut connection = sqlx::AnyConnection::connect(&site.database.url).await.unwrap();
    sqlx::query("UPDATE _sqlx_migrations SET version = 999 WHERE version = 1")
        .execute(&mut connection)
        .await
        .unwrap();
    let refusal = Service::open(&site.settings()).await.err().unwrap();
    assert!(
        matches!(&refusal, OpenError::Database { cause, .. } if cause.contains("newer version")),
        "{refusal}"
    );
}

#[tokio::test]
async fn a_database_that_stays_locked_refuses_changes_and_still_answers_decisions() {
    let site = Site::with(json!({ "users": [{ "username": "ada" }] })).await;
    let mut other = site.connect().await;
    sqlx::raw_sql("BEGIN; UPDATE revision SET revision = revision").execute(&mut other).await.unwrap();
    let request = skills("ada", "pdf");
    let (refused, may_use) =
        tokio::join!(site.service.grant(&site.system, &request), site.may_use("root", "skill", "pdf"));
    assert_eq!((refused.err(), may_use), (Some(service::Error::Locked), true));
    other.close().await.unwrap();
    assert_eq!(site.service.grant(&site.system, &request).await.unwrap().data.created, 1);
}

#[tokio::test]
async fn when_a_change_gives_up_on_the_lock_so_do_those_behind_it() {
    let site = Site::with(json!({})).await;
    let mut other = site.connect().await;
    sqlx::raw_sql("BEGIN; UPDATE revision SET revision = revision").execute(&mut other).await.unwrap();
    let create = async |name: &str| {
        site.service.create_user(&site.system, &input(json!({ "username": name }))).await.map(drop)
    };
    let first = async {
        let outcome = create("ada").await;
        sqlx::raw_sql("ROLLBACK").execute(&mut other).await.unwrap();
        outcome
    };
    assert_eq!(tokio::join!(first, create("bo")), (Err(service::Error::Locked), Err(service::Error::Locked)));
    assert_eq!(create("bo").await, Ok(()));
}
