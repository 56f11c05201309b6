use axum::Json;
use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Response};
use policy::{Error, Result};
use serde::Serialize;
use serde_json::{Value, json};
use service::Decider;

use super::query::{Asking, Query, Semantic, Sought};

const MAX_EVALUATIONS: usize = 10_000;
/// Only explanations can fill it.
const MAX_ANSWER_BYTES: usize = 8 << 20;

#[derive(Serialize)]
struct Decision {
    decision: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<Value>,
}

pub fn one(decider: &Decider, body: &[u8], workspace: Option<&str>) -> Result<Response> {
    let query = Query::parse(body)?;

    Ok(match decide(decider, &query.asking(&query, Sought::Nothing, workspace)?)? {
        Decision { decision: true, context: None } => json_answer(r#"{"decision":true}"#),
        Decision { decision: false, context: None } => json_answer(r#"{"decision":false}"#),
        explained => Json(explained).into_response(),
    })
}

/// An item that is malformed is a denial with its error. One that the caller may not ask refuses the whole.
pub fn many(decider: &Decider, body: &[u8], workspace: Option<&str>) -> Result<Response> {
    let defaults = Query::parse(body)?;
    let items = match defaults.evaluations.as_deref() {
        None | Some([]) => return one(decider, body, workspace),
        Some(items) if items.len() > MAX_EVALUATIONS => {
            return Err(Error::invalid("evaluations", format!("the most is {MAX_EVALUATIONS}")));
        }
        Some(items) => items,
    };
    let stop_at = match defaults.options.as_ref().and_then(|options| options.evaluations_semantic) {
        Some(Semantic::DenyOnFirstDeny) => Some(false),
        Some(Semantic::PermitOnFirstPermit) => Some(true),
        Some(Semantic::ExecuteAll) | None => None,
    };
    let mut answer = String::from(r#"{"evaluations":["#);
    for (place, item) in items.iter().enumerate() {
        let query = serde_json::from_str::<Query>(item.get())
            .map_err(|error| Error::invalid("evaluation", error.to_string()));
        let decision = match query
            .and_then(|query| decide(decider, &query.asking(&defaults, Sought::Nothing, workspace)?))
        {
            Err(error @ Error::Invalid { .. }) => Decision {
                decision: false,
                context: Some(json!({ "error": { "status": 400, "message": error.to_string() } })),
            },
            other => other?,
        };
        answer.extend((place > 0).then_some(','));
        answer += &serde_json::to_string(&decision)
            .map_err(|error| Error::invalid("evaluation", error.to_string()))?;
        if answer.len() > MAX_ANSWER_BYTES {
            let reason =
                format!("their answer would have more than {MAX_ANSWER_BYTES} bytes; ask for fewer at once");
            return Err(Error::invalid("evaluations", reason));
        }
        if Some(decision.decision) == stop_at {
            break;
        }
    }
    Ok(json_answer(answer + "]}"))
}

fn json_answer(text: impl IntoResponse) -> Response {
    ([(header::CONTENT_TYPE, HeaderValue::from_static("application/json"))], text).into_response()
}

fn decide(decider: &Decider, asking: &Asking) -> Result<Decision> {
    if !asking.wants_reasons {
        return Ok(Decision { decision: decider.allows(asking.subject, &asking.question)?, context: None });
    }
    let verdict = decider.explain(asking.subject, &asking.question)?;
    let context = json!({ "denial": verdict.denial, "reason": verdict.denial.map(|denial| denial.to_string()), "paths": verdict.paths, "missing": verdict.missing });
    Ok(Decision { decision: verdict.denial.is_none(), context: Some(context) })
}
