use serde_json::json;

use policy::wire::{ApplyOptions, Code};
use service::PolicyFormat;

use crate::import::bytes;
use crate::site::{Site, code};

const PRUNE: ApplyOptions = ApplyOptions { prune: Some(true) };

#[tokio::test]
async fn a_file_gives_the_same_result_however_it_was_saved() {
    let site = Site::with(json!({})).await;
    let text = "{\"version\": 1,\n \"users\": [{\"username\": \"zoë\", \"name\": \"Zoë €\"}]}\n";
    assert_eq!(site.service.apply(&site.system, text.as_bytes()).await.unwrap().data.created, 1);
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let windows = encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
    for saved in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        windows,
    ] {
        assert_eq!(site.service.apply(&site.system, &saved).await.unwrap().change_id, None);
    }
}

#[tokio::test]
async fn an_error_names_its_place_and_changes_nothing() {
    let site = Site::with(json!({})).await;
    let first = json!({ "username": "bo" });
    for (second, expected) in [
        (
            json!({ "username": "cy", "roles": [{ "role": "veiwer" }] }),
            "users[1].roles[0]: there is no role “veiwer” (did you mean “viewer”?)",
        ),
        (
            json!({ "username": "bo", "name": "Another Bo" }),
            "users[1]: users[0] is the user bo too, and differs",
        ),
        (json!({ "username": "cy", "mail": "x" }), "users[1].mail: is not a known key"),
        (json!({ "username": "cy", "email": "BO" }), "users[1].email: “BO” is not an address"),
        (
            json!({ "username": "cy", "external_id": "bo" }),
            "users[1].external_id: “bo” already names another user",
        ),
        (
            json!({ "username": "cy", "roles": ["viewer"] }),
            "users[1].roles[0]: invalid type: string \"viewer\", expected an object",
        ),
        (json!({ "username": "cy", "active": "yes" }), "users[1].active: invalid type"),
        (
            json!({ "username": "cy", "grants": [{ "resource_type": "skil", "resource_id": "a" }] }),
            "users[1].grants[0].resource_type: there is no",
        ),
    ] {
        let file = json!({ "version": 1, "users": [first, second] }).to_string();
        let error = site.service.apply(&site.system, file.as_bytes()).await.unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
        assert!(site.service.user(&site.system, "bo").is_err());
    }
}

#[tokio::test]
async fn holdings_add_up_and_other_keys_replace() {
    let skill = |id: &str| json!([{ "resource_type": "skill", "resource_id": id }]);
    let site = Site::with(json!({
        "roles": [{ "slug": "analyst", "permissions": ["llm"], "grants": skill("a") }],
        "users": [{ "username": "ada", "name": "Ada", "roles": [{ "role": "analyst" }] }],
    }))
    .await;
    site.apply(json!({ "roles": [{ "slug": "analyst", "permissions": ["mcp"], "grants": skill("b") }], "users": [{ "username": "ada" }] })).await;
    assert!(site.may_use("ada", "skill", "a").await && site.may_use("ada", "skill", "b").await);
    assert!(site.holds("ada", "mcp", "default").await && !site.holds("ada", "llm", "default").await);
    assert_eq!(site.service.user(&site.system, "ADA").unwrap().name.unwrap(), "Ada");
}

#[tokio::test]
async fn utf_8_with_a_stray_byte_is_refused_by_line() {
    let site = Site::with(json!({})).await;
    let error = site
        .service
        .apply(&site.system, b"version: 1\nusers: [{username: Zo\xc3\xab and Zo\xeb}]")
        .await
        .unwrap_err();
    assert!(error.to_string().contains("line 2 is not UTF-8"), "{error}");
}

#[tokio::test]
async fn an_export_in_either_format_rebuilds_the_same_site() {
    let site = Site::with(serde_json::from_str(include_str!("../../../src/demo/policy.json")).unwrap()).await;
    let awkward = ["007", "no", "1e3", "null", "0x1F", "a: b #c", "2030-01-01", "~"]
        .map(|name| json!({ "username": name, "ai_limits": { "monthly_cost_limit_usd": 0.000001 } }));
    site.apply(json!({
        "users": awkward,
        "permissions": [{ "name": "llm", "enabled": false }],
        "roles": [{ "slug": "editor", "ai_limits": null, "description": " two\nlines \n" }],
        "resources": [{ "resource_type": "model_endpoint", "resource_id": "opus@x", "tier": null, "owner": "007" }],
    }))
    .await;
    let export = async |site: &Site, format| bytes(site.service.export_policy(&site.system, format)).await;
    for format in [PolicyFormat::Json, PolicyFormat::Yaml] {
        let (file, copy) = (export(&site, format).await, Site::with(json!({})).await);
        copy.service.apply(&copy.system, &file).await.unwrap();
        assert_eq!(
            String::from_utf8(export(&copy, PolicyFormat::Json).await),
            String::from_utf8(export(&site, PolicyFormat::Json).await)
        );
        assert_eq!(site.service.apply_with(&site.system, &file, PRUNE).await.unwrap().change_id, None);
    }
}

#[tokio::test]
async fn pruning_touches_only_the_sections_of_the_file_and_cannot_lock_out() {
    let skills = json!([{ "resource_type": "skill", "resource_id": "a", "workspace": "acme" }, { "resource_type": "skill", "resource_id": "b" }]);
    let site = Site::with(json!({
        "workspaces": [{ "slug": "acme", "members": ["bo"] }],
        "roles": [{ "slug": "old" }, { "slug": "local", "workspace": "acme" }],
        "teams": [{ "slug": "lab", "members": ["ada", "bo"] }],
        "users": [{ "username": "ada", "grants": skills }, { "username": "bo" }],
    }))
    .await;
    let prune = async |sections: &str| {
        site.service
            .apply_with(&site.system, format!("version: 1\n{sections}").as_bytes(), PRUNE)
            .await
            .map(|it| it.data.deleted)
    };
    assert_eq!(code(prune("users: [{username: ada}]").await), Some(Code::LockOut));
    assert_eq!(code(prune("workspaces: []\nroles: [{slug: local}]").await), Some(Code::Conflict));
    assert_eq!(
        prune("workspaces: [{slug: acme}]\nroles: [{slug: local}]\nteams: [{slug: lab, members: [bo]}]")
            .await,
        Ok(3)
    );
    assert_eq!(site.service.user(&site.system, "ada").unwrap().grant_count, 2);
    let users = "users: [{username: root, roles: [{role: admin}]}, {username: ada, grants: [{resource_type: skill, resource_id: b}]}]";
    assert_eq!((prune(users).await, prune(users).await), (Ok(3), Ok(0)));
    assert!(site.may_use("ada", "skill", "b").await && site.service.role(&site.system, "viewer").is_ok());
}

#[tokio::test]
async fn a_file_leaves_the_directorys_part_of_a_user_alone() {
    let site = Site::with(json!({ "workspaces": [{ "slug": "acme" }] })).await;
    let (service, system) = (&site.service, &site.system);
    let (leaver, within) =
        (json!({ "userName": "ada", "active": false }), system.clone().in_workspace(Some("acme".into())));
    service.scim_create(&within, service::scim::Kind::User, &leaver, &Default::default()).await.unwrap();

    let old = b"version: 1\nusers: [{username: ada, active: true, roles: [{role: admin}]}]";
    assert_eq!(service.apply(system, old).await.unwrap().data.warnings.len(), 1);
    let sheet = service::Upload {
        file: b"username,active\nada,yes\n",
        options: &Default::default(),
        corrections: &[],
    };
    assert_eq!(service.import(system, sheet).await.unwrap().data.warnings.len(), 1);
    let without =
        b"version: 1\nworkspaces: [{slug: acme}]\nusers: [{username: root, roles: [{role: admin}]}]";
    service.apply_with(system, without, PRUNE).await.unwrap();
    let ada = service.user(system, "ada").unwrap();
    assert_eq!((ada.active, ada.workspaces.len(), ada.roles), (false, 1, vec![]));
}

#[tokio::test]
async fn yaml_in_braces_is_read_and_a_bare_star_gets_advice() {
    let site = Site::with(json!({})).await;
    let apply = async |file: &str| site.service.apply(&site.system, file.as_bytes()).await;
    assert_eq!(apply("{version: 1, users: [{username: ada}]}").await.unwrap().data.created, 1);
    let refusal = apply("version: 1\nroles: [{slug: all, permissions: [*]}]").await.unwrap_err();
    assert!(refusal.to_string().contains("begins with * in quotation marks"), "{refusal}");
}
