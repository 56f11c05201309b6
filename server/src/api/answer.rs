//! The envelopes of answers, each with its schema.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use policy::Name;
use policy::wire::Page;
use serde::Serialize;
use serde_json::{Value, json};
use service::Changed;
use utoipa::ToSchema;

use super::openapi::Document;

pub trait Answer: Send + 'static {
    const STATUS: StatusCode = StatusCode::OK;
    const IS_PAGED: bool = false;

    fn body(self) -> impl Serialize;
    fn schema(document: &mut Document) -> Value;

    fn into_response(self) -> Response
    where
        Self: Sized,
    {
        (Self::STATUS, Json(self.body())).into_response()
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

impl<T: Data> Answer for One<T> {
    fn body(self) -> impl Serialize {
        Envelope { data: self.0, meta: None }
    }

    fn schema(document: &mut Document) -> Value {
        object(json!({ "data": document.refer_to::<T>() }), &["data"])
    }
}

impl<T: Data> Answer for Page<T> {
    const IS_PAGED: bool = true;

    fn body(self) -> impl Serialize {
        Envelope {
            data: self.items,
            meta: Some(json!({ "total": self.total, "next_cursor": self.next_cursor })),
        }
    }

    fn schema(document: &mut Document) -> Value {
        let meta = json!({ "total": { "type": "integer" }, "next_cursor": { "type": ["string", "null"] } });
        let data = json!({ "type": "array", "items": document.refer_to::<T>() });
        object(json!({ "data": data, "meta": object(meta, &["total", "next_cursor"]) }), &["data", "meta"])
    }
}

impl<T: Data> Answer for Changed<T> {
    fn body(self) -> impl Serialize {
        let meta = self.cache_is_behind.then(|| json!({ "cache": "behind" }));
        Envelope { data: WithChange { data: self.data, change_id: self.change_id }, meta }
    }

    fn schema(document: &mut Document) -> Value {
        let change_id =
            json!({ "type": ["string", "null"], "description": "Null if nothing had to change." });
        let data = json!({ "allOf": [document.refer_to::<T>(), object(json!({ "change_id": change_id }), &["change_id"])] });
        object(
            json!({ "data": data, "meta": object(json!({ "cache": { "enum": ["behind"] } }), &[]) }),
            &["data"],
        )
    }
}

impl<A: Answer> Answer for Created<A> {
    const STATUS: StatusCode = StatusCode::CREATED;

    fn body(self) -> impl Serialize {
        self.0.body()
    }

    fn schema(document: &mut Document) -> Value {
        A::schema(document)
    }
}

fn object(properties: Value, required: &[&str]) -> Value {
    json!({ "type": "object", "properties": properties, "required": required })
}
