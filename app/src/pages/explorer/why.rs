//! One decision: every path to it, and what is missing.

use crate::pages::parts::assignments::AssignRole;
use crate::pages::parts::giving::{self, GiveOne};
use crate::prelude::*;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Why {
    user: Named,
    workspace: Option<Name>,
    /// With no paths, since there may be any number.
    verdict: Verdict,
    paths: Page<Origin>,
    /// Those that list the permission that is missing.
    roles: Vec<Choice>,
}

#[cfg(feature = "ssr")]
impl Why {
    pub fn load(
        service: &service::Service,
        caller: &service::Caller,
        user: &str,
        inquiry: &Inquiry,
        paging: &Paging,
    ) -> service::Result<Self> {
        let (found, mut verdict) = (service.user(caller, user)?, service.explain(caller, user, inquiry)?);
        let numbered = std::mem::take(&mut verdict.paths).into_iter().enumerate();
        let paths = service::page(numbered, |(place, _)| *place, paging, |(_, path)| path)?;
        let permission = verdict.missing.iter().find_map(|item| item.permission.as_ref());
        let roles =
            permission.map(|name| service.roles_giving(caller, name)).transpose()?.unwrap_or_default();
        let workspace =
            caller.workspace.clone().or_else(|| Scope::first(&service.viewer(caller).ok()?, USERS_READ));
        Ok(Self {
            user: Named::new("user", &found.id, found.display_name()),
            workspace,
            verdict,
            paths,
            roles,
        })
    }
}

pub fn view(why: Why) -> AnyView {
    let place = workspace_name(&why.workspace.clone().unwrap_or(DEFAULT_WORKSPACE.into()));
    let (mark, sentence) = match why.verdict.denial {
        None => (badge("good", "Allowed"), format!("in {place}, by {}.", count(why.paths.total, "path"))),
        Some(denial) => (badge("danger", "Denied"), format!("in {place}, because {denial}.")),
    };
    let paths =
        why.paths.items.iter().map(|path| view! { <div class="p-4">{chain(Some(&why.user), path)}</div> });
    let missing = why.verdict.missing.iter().map(|item| {
        view! {
            <div class="flex flex-wrap items-center justify-between gap-2 p-4">
                <p>{quiet("Missing: ")}{thing(item)}</p>
                {remedy(&why, item)}
            </div>
        }
    });
    view! {
        <section class="panel divided" aria-label="Verdict">
            <p class="p-4">{mark}" "{sentence}</p>
            {paths.collect_view()}
            {missing.collect_view()}
            {Listing::new("Paths", &[], "").pager_of(&why.paths)}
        </section>
    }
    .into_any()
}

pub fn chain(user: Option<&Named>, path: &Origin) -> AnyView {
    let named = user.into_iter().chain(&path.team).chain(&path.role);
    let links = named.map(|link| view! { <li>{quiet(format!("{} ", link.kind))}{link_to(&link.kind, &link.id, &link.name)}</li> });
    let last = match (path.kind, &path.through) {
        (_, None) => quiet("identity or membership"),
        (kind, Some(held)) => view! {
            {(kind == OriginKind::Direct).then(|| quiet("direct grant "))}
            <code>{held.to_string()}</code>
        }
        .into_any(),
    };
    view! {
        <div class="flex flex-wrap items-center gap-x-3 gap-y-1">
            <ol class="chain">{links.collect_view()}<li>{last}</li></ol>
            <span class="text-xs text-quiet">
                {scope(path.workspace.as_ref())}
                {path
                    .expires_at
                    .map(|at| {
                        view! {
                            " · "
                            {expiry(Some(at))}
                        }
                    })}
            </span>
        </div>
    }
    .into_any()
}

/// A resource is granted. A permission comes only with a role.
fn remedy(why: &Why, item: &Item) -> Option<AnyView> {
    if !viewer().may(USERS_ADMIN) || item.resource_type.as_deref() == Some(NAMESPACE) {
        return None;
    }
    let (scope, holder) =
        (Scope::for_holders_of(USERS_ADMIN), Whose::fields(&Holder::User(why.user.id.clone())));
    why.workspace.iter().for_each(|slug| scope.chosen.set(slug.to_string()));
    let roles = why.roles.iter().filter(|_| item.permission.is_some()).map(|role| {
        view! {
            <label class="option">
                <input type="radio" name="role" value=role.id.to_string() disabled=role.blocked.is_some() />
                {choice_label(role)}
            </label>
        }
    });
    let roles = roles.collect_view();
    let (id, label, verb, action, title, with) = match &item.permission {
        Some(name) => (
            "assign",
            "Assign a role that gives it",
            "Assign",
            AssignRole::PATH,
            format!("Roles that give {name}"),
            holder,
        ),
        None => {
            let title = format!("Grant {} to {}", item.thing(), why.user.name);
            ("grant", "Grant it", "Grant", GiveOne::PATH, title, [holder, giving::item_fields(item)].concat())
        }
    };
    let view = view! {
        <Opener dialog=id label look="primary" />
        <FormDialog id title action with verb previewed=true>
            <div>{roles}</div>
            <div class="grid grid-cols-2 gap-3">{scope.field("Workspace")}{expiry_field()}</div>
        </FormDialog>
    };
    Some(view.into_any())
}
