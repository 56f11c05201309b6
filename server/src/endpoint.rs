//! A route cannot be declared without its guard.

use std::future::Future;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::Method;
use axum::response::Response;
use axum::routing::{MethodFilter, MethodRouter, on};

pub use app::Guard;

use crate::Site;

pub struct Endpoint {
    pub method: Method,
    pub path: String,
    pub guard: Guard,
    handler: MethodRouter<Site>,
}

impl Endpoint {
    /// The handler is given the guard, and applies it in the way of its kind before it reads the body.
    pub(crate) fn new<Answer: Future<Output = Response> + Send + 'static>(
        method: Method,
        path: impl Into<String>,
        guard: Guard,
        handle: impl Fn(Site, Guard, Request) -> Answer + Clone + Send + Sync + 'static,
    ) -> Self {
        let filter = MethodFilter::try_from(method.clone()).unwrap_or(MethodFilter::GET);
        let handler = on(filter, move |State(site), request| handle(site, guard, request));
        Self { method, path: path.into(), guard, handler }
    }

    pub(crate) fn compressed(self) -> Self {
        Self { handler: self.handler.layer(tower_http::compression::CompressionLayer::new()), ..self }
    }
}

pub fn router(endpoints: Vec<Endpoint>) -> Router<Site> {
    endpoints
        .into_iter()
        .fold(Router::new(), |router, endpoint| router.route(&endpoint.path, endpoint.handler))
}

/// Runs a request to its end even if the client leaves, so that no change stops between its steps.
pub async fn to_the_end(answer: impl Future<Output = Response> + Send + 'static) -> Response {
    tokio::spawn(answer).await.unwrap_or_else(|error| {
        tracing::error!("a request failed: {error}");
        let sentence = "Something went wrong in Portcullis. The server's log has the cause.";
        crate::reply::problem(&policy::wire::Problem::new(policy::wire::Code::Internal, sentence))
    })
}
