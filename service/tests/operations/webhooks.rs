use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use policy::wire::*;
use ring::hmac;
use serde_json::{Value, json};
use service::{Service, Settings};
use testbed::{Received, Receiver};

use crate::budgets::{reserve, role, user};
use crate::site::{Site, code, input};

async fn site_with(receiver: &Receiver, events: Value) -> (Site, Webhook) {
    let limits = json!({ "monthly_cost_limit_usd": 1, "require_approval_above_cost_usd": 0.5 });
    let site =
        Site::with(json!({ "roles": [role("capped", limits)], "users": [user("ada", "capped")] })).await;
    let webhook = input(json!({ "url": format!("{}/hook/T0K3N", receiver.origin), "events": events }));
    let webhook = site.service.create_webhook(&site.system, &webhook).await.unwrap();
    (site, webhook)
}

async fn deliver(service: &Service, seconds_from_now: u64) {
    let attempts =
        service.deliver_webhooks(service::now() + Duration::from_secs(seconds_from_now)).await.unwrap();
    futures_util::future::try_join_all(attempts).await.unwrap();
}

async fn log(site: &Site) -> Vec<Delivery> {
    site.service.deliveries(&site.system, &DeliveryFilter::default(), &Paging::all()).await.unwrap().items
}

fn is_signed_with(secret: &str, request: &Received) -> bool {
    let key = hmac::Key::new(hmac::HMAC_SHA256, &STANDARD.decode(&secret["whsec_".len()..]).unwrap());
    let signed = format!(
        "{}.{}.{}",
        request.headers["webhook-id"], request.headers["webhook-timestamp"], request.body
    );
    request.headers["webhook-signature"]
        == format!("v1,{}", STANDARD.encode(hmac::sign(&key, signed.as_bytes())))
}

#[tokio::test]
async fn each_event_is_announced_once_and_signed() {
    let receiver = Receiver::answering(|_| (204, String::new())).unwrap();
    let (site, webhook) = site_with(&receiver, Value::Null).await;
    let mut announced = Vec::new();
    for cost in [0.6, 0.4, 0.39, 0.01, 0.1, 0.2, 0.1, 0.1] {
        reserve(&site.service, &site.system, json!({ "estimated_cost_usd": cost })).await;
        deliver(&site.service, 0).await;
        let bodies = receiver.take().into_iter().map(|request| {
            assert!(is_signed_with(webhook.secret.as_ref().unwrap(), &request));
            serde_json::from_str::<Value>(&request.body).unwrap()
        });
        announced.push(
            bodies
                .map(|body| format!("{} {}", body["type"].as_str().unwrap(), body["data"]["used"]))
                .collect::<String>(),
        );
    }
    assert_eq!(
        announced,
        ["approval.needed null", "", "", "budget.warning 0.8", "", "budget.reached 0.9", "", ""]
    );
    assert!(log(&site).await.iter().all(|delivery| delivery.state == DeliveryState::Delivered));
}

#[tokio::test]
async fn a_failed_delivery_outlives_a_restart_and_no_redirect_is_followed() {
    let receiver =
        Receiver::answering(|request| (if request.path == "/moved" { 200 } else { 307 }, String::new()))
            .unwrap();
    let (site, _) = site_with(&receiver, json!(["approval.needed"])).await;
    reserve(&site.service, &site.system, json!({ "estimated_cost_usd": 0.9 })).await;
    deliver(&site.service, 0).await;
    let first = &log(&site).await[0];
    assert_eq!(first.outcome.as_deref(), Some("307 Temporary Redirect; redirects are not followed"));

    let restarted = Service::open(&site.settings()).await.unwrap();
    for day in 1..12 {
        tokio::join!(deliver(&restarted, day * 90_000), deliver(&site.service, day * 90_000));
    }
    let (requests, last) = (receiver.take(), &log(&site).await[0]);
    assert_eq!((requests.len(), last.attempts, last.state), (9, 9, DeliveryState::Failed));
    assert!(
        requests
            .iter()
            .all(|request| request.path == "/hook/T0K3N" && request.headers["webhook-id"] == *first.id)
    );
}

#[tokio::test]
async fn the_secret_is_write_only_and_needs_the_key_file() {
    let receiver = Receiver::answering(|_| (200, String::new())).unwrap();
    let (site, webhook) = site_with(&receiver, Value::Null).await;
    let (service, system) = (&site.service, &site.system);
    let secret = service.rekey_webhook(system, &webhook.id).await.unwrap().secret.unwrap();
    assert_eq!(service.test_webhook(system, &webhook.id).await.unwrap().state, DeliveryState::Delivered);
    assert!(is_signed_with(&secret, &receiver.take()[0]));

    let stored: String =
        sqlx::query_scalar("SELECT secret FROM webhooks").fetch_one(&mut site.connect().await).await.unwrap();
    let (listed, audited) =
        (json!(service.webhooks(system, &Paging::all()).await.unwrap()), json!(site.audit(json!({})).await));
    assert!(!format!("{stored} {listed} {audited}").contains(&secret["whsec_".len()..]));
    assert!(audited.to_string().contains("webhook.rekey") && !audited.to_string().contains("T0K3N"));

    let settings =
        Settings { secret_key_file: site.database.folder.path().join("other.key"), ..site.settings() };
    let failed = Service::open(&settings).await.unwrap().test_webhook(system, &webhook.id).await.unwrap();
    assert!(failed.outcome.unwrap().contains("other.key cannot be read") && receiver.take().is_empty());

    assert_eq!(
        code(service.webhooks(&site.user("ada").await, &Paging::all()).await),
        Some(Code::MissingPermission)
    );
    for wrong in [
        json!({ "secret": "whsec_c2hvcnQ=" }),
        json!({ "events": ["budget.reachd"] }),
        json!({ "url": "localhost" }),
    ] {
        assert_eq!(
            code(service.update_webhook(system, &webhook.id, &input(wrong)).await),
            Some(Code::Invalid)
        );
    }
}

#[tokio::test]
async fn a_receiver_that_is_gone_is_switched_off() {
    let receiver = Receiver::answering(|_| (410, String::new())).unwrap();
    let (site, webhook) = site_with(&receiver, Value::Null).await;
    for _ in 0..2 {
        reserve(&site.service, &site.system, json!({ "estimated_cost_usd": 0.6 })).await;
        deliver(&site.service, 0).await;
    }
    assert_eq!(receiver.take().len(), 1);
    assert!(!site.service.webhook(&site.system, &webhook.id).await.unwrap().enabled);
    assert_eq!(site.audit(json!({ "action": "webhook.update" })).await.len(), 1);
}

#[tokio::test]
async fn a_receiver_gets_nothing_for_as_long_as_it_asks_and_at_most_a_day() {
    for (header, seconds) in
        [("Retry-After: 3600", 3600), ("Retry-After: Fri, 01 Jan 2100 00:00:00 GMT", 24 * 3600)]
    {
        let receiver = Receiver::with_header(header, |_| (503, String::new())).unwrap();
        let (site, _) = site_with(&receiver, Value::Null).await;
        let mut received = Vec::new();
        for seconds_from_now in [0, seconds - 100, seconds + 100] {
            reserve(&site.service, &site.system, json!({ "estimated_cost_usd": 0.6 })).await;
            deliver(&site.service, seconds_from_now).await;
            received.push(receiver.take().len());
        }
        assert_eq!(received, [1, 0, 3], "{header}");
    }
}
