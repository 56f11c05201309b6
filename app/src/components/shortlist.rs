//! The options of a `select`. A page carries the first of them, and a search on the server finds the rest.

use super::picker::load_choices;
use crate::prelude::*;

/// Each is a value and its label.
pub type Listed = Vec<(Name, Name)>;

#[derive(Clone, PartialEq)]
pub struct Shortlist {
    pub stock: Stock,
    pub first: Listed,
    /// How many there are to choose from.
    pub total: usize,
}

/// What the search looks through.
#[derive(Clone, Copy, PartialEq)]
pub enum Stock {
    All(Pick),
    /// Those that the viewer is a member of, which takes no permission.
    OwnWorkspaces,
}

#[server(prefix = "/console", endpoint = "own/workspaces")]
async fn load_own_workspaces(q: String) -> Outcome<Page<Choice>> {
    server::ask(|service, caller| async move { service.own_workspaces(&caller, &Search { q: Some(q) }) })
        .await
}

impl Stock {
    async fn search(self, q: String) -> Outcome<Page<Choice>> {
        match self {
            Self::All(pick) => load_choices(pick, q, String::new()).await,
            Self::OwnWorkspaces => load_own_workspaces(q).await,
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::All(pick) => pick_label(pick),
            Self::OwnWorkspaces => "Search my workspaces",
        }
    }
}

impl Shortlist {
    pub fn of_workspaces(viewer: &Viewer) -> Self {
        let first = viewer.workspaces.iter().map(|found| (found.id.clone(), found.name.clone())).collect();
        Self { stock: Stock::All(Pick::Workspaces), first, total: viewer.workspace_count }
    }

    /// The options, and the search that changes them if the list needs one.
    ///
    /// `chosen` is the select's value, which stays among the options whatever is searched for.
    pub fn options(self, chosen: Signal<String>) -> (AnyView, Option<AnyView>) {
        let Self { stock, first, total } = self;
        let draw = move |listed: Listed| {
            options_of(listed.iter().map(|(value, label)| (&**value, &**label)), &chosen.get_untracked())
        };
        if total <= first.len() {
            return (draw(first), None);
        }
        let typed = RwSignal::new(String::new());
        let question = move || Some(typed.get()).filter(|text| !text.trim().is_empty());
        let answer = fetched(None, question, move |q| stock.search(q));
        let found = Memo::new(move |_| question().and(answer.get()));
        let options = Memo::new(move |before: Option<&Listed>| {
            let mut listed: Listed = found.get().map_or_else(|| first.clone(), listed);
            let chosen = Name::from(chosen.get());
            if !chosen.is_empty() && listed.iter().all(|(value, _)| *value != chosen) {
                let known = before.into_iter().flatten().find(|(value, _)| *value == chosen);
                listed.insert(0, known.cloned().unwrap_or((chosen.clone(), chosen)));
            }
            listed
        });
        let status = move || {
            found.get().map(|page| match (page.items.len(), page.total) {
                (0, _) => "Nothing matches.".to_owned(),
                (shown, total) if shown < total => {
                    format!("The list has the first {shown} of {}.", words::digits(total))
                }
                (_, total) => format!("The list has the {} found.", words::digits(total)),
            })
        };
        let search = view! {
            <div>
                {search_box(stock.label(), typed, false)}
                <p class="text-xs text-quiet" role="status">{status}</p>
            </div>
        };
        (part(move || options.get(), draw), Some(search.into_any()))
    }
}

pub fn listed(page: Page<Choice>) -> Listed {
    page.items.into_iter().map(|choice| (choice.id, choice.name)).collect()
}
