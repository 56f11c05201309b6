//! OpenID AuthZEN 1.0: decisions and searches.

mod evaluation;
mod query;
mod search;

use std::time::Instant;

use axum::Json;
use axum::body::Body;
use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::{HeaderName, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use policy::wire::{Code, Problem};
use serde_json::{Map, Value};
use service::{Channel, Decider};

use crate::{Endpoint, Guard, Site, reply, request};

const MAX_BODY_BYTES: usize = 1 << 20;
const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// Takes the body, and the workspace of `X-Space-Id`.
type Handler = fn(&Decider, &[u8], Option<&str>) -> policy::Result<Response>;

/// Each with its key in the metadata document.
const ROUTES: [(&str, &str, Handler); 5] = [
    ("access_evaluation_endpoint", "/access/v1/evaluation", evaluation::one),
    ("access_evaluations_endpoint", "/access/v1/evaluations", evaluation::many),
    ("search_subject_endpoint", "/access/v1/search/subject", search::subjects),
    ("search_resource_endpoint", "/access/v1/search/resource", search::resources),
    ("search_action_endpoint", "/access/v1/search/action", search::actions),
];

/// Any token passes the guard, since it may ask about its own user. `Decider` checks each question.
pub fn endpoints() -> Vec<Endpoint> {
    let decisions = ROUTES.map(|(_, path, handler)| {
        Endpoint::new(
            Method::POST,
            path,
            Guard::SignedIn,
            move |site: Site, _, request: Request| async move {
                let (started, (parts, body)) = (Instant::now(), request.into_parts());
                let answer = answer(&site, &parts, body, handler).await;
                site.service.note_decision_request(started.elapsed(), answer.is_ok());
                let mut response = answer.unwrap_or_else(|problem| refusal(&problem));
                response
                    .headers_mut()
                    .extend(parts.headers.get(REQUEST_ID).map(|id| (REQUEST_ID, id.clone())));
                response
            },
        )
    });
    let metadata = Endpoint::new(
        Method::GET,
        "/.well-known/authzen-configuration",
        Guard::Open,
        async |site: Site, _, _| {
            let places =
                ROUTES.into_iter().map(|(key, path, _)| (key, path)).chain([("policy_decision_point", "")]);
            let document: Map<_, _> = places
                .map(|(key, path)| (key.to_owned(), Value::from(format!("{}{path}", site.settings.origin()))))
                .collect();
            Json(document).into_response()
        },
    );
    decisions.into_iter().chain([metadata]).collect()
}

async fn answer(site: &Site, parts: &Parts, body: Body, handler: Handler) -> Result<Response, Problem> {
    let visit = || request::visit(site, parts, Channel::Api);
    let caller = request::bearer(site, &parts.headers, visit())
        .await
        .map_err(|error| site.service.word(&visit(), &error))?;
    let body = request::body(&parts.headers, body, MAX_BODY_BYTES).await;
    match body.and_then(|body| {
        site.service.decide(&caller, |decider| handler(decider, &body, caller.workspace.as_deref()))
    }) {
        Ok(response) => Ok(response),
        // Boxed, since every request would otherwise carry the state that only a refusal needs.
        Err(error) => Err(Box::pin(site.service.report(&caller, &request::attempt(parts), &error)).await),
    }
}

/// The specification has 400 for a malformed request, and a message as the body of an error.
fn refusal(problem: &Problem) -> Response {
    let (mut parts, _) = reply::problem(problem).into_parts();
    if problem.code == Code::Invalid {
        parts.status = StatusCode::BAD_REQUEST;
    }
    (parts, Json(&problem.error)).into_response()
}
