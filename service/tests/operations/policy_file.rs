use serde_json::json;

use crate::site::Site;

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
        (json!({ "username": "cy", "mail": "x" }), "users[1].mail: is not a known key"),
        (json!({ "username": "cy", "email": "BO" }), "users[1].email: “BO” is not an address"),
        (
            json!({ "username": "cy", "external_id": "bo" }),
            "users[1].external_id: “bo” already names another user",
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
async fn a_file_in_a_code_page_that_cannot_be_told_is_refused_by_line() {
    let site = Site::with(json!({})).await;
    let file = |name: &[u8]| [b"{\"version\": 1,\n\"users\": [{\"username\": \"", name, b"\"}]}"].concat();
    let (cyrillic, chinese) = (encoding_rs::WINDOWS_1251.encode("Иван").0, encoding_rs::GBK.encode("张").0);
    for name in [&*cyrillic, &*chinese, b"Zo\xc3\xab and Zo\xeb"] {
        let error = site.service.apply(&site.system, &file(name)).await.unwrap_err();
        assert!(error.to_string().contains("line 2 is not UTF-8"), "{error}");
    }
}
