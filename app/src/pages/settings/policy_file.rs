//! The whole policy as a file, out and in.

use crate::prelude::*;
use crate::upload::{POLICY_UPLOAD, Report, Terms};

pub fn view() -> AnyView {
    let (uploader, revision) = (Uploader::to(POLICY_UPLOAD), Revision::current());
    let (prunes, compared) = (RwSignal::new(false), RwSignal::new(None::<(Applied, Impact)>));
    let terms = move || Terms { apply: ApplyOptions { prune: Some(prunes.get()) }, ..Terms::default() };
    let show =
        move |report| compared.set(if let Report::Compared(found) = report { Some(*found) } else { None });
    Effect::new(move || uploader.send(&terms(), show));
    let on_chosen = Callback::new(move |()| {
        compared.set(None);
        prunes.notify();
    });
    let confirm = move |_| {
        uploader.send(&Terms { is_confirmed: true, ..untrack(terms) }, move |report| {
            show(report);
            revision.advance();
        });
    };
    let has_edits = move || compared.read().as_ref().is_some_and(|(applied, _)| !applied.diff.is_empty());
    view! {
        <div class="panel divided">
            <Setting
                name="Export"
                about="Everything that affects a decision, sorted and with no secret. Keep it in version control."
            >
                <div class="flex gap-2">
                    {download("policy.json", "JSON")}{download("policy.yaml", "YAML")}
                </div>
            </Setting>
            <Setting name="Schema" about="With it, an editor completes keys and marks mistakes.">
                <a class="button" href="/api/policy.schema.json" rel="external">
                    "JSON Schema"
                </a>
            </Setting>
        </div>
        <Section name="Apply a file" about="You see what would change before anything does.">
            <div class="panel grid gap-x-8 gap-y-4 p-4 md:grid-cols-2">
                {uploader.chooser("Policy file", ".json,.yaml,.yml", on_chosen)}
                {toggle("Prune", "Also remove what the file's sections do not name.", prunes)}
            </div>
            {each(move || Vec::from_iter(compared.get()), comparison)}
            {uploader.state()}
            <p hidden=move || !has_edits()>
                <button
                    type="button"
                    class="button"
                    data-look="primary"
                    disabled=move || uploader.is_busy()
                    on:click=confirm
                >
                    "Apply"
                </button>
            </p>
        </Section>
    }
    .into_any()
}

fn comparison((applied, impact): (Applied, Impact)) -> AnyView {
    let Some(summary) = applied.summary(["to create", "to update", "to delete"]) else {
        return quiet("Nothing to change.");
    };
    let more = applied.created + applied.updated + applied.deleted - applied.diff.len();
    let lines = applied.diff.into_iter().map(|DiffLine { sign, what, details }| {
        let (tone, verb) = match sign.as_str() {
            "+" => ("good", "Create"),
            "-" => ("danger", "Delete"),
            _ => ("warn", "Update"),
        };
        view! {
            <li class="px-3 py-1.5">
                {badge(tone, verb)}" "{what}<p class="text-xs text-quiet">{details.join(" · ")}</p>
            </li>
        }
    });
    view! {
        {applied.warnings.into_iter().map(caution).collect_view()}
        <div class="grid gap-2">
            <p class="font-medium">{summary}"."</p>
            <ul class="panel divided max-h-96 overflow-y-auto" aria-label="Changes" tabindex="0">
                {lines.collect_view()}
                {(more > 0)
                    .then(|| {
                        view! {
                            <li class="px-3 py-1.5 text-quiet">
                                {format!("And {} more.", words::digits(more))}
                            </li>
                        }
                    })}
            </ul>
        </div>
        <div class="grid gap-2">{differences(&impact)}</div>
    }
    .into_any()
}
