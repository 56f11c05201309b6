//! Writes that meet other writes, callers who leave, and failures that must not pass for something else.

use futures_util::FutureExt;
use futures_util::future::join_all;
use policy::wire::*;
use serde_json::json;
use service::{Error, Service};

use crate::site::{Site, code, input};

async fn with_provider() -> (Site, Service) {
    let site = Site::with(json!({})).await;
    let provider = input(json!({ "slug": "idp", "issuer": "https://login.example.com", "client_id": "c" }));
    site.service.create_provider(&site.system, &provider).await.unwrap();
    let replica = Service::open(&site.settings()).await.unwrap();
    (site, replica)
}

#[tokio::test(flavor = "multi_thread")]
async fn edits_of_different_settings_at_once_all_stand() {
    let (site, replica) = with_provider().await;
    let (service, system) = (&site.service, &site.system);
    let hook =
        service.create_webhook(system, &input(json!({ "url": "https://hooks.example.com" }))).await.unwrap();
    for round in 0..10 {
        let is_on = round % 2 == 0;
        let rules = [json!({ "require_second_factor": is_on }), json!({ "passwords": !is_on })].map(input);
        let provider = [json!({ "creates_users": is_on }), json!({ "links_by_email": is_on })].map(input);
        let webhook = [json!({ "enabled": !is_on }), json!({ "name": format!("hook {round}") })].map(input);
        let mappings =
            ["viewer", "reader"].map(|role| input(json!({ "group": format!("g{round}"), "role": role })));
        tokio::try_join!(
            service.set_sign_in_rules(system, &rules[0]),
            replica.set_sign_in_rules(system, &rules[1]),
            service.update_provider(system, "idp", &provider[0]),
            replica.update_provider(system, "idp", &provider[1]),
            service.add_mapping(system, "idp", &mappings[0]),
            replica.add_mapping(system, "idp", &mappings[1]),
            service.update_webhook(system, &hook.id, &webhook[0]),
            replica.update_webhook(system, &hook.id, &webhook[1]),
        )
        .unwrap();
        assert_eq!(
            service.sign_in_rules().await.unwrap(),
            SignInRules { passwords: !is_on, require_second_factor: is_on }
        );
        let provider = service.provider(system, "idp").await.unwrap();
        assert_eq!(
            (provider.creates_users, provider.links_by_email, provider.mappings.len()),
            (is_on, is_on, 2 * round + 2)
        );
        let webhook = service.webhook(system, &hook.id).await.unwrap();
        assert_eq!((webhook.enabled, webhook.name.to_string()), (!is_on, format!("hook {round}")));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn passwords_and_the_only_provider_are_not_switched_off_together() {
    let (site, replica) = with_provider().await;
    let (service, system) = (&site.service, &site.system);
    let (no_passwords, off) = (input(json!({ "passwords": false })), input(json!({ "enabled": false })));
    for _ in 0..10 {
        let (one, other) = tokio::join!(
            service.set_sign_in_rules(system, &no_passwords),
            replica.update_provider(system, "idp", &off)
        );
        assert_ne!(one.is_ok(), other.is_ok());
        service.set_sign_in_rules(system, &input(json!({ "passwords": true }))).await.unwrap();
        service.update_provider(system, "idp", &input(json!({ "enabled": true }))).await.unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn of_equal_access_requests_at_once_one_is_stored() {
    let site = Site::with(json!({ "users": [{ "username": "ada" }] })).await;
    let (ada, request) = (site.user("ada").await, input(json!({ "role": "viewer", "reason": "work" })));
    let outcomes = join_all((0..28).map(|_| site.service.request_access(&ada, &request))).await;
    assert_eq!(outcomes.iter().filter(|outcome| outcome.is_ok()).count(), 1);
}

#[tokio::test]
async fn a_caller_who_leaves_cancels_no_entry() {
    let site = Site::with(json!({})).await;
    let event = input(json!({ "action": "content.publish" }));
    let post = || site.service.post_audit_event(&site.system, &event);
    for _ in 0..20 {
        let mut leaving = Box::pin(post());
        assert!((&mut leaving).now_or_never().is_none());
        let leave = async move {
            tokio::task::yield_now().await;
            drop(leaving);
        };
        let (staying, ()) = tokio::join!(post(), leave);
        staying.unwrap();
    }
    assert_eq!(site.audit(json!({ "action": "content.publish" })).await.len(), 40);
}

#[tokio::test]
async fn a_query_that_fails_is_a_bug_and_neither_a_missing_thing_nor_an_outage() {
    let site = Site::with(json!({})).await;
    sqlx::raw_sql("ALTER TABLE access_requests RENAME TO elsewhere")
        .execute(&mut site.connect().await)
        .await
        .unwrap();
    let failure = site.service.access_request(&site.user("root").await, "any").await.unwrap_err();
    assert!(matches!(&failure, Error::Internal(cause) if cause.contains("access_requests")), "{failure}");
}

#[tokio::test]
async fn a_server_stops_once_a_newer_version_has_migrated_its_database() {
    let site = Site::with(json!({})).await;
    let newer = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
        SELECT 999, description, success, checksum, 0 FROM _sqlx_migrations WHERE version = 1";
    sqlx::raw_sql(newer).execute(&mut site.connect().await).await.unwrap();
    let (service, system) = (&site.service, &site.system);
    let outcomes = [
        service.ready().await.err(),
        service.create_user(system, &input(json!({ "username": "ada" }))).await.err(),
        service.post_audit_event(system, &input(json!({ "action": "content.publish" }))).await.err(),
    ];
    assert_eq!(outcomes, [const { Some(Error::Outdated) }; 3]);
}

#[tokio::test]
async fn a_lost_key_file_is_reported_and_replaced_only_on_command() {
    let site = Site::with(json!({})).await;
    let (service, system, file) = (&site.service, &site.system, site.settings().secret_key_file);
    let hook = input(json!({ "url": "https://hooks.example.com" }));
    let warnings = async || {
        Vec::from_iter(service.site_warnings(system).await.unwrap().into_iter().map(|it| it.text)).concat()
    };
    let old = service.create_webhook(system, &hook).await.unwrap();
    assert_eq!(warnings().await, "");

    std::fs::remove_file(&file).unwrap();
    assert!(
        warnings().await.contains("is missing, so these stored secrets cannot be read: webhook secrets (1)")
    );
    assert!(
        service
            .create_webhook(system, &hook)
            .await
            .unwrap_err()
            .to_string()
            .contains("portcullis key create")
    );
    assert_eq!(code(service.create_key(&site.user("root").await).await), Some(Code::Conflict));
    assert!(!file.exists());

    service.create_key(system).await.unwrap();
    assert_eq!(code(service.create_key(system).await), Some(Code::Conflict));
    assert!(warnings().await.contains("does not open"));
    service.rekey_webhook(system, &old.id).await.unwrap();
    assert_eq!(warnings().await, "");
}

#[tokio::test]
async fn a_change_that_is_stored_in_parts_is_replayed_and_undone_whole() {
    let site = Site::with(json!({ "users": [{ "username": "ada" }] })).await;
    let replica = Service::open(&site.settings()).await.unwrap();
    let ids = Vec::from_iter((0..10_001).map(|number| format!("s{number}"))).join(" ");
    let change =
        site.service.grant(&site.system, &crate::site::skills("ada", &ids)).await.unwrap().change_id.unwrap();
    let held = async || replica.user(&replica.as_system().await.unwrap(), "ada").unwrap().grant_count;
    assert_eq!(held().await, 10_001);
    site.service.undo(&site.system, &change).await.unwrap();
    assert_eq!(held().await, 0);
}
