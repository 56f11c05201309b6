//! The console as a browser without the wasm sees it. end2end/ has the rest.

use serde_json::{Value, json};

use crate::site::{PASSWORD, Server, Site, cookie};

fn status_of_users_page(server: &Server, cookie: &str) -> u16 {
    server.request("GET /users").header("cookie", cookie).send().unwrap().status().as_u16()
}

#[test]
fn signing_in_gives_a_new_id_and_signing_out_ends_it() {
    let server = Server::with(json!({}));
    let first = server.sign_in("root");
    let again =
        server.request("POST /console/open/sign-in").header("cookie", &first).header("accept", "text/html");
    let again = again
        .form(&[("username", "root"), ("password", PASSWORD), ("next", "//example.com")])
        .send()
        .unwrap();
    assert_eq!(again.headers()["location"], "/");
    assert!(
        ["HttpOnly", "SameSite=Lax"]
            .iter()
            .all(|part| again.headers()["set-cookie"].to_str().unwrap().contains(part))
    );
    let second = cookie(&again);
    assert_eq!([status_of_users_page(&server, &first), status_of_users_page(&server, &second)], [303, 200]);
    server.request("POST /console/own/sign-out").header("cookie", &second).send().unwrap();
    assert_eq!(status_of_users_page(&server, &second), 303);
}

#[test]
fn a_new_password_ends_the_other_logins_and_a_deactivation_ends_all_for_good() {
    let server = Server::with(json!({ "users": [{ "username": "ada", "roles": [{ "role": "admin" }] }] }));
    server.site.succeed(&["admin", "reset-password", "ada"], PASSWORD);
    let (here, elsewhere) = (server.sign_in("ada"), server.sign_in("ada"));
    let form =
        [("current", PASSWORD), ("password", "another long password"), ("repeated", "another long password")];
    let here = cookie(
        &server.request("POST /console/own/password").header("cookie", here).form(&form).send().unwrap(),
    );
    assert_eq!([status_of_users_page(&server, &here), status_of_users_page(&server, &elsewhere)], [200, 303]);
    for active in [false, true] {
        server.call("PATCH /api/v1/users/ada", json!({ "active": active }));
    }
    assert_eq!(status_of_users_page(&server, &here), 303);
}

#[test]
fn a_form_from_another_site_is_refused() {
    let server = Server::with(json!({}));
    let login = server.sign_in("root");
    for (header, value) in [("origin", "https://example.com"), ("sec-fetch-site", "same-site")] {
        let request =
            server.request("POST /console/workspaces/create").header("cookie", &login).header(header, value);
        let problem: Value = request.form(&[("name", "Evil"), ("slug", "")]).send().unwrap().json().unwrap();
        assert_eq!(problem["code"], "cross_site");
    }
    assert_eq!(server.call("GET /api/v1/workspaces/evil", Value::Null).0, 404);
}

#[test]
fn a_plain_form_redirects_when_it_works_and_says_why_when_it_does_not() {
    let server = Server::with(json!({}));
    let login = server.sign_in("root");
    let send = || {
        server
            .request("POST /console/workspaces/create")
            .header("cookie", &login)
            .header("accept", "text/html")
            .form(&[("name", "Acme"), ("slug", "")])
            .send()
            .unwrap()
    };
    assert_eq!(send().headers()["location"], "/workspaces/acme");
    let refused = send();
    assert_eq!(refused.status(), 409);
    assert!(refused.text().unwrap().contains("there is a workspace “acme” already"));
}

#[test]
fn pages_arrive_rendered_and_text_stays_text() {
    let hostile = "</title></textarea></script><img src=x>";
    let server =
        Server::with(json!({ "roles": [{ "slug": "odd", "name": hostile, "description": hostile }] }));
    let page = server.request("GET /roles/odd").header("cookie", server.sign_in("root")).send().unwrap();
    let policy = page.headers()["content-security-policy"].to_str().unwrap().to_owned();
    let html = page.text().unwrap();
    assert!(
        html.contains("<title>&lt;/title&gt;") && html.contains("Save role") && !html.contains("<img"),
        "{html}"
    );
    let nonce = policy.split("'nonce-").nth(1).unwrap().split('\'').next().unwrap();
    assert_eq!(html.matches("<script").count(), html.matches(&format!("nonce=\"{nonce}\"")).count());
}

#[test]
fn an_https_address_turns_on_secure_cookies_and_hsts() {
    let server = Server::on(Site::new(), json!({}), &["--public-url", "https://access.example.com"]);
    let form = [("username", "root"), ("password", PASSWORD), ("next", "")];
    let response = server
        .request("POST /console/open/sign-in")
        .header("origin", "https://access.example.com")
        .form(&form)
        .send()
        .unwrap();
    assert!(
        cookie(&response).starts_with("__Host-")
            && response.headers()["set-cookie"].to_str().unwrap().contains("Secure")
    );
    assert!(response.headers().contains_key("strict-transport-security"));
}

#[test]
fn looking_at_a_page_does_not_save_the_login_again() {
    let server = Server::with(json!({}));
    let page = server.request("GET /users").header("cookie", server.sign_in("root")).send().unwrap();
    assert_eq!((page.status().as_u16(), page.headers().get("set-cookie")), (200, None));
}

#[test]
fn a_password_link_that_revokes_tokens_ends_the_sessions_that_could_make_new_ones() {
    let server = Server::with(json!({ "users": [{ "username": "ada" }] }));
    let cookie = server.sign_in_with_new_password("ada");
    for (revoke_tokens, status) in [(false, 200), (true, 303)] {
        server.call("POST /api/v1/users/ada/password-link", json!({ "revoke_tokens": revoke_tokens }));
        assert_eq!(server.request("GET /me").header("cookie", &cookie).send().unwrap().status(), status);
    }
}
