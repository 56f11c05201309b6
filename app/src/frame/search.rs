//! The search over everything, on `/` and Ctrl-K.

use leptos::ev::{KeyboardEvent, keydown};
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement};

use crate::prelude::*;

const DIALOG: &str = "search";

#[server(prefix = "/console", endpoint = "read/search")]
async fn search_everything(q: String) -> Outcome<Vec<Hit>> {
    server::ask(|service, caller| async move { service.search(&caller, &Search { q: Some(q) }) }).await
}

pub fn search() -> AnyView {
    let typed = RwSignal::new(String::new());
    let hits =
        fetched(None, move || Some(typed.get()).filter(|typed| !typed.trim().is_empty()), search_everything);
    let shown =
        move || if typed.read().trim().is_empty() { Vec::new() } else { hits.get().unwrap_or_default() };
    let verdict = move || match (typed.read().trim(), hits.read().as_ref().map(Vec::len)) {
        ("", _) | (_, None) => "Users, roles, teams, workspaces and resources.".to_owned(),
        (_, Some(0)) => "Nothing is called that.".to_owned(),
        (_, Some(found)) => {
            format!("{}. Enter opens the first, and the arrow keys move.", count(found, "result"))
        }
    };
    Effect::new(|| {
        let listener = window_event_listener(keydown, open_on_shortcut);
        on_cleanup(|| listener.remove());
    });
    view! {
        <Opener dialog=DIALOG label="Search" picture=icons::LuSearch hint="/" />
        <Dialog id=DIALOG title="Search">
            <div class="stack" on:keydown=move_between_results>
                {search_box("Search everything", typed, true)}
                <div class="grid" on:click=move |_| { close_dialog(DIALOG); typed.set(String::new()); }>{each(shown, hit)}</div>
                <p class="text-xs text-quiet" aria-live="polite">{verdict}</p>
            </div>
        </Dialog>
    }
    .into_any()
}

fn hit(hit: Hit) -> AnyView {
    let (address, kind) = match hit.is_resource {
        true => (url::of_resource(&hit.kind, &hit.id), type_badge(&hit.kind)),
        false => (url::of(&hit.kind, &hit.id), badge("", hit.kind[..1].to_uppercase() + &hit.kind[1..])),
    };
    view! { <a class="option justify-between" href=address>{name_and_id(&hit.name, &hit.detail)}<span class="flex-none">{kind}</span></a> }.into_any()
}

fn open_on_shortcut(event: KeyboardEvent) {
    let is_typing = document()
        .active_element()
        .is_some_and(|focused| focused.matches("input:not([type=checkbox]), textarea, select") == Ok(true));
    let has_control = event.ctrl_key() || event.meta_key();
    // A browser that fills in a form sends key events that have no key.
    let key =
        js_sys::Reflect::get(&event, &"key".into()).ok().and_then(|key| key.as_string()).unwrap_or_default();
    if (key == "k" && has_control) || (key == "/" && !has_control && !is_typing) {
        event.prevent_default();
        open_dialog(DIALOG);
    }
}

fn move_between_results(event: KeyboardEvent) {
    let focused = event_target::<Element>(&event);
    let find = |selector: &str| document().query_selector(&format!("#{DIALOG} {selector}")).ok().flatten();
    let next = match (event.key().as_str(), focused.tag_name() == "A") {
        ("ArrowDown" | "Enter", false) => find("a"),
        ("ArrowDown", true) => focused.next_element_sibling(),
        ("ArrowUp", true) => focused.previous_element_sibling().or_else(|| find("input")),
        _ => None,
    };
    let Some(next) = next.and_then(|next| next.dyn_into::<HtmlElement>().ok()) else { return };
    event.prevent_default();
    if event.key() == "Enter" { next.click() } else { drop(next.focus()) }
}
