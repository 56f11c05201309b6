//! Small things that are only looked at.

use icondata_core::Icon as Picture;

use crate::prelude::*;

pub fn icon(picture: Picture) -> AnyView {
    view! {
        <svg
            class="icon"
            viewBox="0 0 24 24"
            fill="none"
            stroke="currentColor"
            stroke-width="2"
            stroke-linecap="round"
            stroke-linejoin="round"
            aria-hidden="true"
            inner_html=picture.data
        ></svg>
    }
    .into_any()
}

/// The tone is `good`, `warn`, `danger`, a shipped resource type, or anything else for grey.
pub fn badge(tone: &str, text: impl Into<String>) -> AnyView {
    view! {
        <span class="badge" data-tone=tone.to_owned()>
            {text.into()}
        </span>
    }
    .into_any()
}

pub fn type_badge(resource_type: &str) -> AnyView {
    badge(resource_type, words::type_name(resource_type))
}

pub fn avatar(name: &str) -> AnyView {
    let initials: String = name
        .split([' ', '-', '.'])
        .filter_map(|word| word.chars().next())
        .take(2)
        .flat_map(char::to_uppercase)
        .collect();
    view! {
        <span class="avatar" aria-hidden="true">
            {initials}
        </span>
    }
    .into_any()
}

/// Names before ids.
pub fn name_and_id(name: &str, id: &str) -> AnyView {
    let id = (name != id).then(|| {
        view! {
            " "
            <code class="text-quiet">{id.to_owned()}</code>
        }
    });
    view! {
        <span>
            <span class="font-medium">{name.to_owned()}</span>
            {id}
        </span>
    }
    .into_any()
}

pub fn resource_name(resource_type: &str, id: &str, name: Option<&str>) -> AnyView {
    name_and_id(words::pattern_name(resource_type, id).as_deref().or(name).unwrap_or(id), id)
}

/// A link to a user, role, team or workspace, for those who may follow it.
pub fn link_to(kind: &str, id: &str, name: &str) -> AnyView {
    match viewer().may(USERS_READ) {
        true => view! {
            <a class="title" href=url::of(kind, id)>
                {name.to_owned()}
            </a>
        }
        .into_any(),
        false => view! { <span class="font-medium">{name.to_owned()}</span> }.into_any(),
    }
}

pub fn person(id: &str, name: &str, detail: &str) -> AnyView {
    view! {
        <div class="flex items-center gap-2.5">
            {avatar(name)}
            <div class="leading-tight">
                {link_to("user", id, name)}
                {(name != detail).then(|| view! { <p class="text-xs text-quiet">{detail.to_owned()}</p> })}
            </div>
        </div>
    }
    .into_any()
}

pub fn workspace_name(slug: &Name) -> String {
    let known = with_context(|viewer: &Viewer| {
        viewer.workspaces.iter().find(|found| found.id == *slug).map(|found| found.name.to_string())
    });
    known.flatten().unwrap_or_else(|| slug.to_string())
}

pub fn scope(workspace: Option<&Name>) -> AnyView {
    workspace.map_or_else(|| quiet("Everywhere"), |slug| workspace_name(slug).into_any())
}

pub fn quiet(text: impl Into<String>) -> AnyView {
    view! { <span class="text-quiet">{text.into()}</span> }.into_any()
}

pub fn expiry(expires_at: Option<Time>) -> AnyView {
    expires_at.map_or_else(
        || quiet("No expiry"),
        |at| {
            view! {
                "Until "
                {moment(at)}
            }
            .into_any()
        },
    )
}

/// In the browser's time zone once the wasm is there, and in UTC until then. The exact time is on hover.
pub fn moment(at: Time) -> AnyView {
    let exact = at.to_string();
    let shown = RwSignal::new(format!("{} UTC", exact.get(..16).unwrap_or(&exact).replace('T', " ")));
    Effect::new(move || {
        let style =
            js_sys::JSON::parse(r#"{"dateStyle": "medium", "timeStyle": "short"}"#).unwrap_or_default();
        shown.set(js_sys::Date::new(&at.to_string().into()).to_locale_string("default", &style).into());
    });
    view! {
        <time datetime=exact.clone() title=exact>
            {shown}
        </time>
    }
    .into_any()
}

/// Marks a grant that is not plain use.
pub fn action_badge(action: &str, own: bool) -> Option<AnyView> {
    match (action, own) {
        (USE, false) => None,
        (action, false) => Some(badge("", action)),
        (action, true) => Some(badge("", format!("{action}, own only"))),
    }
}
