//! Lists of users take short cuts through indexes, and must come out as if they had gone through everyone.

use policy::model::text::{folded, natural};
use policy::wire::{HoldingKind, Page, Paging, Search, UserFilter, UserOrder, UserView};
use serde_json::json;

use crate::site::{Site, input};

#[tokio::test]
async fn every_filter_counts_and_pages_the_users_that_fit_it() {
    let user = |number: usize| {
        let roles = match number % 120 {
            0 => json!([{ "role": "editor" }]),
            rest if rest % 3 == 0 => json!([{ "role": "viewer" }]),
            rest if rest % 10 == 1 => json!([{ "role": "viewer", "workspace": "acme" }]),
            _ => json!([]),
        };
        json!({ "username": format!("user{number}"), "active": !number.is_multiple_of(7), "roles": roles })
    };
    let members: Vec<_> = (20..40).map(|number| format!("user{number}")).collect();
    let site = Site::with(json!({
        "workspaces": [{ "slug": "acme" }], "users": Vec::from_iter((0..150).map(user)),
        "teams": [{ "slug": "lab", "workspace": "acme", "members": members, "roles": [{ "role": "viewer" }] }],
    }))
    .await;
    let everyone = site.service.users(&site.system, &UserFilter::default(), &Paging::all()).unwrap().items;
    let is_in_lab = |user: &UserView| !user.teams.is_empty();
    let holds = |user: &UserView, role: &str| {
        user.roles.iter().any(|held| held.role == role) || (role == "viewer" && is_in_lab(user))
    };

    for workspace in [None, Some("acme")] {
        let caller = site.system.clone().in_workspace(workspace.map(Into::into));
        for filter in [
            json!({}),
            json!({ "role": "viewer" }),
            json!({ "role": "editor" }),
            json!({ "team": "lab" }),
            json!({ "role": "viewer", "active": false }),
            json!({ "team": "lab", "q": "USER2" }),
            json!({ "q": "r1" }),
        ] {
            let wanted: UserFilter = input(filter.clone());
            let expected: Vec<_> = everyone
                .iter()
                .filter(|user| workspace.is_none() || !user.workspaces.is_empty())
                .filter(|user| {
                    wanted.role.iter().all(|role| holds(user, role))
                        && (wanted.team.is_none() || is_in_lab(user))
                })
                .filter(|user| wanted.active.is_none_or(|active| user.active == active))
                .filter(|user| wanted.q.iter().all(|word| user.username.contains(&word.to_lowercase())))
                .map(|user| user.username.clone())
                .collect();
            let listed = in_pages(|paging| site.service.users(&caller, &wanted, paging));
            let listed: Vec<_> = listed.into_iter().map(|user| user.username).collect();
            assert_eq!(listed, expected, "{filter} in {workspace:?}");
        }
        for (action, roles) in
            [("content.read", &["viewer", "editor", "admin"][..]), ("content.publish", &["editor", "admin"])]
        {
            let inquiry = input(json!({ "action": action }));
            let listed = in_pages(|paging| site.service.who_may(&caller, &inquiry, paging));
            let expected =
                everyone.iter().filter(|user| user.active && roles.iter().any(|role| holds(user, role)));
            assert!(
                listed.iter().map(|user| &user.id).eq(expected.map(|user| &user.id)),
                "{action} in {workspace:?}"
            );
        }
    }
}

/// By cursors, and again by page numbers.
fn in_pages<T: PartialEq + std::fmt::Debug>(list: impl Fn(&Paging) -> service::Result<Page<T>>) -> Vec<T> {
    let (mut listed, mut paging) = (Vec::new(), Paging::first(7));
    for number in 1.. {
        let page = list(&paging).unwrap();
        assert_eq!(page, list(&Paging { page: Some(number), ..Paging::first(7) }).unwrap(), "page {number}");
        listed.extend(page.items);
        paging.cursor = page.next_cursor;
        if paging.cursor.is_none() {
            assert_eq!(page.total, listed.len());
            break;
        }
    }
    listed
}

#[tokio::test]
async fn every_order_is_that_of_sorting_everyone() {
    let user = |number: usize| {
        let skills = (0..[0, 0, 0, 1, 1, 2, number % 13][number % 7])
            .map(|skill| json!({ "resource_type": "skill", "resource_id": format!("skill{skill}") }));
        let name = (!number.is_multiple_of(5)).then(|| format!("Person {}", number * 7 % 40));
        json!({ "username": format!("user{number}"), "name": name, "active": number % 9 != 1, "grants": Vec::from_iter(skills) })
    };
    let site = Site::with(json!({ "users": Vec::from_iter((0..100).map(user)) })).await;
    site.apply(json!({ "users": Vec::from_iter((100..130).map(user)) })).await;
    site.apply(
        json!({ "users": [{ "username": "user3", "name": "Aaron" }, { "username": "user4", "name": null }] }),
    )
    .await;
    site.service.delete_user(&site.system, "user6").await.unwrap();

    for filter in [json!({}), json!({ "active": true }), json!({ "active": false }), json!({ "q": "r1" })] {
        let wanted: UserFilter = input(filter.clone());
        let mut expected = site.service.users(&site.system, &wanted, &Paging::all()).unwrap().items;
        for order in [UserOrder::Name, UserOrder::Username, UserOrder::Newest, UserOrder::MostGrants] {
            expected.sort_by_key(|user| match order {
                UserOrder::Name => (0, natural(user.display_name()), user.id.clone()),
                UserOrder::Username => (0, natural(&user.username), user.id.clone()),
                UserOrder::Newest => (-user.created_at.millis(), natural(&user.username), user.id.clone()),
                UserOrder::MostGrants => {
                    (-(user.grant_count as i64), natural(&user.username), user.id.clone())
                }
            });
            let sorted = UserFilter { sort: Some(order), ..wanted.clone() };
            let listed = in_pages(|paging| site.service.users(&site.system, &sorted, paging));
            assert!(listed == expected, "{filter} by {order:?}");
        }
    }
}

#[tokio::test]
async fn a_search_follows_renames_and_deletions_among_many_users() {
    let user =
        |number: usize| json!({ "username": format!("user{number}"), "name": format!("Person {number}") });
    let site = Site::with(json!({ "users": Vec::from_iter((0..600).map(user)) })).await;
    let renamed = [0, 254, 255, 256, 257, 599]
        .map(|number| json!({ "username": format!("user{number}"), "name": format!("Zoë Ångström-Longer {number}") }));
    site.apply(json!({ "users": renamed })).await;
    for gone in ["user1", "user256", "user511", "user512"] {
        site.service.delete_user(&site.system, gone).await.unwrap();
    }
    site.apply(json!({ "users": [{ "username": "user256", "email": "back@example.test" }] })).await;

    let everyone = site.service.users(&site.system, &UserFilter::default(), &Paging::all()).unwrap().items;
    for (typed, total) in
        [("person", 591), ("ZOË 25", 3), ("51 person", 14), ("user256 back@", 1), ("0person", 0)]
    {
        let filter = UserFilter { q: Some(typed.into()), ..UserFilter::default() };
        let expected = everyone.iter().filter(|user| {
            let texts = [&user.username].into_iter().chain(&user.name).chain(&user.email);
            folded(typed).split(' ').all(|word| texts.clone().any(|text| folded(text).contains(word)))
        });
        let listed = in_pages(|paging| site.service.users(&site.system, &filter, paging));
        assert!(listed.iter().eq(expected), "{typed}");
        assert_eq!(listed.len(), total, "{typed}");
    }
}

#[tokio::test]
async fn the_search_over_everything_puts_the_very_name_first_and_then_its_beginnings() {
    let names = ["Joanna", "Anna Berg", "Hanna", "Annabel", "Anna", "Bo", "Marianna", "Susanna", "Zanna"];
    let users =
        names.iter().zip(0..).map(|(name, number)| json!({ "username": format!("u{number}"), "name": name }));
    let site = Site::with(json!({ "users": Vec::from_iter(users) })).await;
    let hits = site.service.search(&site.system, &Search { q: Some("anna".into()) }).unwrap();
    let found: Vec<_> = hits.iter().map(|hit| hit.name.as_str()).collect();
    assert_eq!(found, ["Anna", "Anna Berg", "Annabel", "Hanna", "Joanna", "Marianna"]);
}

#[tokio::test]
async fn a_workspace_lists_what_is_scoped_to_it_by_holder() {
    let skill = |id: &str, workspace: Option<&str>| json!({ "resource_type": "skill", "resource_id": id, "workspace": workspace });
    let many: Vec<_> = (0..17).map(|number| skill(&format!("s{number}"), Some("acme"))).collect();
    let site = Site::with(json!({
        "workspaces": [{ "slug": "acme" }, { "slug": "beta" }],
        "resources": [{ "resource_type": "skill", "resource_id": "pdf", "name": "Portable documents" }],
        "roles": [{ "slug": "local", "workspace": "acme", "grants": [skill("of-role", None)] }],
        "teams": [
            { "slug": "lab", "workspace": "acme", "roles": [{ "role": "viewer" }], "grants": [skill("of-team", None)] },
            { "slug": "staff", "roles": [{ "role": "author", "workspace": "acme" }] },
        ],
        "users": [
            { "username": "ada", "grants": many, "roles": [{ "role": "editor" }] },
            { "username": "bob", "grants": [skill("pdf", Some("acme")), skill("far", Some("beta")), skill("all", None)] },
            { "username": "owner", "roles": [{ "role": "admin", "workspace": "acme" }] },
        ],
    }))
    .await;
    let owner = site.user("owner").await;
    let listed = |caller, kind, q: &str| -> Vec<String> {
        let search = Search { q: Some(q.to_owned()) };
        let all = in_pages(|paging| site.service.held_in(caller, "acme", kind, &search, paging));
        all.into_iter()
            .map(|held| {
                let id = held.role.map(|role| role.id).or(held.grant.and_then(|grant| grant.resource_id));
                format!("{} {}", held.holder.name, id.unwrap())
            })
            .collect()
    };

    let of_ada = (0..17).map(|number| format!("ada s{number}"));
    let expected =
        ["local of-role".into(), "lab of-team".into()].into_iter().chain(of_ada).chain(["bob pdf".into()]);
    assert_eq!(listed(&owner, HoldingKind::Grant, ""), Vec::from_iter(expected));
    assert_eq!(listed(&owner, HoldingKind::Grant, "BOB portable"), ["bob pdf"]);
    assert_eq!(listed(&site.system, HoldingKind::Role, ""), ["lab viewer", "staff author", "owner admin"]);
    // A site-wide team is outside the sight of a workspace's owner.
    assert_eq!(listed(&owner, HoldingKind::Role, ""), ["lab viewer", "owner admin"]);
    let elsewhere =
        site.service.held_in(&owner, "beta", HoldingKind::Grant, &Search::default(), &Paging::all());
    assert!(matches!(elsewhere, Err(service::Error::Refused(policy::Error::NotFound { .. }))));
}

#[tokio::test]
async fn the_vocabulary_takes_two_thousand_permissions_and_no_more() {
    let site = Site::with(json!({})).await;
    let shipped =
        site.service.permissions(&site.system, &Search::default(), &Paging::first(1)).unwrap().total;
    let added = (shipped..2000).map(|number| json!({ "name": format!("reports.r{number}") }));
    site.apply(json!({ "permissions": Vec::from_iter(added) })).await;

    let refusal = site.service.create_permission(&site.system, &input(json!({ "name": "one.more" }))).await;
    assert!(refusal.unwrap_err().to_string().contains("at most 2000 permissions"));
    site.apply(json!({ "permissions": [{ "name": "reports.r1999", "description": "Still editable" }] }))
        .await;
}

#[tokio::test]
async fn a_site_takes_a_thousand_resource_types_and_no_more() {
    let site = Site::with(json!({})).await;
    let shipped = site.service.resource_types(&site.system, &Paging::first(1)).unwrap().total;
    let added = (shipped..1000).map(|number| json!({ "name": format!("type{number}") }));
    site.apply(json!({ "resource_types": Vec::from_iter(added) })).await;

    let refusal = site.service.create_resource_type(&site.system, &input(json!({ "name": "more" }))).await;
    assert!(refusal.unwrap_err().to_string().contains("at most 1000 resource types"));
}
