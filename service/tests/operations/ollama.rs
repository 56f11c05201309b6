//! The several spellings of a model on an Ollama source.

use policy::wire::*;
use redis::Commands;
use serde_json::{Value, json};
use service::Service;
use testbed::{Receiver, Valkey};

use crate::budgets::reserve;
use crate::site::{Site, allows, code, input};

const SPELLINGS: [&str; 5] =
    ["NAME", "NAME:latest", "library/NAME", "registry.ollama.ai/library/NAME:LATEST", "NAME:latest:local"];

fn model(id: &str) -> Value {
    json!({ "resource_type": "model_endpoint", "resource_id": id })
}

fn holder(name: &str, id: &str) -> Value {
    json!({ "id": name, "username": name, "grants": [model(id)] })
}

/// `gpu` is an Ollama source, and `cloud` is none. Both have `small:latest` and a disabled `secret:latest`.
async fn with_sources(users: Value, cache: Option<&str>) -> (Site, CatalogSource) {
    let site = Site::with_cache(json!({ "users": users }), cache).await;
    let listing = json!({ "models": [{ "name": "small:latest" }, { "name": "secret:latest" }], "data": [{ "id": "small:latest" }, { "id": "secret:latest" }] });
    let server = Receiver::answering(move |_| (200, listing.to_string())).unwrap();
    let add = async |name: &str, kind: &str| {
        let source = site
            .service
            .create_source(&site.system, &input(json!({ "name": name, "kind": kind, "url": server.origin })))
            .await
            .unwrap();
        site.apply(json!({ "resources": [{ "resource_type": "model_endpoint", "resource_id": format!("secret:latest@{name}"), "enabled": false }] })).await;
        source
    };
    add("cloud", "openai").await;
    let gpu = add("gpu", "ollama").await;
    (site, gpu)
}

#[tokio::test]
async fn every_spelling_means_the_catalogs_entry_in_a_question_and_in_a_grant() {
    let users = json!([
        holder("all", "*"),
        holder("exact", "small:latest@gpu"),
        holder("short", "Small@gpu"),
        holder("named", "small@*")
    ]);
    let (site, gpu) = with_sources(users, None).await;
    let restarted = Service::open(&site.settings()).await.unwrap();
    let may_use = async |user: &str, id: &str| {
        allows(&restarted, user, policy::Question::using("model_endpoint", id, None)).await
    };
    for spelling in SPELLINGS {
        assert!(!may_use("all", &format!("{}@gpu", spelling.replace("NAME", "Secret"))).await, "{spelling}");
        for user in ["exact", "short", "named"] {
            assert!(
                may_use(user, &format!("{}@gpu", spelling.replace("NAME", "smalL"))).await,
                "{user} {spelling}"
            );
            assert!(!may_use(user, "small:8b@gpu").await);
        }
    }
    assert_eq!(
        [may_use("all", "secret@cloud").await, may_use("named", "small:latest@cloud").await],
        [true, false]
    );

    let question = policy::Question::using("model_endpoint", "small:latest@gpu", None);
    let who = site.service.decide(&site.system, |decider| decider.subjects(&question)).unwrap();
    assert_eq!(Vec::from_iter(&who), [&"all", &"exact", &"named", &"root", &"short"]);

    let deleted = site.service.delete_source(&site.system, &gpu.id).await.unwrap();
    assert!(!may_use("short", "small:latest@gpu").await);
    assert_eq!(
        code(site.service.undo(&site.system, &deleted.change_id.unwrap()).await),
        Some(Code::Conflict)
    );
}

#[tokio::test]
async fn prices_and_tiers_follow_the_spelling() {
    let (site, _) = with_sources(json!([{ "username": "ada", "roles": [{ "role": "author" }] }]), None).await;
    let mut entry = model("small:latest@gpu");
    entry["tier"] = json!("haiku");
    entry["prices"] = json!({ "million_input_tokens_usd": 1, "million_output_tokens_usd": 2 });
    site.apply(json!({ "resources": [entry] })).await;
    let request = json!({ "model": "Small@gpu", "input_tokens": 1000, "max_tokens": 1000 });
    let held = reserve(&site.service, &site.system, request).await;
    assert_eq!((held.status, held.estimated_cost_usd), (ReservationStatus::Allowed, "0.003".parse().ok()));
    let settled =
        site.service.settle(&site.system, &held.id, &input(json!({ "output_tokens": 500 }))).await.unwrap();
    assert_eq!(settled.cost_usd, "0.002".parse().ok());
}

#[tokio::test(flavor = "multi_thread")]
async fn the_cache_lists_the_catalogs_spelling_and_no_spelling_of_what_is_disabled() {
    let cache = Valkey::new().unwrap();
    let users = json!([{ "id": "ada", "username": "ada", "grants": [model("Small@gpu"), model("secret@gpu"), model("Secret@*")] }]);
    let _site = with_sources(users, Some(&cache.url())).await;
    let listed: String =
        redis::Client::open(cache.url()).unwrap().hget("user:ada:permissions", "model_endpoint").unwrap();
    assert_eq!(listed, r#"["Small@gpu","small:latest@gpu"]"#);
}

#[tokio::test]
async fn a_grant_is_revoked_and_a_request_is_recognised_in_any_spelling() {
    let grants = [model("Small@gpu"), model("small:8b@gpu"), model("small@cloud")];
    let (site, _) = with_sources(json!([{ "username": "ada", "grants": grants }]), None).await;
    let revocation =
        json!({ "users": ["ada"], "grants": [model("small:latest@gpu"), model("small:latest@cloud")] });
    assert_eq!(site.service.revoke(&site.system, &input(revocation)).await.unwrap().data.revoked, 1);
    assert!(!site.may_use("ada", "model_endpoint", "small:latest@gpu").await);

    let ada = site.user("ada").await;
    for (id, refusal) in [("small:latest@gpu", None), ("Small@gpu", Some(Code::Conflict))] {
        let wish = json!({ "resource_type": "model_endpoint", "resource_id": id, "reason": "work" });
        assert_eq!(code(site.service.request_access(&ada, &input(wish)).await), refusal);
    }
}
