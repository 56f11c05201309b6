//! The OpenAPI document as a page to read. It needs no script.

use leptos::prelude::*;
use serde_json::Value;

use crate::assets;

pub fn page(document: &Value) -> String {
    let subjects: Vec<String> = list(&document["tags"]).map(|tag| text(&tag["name"])).collect();
    let contents = subjects.iter().cloned().chain(["Types".to_owned()]).map(|subject| {
        view! {
            <li>
                <a class="link" href=format!("#{}", anchor(&subject))>
                    {subject.clone()}
                </a>
            </li>
        }
    });
    let content = view! {
        <main class="mx-auto max-w-4xl p-6 grid gap-6">
            <h1>{text(&document["info"]["title"])}</h1>
            <p>
                {prose(&document["info"]["description"])}" The same for programs: "
                <a class="link underline" href="/api/openapi.json">
                    "openapi.json"
                </a>"."
            </p>
            <nav aria-label="Contents">
                <ul class="flex flex-wrap gap-x-5 gap-y-2">{contents.collect_view()}</ul>
            </nav>
            {subjects.iter().map(|subject| operations(document, subject)).collect_view()}
            <h2 id="types">"Types"</h2>
            {entries(&document["components"]["schemas"])
                .map(|(name, schema)| definition(name, schema))
                .collect_view()}
        </main>
    };
    app::plain_page(assets::FOLDER, "API reference", content.into_any())
}

fn operations(document: &Value, subject: &str) -> AnyView {
    let all = entries(&document["paths"])
        .flat_map(|(path, methods)| entries(methods).map(move |(method, found)| (method, path, found)));
    let shown = all.filter(|(.., found)| found["tags"][0] == subject).map(|(method, path, found)| {
        let body = |holder: &Value| holder["content"]["application/json"]["schema"].clone();
        let parameters = list(&found["parameters"]).map(|parameter| {
            field(
                &text(&parameter["name"]),
                parameter["required"] == true,
                &parameter["schema"],
                &parameter["description"],
            )
        });
        let answer = entries(&found["responses"]).filter(|(status, _)| *status != "default").last().map(
            |(status, answer)| {
                let content = match body(answer) {
                    Value::Null => "a file".into_any(),
                    envelope => {
                        view! { <code>"data"</code>": "{kind(&envelope["properties"]["data"])} }.into_any()
                    }
                };
                view! { <p>"Answers "{status.clone()}", with "{content}</p> }
            },
        );
        view! {
            <details class="px-4 py-2">
                <summary class="py-1">
                    <code class="font-semibold">{method.to_uppercase()}" "{path.clone()}</code>
                    <span class="text-quiet ml-3">{text(&found["summary"])}</span>
                </summary>
                <div class="grid gap-3 py-3">
                    <p>{prose(&found["description"])}</p>
                    {found.get("requestBody").map(|request| view! { <p>"Body: "{if body(request).is_null() { "a file".into_any() } else { kind(&body(request)) }}</p> })}
                    {answer}
                    <dl class="facts">{parameters.collect_view()}</dl>
                </div>
            </details>
        }
    });
    view! {
        <h2 id=anchor(subject)>{subject.to_owned()}</h2>
        <div class="panel divided">{shown.collect_view()}</div>
    }
    .into_any()
}

fn definition(name: &str, schema: &Value) -> AnyView {
    let fields = entries(&schema["properties"]).map(|(name, property)| {
        let mut variants = list(&property["oneOf"]).chain(list(&property["anyOf"])).chain([property]);
        let description = variants.find_map(|variant| variant.get("description")).unwrap_or(&Value::Null);
        field(name, list(&schema["required"]).any(|required| required == name), property, description)
    });
    view! {
        <section class="panel p-4 grid gap-2" id=format!("type-{name}")>
            <h3>{name.to_owned()}</h3>
            <p class="text-quiet">{prose(&schema["description"])}</p>
            {match schema.get("properties") {
                Some(_) => view! { <dl class="facts">{fields.collect_view()}</dl> }.into_any(),
                None => view! { <p>{kind(schema)}</p> }.into_any(),
            }}
        </section>
    }
    .into_any()
}

fn field(name: &str, is_required: bool, schema: &Value, description: &Value) -> AnyView {
    view! {
        <dt>
            <code>{name.to_owned()}</code>
        </dt>
        <dd>
            {kind(schema)}{is_required.then_some(", required")}". "
            <span class="text-quiet">{prose(description)}</span>
        </dd>
    }
    .into_any()
}

/// A schema in a few words, with links to the types that it names.
fn kind(schema: &Value) -> AnyView {
    let joined = |parts: Vec<AnyView>, word: &'static str| {
        parts
            .into_iter()
            .enumerate()
            .map(|(index, part)| {
                view! {
                    {(index > 0).then_some(word)}
                    {part}
                }
            })
            .collect_view()
            .into_any()
    };
    let all = |key: &str, show: fn(&Value) -> AnyView| {
        schema[key].as_array().map(|parts| parts.iter().map(show).collect())
    };
    if let Some(name) = schema["$ref"].as_str().and_then(|reference| reference.rsplit('/').next()) {
        return view! {
            <a class="link underline" href=format!("#type-{name}")>
                {name.to_owned()}
            </a>
        }
        .into_any();
    }
    let word = |word: &Value| text(word).into_any();
    match (
        all("oneOf", kind).or(all("anyOf", kind)).or(all("enum", word)),
        all("allOf", kind),
        schema.get("items"),
    ) {
        (Some(choices), ..) => joined(choices, " or "),
        (_, Some(parts), _) => joined(parts, " and "),
        (.., Some(items)) => view! {
            "a list of "
            {kind(items)}
        }
        .into_any(),
        _ if schema.get("properties").is_some() => {
            joined(entries(&schema["properties"]).map(|(name, _)| name.clone().into_any()).collect(), ", ")
        }
        _ => joined(
            all("type", word)
                .unwrap_or_else(|| vec![schema["type"].as_str().unwrap_or("any JSON").to_owned().into_any()]),
            " or ",
        ),
    }
}

/// What stands between backticks is code.
fn prose(value: &Value) -> AnyView {
    let part = |(index, part): (usize, &str)| {
        if index % 2 == 1 {
            view! { <code>{part.to_owned()}</code> }.into_any()
        } else {
            part.to_owned().into_any()
        }
    };
    text(value).split('`').enumerate().map(part).collect_view().into_any()
}

fn anchor(subject: &str) -> String {
    policy::model::text::slug_from(subject)
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}
