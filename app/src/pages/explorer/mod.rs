//! The Access explorer: why a user may do something, who may, and what ends soon.

mod why;

use why::Why;

use super::parts::holdings;
use crate::prelude::*;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Tab {
    asking: Option<Asking>,
    expiring: Option<Page<HoldingView>>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Asking {
    types: Vec<Name>,
    suggestions: Suggestions,
    /// Why there is no answer yet.
    advice: Option<String>,
    why: Option<Why>,
    who: Option<Page<Abridged<Allowed>>>,
}

#[cfg(feature = "ssr")]
impl Asking {
    fn load(
        service: &service::Service,
        caller: &service::Caller,
        query: &Parameters,
    ) -> service::Result<Self> {
        let inquiry = Inquiry {
            action: query.get("action"),
            resource_type: query.get("resource_type"),
            resource_id: query.get("resource_id"),
        };
        let (user, within) = (query.get("user"), query.narrow(caller));
        let suggestions =
            service.suggestions(caller, &Search { q: user.as_ref().map(Name::to_string) }, &inquiry)?;
        let mut asking = Self { types: server::type_names(service, caller)?, suggestions, ..Self::default() };
        let answered = match &user {
            _ if inquiry == Inquiry::default() => {
                Err(service::Error::invalid("", "name a permission, or choose a type and a resource"))
            }
            Some(user) => {
                Why::load(service, &within, user, &inquiry, &query.paging()).map(|why| asking.why = Some(why))
            }
            None => service
                .who_may(&within, &inquiry, &query.paging())
                .map(|page| asking.who = Some(page.map(|user| Abridged::of(user, |user| &mut user.paths)))),
        };
        // A name that is half typed is no reason to lose the page.
        asking.advice = answered.err().map(|error| service.word(&caller.visit, &error).error);
        Ok(asking)
    }
}

#[server(prefix = "/console", endpoint = "read/explorer")]
async fn load_explorer(_id: String, query: String) -> Outcome<Screen<Tab>> {
    show(|service, caller| async move {
        let (query, mut tab) = (Parameters(query), Tab::default());
        match &*query.tab() {
            "expiring" => tab.expiring = Some(service.expiring(&caller, &query.filter(), &query.paging())?),
            _ => tab.asking = Some(Asking::load(&service, &caller, &query)?),
        }
        Ok(tab)
    })
    .await
}

pub fn page() -> AnyView {
    screen(load_explorer, |tab| {
        let ending = |page| {
            let spans = [
                ("", "Within a week"),
                ("1", "Within a day"),
                ("30", "Within 30 days"),
                ("365", "Within a year"),
            ];
            view! {
                <Filters>{filter_select("within_days", "Ends", spans)}</Filters>
                {holdings::expiring(page)}
            }
            .into_any()
        };
        view! {
            <Heading
                name="Access explorer"
                about="Name a user to see why they may, or what is missing. Name none to see who may."
                    .into_any()
            />
            {tabs([("", "Why and who"), ("expiring", "Expires soon")])}
            {when(move || tab.read().asking.clone(), asking)}
            {when(move || tab.read().expiring.clone(), ending)}
        }
        .into_any()
    })
}

fn asking(asking: Memo<Asking>) -> AnyView {
    let types = asking.read_untracked().types.clone();
    let types = [("", "No resource")]
        .into_iter()
        .chain(types.iter().map(|name| (name.as_str(), words::type_name(name))));
    let types = filter_select("resource_type", "Resource type", types);
    let advice = |text| view! { <p class="panel px-6 py-8 text-center text-quiet">{text}</p> }.into_any();
    view! {
        <Filters>
            {filter_suggesting("user", "User", slice(asking, |it| &it.suggestions.users))}
            {filter_suggesting("action", "Permission or action", slice(asking, |it| &it.suggestions.actions))}
            {types}
            {filter_suggesting("resource_id", "Resource id", slice(asking, |it| &it.suggestions.resources))}
            {filter_workspace()}
        </Filters>
        <div class="stack" aria-live="polite">
            {each(move || Vec::from_iter(asking.read().advice.clone()), advice)}
            {each(move || Vec::from_iter(asking.read().why.clone()), why::view)}
        </div>
        {when(move || asking.read().who.clone(), who)}
    }
    .into_any()
}

fn who(page: Memo<Page<Abridged<Allowed>>>) -> AnyView {
    let row = |allowed: Abridged<Allowed>| {
        let user = &allowed.row;
        view! {
            <td class="lead">
                {person(&user.id, user.name.as_ref().unwrap_or(&user.username), &user.username)}
            </td>
            <td>
                <div class="grid gap-1.5">
                    {user.paths.iter().map(|path| why::chain(None, path)).collect_view()}
                    {allowed.rest(&user.id, "access")}
                </div>
            </td>
        }
        .into_any()
    };
    view! {
        <h2>{move || format!("Allowed for {}", count(page.read().total, "user"))}</h2>
        {Listing::new(
                "Who may",
                &["User", "Through"],
                "Nobody may. Name a user to see what is missing, and to grant it.",
            )
            .unfiltered()
            .table(page, row)}
    }
    .into_any()
}

/// To the users who hold a permission, or may use a resource.
pub fn link(name: &str, question: &[(&str, &str)]) -> Option<AnyView> {
    let (address, label) = (url::with_query("/explorer", question), format!("Who can use {name}"));
    viewer().may(USERS_READ).then(|| {
        view! {
            <a class="button" data-look="quiet" href=address aria-label=label>
                "Who can use"
            </a>
        }
        .into_any()
    })
}
