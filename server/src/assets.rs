//! The files that the build put into the binary.

use axum::extract::Request;
use axum::http::{HeaderValue, Method, header};
use axum::response::{IntoResponse, Response};

use crate::{Endpoint, Guard};

/// It changes with the content of any asset, so browsers may keep them for ever.
pub const FOLDER: &str = concat!("/assets/", env!("PORTCULLIS_ASSET_VERSION"));

struct Asset {
    name: &'static str,
    plain: &'static [u8],
    brotli: Option<&'static [u8]>,
}

static ASSETS: &[Asset] = include!(concat!(env!("OUT_DIR"), "/assets.rs"));

pub fn endpoints() -> Vec<Endpoint> {
    let endpoint = |asset: &'static Asset| {
        Endpoint::new(Method::GET, format!("{FOLDER}/{}", asset.name), Guard::Open, move |_, _, request| {
            std::future::ready(asset.answer(&request))
        })
    };
    ASSETS.iter().map(endpoint).collect()
}

impl Asset {
    fn answer(&self, request: &Request) -> Response {
        let media_type = match self.name.rsplit('.').next() {
            Some("css") => "text/css; charset=utf-8",
            Some("js") => "text/javascript; charset=utf-8",
            Some("svg") => "image/svg+xml",
            Some("wasm") => "application/wasm",
            _ => "application/octet-stream",
        };
        let accepted = request
            .headers()
            .get(header::ACCEPT_ENCODING)
            .and_then(|value| value.to_str().ok())
            .unwrap_or("");
        let brotli = self.brotli.filter(|_| accepted.split(',').any(|coding| coding.trim() == "br"));
        let headers = [
            (header::CONTENT_TYPE, media_type),
            (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
            (header::VARY, "accept-encoding"),
        ];
        let mut response = (headers, brotli.unwrap_or(self.plain)).into_response();
        response
            .headers_mut()
            .extend(brotli.map(|_| (header::CONTENT_ENCODING, HeaderValue::from_static("br"))));
        response
    }
}
