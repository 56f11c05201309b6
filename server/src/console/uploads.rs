//! The files that the console sends. The body is a line of JSON and then the file; the answer is a line of JSON
//! for each step of progress, and one for the outcome.

use app::server::Context;
use app::{Done, Report, Terms};
use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::Method;
use axum::response::{IntoResponse, Response};
use futures_util::{FutureExt, StreamExt, stream};
use policy::shipped::IAM_ADMIN;
use policy::wire::{MAX_FILE_BYTES, Paging};
use service::{Caller, Error, IMPORTERS, Result, Service, Upload};

use crate::{Endpoint, Guard, Site, body, reply};

const MAX_TERMS_BYTES: usize = 1 << 20;
const DIFFERENCES_SHOWN: usize = 100;
const DIFF_LINES_SHOWN: usize = 300;

#[derive(Clone, Copy)]
enum Kind {
    Spreadsheet,
    PolicyFile,
}

pub fn endpoints() -> [Endpoint; 2] {
    [
        (app::SPREADSHEET_UPLOAD, IMPORTERS, Kind::Spreadsheet),
        (app::POLICY_UPLOAD, &[IAM_ADMIN], Kind::PolicyFile),
    ]
    .map(|(path, permissions, kind)| {
        Endpoint::heavy(Method::POST, path, Guard::AnyOf(permissions), move |site, guard, request| {
            answer(site, guard, request, kind)
        })
    })
}

async fn answer(site: Site, guard: Guard, request: Request, kind: Kind) -> Response {
    let (context, request) = match super::context(&site, request).await {
        Ok(recognised) => recognised,
        Err(problem) => return reply::problem(&problem),
    };
    let (caller, terms, file) = match read(&site, &context, guard, request).await {
        Ok(read) => read,
        Err(error) => return reply::problem(&context.report(&error).await),
    };
    let (caller, watcher) = caller.watched();
    // A task of its own, so that it ends even if the browser leaves. With it goes the sender of progress.
    let work = tokio::spawn(async move {
        match run(&context.service, caller, kind, terms, &file).await {
            Ok(report) => report,
            Err(error) => Report::Failed(context.report(&error).await),
        }
    });
    let progress = stream::unfold(watcher, |mut watcher| async move {
        watcher.changed().await.ok()?;
        let progress = *watcher.borrow_and_update();
        Some((Ok(Report::Progress(progress)), watcher))
    });
    let lines = progress
        .chain(work.into_stream())
        .map(|report| report.map(|report| format!("{}\n", serde_json::json!(report))));
    // The second header keeps nginx from holding the lines back.
    ([("content-type", "application/x-ndjson"), ("x-accel-buffering", "no")], Body::from_stream(lines))
        .into_response()
}

async fn read(
    site: &Site,
    context: &Context,
    guard: Guard,
    request: Request,
) -> Result<(Caller, Terms, Bytes)> {
    let (caller, (parts, body)) =
        (context.caller.clone().ok_or(policy::Error::NotSignedIn)?, request.into_parts());
    context.service.admit(&caller, guard.permissions())?;
    let body =
        body::read(site, Some(&caller), &parts.headers, body, MAX_FILE_BYTES + MAX_TERMS_BYTES).await?;
    let end = body
        .iter()
        .position(|byte| *byte == b'\n')
        .ok_or_else(|| Error::invalid("", "the upload is incomplete"))?;
    if end > MAX_TERMS_BYTES {
        return Err(Error::TooLarge(MAX_TERMS_BYTES));
    }
    let terms: Terms = service::parse_json(&body[..end], service::Unknown::Refuse)?;
    Ok((caller.in_workspace(terms.workspace.clone()), terms, body.slice(end + 1..)))
}

async fn run(service: &Service, caller: Caller, kind: Kind, terms: Terms, file: &[u8]) -> Result<Report> {
    let upload = Upload { file, options: &terms.import, corrections: &terms.corrections };
    let changed = match (kind, terms.is_confirmed) {
        (Kind::Spreadsheet, false) => {
            return Ok(Report::Inspected(service.inspect_import(&caller, upload).await?.into()));
        }
        (Kind::Spreadsheet, true) => service
            .import(&caller, upload)
            .await?
            .map(|imported| format!("Imported: {}.", imported.summary())),
        (Kind::PolicyFile, false) => {
            let mut changed = service
                .apply_with(&caller.previewing(Some(Paging::first(DIFFERENCES_SHOWN))), file, terms.apply)
                .await?;
            changed.data.diff.truncate(DIFF_LINES_SHOWN);
            return Ok(Report::Compared(
                (changed.data, changed.preview.map(|preview| preview.impact).unwrap_or_default()).into(),
            ));
        }
        (Kind::PolicyFile, true) => {
            let applied = service.apply_with(&caller, file, terms.apply).await?;
            applied.map(|applied| {
                format!(
                    "Applied: {}.",
                    applied.summary(["created", "updated", "deleted"]).unwrap_or_default()
                )
            })
        }
    };
    let is_change = changed.change_id.is_some();
    Ok(Report::Done(
        app::server::concluded(
            changed.map(|said| Done::saying(if is_change { &said } else { "Nothing had to change." })),
        )
        .into(),
    ))
}
