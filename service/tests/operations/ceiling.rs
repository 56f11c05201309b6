use policy::model::Holder;
use policy::wire::*;
use serde_json::{Value, json};
use service::Visit;

use crate::site::{Site, code, input, names, skills};

const LATER: &str = "2100-01-01T00:00:00Z";

async fn with_helpdesk(permissions: Value) -> Site {
    let held = json!([{ "resource_type": "skill", "resource_id": "pdf" }, { "resource_type": "skill", "resource_id": "loan", "expires_at": LATER }]);
    Site::with(json!({
        "roles": [{ "slug": "helpdesk", "permissions": permissions, "grants": held }],
        "resources": [{ "resource_type": "skill", "resource_id": "shell", "enabled": false }, { "resource_type": "model_endpoint", "resource_id": "big@x" }],
        "teams": [{ "slug": "lab" }],
        "users": [{ "username": "hal", "roles": [{ "role": "helpdesk" }] }, { "username": "ada" }],
    }))
    .await
}

#[tokio::test]
async fn nothing_is_given_for_longer_than_it_is_held() {
    let site = with_helpdesk(json!(["users:admin"])).await;
    let (hal, mut request) = (site.user("hal").await, skills("ada", "loan"));
    for (expiry, expected) in [
        (None, Some(Code::Ceiling)),
        (Some(LATER), None),
        (Some("2100-01-02T00:00:00Z"), Some(Code::Ceiling)),
    ] {
        request.grants[0].expires_at = expiry.map(|at| at.parse().unwrap());
        assert_eq!(code(site.service.grant(&hal, &request).await), expected, "{expiry:?}");
    }
}

#[tokio::test]
async fn the_catalog_is_no_way_up() {
    let site = with_helpdesk(json!(["catalog:write", "ai.model.haiku"])).await;
    let hal = site.user("hal").await;
    let edit = async |entry: Value| code(site.service.update_resource(&hal, &input(entry)).await);
    assert_eq!(
        edit(json!({ "resource_type": "skill", "resource_id": "shell", "enabled": true })).await,
        Some(Code::Ceiling)
    );
    assert_eq!(
        edit(json!({ "resource_type": "model_endpoint", "resource_id": "big@x", "tier": "haiku" })).await,
        Some(Code::Ceiling)
    );
    assert_eq!(
        edit(json!({ "resource_type": "model_endpoint", "resource_id": "big@x", "owner": "hal" })).await,
        Some(Code::Ceiling)
    );
    assert_eq!(
        edit(json!({ "resource_type": "model_endpoint", "resource_id": "big@x", "name": "Big" })).await,
        None
    );
    let shell = input(json!({ "resource_type": "skill", "resource_id": "shell" }));
    assert_eq!(code(site.service.delete_resource(&hal, &shell).await), Some(Code::Ceiling));
}

#[tokio::test]
async fn a_teams_namespace_is_given_only_by_its_members() {
    let site = with_helpdesk(json!(["users:admin"])).await;
    let hal = site.user("hal").await;
    assert_eq!(code(site.service.add_to_team(&hal, "lab", &names("ada")).await), Some(Code::Ceiling));
    site.service.add_to_team(&site.system, "lab", &names("hal")).await.unwrap();
    site.service.add_to_team(&hal, "lab", &names("ada")).await.unwrap();
}

#[tokio::test]
async fn a_policy_file_and_an_alias_are_under_the_ceiling() {
    let site = with_helpdesk(json!(["iam:admin", "users:admin", "content.*"])).await;
    let hal = site.user("hal").await;
    let file =
        json!({ "version": 1, "users": [{ "username": "hal", "roles": [{ "role": "admin" }] }] }).to_string();
    assert_eq!(code(site.service.apply(&hal, file.as_bytes()).await), Some(Code::Ceiling));
    let with_alias = input(json!({ "name": "payroll.read", "aliases": ["content.payroll"] }));
    assert_eq!(code(site.service.create_permission(&hal, &with_alias).await), Some(Code::Ceiling));
    site.apply(json!({ "permissions": [{ "name": "payroll.read" }] })).await;
    let alias = input(json!({ "aliases": ["content.payroll"] }));
    assert_eq!(code(site.service.update_permission(&hal, "payroll.read", &alias).await), Some(Code::Ceiling));
}

#[tokio::test]
async fn a_token_makes_none_that_is_wider_or_lives_longer_and_a_revoked_one_is_nobody() {
    let site = Site::with(json!({})).await;
    let narrow = input(
        json!({ "user": "root", "name": "narrow", "permissions": ["keys:self", "content.*"], "expires_at": LATER }),
    );
    let made = site.service.create_token(&site.system, &narrow).await.unwrap().data;
    let bearer = site.service.as_bearer(&made.token, Visit::default()).await.unwrap();
    for (token, expected) in [
        (json!({ "name": "a", "permissions": ["content.read"], "expires_at": LATER }), None),
        (json!({ "name": "b", "permissions": ["content.read"] }), Some(Code::Ceiling)),
        (json!({ "name": "c", "permissions": ["media.read"], "expires_at": LATER }), Some(Code::Ceiling)),
        (
            json!({ "name": "d", "grants": [{ "resource_type": "skill", "resource_id": "pdf" }], "expires_at": LATER }),
            Some(Code::Ceiling),
        ),
    ] {
        assert_eq!(
            code(site.service.create_token(&bearer, &input(token.clone())).await),
            expected,
            "{token}"
        );
    }
    site.service.revoke_token(&bearer, &made.id).await.unwrap();
    assert_eq!(code(site.service.as_bearer(&made.token, Visit::default()).await), Some(Code::NotSignedIn));
}

#[tokio::test]
async fn the_last_administrator_cannot_be_lost_in_any_way() {
    let site = Site::with(
        json!({ "users": [{ "username": "bot", "kind": "service", "roles": [{ "role": "admin" }] }] }),
    )
    .await;
    let (service, system) = (&site.service, &site.system);
    let refusals = [
        code(service.update_user(system, "root", &input(json!({ "kind": "service" }))).await),
        code(
            service
                .assign_role(system, "admin", &input(json!({ "users": ["root"], "expires_at": LATER })))
                .await,
        ),
        code(service.set_active(system, &names("root"), false).await),
    ];
    assert_eq!(refusals, [Some(Code::LockOut); 3]);

    site.apply(
        json!({ "teams": [{ "slug": "owners", "members": ["root"], "roles": [{ "role": "admin" }] }] }),
    )
    .await;
    assert_eq!(
        service.revoke_role(system, &Holder::User("root".into()), "admin").await.unwrap().data.still_held,
        1
    );
    assert_eq!(code(service.delete_team(system, "owners").await), Some(Code::LockOut));
    assert_eq!(code(service.remove_from_team(system, "owners", &names("root")).await), Some(Code::LockOut));
}

#[tokio::test]
async fn the_second_of_two_editors_gets_a_conflict() {
    let site = Site::with(json!({})).await;
    let version = site.service.role(&site.system, "viewer").unwrap().version;
    let edit = async |permission: &str| {
        code(
            site.service
                .update_role(
                    &site.system,
                    "viewer",
                    &input(json!({ "version": version, "permissions": [permission] })),
                )
                .await,
        )
    };
    assert_eq!([edit("llm").await, edit("mcp").await], [None, Some(Code::Conflict)]);
}

#[tokio::test]
async fn a_password_link_outlives_neither_a_role_nor_a_token() {
    let site = with_helpdesk(json!(["users:write", "content.*"])).await;
    site.apply(
        json!({ "users": [{ "username": "temp", "roles": [{ "role": "admin", "expires_at": LATER }] }] }),
    )
    .await;
    let bearer = async |token: Value| {
        let made = site.service.create_token(&site.system, &input(token)).await.unwrap().data;
        site.service.as_bearer(&made.token, Visit::default()).await.unwrap()
    };
    let brief =
        bearer(json!({ "user": "root", "name": "brief", "permissions": ["*"], "expires_at": LATER })).await;
    let narrow = bearer(json!({ "user": "hal", "name": "narrow", "permissions": ["users:write"] })).await;
    for (caller, stronger) in
        [(site.user("temp").await, "root"), (brief.clone(), "root"), (brief, "hal"), (narrow, "hal")]
    {
        assert_eq!(
            code(site.service.password_link(&caller, stronger, "").await),
            Some(Code::Ceiling),
            "{stronger}"
        );
        site.service.password_link(&caller, "ada", "").await.unwrap();
    }
}

#[tokio::test]
async fn disabling_a_workspace_takes_from_its_members() {
    let site = with_helpdesk(json!(["workspaces:admin"])).await;
    site.apply(json!({ "workspaces": [{ "slug": "owned" }, { "slug": "plain", "members": ["ada"] }], "users": [{ "username": "owner", "roles": [{ "role": "admin", "workspace": "owned" }] }] })).await;
    let disable = async |slug| {
        code(
            site.service
                .update_workspace(&site.user("hal").await, slug, &input(json!({ "enabled": false })))
                .await,
        )
    };
    assert_eq!([disable("owned").await, disable("plain").await], [Some(Code::Ceiling), None]);
}
