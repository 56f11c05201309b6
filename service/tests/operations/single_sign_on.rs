use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use policy::wire::*;
use ring::signature::{Ed25519KeyPair, KeyPair};
use serde_json::{Value, json};
use service::{Arrival, Callback, Error, Setback, Visit};
use testbed::Receiver;

use crate::site::{Site, code, input, names};

const CONSOLE: &str = "https://access.example.com";

/// A provider that signs whatever it is told to.
struct Company {
    site: Site,
    server: Receiver,
    /// The next ID token, and the number of the key that is published.
    state: Arc<Mutex<(String, u8)>>,
    user_info_is_down: Arc<AtomicBool>,
}

fn key(number: u8) -> Ed25519KeyPair {
    Ed25519KeyPair::from_seed_unchecked(&[number; 32]).unwrap()
}

fn subject_of(token: &str) -> Value {
    let payload = URL_SAFE_NO_PAD.decode(token.split('.').nth(1).unwrap()).unwrap();
    serde_json::from_slice::<Value>(&payload).unwrap()["sub"].take()
}

/// Below its root, the provider answers as authentik and as Entra ID's endpoint for all organisations do.
fn stated_path(asked: &str) -> &'static str {
    match asked.split('/').nth(1) {
        Some("application") => "/application/o/portcullis/",
        Some("common") => "/{tenantid}/v2.0",
        _ => "",
    }
}

impl Company {
    async fn with(policy: Value, mut settings: Value) -> Self {
        let state = Arc::new(Mutex::new((String::new(), 1)));
        let (shared, user_info_is_down) = (state.clone(), Arc::new(AtomicBool::new(false)));
        let is_down = user_info_is_down.clone();
        let server = Receiver::answering(move |request| {
            let (origin, (token, number)) =
                (format!("http://{}", request.headers["host"]), shared.lock().unwrap().clone());
            let body = match request.path.as_str() {
                "/keys" => {
                    json!({ "keys": [{ "kty": "OKP", "crv": "Ed25519", "x": URL_SAFE_NO_PAD.encode(key(number).public_key()) }] })
                }
                "/me" if is_down.load(Ordering::SeqCst) => return (500, String::new()),
                "/me" => {
                    json!({ "sub": subject_of(&token), "email": "thin@example.com", "email_verified": true })
                }
                "/token" if request.body.contains("only-a-test") => return (400, token),
                "/token" => json!({ "access_token": "a", "token_type": "Bearer", "id_token": token }),
                _ => json!({
                    "issuer": origin.clone() + stated_path(&request.path), "authorization_endpoint": format!("{origin}/auth"), "token_endpoint": format!("{origin}/token"),
                    "jwks_uri": format!("{origin}/keys"), "userinfo_endpoint": format!("{origin}/me"), "response_types_supported": ["code"], "subject_types_supported": ["public"],
                    "id_token_signing_alg_values_supported": ["EdDSA"],
                }),
            };
            (if number == 0 { 503 } else { 200 }, body.to_string())
        });
        let (site, server) = (Site::with(policy).await, server.unwrap());
        for (key, value) in [
            ("slug", "corp"),
            ("issuer", &server.origin),
            ("client_id", "portcullis"),
            ("client_secret", "S3CR3T"),
        ] {
            settings[key] = value.into();
        }
        site.service.create_provider(&site.system, &input(settings)).await.unwrap();
        Self { site, server, state, user_info_is_down }
    }

    /// Beside the claims, `changes` may have the `state` to come back with and the `key` to sign with.
    async fn sign_in(&self, changes: Value) -> Result<Arrival, Setback> {
        let (address, kept) = self
            .site
            .service
            .begin_single_sign_on("corp", CONSOLE, "/me", &Visit::default())
            .await
            .unwrap()?;
        let asked = |name: &str| {
            url::Url::parse(&address)
                .unwrap()
                .query_pairs()
                .find(|(own, _)| own == name)
                .unwrap()
                .1
                .into_owned()
        };
        assert_eq!(asked("code_challenge_method"), "S256");
        let second = service::now().millis() / 1000;
        let mut claims = json!({
            "iss": self.server.origin, "aud": "portcullis", "sub": "s-1", "iat": second - 600, "exp": second + 60, "nonce": asked("nonce"),
            "preferred_username": "ada", "email": "ada@example.com", "state": asked("state"), "key": 1,
        });
        changes.as_object().unwrap().iter().for_each(|(name, value)| claims[name] = value.clone());
        let signed = [json!({ "alg": changes["alg"].as_str().unwrap_or("EdDSA") }), claims.clone()]
            .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()))
            .join(".");
        let signature = key(claims["key"].as_u64().unwrap() as u8).sign(signed.as_bytes());
        self.state.lock().unwrap().0 = format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature));
        let callback = Callback {
            state: claims["state"].as_str().unwrap().to_owned(),
            code: "c".to_owned(),
            error: None,
        };
        self.site
            .service
            .finish_single_sign_on("corp", CONSOLE, (&kept, &callback), &Visit::default())
            .await
            .unwrap()
    }

    async fn held_after(&self, claims: Value) -> (String, bool) {
        let warning = self.sign_in(claims).await.unwrap().warning;
        let ada = self.site.service.user(&self.site.system, "ada").unwrap();
        let held = ada
            .teams
            .iter()
            .map(|team| team.id.as_str())
            .chain(ada.roles.iter().map(|held| held.role.as_str()));
        (held.collect::<Vec<_>>().join(" "), warning.is_some())
    }
}

#[tokio::test]
async fn a_token_that_is_wrong_in_any_way_signs_nobody_in() {
    let company = Company::with(json!({}), json!({ "creates_users": true })).await;
    for wrong in [
        json!({ "iss": "https://other.example.com" }),
        json!({ "aud": "another" }),
        json!({ "aud": ["portcullis", "another"], "azp": "another" }),
        json!({ "nonce": "old" }),
        json!({ "state": "forged" }),
        json!({ "key": 2 }),
        json!({ "alg": "none" }),
        json!({ "exp": service::now().millis() / 1000 - 5 }),
    ] {
        assert!(
            matches!(company.sign_in(wrong.clone()).await, Err(Setback::Rejected(_) | Setback::Stale)),
            "{wrong}"
        );
    }
    assert!(company.site.service.user(&company.site.system, "ada").is_err());
    company.state.lock().unwrap().1 = 2;
    assert_eq!(
        company
            .sign_in(json!({ "key": 2, "aud": ["portcullis", "another"], "azp": "portcullis" }))
            .await
            .unwrap()
            .next,
        "/me"
    );
    assert!(
        company
            .server
            .take()
            .iter()
            .filter(|request| request.path == "/token")
            .all(|request| request.body.contains("code_verifier="))
    );
    company.state.lock().unwrap().1 = 0;
    assert!(matches!(company.sign_in(json!({})).await, Err(Setback::Unreachable(_))));
}

#[tokio::test]
async fn an_account_is_linked_only_by_a_verified_email_and_only_once() {
    let company = Company::with(
        json!({ "users": [{ "id": "bo", "username": "bo", "email": "bo@example.com" }] }),
        json!({ "creates_users": true }),
    )
    .await;
    let (service, system) = (&company.site.service, &company.site.system);
    let user = async |subject: &str, email: &str, is_verified: bool| {
        company.sign_in(json!({ "sub": subject, "email": email, "email_verified": is_verified, "preferred_username": email })).await.ok().map(|it| it.login.user)
    };
    assert_eq!(user("s-1", "bo@example.com", true).await, None);
    service.update_provider(system, "corp", &input(json!({ "links_by_email": true }))).await.unwrap();
    assert_eq!(user("s-1", "bo@example.com", false).await, None);
    assert_eq!(user("s-1", "BO@example.com", true).await.unwrap(), "bo");
    assert_eq!(
        (user("s-1", "renamed@example.com", false).await, user("s-2", "bo@example.com", true).await),
        (Some("bo".into()), None)
    );
    let made = service.user(system, &user("s-3", "root@example.com", false).await.unwrap()).unwrap();
    assert_eq!((made.username.as_str(), made.email, made.roles), ("root-2", None, vec![]));
    service.set_active(system, &names("bo"), false).await.unwrap();
    assert_eq!(user("s-1", "bo@example.com", true).await, None);
}

#[tokio::test]
async fn a_mapping_takes_away_what_it_gave_and_nothing_else() {
    let mappings = json!([
        { "group": "ml", "team": "lab" }, { "group": "ml", "role": "reader" }, { "group": "all", "role": "viewer" }, { "group": "ml", "role": "gone" },
    ]);
    let company = Company::with(
        json!({ "teams": [{ "slug": "lab" }], "roles": [{ "slug": "gone" }] }),
        json!({ "creates_users": true, "mappings": mappings }),
    )
    .await;
    let site = &company.site;
    site.service.delete_role(&site.system, "gone").await.unwrap();
    assert_eq!(
        company.held_after(json!({ "groups": ["ml", "admin"] })).await,
        ("lab reader".to_owned(), false)
    );
    site.apply(json!({ "users": [{ "username": "ada", "roles": [{ "role": "viewer" }] }] })).await;
    for (claims, held, is_warned) in [
        (json!({ "groups": ["ml", "all"] }), "lab reader viewer", false),
        (json!({}), "viewer", false),
        (json!({ "groups": ["ml", 7] }), "lab reader viewer", false),
        (json!({ "groups": { "ml": true } }), "viewer", false),
        (json!({ "groups": ["ml"] }), "lab reader viewer", false),
        (json!({ "groups": [], "_claim_names": { "groups": "src1" } }), "lab reader viewer", true),
        (json!({ "groups": [] }), "viewer", false),
        (json!({ "groups": "ml" }), "lab reader viewer", false),
    ] {
        assert_eq!(company.held_after(claims.clone()).await, (held.to_owned(), is_warned), "{claims}");
    }
    site.service.remove_from_team(&site.system, "lab", &names("ada")).await.unwrap();
    site.service.add_to_team(&site.system, "lab", &names("ada")).await.unwrap();
    assert_eq!(company.held_after(json!({ "groups": [] })).await.0, "lab viewer");
}

#[tokio::test]
async fn what_is_also_given_by_hand_outlasts_the_group_and_a_file_changes_nothing() {
    let mappings = json!([{ "group": "ml", "team": "lab" }, { "group": "ml", "role": "reader" }]);
    let helpdesk = json!({
        "teams": [{ "slug": "lab" }], "roles": [{ "slug": "desk", "permissions": ["users:admin"] }],
        "users": [{ "username": "kim", "roles": [{ "role": "desk" }] }],
    });
    let company = Company::with(helpdesk, json!({ "creates_users": true, "mappings": mappings })).await;
    let (site, service, system) = (&company.site, &company.site.service, &company.site.system);
    let held_in = async |groups: Value| company.held_after(json!({ "groups": groups })).await.0;
    let to_ada = input(json!({ "users": ["ada"] }));

    assert_eq!(held_in(json!(["ml"])).await, "lab reader");
    site.apply(json!({ "users": [{ "username": "ada", "roles": [{ "role": "reader" }] }], "teams": [{ "slug": "lab", "members": ["ada"] }] })).await;
    let (bare, prune) = (br#"{"version": 1, "teams": [{"slug": "lab"}]}"#, input(json!({ "prune": true })));
    assert_eq!(service.apply_with(system, bare, prune).await.unwrap().change_id, None);
    assert_eq!(
        code(service.assign_role(&site.user("kim").await, "reader", &to_ada).await),
        Some(Code::Ceiling)
    );
    let replica = service::Service::open(&site.settings()).await.unwrap();
    assert_eq!(replica.user(system, "ada").unwrap().roles[0].mapped_by, names("corp"));
    assert_eq!(held_in(json!([])).await, "");

    held_in(json!(["ml"])).await;
    assert_eq!(service.assign_role(system, "reader", &to_ada).await.unwrap().data.updated, 1);
    let joined = service.add_to_team(system, "lab", &names("ada")).await.unwrap();
    assert_eq!(
        (held_in(json!(["ml"])).await, held_in(json!([])).await),
        ("lab reader".into(), "lab reader".into())
    );
    service.undo(system, &joined.change_id.unwrap()).await.unwrap();
    assert_eq!(held_in(json!([])).await, "reader");
}

#[tokio::test]
async fn what_a_deleted_provider_gave_is_not_its_namesakes_to_take() {
    let settings = json!({ "creates_users": true, "mappings": [{ "group": "ml", "role": "reader" }] });
    let company = Company::with(json!({}), settings).await;
    let (service, system) = (&company.site.service, &company.site.system);
    company.held_after(json!({ "groups": ["ml"] })).await;
    service.delete_provider(system, "corp").await.unwrap();
    let held = service.user(system, "ada").unwrap().roles.remove(0);
    assert_eq!((held.role.as_str(), held.granted_by.as_str(), held.mapped_by), ("reader", "system", vec![]));
    let deletion = company.site.audit(json!({ "action": "provider.delete" })).await.remove(0);
    assert_eq!(code(service.undo(system, &deletion.change_id.unwrap()).await), Some(Code::Conflict));
}

#[tokio::test]
async fn providers_take_everything_and_keep_their_secret() {
    let policy = json!({ "roles": [{ "slug": "iam", "permissions": ["iam:admin"] }], "users": [{ "username": "kim", "roles": [{ "role": "iam" }] }] });
    let site = Company::with(policy, json!({})).await.site;
    assert_eq!(
        code(site.service.update_provider(&site.user("kim").await, "corp", &ProviderInput::default()).await),
        Some(Code::MissingPermission)
    );
    let stored: (String, String) = sqlx::query_as("SELECT settings, secret FROM providers")
        .fetch_one(&mut site.connect().await)
        .await
        .unwrap();
    assert!(
        !json!([
            stored,
            site.service.provider(&site.system, "corp").await.unwrap(),
            site.audit(json!({})).await
        ])
        .to_string()
        .contains("S3CR3T")
    );
}

#[tokio::test]
async fn with_passwords_off_only_the_command_lines_works() {
    const PASSWORD: &str = "correct horse battery";
    let (site, visit) =
        (Company::with(json!({ "users": [{ "username": "bo" }] }), json!({})).await.site, Visit::default());
    let (service, system) = (&site.service, &site.system);
    let key =
        async || service.password_link(system, "bo", "").await.unwrap().url.replace("/welcome?key=", "");
    service.use_link(&key().await, "", PASSWORD, &visit).await.unwrap();
    let unused = key().await;
    service.set_sign_in_rules(system, &input(json!({ "passwords": false }))).await.unwrap();
    assert!(service.use_link(&unused, "", PASSWORD, &visit).await.is_err());
    assert_eq!(service.sign_in("bo", PASSWORD, &visit).await, Err(Error::PasswordsOff));
    assert_eq!(code(service.delete_provider(system, "corp").await), Some(Code::Conflict));
    service.reset_password(system, "root", PASSWORD).await.unwrap();
    service.sign_in("root", PASSWORD, &visit).await.unwrap();
}

#[tokio::test]
async fn an_administrator_for_a_while_cannot_make_a_way_in_that_lasts() {
    let temporary =
        json!({ "username": "temp", "roles": [{ "role": "admin", "expires_at": "2100-01-01T00:00:00Z" }] });
    let company = Company::with(json!({ "users": [temporary] }), json!({ "links_by_email": true })).await;
    let (service, temp) = (&company.site.service, company.site.user("temp").await);
    let mapping = input(json!({ "mappings": [{ "group": "mine", "role": "admin" }] }));
    assert_eq!(code(service.update_provider(&temp, "corp", &mapping).await), Some(Code::Ceiling));
    let email = input(json!({ "email": "temp@example.com" }));
    assert_eq!(code(service.update_user(&temp, "root", &email).await), Some(Code::Ceiling));
}

#[tokio::test]
async fn a_provisioned_user_gets_no_second_account() {
    let company = Company::with(json!({}), json!({ "creates_users": true })).await;
    let (site, user) = (&company.site, json!({ "userName": "ada" }));
    site.service
        .scim_create(&site.system, service::scim::Kind::User, &user, &Default::default())
        .await
        .unwrap();
    assert!(matches!(company.sign_in(json!({})).await, Err(Setback::NoAccount(_))));
}

#[tokio::test]
async fn whoever_has_signed_in_is_not_provisioned_a_second_account() {
    let company = Company::with(json!({}), json!({ "creates_users": true })).await;
    let (service, system) = (&company.site.service, &company.site.system);
    company.sign_in(json!({ "preferred_username": "Gus@example.com" })).await.unwrap();
    let sent = json!({ "userName": "gus@example.com" });
    let refused = service.scim_create(system, service::scim::Kind::User, &sent, &Default::default()).await;
    assert!(refused.unwrap_err().to_string().contains("signs in as “Gus” already"));
}

#[tokio::test]
async fn user_info_may_vouch_for_an_email_that_is_a_provisioned_username() {
    let company = Company::with(json!({}), json!({ "links_by_email": true })).await;
    let (site, sent) = (&company.site, json!({ "userName": "thin@example.com" }));
    let made =
        site.service.scim_create(&site.system, service::scim::Kind::User, &sent, &Default::default()).await;
    let arrival = company.sign_in(json!({ "email": "thin@example.com", "groups": [] })).await;
    assert_eq!(made.unwrap()["id"], arrival.unwrap().login.user.as_str());
}

#[tokio::test]
async fn a_providers_test_passes_only_if_the_code_is_what_it_refuses() {
    let company = Company::with(json!({}), json!({})).await;
    for (answer, works) in [
        (r#"{"error": "invalid_grant"}"#, true),
        (r#"{"error": "access_denied"}"#, false),
        (r#"{"errorCode": "invalid_client"}"#, false),
        ("", false),
    ] {
        company.state.lock().unwrap().0 = answer.to_owned();
        let (site, same) = (&company.site, ProviderInput::default());
        let trial = site.service.test_provider(&site.system, Some("corp"), &same, CONSOLE).await.unwrap();
        assert_eq!(trial.works, works, "{answer}: {}", trial.message);
    }
}

#[tokio::test]
async fn a_membership_that_came_with_a_mapped_role_goes_with_it() {
    let settings = json!({ "creates_users": true, "mappings": [{ "group": "ml", "role": "reader", "workspace": "acme" }] });
    let company = Company::with(json!({ "workspaces": [{ "slug": "acme" }] }), settings).await;
    let (site, service, system) = (&company.site, &company.site.service, &company.site.system);
    let is_member_after = async |groups: Value| {
        company.held_after(json!({ "groups": groups })).await;
        let replica = service::Service::open(&site.settings()).await.unwrap();
        !replica.user(system, "ada").unwrap().workspaces.is_empty()
    };
    assert!(is_member_after(json!(["ml"])).await);
    site.apply(json!({ "workspaces": [{ "slug": "acme", "members": ["ada"] }] })).await;
    assert!(!is_member_after(json!([])).await);
    assert!(is_member_after(json!(["ml"])).await);
    let by_hand = service.add_to_workspace(system, "acme", &names("ada")).await.unwrap();
    assert!(is_member_after(json!([])).await);
    service.undo(system, &by_hand.change_id.unwrap()).await.unwrap();
    site.apply(
        json!({ "users": [{ "username": "ada", "roles": [{ "role": "viewer", "workspace": "acme" }] }] }),
    )
    .await;
    assert!(is_member_after(json!([])).await);
}

#[tokio::test]
async fn a_failed_user_info_call_makes_no_account_and_takes_no_group() {
    let company = Company::with(
        json!({}),
        json!({ "creates_users": true, "mappings": [{ "group": "ml", "role": "reader" }] }),
    )
    .await;
    company.user_info_is_down.store(true, Ordering::SeqCst);
    let bare = json!({ "preferred_username": null, "email": null });
    assert!(
        matches!(company.sign_in(bare).await, Err(Setback::Unreachable(cause)) if cause.contains("user-info"))
    );
    assert_eq!(
        company
            .site
            .service
            .users(&company.site.system, &UserFilter::default(), &Paging::all())
            .unwrap()
            .total,
        1
    );

    company.held_after(json!({ "groups": ["ml"], "email_verified": true })).await;
    assert_eq!(company.held_after(json!({})).await, ("reader".to_owned(), true));
    assert_eq!(company.held_after(json!({ "groups": [] })).await, (String::new(), false));
}

#[tokio::test]
async fn a_mapping_ends_with_its_target_and_is_not_its_namesakes() {
    let policy = || json!({ "teams": [{ "slug": "lab" }], "workspaces": [{ "slug": "acme" }] });
    let mappings = json!([{ "group": "ml", "team": "lab" }, { "group": "ml", "role": "reader", "workspace": "acme" }, { "group": "ml", "role": "viewer" }]);
    let company = Company::with(policy(), json!({ "creates_users": true, "mappings": mappings })).await;
    let (service, system) = (&company.site.service, &company.site.system);
    service.delete_team(system, "lab").await.unwrap();
    service.delete_workspace(system, "acme").await.unwrap();
    company.site.apply(policy()).await;
    assert_eq!(company.held_after(json!({ "groups": ["ml"] })).await.0, "viewer");

    let warning = service.site_warnings(system).await.unwrap().remove(0);
    assert!(warning.text.contains("“ml” to the role reader in acme"), "{}", warning.text);
    for ended in service.provider(system, "corp").await.unwrap().ended_mappings {
        service.remove_mapping(system, "corp", &ended).await.unwrap();
    }
    assert_eq!(service.site_warnings(system).await.unwrap(), []);
}

#[tokio::test]
async fn a_claim_that_the_provider_names_signs_in_by_the_external_id_alone() {
    let users = json!([{ "id": "bo", "username": "bo", "external_id": "f6cc" }, { "id": "cy", "username": "cy", "external_id": "42" }]);
    let company = Company::with(json!({ "users": users }), json!({})).await;
    let user = async |subject: &str, oid: Value| {
        company.sign_in(json!({ "sub": subject, "oid": oid })).await.ok().map(|it| it.login.user)
    };
    assert_eq!(user("s-1", json!("f6cc")).await, None);
    company
        .site
        .service
        .update_provider(&company.site.system, "corp", &input(json!({ "external_id_claim": "oid" })))
        .await
        .unwrap();
    assert_eq!([user("s-1", json!("root")).await, user("s-1", json!("F6CC")).await], [None, None]);
    assert_eq!(
        [user("s-1", json!("f6cc")).await, user("s-2", json!(42)).await],
        [Some("bo".into()), Some("cy".into())]
    );
    assert_eq!(user("s-3", json!("f6cc")).await, None);
}

#[tokio::test]
async fn an_administrator_approves_the_link_of_an_unverified_email() {
    let users = json!([{ "id": "ada", "username": "ada", "email": "ada@example.com" }]);
    let company = Company::with(json!({ "users": users }), json!({ "links_by_email": true })).await;
    let (service, system) = (&company.site.service, &company.site.system);
    let requests = async || service.sign_in_standing(system, "ada").await.unwrap().link_requests;
    assert!(matches!(company.sign_in(json!({})).await, Err(Setback::NoAccount(_))));
    service.decline_link(system, "ada", "corp").await.unwrap();
    assert_eq!(requests().await, []);

    assert!(company.sign_in(json!({})).await.is_err());
    let request = requests().await.remove(0);
    assert_eq!((request.subject.as_str(), request.claimed_name.as_str()), ("s-1", "ada@example.com"));
    service.link_identity(system, "ada", "corp", &request.subject).await.unwrap();
    assert_eq!(company.sign_in(json!({})).await.unwrap().login.user, "ada");
    assert!(company.sign_in(json!({ "sub": "s-2" })).await.is_err());
    assert_eq!(requests().await, []);
    assert_eq!(code(service.link_identity(system, "root", "corp", "s-1").await), Some(Code::Conflict));
}

#[tokio::test]
async fn only_a_verified_email_at_an_allowed_domain_gets_an_account() {
    let company =
        Company::with(json!({}), json!({ "creates_users": true, "allowed_domains": ["@Example.com"] })).await;
    for (email, is_verified, is_admitted) in [
        ("a@gmail.com", true, false),
        ("b@example.com", false, false),
        ("c@notexample.com", true, false),
        ("d@EXAMPLE.com", true, true),
    ] {
        let arrival =
            company.sign_in(json!({ "sub": email, "email": email, "email_verified": is_verified })).await;
        assert_eq!(arrival.is_ok(), is_admitted, "{email}");
    }
}

#[tokio::test]
async fn the_issuer_is_the_one_that_the_metadata_states() {
    let company = Company::with(json!({}), json!({ "creates_users": true })).await;
    let (service, system, origin) = (&company.site.service, &company.site.system, &company.server.origin);
    let stated = format!("{origin}/application/o/portcullis/");
    let set = async |issuer: &str| {
        service
            .update_provider(system, "corp", &input(json!({ "issuer": issuer, "client_secret": "s" })))
            .await
    };
    assert_eq!(set(&format!("{stated}.well-known/openid-configuration")).await.unwrap().issuer, *stated);
    let user = company.sign_in(json!({ "iss": stated })).await.unwrap().login.user;
    set(stated.trim_end_matches('/')).await.unwrap();
    assert_eq!(company.sign_in(json!({ "iss": stated })).await.unwrap().login.user, user);

    let refusal = set("https://login.microsoftonline.com/common/v2.0").await.unwrap_err();
    assert!(refusal.to_string().contains("your own tenant"), "{refusal}");
    set(&format!("{origin}/common/v2.0")).await.unwrap();
    assert!(
        matches!(company.sign_in(json!({})).await, Err(Setback::Unreachable(cause)) if cause.contains("your own tenant"))
    );
}
