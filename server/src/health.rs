use axum::Json;
use axum::http::Method;
use axum::response::IntoResponse;
use serde_json::json;
use service::Visit;

use crate::{Endpoint, Guard, Site, reply};

pub fn endpoints() -> Vec<Endpoint> {
    vec![
        Endpoint::new(Method::GET, "/healthz", Guard::Open, async |_, _, _| {
            Json(json!({ "status": "ok" })).into_response()
        }),
        Endpoint::new(Method::GET, "/readyz", Guard::Open, async |site: Site, _, _| {
            match site.service.ready().await {
                Ok(()) => Json(json!({ "status": "ok" })).into_response(),
                Err(error) => reply::problem(&site.service.word(&Visit::default(), &error)),
            }
        }),
    ]
}
