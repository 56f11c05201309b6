//! The HTML around the console, and the few pages that work without it.

use leptos_meta::MetaTags;

use crate::outcome::Secret;
use crate::prelude::*;
use crate::routes::App;

/// `assets` is the folder that the styles, the script and the wasm are served from.
pub fn shell(assets: &'static str) -> impl IntoView {
    let (script, wasm) = (format!("{assets}/portcullis.js"), format!("{assets}/portcullis_bg.wasm"));
    let start = format!(
        "import init, {{ hydrate }} from {script:?}; await init({{ module_or_path: {wasm:?} }}); hydrate();"
    );
    view! {
        <!DOCTYPE html>
        <html lang="en">
            <head>
                {head(assets)} <link rel="preload" href=wasm r#as="fetch" crossorigin="" />
                <script type="module" nonce=use_nonce() inner_html=start></script> <MetaTags />
            </head>
            <body>
                <App />
            </body>
        </html>
    }
}

/// `title` is the program's own text.
pub fn plain_page(assets: &'static str, title: &'static str, content: AnyView) -> String {
    let page = view! {
        <html lang="en">
            <head>{head(assets)}<title>{format!("{title} · Portcullis")}</title></head>
            <body>{content}</body>
        </html>
    };
    format!("<!DOCTYPE html>{}", page.to_html())
}

pub fn problem_page(assets: &'static str, problem: &Problem) -> String {
    let content = view! {
        <main class="mx-auto max-w-lg p-6 mt-16 stack">
            <h1>{heading_for(problem.code)}</h1>
            <p role="alert">{problem.error.clone()}</p>
            <p class="text-quiet">
                "Your browser's Back button returns to what you typed. "<a class="link underline" href="/">
                    "Go to the start page"
                </a>
            </p>
        </main>
    };
    plain_page(assets, heading_for(problem.code), content.into_any())
}

pub fn secret_page(assets: &'static str, secret: &Secret, next: &str) -> String {
    let content = view! {
        <main class="mx-auto max-w-lg p-6 mt-16 stack">
            <h1>{secret.title.clone()}</h1>
            <p>{secret.advice.clone()}</p>
            <code class="panel p-3 whitespace-pre-line select-all">{secret.value.clone()}</code>
            <p>
                <a class="button" href=next.to_owned()>
                    "Done"
                </a>
            </p>
        </main>
    };
    plain_page(assets, "Shown once", content.into_any())
}

fn head(assets: &'static str) -> AnyView {
    view! {
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <link rel="icon" href=format!("{assets}/favicon.svg") />
        <link rel="stylesheet" href=format!("{assets}/portcullis.css") />
    }
    .into_any()
}
