//! Preview, undo, expiry, the explorer and access requests.

use std::time::Duration;

use policy::Name;
use policy::wire::*;
use serde_json::{Value, json};

use crate::site::{Site, code, input, names, skills};

const HOUR: Duration = Duration::from_secs(3600);

fn pdf() -> Value {
    json!({ "resource_type": "skill", "resource_id": "pdf" })
}

async fn with_a_helpdesk() -> Site {
    Site::with(json!({
        "workspaces": [{ "slug": "acme", "members": ["ada"] }],
        "roles": [{ "slug": "desk", "permissions": ["users:*"], "grants": [pdf()] }, { "slug": "analyst", "grants": [pdf()] }],
        "teams": [{ "slug": "lab", "members": ["bo"], "grants": [{ "resource_type": "skill", "resource_id": "*" }] }],
        "users": [{ "username": "hal", "roles": [{ "role": "desk" }] }, { "username": "ada" }, { "username": "bo" }, { "username": "cy" }],
    }))
    .await
}

#[tokio::test]
async fn a_preview_is_counted_and_paged_and_changes_nothing() {
    let site = with_a_helpdesk().await;
    let (entries, mut paging, mut seen) = (site.audit(json!({})).await.len(), Paging::first(3), Vec::new());
    loop {
        let changed = site
            .service
            .grant(&site.system.clone().previewing(Some(paging.clone())), &skills("ada bo cy", "a b"))
            .await
            .unwrap();
        let preview = changed.preview.unwrap();
        assert_eq!(
            (preview.impact.gains, changed.change_id),
            (Tally { total: 4, users: 2, things: 2 }, None)
        );
        seen.extend(preview.impact.gained.iter().map(|it| format!("{} {}", it.user, it.item.thing())));
        paging.cursor = preview.next_cursor;
        if paging.cursor.is_none() {
            break;
        }
    }
    assert_eq!(seen, ["ada skill:a", "cy skill:a", "ada skill:b", "cy skill:b"]);
    assert!(!site.may_use("ada", "skill", "a").await);
    assert_eq!(site.audit(json!({})).await.len(), entries);
}

#[tokio::test]
async fn an_undo_names_what_a_later_change_touched_until_that_is_undone_too() {
    let site = with_a_helpdesk().await;
    let (service, system) = (&site.service, &site.system);
    let given = service.grant(system, &skills("ada cy", "pdf")).await.unwrap().change_id.unwrap();
    let taken = service.revoke(system, &skills("cy", "pdf")).await.unwrap().change_id.unwrap();
    let refusal = service.undo(system, &given).await.unwrap_err().to_string();
    assert!(refusal.contains("a later change touched the grant of skill:pdf to cy"), "{refusal}");
    assert!(site.may_use("ada", "skill", "pdf").await);

    service.undo(system, &taken).await.unwrap();
    service.undo(system, &given).await.unwrap();
    assert!(!site.may_use("ada", "skill", "pdf").await && !site.may_use("cy", "skill", "pdf").await);
    assert!(service.undo(system, &given).await.unwrap_err().to_string().contains("undone already"));
    assert_eq!(site.audit(json!({ "action": "change.undo" })).await.len(), 2);
}

#[tokio::test]
async fn an_undo_takes_the_originals_permission_is_under_the_ceiling_and_revives_no_token() {
    let site = with_a_helpdesk().await;
    let (service, system, hal) = (&site.service, &site.system, &site.user("hal").await);
    service.assign_role(system, "analyst", &input(json!({ "users": ["cy"] }))).await.unwrap();
    let role_gone = service.delete_role(system, "analyst").await.unwrap().change_id.unwrap();
    assert_eq!(code(service.undo(hal, &role_gone).await), Some(Code::MissingPermission));
    service.undo(system, &role_gone).await.unwrap();
    assert!(site.may_use("cy", "skill", "pdf").await);

    service.grant(system, &skills("ada", "shell")).await.unwrap();
    let token = service
        .create_token(system, &input(json!({ "user": "ada", "name": "ci" })))
        .await
        .unwrap()
        .data
        .token;
    let user_gone = service.delete_user(hal, "ada").await.unwrap().change_id.unwrap();
    assert_eq!(code(service.undo(hal, &user_gone).await), Some(Code::Ceiling));
    service.undo(system, &user_gone).await.unwrap();
    assert!(site.may_use("ada", "skill", "shell").await);
    assert_eq!(code(service.as_bearer(&token, Default::default()).await), Some(Code::NotSignedIn));
}

#[tokio::test]
async fn what_ends_soon_is_listed_and_then_swept_and_audited() {
    let site = with_a_helpdesk().await;
    let (service, ends) = (&site.service, service::now() + HOUR);
    let mut request = skills("ada", "pdf lasting");
    request.grants[0].expires_at = Some(ends);
    service.grant(&site.system, &request).await.unwrap();
    service
        .assign_role(&site.system, "viewer", &input(json!({ "users": ["cy"], "expires_at": ends })))
        .await
        .unwrap();
    let listed = || service.expiring(&site.system, &ExpiryFilter::default(), &Paging::all()).unwrap().total;

    service.sweep(&site.system.clone().at(ends.just_before())).await.unwrap();
    assert_eq!(listed(), 2);
    service.sweep(&site.system.clone().at(ends)).await.unwrap();
    assert_eq!(listed(), 0);
    assert!(site.may_use("ada", "skill", "lasting").await);
    for action in ["grant.expire", "role.expire"] {
        assert_eq!(site.audit(json!({ "action": action })).await.len(), 1);
    }
}

#[tokio::test]
async fn the_explorer_says_who_may_and_what_is_missing() {
    let site = with_a_helpdesk().await;
    let found = site.service.who_may(&site.system, &input(pdf()), &Paging::all()).unwrap().items;
    let ways: Vec<_> =
        found.iter().map(|user| format!("{}: {}", user.username, user.paths[0].chain())).collect();
    assert_eq!(ways, ["bo: team lab → *", "hal: role desk → pdf", "root: role Administrator → *"]);

    let both = input(json!({ "action": "llm", "resource_type": "skill", "resource_id": "pdf" }));
    let missing = |user| {
        site.service
            .explain(&site.system, user, &both)
            .unwrap()
            .missing
            .iter()
            .map(|it| it.thing().to_string().into())
            .collect::<Vec<Name>>()
    };
    assert_eq!(
        [missing("ada"), missing("bo"), missing("root")],
        [names("llm skill:pdf"), names("llm"), names("")]
    );
}

#[tokio::test]
async fn a_request_is_decided_once_by_someone_else_who_could_give_it() {
    let site = with_a_helpdesk().await;
    let (service, ada, hal) = (&site.service, &site.user("ada").await, &site.user("hal").await);
    let wish = |id: &str| {
        input(
            json!({ "resource_type": "skill", "resource_id": id, "reason": "Invoices", "duration_seconds": 3600 }),
        )
    };
    let [for_pdf, for_shell] = [
        service.request_access(ada, &wish("pdf")).await.unwrap().id,
        service.request_access(ada, &wish("shell")).await.unwrap().id,
    ];
    let own = service.request_access(hal, &wish("shell")).await.unwrap().id;
    assert_eq!(code(service.request_access(ada, &wish("pdf")).await), Some(Code::Conflict));
    assert_eq!(code(service.access_request(&site.user("cy").await, &for_pdf).await), Some(Code::NotFound));

    let ruling = Ruling::default();
    assert_eq!(code(service.approve_request(ada, &for_pdf, &ruling).await), Some(Code::MissingPermission));
    assert_eq!(code(service.approve_request(hal, &for_shell, &ruling).await), Some(Code::Ceiling));
    assert_eq!(code(service.approve_request(hal, &own, &ruling).await), Some(Code::Ceiling));
    let approved = service.approve_request(hal, &for_pdf, &ruling).await.unwrap().data;
    assert_eq!(code(service.decline_request(hal, &for_pdf, &ruling).await), Some(Code::Conflict));

    let held = service
        .grants(ada, &policy::model::Holder::User("ada".into()), &GrantFilter::default(), &Paging::all())
        .unwrap()
        .items;
    assert_eq!(
        (held[0].request_id.as_ref(), held[0].expires_at),
        (Some(&for_pdf), Some(held[0].granted_at + HOUR))
    );
    assert_eq!(approved.expires_at, held[0].expires_at);
    assert_eq!(service.withdraw_request(ada, &for_shell).await.unwrap().status, RequestStatus::Withdrawn);
    assert_eq!(site.audit(json!({ "action": "request.*" })).await.len(), 5);
}
