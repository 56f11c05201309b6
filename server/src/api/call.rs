//! A request to the API, read and checked.

use axum::body::{Body, Bytes};
use axum::extract::{FromRequestParts, RawPathParams};
use axum::http::Method;
use axum::http::request::Parts;
use policy::Name;
use policy::wire::{MAX_FILE_BYTES, Paging, PolicyFile};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use service::{Caller, Error, JsonLimits, Result, Service, Unknown};
use utoipa::openapi::path::{Parameter, ParameterIn};
use utoipa::{IntoParams, ToSchema};

use super::openapi::Document;
use crate::{Guard, Site, body};

/// Room for the largest bulk grant.
const JSON_LIMITS: JsonLimits = JsonLimits { containers: 250_000, values: 2_500_000 };

pub struct Call<B = Nothing, Q = Nothing> {
    pub service: Service,
    pub caller: Caller,
    /// The parameters of the path, in their order.
    pub path: [Name; 2],
    pub body: B,
    pub query: Q,
    pub paging: Paging,
    pub origin: String,
    /// The header `Idempotency-Key`.
    pub retry_key: Option<String>,
}

/// No body, or no parameters beyond the usual.
#[derive(Deserialize)]
pub struct Nothing {}

pub struct Json<T>(pub T);

/// JSON whose keys are all optional, so that the body is too.
pub struct Optional<T>(pub T);

/// The policy file's bytes, which the service decodes.
pub struct File(pub Bytes);

/// CSV, TSV or xlsx.
pub struct Spreadsheet(pub Bytes);

pub trait Input: Sized + Send + 'static {
    const IS_READ: bool = true;
    const IS_REQUIRED: bool = true;
    const MAX_BYTES: usize = 32 << 20;
    const MEDIA_TYPE: &str = "application/json";

    fn parse(body: Bytes) -> Result<Self>;
    fn schema(document: &mut Document) -> Option<Value>;
}

/// All that the body of a route with no input may hold.
#[derive(Deserialize)]
struct Place {
    #[serde(alias = "space_id")]
    workspace: Option<Name>,
}

#[derive(Deserialize)]
struct Usual {
    workspace: Option<Name>,
    space_id: Option<Name>,
    dry_run: Option<bool>,
}

impl<B: Input, Q: DeserializeOwned + IntoParams> Call<B, Q> {
    /// Sets the caller's workspace on the way, so that a refusal is audited there.
    pub async fn read(
        site: &Site,
        caller: &mut Caller,
        guard: Guard,
        parts: &mut Parts,
        body: Body,
        is_a_change: bool,
    ) -> Result<(Self, Bytes)> {
        let (path, query) = (path(parts).await?, parameters(parts)?);
        let Usual { workspace, space_id, dry_run } = parameters(parts)?;
        let is_dry_run = dry_run == Some(true) && parts.method != Method::GET;
        if is_dry_run && !is_a_change {
            return Err(Error::invalid(
                "dry_run",
                "this route changes nobody's access and has no preview, so nothing was done",
            ));
        }
        let paging = paging(parts, if is_dry_run { Paging::LARGEST_SIZE } else { Paging::USUAL_SIZE })?;
        caller.workspace = workspace.or(space_id).or(caller.workspace.take());
        let body =
            body::read(site, Some(caller), &parts.headers, body, body::limit(guard, B::MAX_BYTES)).await?;
        // What a change ignored could make it apply more widely than was meant.
        if parts.method != Method::GET {
            refuse_unknown_parameters::<Q>(parts)?;
            if !B::IS_READ && !body.trim_ascii().is_empty() {
                caller.workspace = service::parse_json::<Place>(&body, Unknown::Refuse)?
                    .workspace
                    .or(caller.workspace.take());
            }
        }
        let call = Self {
            service: site.service.clone(),
            caller: caller.clone().previewing(is_dry_run.then(|| paging.clone())),
            path,
            body: B::parse(body.clone())?,
            query,
            paging,
            origin: site.settings.origin().to_owned(),
            retry_key: parts
                .headers
                .get("idempotency-key")
                .map(|key| key.as_bytes().escape_ascii().to_string()),
        };
        Ok((call, body))
    }
}

async fn path(parts: &mut Parts) -> Result<[Name; 2]> {
    let found = RawPathParams::from_request_parts(parts, &())
        .await
        .map_err(|_| Error::invalid("", "the path is not UTF-8"))?;
    let mut values = found.iter().map(|(_, value)| Name::from(value));
    Ok([(); 2].map(|()| values.next().unwrap_or_default()))
}

fn paging(parts: &Parts, usual_size: usize) -> Result<Paging> {
    let paging: Paging = parameters(parts)?;
    match [("per_page", paging.per_page), ("page", paging.page)]
        .into_iter()
        .find(|(_, number)| *number == Some(0))
    {
        Some((field, _)) => Err(Error::invalid(field, "must be at least 1")),
        None => Ok(Paging {
            per_page: Some(paging.per_page.unwrap_or(usual_size).min(Paging::LARGEST_SIZE)),
            ..paging
        }),
    }
}

fn refuse_unknown_parameters<Q: IntoParams>(parts: &Parts) -> Result<()> {
    let own = Q::into_params(|| None);
    let is_known = |name: &str| {
        ["workspace", "space_id", "dry_run", "page", "per_page", "cursor"].contains(&name)
            || own.iter().any(|known| known.name == name)
    };
    match form_urlencoded::parse(parts.uri.query().unwrap_or("").as_bytes()).find(|(name, _)| !is_known(name))
    {
        Some((name, _)) => Err(Error::invalid(&name, "is not a parameter of this route")),
        None => Ok(()),
    }
}

/// A parameter that is empty counts as left out.
fn parameters<T: DeserializeOwned>(parts: &Parts) -> Result<T> {
    let given = form_urlencoded::parse(parts.uri.query().unwrap_or("").as_bytes())
        .filter(|(_, value)| !value.is_empty());
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(form_urlencoded::parse(
        query.as_bytes(),
    )))
    .map_err(|error| Error::invalid(error.path().to_string().trim_matches('.'), error.inner().to_string()))
}

impl IntoParams for Nothing {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        Vec::new()
    }
}

impl Input for Nothing {
    const IS_READ: bool = false;

    fn parse(_: Bytes) -> Result<Self> {
        Ok(Self {})
    }

    fn schema(_: &mut Document) -> Option<Value> {
        None
    }
}

impl<T: DeserializeOwned + ToSchema + Send + 'static> Input for Json<T> {
    fn parse(body: Bytes) -> Result<Self> {
        JSON_LIMITS.check(&body)?;
        Ok(Self(service::parse_json(&body, Unknown::RefuseUnlessEchoed)?))
    }

    fn schema(document: &mut Document) -> Option<Value> {
        Some(document.refer_to::<T>())
    }
}

impl<T: DeserializeOwned + Default + ToSchema + Send + 'static> Input for Optional<T> {
    const IS_REQUIRED: bool = false;

    fn parse(body: Bytes) -> Result<Self> {
        Ok(Self(if body.trim_ascii().is_empty() { T::default() } else { Json::parse(body)?.0 }))
    }

    fn schema(document: &mut Document) -> Option<Value> {
        Json::<T>::schema(document)
    }
}

impl Input for File {
    const MAX_BYTES: usize = MAX_FILE_BYTES;

    fn parse(body: Bytes) -> Result<Self> {
        Ok(Self(body))
    }

    fn schema(document: &mut Document) -> Option<Value> {
        Some(document.refer_to::<PolicyFile>())
    }
}

impl Input for Spreadsheet {
    const MAX_BYTES: usize = MAX_FILE_BYTES;
    const MEDIA_TYPE: &str = "application/octet-stream";

    fn parse(body: Bytes) -> Result<Self> {
        Ok(Self(body))
    }

    fn schema(_: &mut Document) -> Option<Value> {
        Some(serde_json::json!({ "type": "string", "format": "binary" }))
    }
}
