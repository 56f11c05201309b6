//! The OpenAPI document, made from the routes and their types.

use axum::http::{Method, StatusCode};
use policy::wire::{Paging, Problem};
use serde_json::{Map, Value, json};
use utoipa::{IntoParams, ToSchema};

use super::answer::Answer;
use super::call::Input;
use crate::Guard;

const INTRODUCTION: &str = "Send a token as `Authorization: Bearer TOKEN`. A user is named by id, username, email or \
    external id; a role, team or workspace by id or slug. Times are RFC 3339 in UTC. What lies outside the caller's \
    workspaces is 404.";

#[derive(Default)]
pub struct Document {
    /// The tag of the routes that are added next.
    pub subject: &'static str,
    subjects: Vec<Value>,
    paths: Value,
    schemas: Map<String, Value>,
}

impl Document {
    pub fn add<B: Input, Q: IntoParams, A: Answer>(
        &mut self,
        method: &Method,
        path: &str,
        guard: Guard,
        summary: &str,
    ) {
        let content = |schema: Value| json!({ "application/json": { "schema": schema } });
        let words: Vec<_> =
            path.split(['/', '{', '}', '-']).filter(|word| !word.is_empty()).skip(2).collect();
        let method = method.as_str().to_lowercase();
        let mut operation = json!({
            "operationId": format!("{method}_{}", words.join("_")),
            "tags": [self.subject],
            "summary": summary,
            "description": format!("Takes `{}`.", guard.permissions().join("` or `")),
            "parameters": parameters::<Q>(path, A::IS_PAGED, A::IS_A_CHANGE),
            "responses": {
                A::STATUS.as_str(): { "description": "Done.", "content": { A::MEDIA_TYPE: { "schema": A::schema(self) } } },
                "default": { "description": "Refused or failed.", "content": content(self.refer_to::<Problem>()) },
            },
        });
        if A::IS_A_CHANGE && A::STATUS != StatusCode::OK {
            operation["responses"]["200"] =
                json!({ "description": "The answer to a dry run.", "content": content(A::schema(self)) });
        }
        if let Some(schema) = B::schema(self) {
            operation["requestBody"] =
                json!({ "required": B::IS_REQUIRED, "content": { B::MEDIA_TYPE: { "schema": schema } } });
        }
        self.paths[path][method] = operation;
        let subject = json!({ "name": self.subject });
        if !self.subjects.contains(&subject) {
            self.subjects.push(subject);
        }
    }

    pub fn refer_to<T: ToSchema>(&mut self) -> Value {
        let mut schemas = vec![(T::name().into_owned(), T::schema())];
        T::schemas(&mut schemas);
        self.schemas.extend(schemas.into_iter().map(|(name, schema)| (name, json!(schema))));
        json!({ "$ref": format!("#/components/schemas/{}", T::name()) })
    }

    pub fn finish(mut self) -> Value {
        // Parameters refer to these, and no body does.
        self.refer_to::<policy::wire::UserOrder>();
        self.refer_to::<policy::wire::UsageGroup>();
        json!({
            "openapi": "3.1.0",
            "info": { "title": "Portcullis management API", "version": env!("CARGO_PKG_VERSION"), "description": INTRODUCTION },
            "tags": self.subjects,
            "paths": self.paths,
            "security": [{ "token": [] }],
            "components": { "schemas": self.schemas, "securitySchemes": { "token": { "type": "http", "scheme": "bearer" } } },
        })
    }
}

fn parameters<Q: IntoParams>(path: &str, is_paged: bool, is_a_change: bool) -> Vec<Value> {
    let text = |name: &str, place: &str, description: &str| json!({ "name": name, "in": place, "required": place == "path", "description": description, "schema": { "type": "string" } });
    let in_path = path
        .split('/')
        .filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'))
        .map(|name| text(name, "path", ""));
    let paging = if is_paged || is_a_change { Paging::into_params(|| None) } else { Vec::new() };
    let in_query = Q::into_params(|| None).into_iter().chain(paging).map(|parameter| json!(parameter));
    let workspace = [
        text(
            "workspace",
            "query",
            "The workspace of the call: what a list is narrowed to, and where a change applies.",
        ),
        text("X-Space-Id", "header", "The workspace of the call, if no field or parameter names one."),
    ];
    let dry_run = is_a_change.then(|| {
        let about = "Changes nothing, and answers with a page of who would gain and lose what.";
        json!({ "name": "dry_run", "in": "query", "description": about, "schema": { "type": "boolean" } })
    });
    in_path.chain(dry_run).chain(in_query).chain(workspace).collect()
}
