//! The envelopes of answers, each with its schema.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use policy::Name;
use policy::wire::{Impact, Page};
use serde::Serialize;
use serde_json::{Value, json};
use service::{Changed, Export, Preview};
use utoipa::ToSchema;

use super::openapi::Document;

pub trait Answer: Send + 'static {
    const STATUS: StatusCode = StatusCode::OK;
    const IS_PAGED: bool = false;
    /// Whether the route takes `dry_run`.
    const IS_A_CHANGE: bool = false;

    const MEDIA_TYPE: &str = "application/json";

    fn into_response(self) -> Response;
    fn schema(document: &mut Document) -> Value;

    fn is_preview(&self) -> bool {
        false
    }
}

pub struct One<T>(pub T);

/// Answers 201.
pub struct Created<A>(pub A);

trait Data: Serialize + ToSchema + Send + 'static {}
impl<T: Serialize + ToSchema + Send + 'static> Data for T {}

#[derive(Serialize)]
struct Envelope<T> {
    data: T,
    #[serde(skip_serializing_if = "Option::is_none")]
    meta: Option<Value>,
}

#[derive(Serialize)]
struct WithChange<T> {
    #[serde(flatten)]
    data: T,
    change_id: Option<Name>,
}

impl<T: Serialize> Envelope<T> {
    fn send(self) -> Response {
        Json(self).into_response()
    }
}

impl<T: Data> Answer for One<T> {
    fn into_response(self) -> Response {
        Envelope { data: self.0, meta: None }.send()
    }

    fn schema(document: &mut Document) -> Value {
        object(json!({ "data": document.refer_to::<T>() }), &["data"])
    }
}

impl<T: Data> Answer for Page<T> {
    const IS_PAGED: bool = true;

    fn into_response(self) -> Response {
        Envelope {
            data: self.items,
            meta: Some(json!({ "total": self.total, "next_cursor": self.next_cursor })),
        }
        .send()
    }

    fn schema(document: &mut Document) -> Value {
        let meta = json!({ "total": { "type": "integer" }, "next_cursor": { "type": ["string", "null"] } });
        let data = json!({ "type": "array", "items": document.refer_to::<T>() });
        object(json!({ "data": data, "meta": object(meta, &["total", "next_cursor"]) }), &["data", "meta"])
    }
}

impl<T: Data> Answer for Changed<T> {
    const IS_A_CHANGE: bool = true;

    fn is_preview(&self) -> bool {
        self.preview.is_some()
    }

    fn into_response(self) -> Response {
        if let Some(Preview { impact, next_cursor }) = self.preview {
            let meta = Some(json!({ "total": impact.length(), "next_cursor": next_cursor }));
            return Envelope { data: impact, meta }.send();
        }
        let meta = self.cache_is_behind.then(|| json!({ "cache": "behind" }));
        Envelope { data: WithChange { data: self.data, change_id: self.change_id }, meta }.send()
    }

    fn schema(document: &mut Document) -> Value {
        let change_id =
            json!({ "type": ["string", "null"], "description": "Null if nothing had to change." });
        let data = json!({ "allOf": [document.refer_to::<T>(), object(json!({ "change_id": change_id }), &["change_id"])] });
        let data = json!({ "anyOf": [data, document.refer_to::<Impact>()] });
        object(
            json!({ "data": data, "meta": object(json!({ "cache": { "enum": ["behind"] } }), &[]) }),
            &["data"],
        )
    }
}

impl<A: Answer> Answer for Created<A> {
    const STATUS: StatusCode = StatusCode::CREATED;
    const IS_A_CHANGE: bool = A::IS_A_CHANGE;

    fn into_response(self) -> Response {
        (if self.0.is_preview() { StatusCode::OK } else { Self::STATUS }, self.0.into_response())
            .into_response()
    }

    fn schema(document: &mut Document) -> Value {
        A::schema(document)
    }
}

impl Answer for Export {
    const MEDIA_TYPE: &str = "*/*";

    fn into_response(self) -> Response {
        crate::reply::download(self)
    }

    fn schema(_: &mut Document) -> Value {
        json!({ "description": "A file." })
    }
}

fn object(properties: Value, required: &[&str]) -> Value {
    json!({ "type": "object", "properties": properties, "required": required })
}
