//! A route cannot be declared without its guard.

use std::future::Future;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::Method;
use axum::response::Response;
use axum::routing::{MethodFilter, MethodRouter, any, on};

pub use app::Guard;

use crate::quota::TurnSlot;
use crate::{Site, workers};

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
        let handle = move |State(site), request| handle(site, guard, request);
        let handler = match MethodFilter::try_from(method.clone()) {
            Ok(filter) => on(filter, handle),
            Err(_) => any(handle),
        };
        Self { method, path: path.into(), guard, handler }
    }

    /// As [`Self::new`], for a route whose work grows with the site or with the request. It runs on the
    /// [workers](crate::workers), in one of its user's turns, and to its end even if the client leaves.
    pub(crate) fn heavy<Answer: Future<Output = Response> + Send + 'static>(
        method: Method,
        path: impl Into<String>,
        guard: Guard,
        handle: impl Fn(Site, Guard, Request) -> Answer + Clone + Send + Sync + 'static,
    ) -> Self {
        Self::new(method, path, guard, move |site, guard, mut request: Request| {
            let slot = TurnSlot::default();
            request.extensions_mut().insert(slot.clone());
            let answer = handle(site, guard, request);
            workers::answer_of(workers::spawn(async move { slot.hold_until_sent(answer.await) }))
        })
    }

    pub(crate) fn compressed(self) -> Self {
        Self { handler: self.handler.layer(tower_http::compression::CompressionLayer::new()), ..self }
    }
}

/// An endpoint with a method that HTTP does not have takes them all.
pub fn any_method() -> Method {
    Method::from_bytes(b"ANY").unwrap_or_default()
}

pub fn router(endpoints: Vec<Endpoint>) -> Router<Site> {
    endpoints
        .into_iter()
        .fold(Router::new(), |router, endpoint| router.route(&endpoint.path, endpoint.handler))
}
