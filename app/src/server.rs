//! What server functions stand on. They check nothing themselves: the service does.

use std::future::Future;

use leptos::prelude::use_context;
use leptos_axum::ResponseOptions;
use policy::wire::{AuditFilter, Code, Paging, Problem};
use policy::{Money, Name};
use serde::de::DeserializeOwned;
use service::{Caller, Changed, Error, Login, Result, Service, Visit};
use tower_sessions::Session;

use crate::components::DIFFERENCES_PER_PAGE;
use crate::outcome::{Done, Failure, Outcome, Screen};

/// The session's key for the switcher's workspace.
pub const WORKSPACE_KEY: &str = "workspace";
/// The session's key for what a form that was sent without the wasm has done.
pub const FLASH_KEY: &str = "flash";

#[derive(Clone)]
pub struct Context {
    pub service: Service,
    pub caller: Option<Caller>,
    /// With no caller, it still lacks its second step: a code, or else setting a second factor up.
    pub login: Option<Login>,
    pub needs_code: bool,
    pub visit: Visit,
    pub session: Session,
    /// The method and the path, for the audit log.
    pub attempt: String,
    pub origin: String,
    /// Asks for this page of what a form would do, in place of doing it.
    pub preview: Option<usize>,
}

/// The query of a page's address. What does not parse counts as left out, as people edit addresses.
pub struct Parameters(pub String);

impl Context {
    pub async fn report(&self, error: &Error) -> Problem {
        match &self.caller {
            Some(caller) => self.service.report(caller, &self.attempt, error).await,
            None => self.service.word(&self.visit, error),
        }
    }

    pub fn own_login(&self) -> Result<Login> {
        Ok(self.login.clone().ok_or(policy::Error::NotSignedIn)?)
    }

    /// Under a new id, so that an id which someone knew before is worth nothing.
    pub async fn start_session(&self, login: Login) -> Result<()> {
        self.session.clear().await;
        self.session.cycle_id().await.map_err(session_failed)?;
        self.session.insert(Login::KEY, login.seen_from(&self.visit)).await.map_err(session_failed)
    }
}

pub fn session_failed(error: tower_sessions::session::Error) -> Error {
    error.into()
}

/// Runs work for anyone. A failure is worded, audited if it is a refusal, and sets the page's status.
pub async fn visit<T, Work: Future<Output = Result<T>>>(work: impl FnOnce(Context) -> Work) -> Outcome<T> {
    let context = use_context::<Context>()
        .ok_or_else(|| Failure(Problem::new(Code::Internal, "The request has ended.")))?;
    let response = use_context::<ResponseOptions>();
    match work(context.clone()).await {
        Ok(answer) => Ok(answer),
        Err(error) => {
            let problem = context.report(&error).await;
            if let Some((response, status)) =
                response.zip(http::StatusCode::from_u16(problem.code.status()).ok())
            {
                response.set_status(status);
            }
            Err(Failure(problem))
        }
    }
}

/// Runs work for whoever is signed in, within the switcher's workspace.
pub async fn ask<T, Work: Future<Output = Result<T>>>(
    work: impl FnOnce(Service, Caller) -> Work,
) -> Outcome<T> {
    visit(|context| async move { work(context.service, context.caller.ok_or(policy::Error::NotSignedIn)?).await }).await
}

/// Loads a page.
pub async fn show<T, Work: Future<Output = Result<T>>>(
    work: impl FnOnce(Service, Caller) -> Work,
) -> Outcome<Screen<T>> {
    ask(|service, caller| async move {
        Ok(Screen { viewer: service.viewer(&caller)?, data: work(service, caller).await? })
    })
    .await
}

/// Makes a change. The form names the workspace; the switcher, which another tab may have moved, does not.
pub async fn change<Work: Future<Output = Result<Changed<Done>>>>(
    work: impl FnOnce(Service, Caller) -> Work,
) -> Outcome {
    let page = use_context::<Context>().and_then(|context| context.preview);
    let looking = page.map(|page| Paging { page: Some(page), ..Paging::first(DIFFERENCES_PER_PAGE) });
    let changing = ask(|service, caller| async move {
        match work(service.clone(), caller.clone().in_workspace(None).previewing(looking)).await {
            // A form that is half filled in has attempted nothing, so this is no refusal to audit.
            Err(error) if page.is_some() => Ok(Err(service.word(&caller.visit, &error).error)),
            outcome => outcome.map(Ok),
        }
    });
    Ok(changing.await?.map_or_else(Done::warning, concluded))
}

pub fn concluded(
    Changed { data: mut done, change_id, cache_is_behind, is_undoable, preview }: Changed<Done>,
) -> Done {
    done.preview = preview.map(|preview| preview.impact);
    done.undo = change_id.filter(|_| is_undoable && !done.hides_undo);
    if cache_is_behind {
        done.message += " The cache is behind, and will catch up by itself.";
    }
    done
}

/// An empty field says nothing.
pub fn filled(text: &str) -> Option<Name> {
    Some(text.trim()).filter(|text| !text.is_empty()).map(Name::from)
}

/// The items of a field that takes several, with commas or spaces between them.
pub fn listed(text: &str) -> Vec<Name> {
    text.split([',', ' ']).filter_map(filled).collect()
}

/// Browsers send a text area's line ends as CR LF.
pub fn prose(text: &str) -> Name {
    text.trim().replace("\r\n", "\n").into()
}

/// A field for dollars, which may be empty.
pub fn dollars(field: &str, text: &str) -> Result<Option<Money>> {
    filled(text.trim().trim_start_matches('$'))
        .map(|text| text.parse().map_err(|reason| Error::invalid(field, reason)))
        .transpose()
}

/// A field for a count, which may be empty.
pub fn whole_number(field: &str, text: &str) -> Result<Option<u64>> {
    filled(text)
        .map(|text| {
            text.parse().map_err(|_| Error::invalid(field, "must be a whole number, in digits alone"))
        })
        .transpose()
}

pub fn picked(choice: &str, kind: &str) -> Result<Name> {
    filled(choice).ok_or_else(|| Error::invalid("", format!("choose a {kind} first")))
}

pub fn same_twice(password: &str, repeated: &str) -> Result<()> {
    if password == repeated {
        Ok(())
    } else {
        Err(Error::invalid("repeated", "differs from the password above"))
    }
}

pub fn type_names(service: &Service, caller: &Caller) -> Result<Vec<Name>> {
    Ok(service
        .resource_types(caller, &Paging::first(Paging::LARGEST_SIZE))?
        .items
        .into_iter()
        .map(|found| found.name)
        .collect())
}

impl Parameters {
    pub fn get(&self, name: &str) -> Option<Name> {
        crate::url::parameter(&self.0, name).as_deref().and_then(filled)
    }

    pub fn filter<T: DeserializeOwned + Default>(&self) -> T {
        let given = form_urlencoded::parse(self.0.as_bytes()).filter(|(_, value)| !value.is_empty());
        let encoded =
            given.map(|pair| form_urlencoded::Serializer::new(String::new()).extend_pairs([pair]).finish());
        let sound: Vec<String> =
            encoded.filter(|pair| serde_urlencoded::from_str::<T>(pair).is_ok()).collect();
        serde_urlencoded::from_str(&sound.join("&")).unwrap_or_default()
    }

    /// The address's workspace comes before the switcher's.
    pub fn narrow(&self, caller: &Caller) -> Caller {
        caller.clone().in_workspace(self.get("workspace").or(caller.workspace.clone()))
    }

    /// Its `from` and `to` are days in the site's time zone.
    pub fn audit_filter(&self, service: &Service) -> AuditFilter {
        let day = |name| service.span_of_day(name, &self.get(name)?).ok();
        AuditFilter {
            from: day("from").map(|(start, _)| start),
            to: day("to").map(|(_, end)| end.just_before()),
            ..self.filter()
        }
    }

    pub fn paging(&self) -> Paging {
        self.paging_by("page")
    }

    pub fn paging_by(&self, name: &str) -> Paging {
        Paging::numbered(self.get(name).and_then(|number| number.parse().ok()).unwrap_or(1))
    }

    pub fn tab(&self) -> Name {
        self.get("tab").unwrap_or_default()
    }
}
