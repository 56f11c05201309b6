//! No answer to a workspace's administrator, refusals included, contains a name from outside.
//!
//! Everything outside has [`OUTSIDE`] in its name. Root makes changes on both sides, and wanda, who administers acme,
//! makes changes, previews and undoes them, and reads all that she can.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::site::Server;

const OUTSIDE: &str = "zanzibar";
/// Uma and the team `everyone` have access on both sides.
const USERS: [&str; 3] = ["uma", "ivo", "new"];
const TEAMS: [&str; 3] = ["lab", "everyone", "new"];
const ROLES: [&str; 3] = ["local", "viewer", "new"];
const TABS: [&str; 11] = [
    "", "access", "teams", "tokens", "profile", "activity", "budget", "holders", "roles", "grants",
    "expiring",
];

fn policy() -> Value {
    let hidden = json!([{ "resource_type": "skill", "resource_id": "zanzibar-skill", "workspace": "zanzibar", "note": "zanzibar note", "expires_at": "2200-01-01T00:00:00Z" }]);
    let hidden_role = json!([{ "role": "zanzibar-role", "workspace": "zanzibar" }]);
    json!({
        "workspaces": [{ "slug": "acme", "members": ["wanda", "uma", "ivo"] }, { "slug": "zanzibar", "members": ["uma", "zanzibar-user"] }],
        "roles": [
            { "slug": "local", "workspace": "acme", "permissions": ["content.read"] },
            { "slug": "zanzibar-role", "workspace": "zanzibar", "permissions": ["ai.generate"], "ai_limits": { "monthly_cost_limit_usd": 5 } },
            { "slug": "viewer", "grants": hidden },
        ],
        "teams": [
            { "slug": "lab", "workspace": "acme", "members": ["ivo"] },
            { "slug": "everyone", "members": ["uma"], "grants": hidden, "roles": [{ "role": "local", "workspace": "acme" }] },
            { "slug": "zanzibar-team", "workspace": "zanzibar", "members": ["uma"], "roles": hidden_role },
        ],
        "users": [
            { "username": "wanda", "roles": [{ "role": "admin", "workspace": "acme" }] },
            { "username": "uma", "roles": hidden_role, "grants": hidden },
            { "username": "ivo" },
            { "username": "zanzibar-user", "roles": [{ "role": "viewer", "workspace": "zanzibar" }] },
        ],
    })
}

#[derive(Clone, Debug)]
struct Step {
    is_by_root: bool,
    operation: Index,
    user: &'static str,
    team: &'static str,
    role: &'static str,
}

impl Step {
    /// Wanda names nothing from outside, because an answer may repeat what it was asked.
    fn request(&self) -> (String, Value) {
        let Self { user, team, role, .. } = self;
        let skill = |id: &str, place: &str| json!({ "resource_type": "skill", "resource_id": id, "workspace": place });
        let inside = json!({ "users": [user], "grants": [skill("pdf", "acme")] });
        let both = json!([skill("pdf", "acme"), skill("zanzibar-plan", "zanzibar")]);
        let in_acme = json!({ "slug": "new", "workspace": "acme" });
        let mut requests = vec![
            ("POST /users".to_owned(), json!({ "username": "new", "workspace": "acme" })),
            ("POST /teams".to_owned(), in_acme.clone()),
            ("POST /roles".to_owned(), in_acme),
            ("POST /roles".to_owned(), json!({ "slug": "new", "workspace": "acme", "from": role })),
            ("POST /grants".to_owned(), inside.clone()),
            ("POST /grants/revoke".to_owned(), inside),
            (format!("PATCH /users/{user}"), json!({ "active": false })),
            (format!("PATCH /users/{user}"), json!({ "email": "a@example.com", "active": true })),
            (format!("PATCH /users/{user}"), json!({ "ai_limits": { "monthly_cost_limit_usd": 900 } })),
            (format!("POST /users/{user}/password-link"), json!({})),
            ("POST /tokens".to_owned(), json!({ "user": user, "name": "t", "permissions": ["*"] })),
            (format!("DELETE /users/{user}"), Value::Null),
            (format!("POST /roles/{role}/users"), json!({ "users": [user], "workspace": "acme" })),
            (format!("DELETE /users/{user}/roles/{role}?workspace=acme"), Value::Null),
            (format!("PATCH /roles/{role}"), json!({ "permissions": ["llm"] })),
            (format!("DELETE /roles/{role}"), Value::Null),
            (format!("POST /teams/{team}/members"), json!({ "users": [user] })),
            (format!("DELETE /teams/{team}/members/{user}"), Value::Null),
            (format!("DELETE /teams/{team}"), Value::Null),
            ("POST /workspaces/acme/members".to_owned(), json!({ "users": [user] })),
            (format!("DELETE /workspaces/acme/members/{user}"), Value::Null),
        ];
        let crossing = [
            ("POST /grants".to_owned(), json!({ "users": [user], "grants": both })),
            ("POST /grants/revoke".to_owned(), json!({ "users": [user], "grants": both })),
            ("POST /grants".to_owned(), json!({ "teams": [team], "grants": both })),
            ("POST /teams/zanzibar-team/members".to_owned(), json!({ "users": [user] })),
            (
                "POST /roles/zanzibar-role/users".to_owned(),
                json!({ "users": [user], "workspace": "zanzibar" }),
            ),
            ("POST /workspaces/zanzibar/members".to_owned(), json!({ "users": [user] })),
            ("POST /roles/viewer/users".to_owned(), json!({ "users": [user, "zanzibar-user"] })),
            (
                "POST /tokens".to_owned(),
                json!({ "user": user, "name": "zanzibar-key", "workspace": "zanzibar" }),
            ),
        ];
        if self.is_by_root {
            requests.extend(crossing.iter().chain(&crossing).cloned());
        }
        let (route, body) = self.operation.get(&requests).clone();
        (route.replacen(' ', " /api/v1", 1), body)
    }
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let step = (any::<bool>(), any::<Index>(), select(&USERS[..]), select(&TEAMS[..]), select(&ROLES[..]));
    let step = step.prop_map(|(is_by_root, operation, user, team, role)| Step {
        is_by_root,
        operation,
        user,
        team,
        role,
    });
    prop::collection::vec(step, 40..50)
}

struct Wanda<'a> {
    server: &'a Server,
    token: String,
    cookie: String,
}

impl Wanda<'_> {
    /// Answers the status and the change that it made, if any.
    fn ask(&self, route: &str, body: &Value) -> Result<(u16, Option<String>), TestCaseError> {
        let request = self.server.request(route).bearer_auth(&self.token).header("cookie", &self.cookie);
        let answer = if body.is_null() { request } else { request.json(body) }.send().unwrap();
        let (status, text) = (answer.status().as_u16(), answer.text().unwrap());
        prop_assert!(status < 500, "{route} {body} answered {status}: {text}");
        if let Some(at) = text.to_lowercase().find(OUTSIDE) {
            let around =
                String::from_utf8_lossy(&text.as_bytes()[at.saturating_sub(300)..text.len().min(at + 100)]);
            return Err(TestCaseError::fail(format!("{route} {body} answered: {around}")));
        }
        Ok((status, change_of(&serde_json::from_str(&text).unwrap_or_default())))
    }

    /// Every page, list and download, about the user and the team that are on both sides.
    fn read_everything(&self) -> Result<(), TestCaseError> {
        let names =
            [("{user}", "uma"), ("{team}", "everyone"), ("{role}", "viewer"), ("{workspace}", "acme")];
        let mut answered = 0;
        for endpoint in server::endpoints().into_iter().filter(|endpoint| endpoint.method == "GET") {
            let path =
                names.iter().fold(endpoint.path.to_string(), |path, (from, to)| path.replace(from, to));
            let has_tabs = path != endpoint.path && app::PAGES.iter().any(|(page, _)| *page == endpoint.path);
            let queries = match path.as_str() {
                _ if path.starts_with("/assets/") => Vec::new(),
                _ if has_tabs => TABS.map(|tab| format!("?tab={tab}")).into(),
                "/api/v1/search" => vec!["?q=z".to_owned(), "?q=a".to_owned()],
                "/explorer" | "/api/v1/who" | "/api/v1/users/uma/explain" => {
                    vec!["?action=ai.generate".to_owned(), "?resource_type=skill&resource_id=pdf".to_owned()]
                }
                _ => vec![String::new(), "?workspace=acme".to_owned()],
            };
            for query in queries {
                answered += usize::from(self.ask(&format!("GET {path}{query}"), &Value::Null)?.0 == 200);
            }
        }
        prop_assert!(answered > 50, "only {answered} requests were answered");
        Ok(())
    }
}

fn change_of(answer: &Value) -> Option<String> {
    Some(answer["data"]["change_id"].as_str()?.to_owned())
}

fn run(steps: &[Step]) -> Result<(), TestCaseError> {
    let server = Server::with(policy());
    let wanda = Wanda {
        server: &server,
        token: server.site.token("wanda"),
        cookie: server.sign_in_with_new_password("wanda"),
    };
    let hidden = json!([{ "resource_type": "skill", "resource_id": "zanzibar-skill" }]);
    let for_everywhere = json!({ "user": "uma", "name": "bot", "grants": hidden });
    prop_assert_eq!(server.call("POST /api/v1/tokens", for_everywhere).0, 201);
    let mut changes = Vec::new();
    for (place, step) in steps.iter().enumerate() {
        let (route, body) = step.request();
        if step.is_by_root {
            changes.extend(change_of(&server.call(&route, body).1));
        } else {
            wanda
                .ask(&format!("{route}{}dry_run=true", if route.contains('?') { '&' } else { '?' }), &body)?;
            changes.extend(wanda.ask(&route, &body)?.1);
        }
        if place == 8 {
            wanda.read_everything()?;
        }
    }
    prop_assert!(changes.len() > 3, "hardly anything was changed");
    for query in ["?dry_run=true", ""] {
        for change in &changes {
            wanda.ask(&format!("POST /api/v1/changes/{change}/undo{query}"), &Value::Null)?;
        }
    }
    wanda.read_everything()
}

fn settings() -> ProptestConfig {
    let soak = std::env::var("PORTCULLIS_SOAK_CASES").ok().map(|cases| cases.parse().unwrap());
    ProptestConfig {
        cases: soak.unwrap_or(4),
        rng_seed: if soak.is_some() { RngSeed::Random } else { RngSeed::Fixed(1) },
        max_shrink_iters: 0,
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(settings())]

    #[test]
    fn no_answer_to_a_workspaces_administrator_contains_a_name_from_outside(steps in steps()) {
        run(&steps)?;
    }
}
