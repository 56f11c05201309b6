use axum::extract::Request;
use axum::http::{HeaderValue, Method, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use leptos::prelude::*;
use leptos_axum::ResponseOptions;
use policy::wire::Problem;

use crate::{Endpoint, Guard, Site, assets, headers, reply};

/// A page holds nothing by itself. What it shows comes from server functions, and a refusal of theirs
/// becomes the page's status and its text.
pub fn endpoints() -> impl Iterator<Item = Endpoint> {
    let endpoint = |(path, guard)| Endpoint::heavy(Method::GET, path, guard, page);
    app::PAGES.into_iter().map(endpoint).map(Endpoint::compressed)
}

async fn page(site: Site, guard: Guard, request: Request) -> Response {
    let (context, request) = match super::context(&site, request).await {
        Ok(recognised) => recognised,
        Err(problem) => return problem_page(&problem),
    };
    if guard != Guard::Open && context.caller.is_none() {
        return Redirect::to(&app::sign_in_url(&request.uri().to_string())).into_response();
    }
    let provide = move || {
        provide_context(context.clone());
        let policy =
            use_nonce().and_then(|nonce| HeaderValue::from_str(&headers::console_policy(&nonce)).ok());
        if let Some((response, policy)) = use_context::<ResponseOptions>().zip(policy) {
            response.insert_header(header::CONTENT_SECURITY_POLICY, policy);
        }
    };
    leptos_axum::render_app_async_with_context(provide, || app::shell(assets::FOLDER))(request).await
}

pub fn problem_page(problem: &Problem) -> Response {
    (reply::status(problem.code), Html(app::problem_page(assets::FOLDER, problem))).into_response()
}

pub fn wants_html(request: &Request) -> bool {
    request
        .headers()
        .get(header::ACCEPT)
        .and_then(|value| value.to_str().ok())
        .is_some_and(|accepted| accepted.contains("text/html"))
}

/// A page for a browser, and JSON for a program.
pub fn refusal_for(request: &Request) -> fn(&Problem) -> Response {
    if wants_html(request) { problem_page } else { reply::problem }
}
