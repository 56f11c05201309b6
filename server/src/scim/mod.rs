//! SCIM 2.0 over HTTP (RFC 7644): its routes, its envelopes and its errors.

mod discovery;

use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use policy::shipped::USERS_READ;
use policy::wire::{Code, Problem};
use serde_json::{Value, json};
use service::scim::{Edit, Found, Kind, Query};
use service::{Caller, Channel, Error, JsonLimits, Result, Service};

use crate::{Endpoint, Guard, Site, body, reply, request};

pub const PREFIX: &str = "/scim/v2";
const MESSAGES: &str = "urn:ietf:params:scim:api:messages:2.0";
const MAX_BODY_BYTES: usize = 16 << 20;
/// Room for a group of 100,000 members.
const JSON_LIMITS: JsonLimits = JsonLimits { containers: 120_000, values: 500_000 };

#[derive(Clone, Copy)]
enum Operation {
    Describe(fn(&str) -> Vec<Value>),
    Configuration,
    Search(Option<Kind>),
    Read(Kind),
    Create(Kind),
    Replace(Kind),
    Patch(Kind),
    Delete(Kind),
}

pub fn endpoints() -> Vec<Endpoint> {
    use Operation::*;
    let mut routes = vec![
        (Method::GET, "/ServiceProviderConfig".to_owned(), Configuration),
        (Method::POST, "/.search".to_owned(), Search(None)),
    ];
    for (list, describe) in
        [("/ResourceTypes", discovery::resource_types as fn(&str) -> _), ("/Schemas", discovery::schemas)]
    {
        routes.extend(
            [list.to_owned(), format!("{list}/{{id}}")].map(|path| (Method::GET, path, Describe(describe))),
        );
    }
    for kind in [Kind::User, Kind::Group] {
        let of_kind = [
            (Method::GET, "", Search(Some(kind))),
            (Method::POST, "/.search", Search(Some(kind))),
            (Method::POST, "", Create(kind)),
            (Method::GET, "/{id}", Read(kind)),
            (Method::PUT, "/{id}", Replace(kind)),
            (Method::PATCH, "/{id}", Patch(kind)),
            (Method::DELETE, "/{id}", Delete(kind)),
        ];
        routes.extend(
            of_kind.map(|(method, path, operation)| (method, format!("/{}s{path}", kind.name()), operation)),
        );
    }
    let endpoint = |(method, path, operation)| {
        let permissions = if let Create(kind) | Replace(kind) | Patch(kind) | Delete(kind) = operation {
            kind.writers()
        } else {
            &[USERS_READ]
        };
        Endpoint::heavy(
            method,
            format!("{PREFIX}{path}"),
            Guard::AnyOf(permissions),
            move |site, guard, request| answer(site, guard, request, operation),
        )
    };
    routes.into_iter().map(endpoint).collect()
}

async fn answer(site: Site, guard: Guard, request: Request, operation: Operation) -> Response {
    let (mut parts, body) = request.into_parts();
    let id = RawPathParams::from_request_parts(&mut parts, &())
        .await
        .ok()
        .and_then(|found| found.iter().next().map(|(_, id)| id.to_owned()));
    let outcome = request::as_bearer(&site, &parts, (guard, Channel::Provisioning), async |caller| {
        let body = body::read(&site, Some(&caller), &parts.headers, body, body::limit(guard, MAX_BODY_BYTES))
            .await?;
        JSON_LIMITS.check(&body)?;
        let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body);
        let sent = match parts.method {
            Method::GET | Method::DELETE => Value::Null,
            _ => serde_json::from_slice(body)
                .map_err(|error| Error::invalid("", format!("this is not valid JSON: {error}")))?,
        };
        let query = query(
            format!("{}{PREFIX}", site.settings.origin()),
            &parts,
            if matches!(operation, Operation::Search(_)) { &sent } else { &Value::Null },
        )?;
        run(&site.service, &caller, operation, id.as_deref(), (&sent, &query)).await
    });
    outcome.await.unwrap_or_else(|problem| refusal(&problem))
}

async fn run(
    service: &Service,
    caller: &Caller,
    operation: Operation,
    id: Option<&str>,
    (sent, query): (&Value, &Query),
) -> Result<Response> {
    let (named, ok) = (id.unwrap_or_default(), |body| scim(StatusCode::OK, &body));
    Ok(match operation {
        Operation::Configuration => ok(discovery::configuration(&query.base)),
        Operation::Describe(describe) => match (describe(&query.base), id) {
            (all, Some(id)) => ok(all
                .into_iter()
                .find(|one| one["id"] == id)
                .ok_or_else(|| policy::Error::not_found("description", id))?),
            (resources, None) => ok(list(Found { total: resources.len(), resources, start_index: 1 })),
        },
        Operation::Search(kind) => ok(list(service.scim_search(
            caller,
            &kind.map_or(vec![Kind::User, Kind::Group], |only| vec![only]),
            query,
        )?)),
        Operation::Read(kind) => ok(service.scim_read(caller, kind, named, query)?),
        Operation::Create(kind) => {
            let created = service.scim_create(caller, kind, sent, query).await?;
            (
                [(header::LOCATION, created["meta"]["location"].as_str().unwrap_or_default())],
                scim(StatusCode::CREATED, &created),
            )
                .into_response()
        }
        Operation::Replace(kind) => {
            ok(service.scim_edit(caller, kind, named, Edit::Replace(sent), query).await?)
        }
        // Entra ID asks not to be sent all members for each one that it adds.
        Operation::Patch(Kind::Group)
            if query.attributes.is_empty() && query.excluded_attributes.is_empty() =>
        {
            let brief = Query { excluded_attributes: vec!["members".to_owned()], ..Query::default() };
            service
                .scim_edit(caller, Kind::Group, named, Edit::Patch(sent), &brief)
                .await
                .map(|_| StatusCode::NO_CONTENT.into_response())?
        }
        Operation::Patch(kind) => {
            ok(service.scim_edit(caller, kind, named, Edit::Patch(sent), query).await?)
        }
        Operation::Delete(kind) => {
            service.scim_delete(caller, kind, named).await.map(|()| StatusCode::NO_CONTENT.into_response())?
        }
    })
}

/// From the address, or from the body of a search. Parameters of no meaning here are ignored.
fn query(base: String, parts: &Parts, search: &Value) -> Result<Query> {
    let get = |name: &str| match &search[name] {
        Value::Null => form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes())
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.into_owned()),
        Value::Array(items) => Some(items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(",")),
        other => Some(other.as_str().map_or_else(|| other.to_string(), str::to_owned)),
    };
    let number = |name: &str| {
        get(name)
            .map(|text| text.parse().map_err(|_| Error::invalid(name, "must be a whole number")))
            .transpose()
    };
    let names = |name: &str| {
        get(name)
            .iter()
            .flat_map(|list| list.split(','))
            .filter(|item| !item.trim().is_empty())
            .map(str::to_owned)
            .collect()
    };
    Ok(Query {
        base,
        filter: get("filter").filter(|filter| !filter.is_empty()),
        start_index: number("startIndex")?,
        count: number("count")?,
        attributes: names("attributes"),
        excluded_attributes: names("excludedAttributes"),
    })
}

fn list(Found { resources, total, start_index }: Found) -> Value {
    json!({
        "schemas": [format!("{MESSAGES}:ListResponse")], "totalResults": total, "startIndex": start_index, "itemsPerPage": resources.len(),
        "Resources": resources,
    })
}

fn scim(status: StatusCode, body: &Value) -> Response {
    (status, [(header::CONTENT_TYPE, HeaderValue::from_static("application/scim+json"))], body.to_string())
        .into_response()
}

pub fn refusal(problem: &Problem) -> Response {
    let kind = match (problem.code, problem.field.as_deref()) {
        (Code::Conflict, Some(_)) => Some("uniqueness"),
        (Code::Invalid, Some("filter")) => Some("invalidFilter"),
        (Code::Invalid, Some("path")) => Some("invalidPath"),
        (Code::Invalid, Some("required")) => Some("mutability"),
        (Code::Invalid, Some("target")) => Some("noTarget"),
        (Code::Invalid, Some(_)) => Some("invalidValue"),
        (Code::Invalid, None) => Some("invalidSyntax"),
        _ => None,
    };
    let status =
        if problem.code == Code::Invalid { StatusCode::BAD_REQUEST } else { reply::status(problem.code) };
    let mut body = json!({ "schemas": [format!("{MESSAGES}:Error")], "status": status.as_str(), "detail": problem.error });
    kind.into_iter().for_each(|kind| body["scimType"] = kind.into());
    let challenge = (problem.code == Code::NotSignedIn).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
    (challenge, scim(status, &body)).into_response()
}
