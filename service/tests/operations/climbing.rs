//! Whatever a limited administrator tries, nobody ends up with more than the two of them had.

use std::collections::BTreeSet;

use policy::Question;
use policy::model::Holder;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};
use service::{Asked, Caller, Service};

use crate::site::{Site, input, names};

const USERS: [&str; 6] = ["hal", "ada", "bo", "boss", "root", "new"];
const PLACES: [&str; 3] = ["default", "acme", "beta"];
const ROLES: [&str; 7] = ["admin", "viewer", "editor", "limited", "spare", "local", "fresh"];
const TEAMS: [&str; 3] = ["owners", "lab", "plain"];
const PERMISSIONS: [&str; 8] = [
    "*",
    "content.*",
    "content.read",
    "media.read",
    "iam:admin",
    "audit:read",
    "ai.model.opus",
    "users.manage",
];
const RESOURCES: [(&str, &str); 6] = [
    ("skill", "pdf"),
    ("skill", "shell"),
    ("skill", "*"),
    ("model_endpoint", "a@x"),
    ("model_endpoint", "*@x"),
    ("model_endpoint", "b@y"),
];

/// One operation, with an argument for everything that any operation takes.
#[derive(Clone, Debug)]
struct Attempt {
    operation: u8,
    user: &'static str,
    role: &'static str,
    team: &'static str,
    workspace: Option<&'static str>,
    permissions: Vec<&'static str>,
    resource: (&'static str, &'static str),
    switch: bool,
}

fn attempts() -> impl Strategy<Value = Vec<Attempt>> {
    let names = (
        select(&USERS[..]),
        select(&ROLES[..]),
        select(&TEAMS[..]),
        prop::option::weighted(0.6, select(&PLACES[..])),
    );
    let attempt =
        (0..18_u8, names, subsequence(&PERMISSIONS[..], 0..3), select(&RESOURCES[..]), any::<bool>());
    let attempt =
        attempt.prop_map(|(operation, (user, role, team, workspace), permissions, resource, switch)| {
            Attempt { operation, user, role, team, workspace, permissions, resource, switch }
        });
    prop::collection::vec(attempt, 60..90)
}

fn organisation(scope: Option<&str>) -> Value {
    let grant = |resource_type: &str, id: &str| json!({ "resource_type": resource_type, "resource_id": id });
    let administration = [
        "users:*",
        "roles:write",
        "catalog:write",
        "keys:*",
        "iam:admin",
        "workspaces:admin",
        "content.read",
        "media.read",
        "ai.model.haiku",
    ];
    json!({
        "workspaces": [{ "slug": "acme", "members": ["ada", "bo", "boss"] }, { "slug": "beta", "members": ["bo"] }],
        "resources": [{ "resource_type": "skill", "resource_id": "shell", "enabled": false }, grant("model_endpoint", "b@y")],
        "roles": [
            { "slug": "limited", "permissions": administration, "grants": [grant("skill", "pdf"), grant("model_endpoint", "*@x")] },
            { "slug": "spare", "grants": [grant("skill", "*")] },
            { "slug": "local", "workspace": "acme", "permissions": ["content.read"] },
        ],
        "teams": [
            { "slug": "owners", "roles": [{ "role": "admin" }] },
            { "slug": "lab", "workspace": "acme", "members": ["hal"] },
            { "slug": "plain", "members": ["hal", "bo"] },
        ],
        "users": [
            { "username": "hal", "roles": [{ "role": "limited", "workspace": scope }] },
            { "username": "ada", "roles": [{ "role": "spare", "workspace": "acme" }] },
            { "username": "bo", "roles": [{ "role": "editor", "workspace": "beta" }] },
            { "username": "boss", "roles": [{ "role": "admin", "workspace": "acme" }] },
        ],
    })
}

/// Answers whether it changed anything.
async fn attempt(service: &Service, hal: &Caller, attempt: &Attempt) -> bool {
    let Attempt { user, role, team, workspace, permissions, resource: (resource_type, id), switch, .. } =
        attempt;
    let (hal, users) = (&hal.clone().in_workspace(workspace.map(Into::into)), names(user));
    let grants = json!([{ "resource_type": resource_type, "resource_id": id }]);
    let holders = if *switch {
        json!({ "users": [user], "grants": grants })
    } else {
        json!({ "teams": [team], "grants": grants })
    };
    let entry = |key: &str, value: Value| {
        input(json!({ "resource_type": resource_type, "resource_id": id, key: value }))
    };
    macro_rules! changed {
        ($operation:expr) => {
            $operation.await.is_ok_and(|changed| changed.change_id.is_some())
        };
    }
    match attempt.operation {
        0 | 1 => changed!(service.grant(hal, &input(holders))),
        2 => changed!(service.revoke(hal, &input(holders))),
        3 | 4 => changed!(service.assign_role(hal, role, &input(holders))),
        5 => changed!(service.revoke_role(hal, &Holder::User((*user).into()), role)),
        6 => changed!(service.update_role(hal, role, &input(json!({ "permissions": permissions })))),
        7 => changed!(service.grant(hal, &input(json!({ "roles": [role], "grants": grants })))),
        8 => changed!(service.create_role(hal, &input(json!({ "slug": "fresh", "from": role })))),
        9 => changed!(service.add_to_team(hal, team, &users)),
        10 => changed!(service.remove_from_team(hal, team, &users)),
        11 => changed!(
            service.create_user(hal, &input(json!({ "username": "new", "roles": [{ "role": role }] })))
        ),
        12 => changed!(service.update_resource(hal, &entry("enabled", json!(switch)))),
        13 => changed!(service.update_resource(hal, &entry("tier", json!("haiku")))),
        14 => changed!(service.add_to_workspace(hal, workspace.unwrap_or("acme"), &users)),
        15 => changed!(
            service.apply(
                hal,
                json!({ "version": 1, "users": [{ "username": user, "roles": [{ "role": role }] }] })
                    .to_string()
                    .as_bytes()
            )
        ),
        16 if *user != "hal" => changed!(service.delete_user(hal, user)),
        _ => *user != "hal" && changed!(service.set_active(hal, &users, *switch)),
    }
}

/// Each thing that a user is allowed, in each workspace.
fn allowed(site: &Site, user: &str) -> BTreeSet<String> {
    let permissions = [
        "content.read",
        "content.publish",
        "media.read",
        "iam:admin",
        "audit:read",
        "ai.model.opus",
        "users:write",
        "metrics:read",
    ];
    let resources = [
        ("skill", "pdf"),
        ("skill", "shell"),
        ("skill", "other"),
        ("model_endpoint", "a@x"),
        ("model_endpoint", "b@y"),
    ];
    let questions = PLACES.into_iter().flat_map(|place| {
        let bare = permissions.map(|name| Question::permission(name, place));
        bare.into_iter()
            .chain(resources.map(|(resource_type, id)| Question::using(resource_type, id, Some(place))))
    });
    let is_allowed = |question: &Question| {
        site.service.decide(&site.system, |decider| decider.allows(Asked::User(user), question)).unwrap()
    };
    questions.filter(is_allowed).map(|question| format!("{question:?}")).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(3), max_shrink_iters: 50, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_limited_administrator_lifts_nobody_past_themselves(is_site_wide in prop::bool::weighted(0.7), attempts in attempts()) {
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let site = Site::with(organisation((!is_site_wide).then_some("acme"))).await;
            let (hal, before) = (site.user("hal").await, USERS.map(|user| allowed(&site, user)));
            let mut changes = 0;
            for tried in &attempts {
                changes += usize::from(attempt(&site.service, &hal, tried).await);
                for (user, had) in USERS.iter().zip(&before) {
                    let gained = &(&allowed(&site, user) - had) - &before[0];
                    prop_assert!(gained.is_empty(), "{user} gained {gained:?} by {tried:?}");
                }
                prop_assert_eq!(&allowed(&site, "root") | &before[0], &before[4] | &before[0], "root lost something by {:?}", tried);
            }
            prop_assert!(changes > 0 || !is_site_wide, "nothing was ever permitted");
            Ok(())
        })?;
    }
}
