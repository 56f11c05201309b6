//! A spreadsheet: see how it is understood, correct it, preview, confirm.

use std::collections::BTreeMap;

use crate::prelude::*;
use crate::upload::{Report, SPREADSHEET_UPLOAD, Terms};

const FAULTS_SHOWN: usize = 50;
const CODE_PAGES: [(&str, &str); 13] = [
    ("", "As guessed"),
    ("windows-1252", "Western European"),
    ("macintosh", "Western European, Mac"),
    ("windows-1250", "Central European"),
    ("windows-1251", "Cyrillic"),
    ("windows-1253", "Greek"),
    ("windows-1254", "Turkish"),
    ("windows-1255", "Hebrew"),
    ("windows-1256", "Arabic"),
    ("windows-1257", "Baltic"),
    ("Shift_JIS", "Japanese"),
    ("GBK", "Chinese, simplified"),
    ("EUC-KR", "Korean"),
];

/// What has been chosen and typed about the file.
#[derive(Clone, Copy, Default)]
struct Answers {
    legacy_roles: RwSignal<bool>,
    create_teams: RwSignal<bool>,
    code_page: RwSignal<String>,
    /// By column.
    meanings: RwSignal<BTreeMap<usize, String>>,
    corrections: RwSignal<Vec<Correction>>,
}

#[server(prefix = "/console", endpoint = "imports/page")]
async fn load_import(_id: String, _query: String) -> Outcome<Screen<bool>> {
    show(|service, caller| async move { service.admit(&caller, service::IMPORTERS).map(|()| true) }).await
}

pub fn page() -> AnyView {
    screen(load_import, |_| {
        let (uploader, answers, address) =
            (Uploader::to(SPREADSHEET_UPLOAD), Answers::default(), Address::current());
        let (scope, inspection) = (Scope::for_holders_of(USERS_WRITE), RwSignal::new(None::<Inspection>));
        Effect::new(move || {
            uploader.send(&answers.terms(scope), move |report| {
                inspection.set(if let Report::Inspected(found) = report { Some(*found) } else { None })
            });
        });
        let start_again = Callback::new(move |()| {
            inspection.set(None);
            answers.forget_the_file();
        });
        let confirm = move |_| {
            let terms = Terms { is_confirmed: true, ..untrack(|| answers.terms(scope)) };
            uploader.send(&terms, move |report| {
                if let Report::Done(_) = report {
                    address.go_to("/users?sort=newest")
                }
            });
        };
        let is_ready = move || {
            inspection
                .read()
                .as_ref()
                .is_some_and(|it| it.impact.is_some() && !it.outcome.summary().is_empty())
        };
        view! {
            <Heading
                name="Import"
                above=("/users", "Users")
                about="Users, roles and grants from a spreadsheet. Nothing changes until you confirm."
                    .into_any()
            />
            <div class="panel grid gap-x-8 gap-y-4 p-4 md:grid-cols-2">
                <div class="stack">
                    {uploader.chooser("Spreadsheet", ".csv,.tsv,.txt,.xlsx", start_again)}
                    <p class="text-xs text-quiet">
                        "CSV, TSV or xlsx. It needs a column for the username or the email, and may have name, role, team, workspace, resource_type, resource_id and expires_at."
                    </p>
                </div>
                <div class="grid content-start gap-1">
                    {scope.field("For rows that name no workspace")}
                    {toggle(
                        "Create missing teams",
                        "A team that does not exist is then no mistake.",
                        answers.create_teams,
                    )}
                    {toggle(
                        "Old single-role column",
                        "admin gives Administrator, and any other value Author.",
                        answers.legacy_roles,
                    )}
                </div>
            </div>
            {when(move || inspection.get(), move |found| findings(found, answers))}
            <div class="stack">
                {uploader.state()} <p hidden=move || inspection.read().is_none()>
                    <button
                        type="button"
                        class="button"
                        data-look="primary"
                        disabled=move || uploader.is_busy() || !is_ready()
                        on:click=confirm
                    >
                        "Import"
                    </button>
                </p>
            </div>
        }
        .into_any()
    })
}

impl Answers {
    fn terms(self, scope: Scope) -> Terms {
        let filled = |text: String| (!text.is_empty()).then(|| Name::from(text));
        let columns: Vec<String> = self
            .meanings
            .read()
            .iter()
            .map(|(column, meaning)| format!("{}={meaning}", column + 1))
            .collect();
        let (legacy_roles, create_teams) = (Some(self.legacy_roles.get()), Some(self.create_teams.get()));
        let import = ImportOptions {
            legacy_roles,
            create_teams,
            encoding: filled(self.code_page.get()),
            columns: Some(columns.join(",")),
        };
        Terms {
            workspace: filled(scope.chosen.get()),
            import,
            corrections: self.corrections.get(),
            ..Terms::default()
        }
    }

    fn forget_the_file(self) {
        self.code_page.set(String::new());
        self.meanings.set(BTreeMap::new());
        self.corrections.set(Vec::new());
    }

    /// Every listed cell with the same mistake is corrected along.
    fn correct(self, faults: &[Fault], fault: &Fault, value: &str) {
        let alike =
            faults.iter().filter(|other| (other.column, &other.message) == (fault.column, &fault.message));
        let alike = alike.filter(|other| {
            other.line == fault.line || (other.value == fault.value && !fault.value.is_empty())
        });
        let corrections = alike.filter_map(|other| {
            Some(Correction { line: other.line, column: other.column?, value: value.into() })
        });
        self.corrections.update(|all| all.extend(corrections));
    }
}

fn findings(found: Memo<Inspection>, answers: Answers) -> AnyView {
    let columns = Memo::new(move |_| Page::whole(found.read().columns.iter().cloned().enumerate().collect()));
    let code_page = move |_| {
        view! {
            <div class="w-56">
                <Select
                    name="encoding"
                    label="Encoding"
                    options=options_of(CODE_PAGES, "")
                    into=Some(answers.code_page)
                />
            </div>
        }
        .into_any()
    };
    let shown =
        Memo::new(move |_| Page::whole(found.read().faults.iter().take(FAULTS_SHOWN).cloned().collect()));
    let mistakes = move |number: Memo<usize>| {
        view! {
            <Section
                name="Mistakes"
                about="Correct a cell here, or mend the file and choose it again. Nothing is imported while there is one."
            >
                {Listing::new("Mistakes", &["Line", "What is wrong", "Correction"], "")
                    .table(shown, move |fault| mistake(fault, found, answers))}
                <p class="text-quiet" hidden=move || number.get() <= FAULTS_SHOWN>
                    {move || format!("These are the first of {}.", words::digits(number.get()))}
                </p>
            </Section>
        }
        .into_any()
    };
    view! {
        <Section name="Columns">
            <div class="flex flex-wrap items-end justify-between gap-2">
                <p class="text-quiet">{move || found.with(|it| format!("Read as {}.", it.format))}</p>
                {when(move || found.read().code_page.clone(), code_page)}
            </div>
            {Listing::new("Columns", &["Heading", "First values", "Means"], "")
                .table(columns, move |column| meaning(column, answers))}
        </Section>
        {when(move || Some(found.read().fault_count).filter(|number| *number > 0), mistakes)}
        {part(move || found.get(), outcome)}
    }
    .into_any()
}

fn meaning(
    (column, SheetColumn { heading, meaning, samples }): (usize, SheetColumn),
    answers: Answers,
) -> AnyView {
    let options =
        options_of(Meaning::ALL.map(|(_, name)| (name, name)), meaning.unwrap_or(Meaning::Ignore).as_str());
    let choose = move |event| {
        answers.meanings.update(|meanings| drop(meanings.insert(column, event_target_value(&event))))
    };
    view! {
        <td class="lead">
            <span class="font-medium">{heading.to_string()}</span>
            " "
            {meaning.is_none().then(|| badge("warn", "Not understood"))}
        </td>
        <td>{quiet(samples.iter().map(Name::as_str).collect::<Vec<_>>().join(" · "))}</td>
        <td class="w-48">
            <select class="input" aria-label=format!("Meaning of {heading}") on:change=choose>
                {options}
            </select>
        </td>
    }
    .into_any()
}

fn mistake(fault: Fault, found: Memo<Inspection>, answers: Answers) -> AnyView {
    let (line, message) = (fault.line, fault.message.clone());
    let correction = fault.column.map(|_| {
        let value = fault.value.to_string();
        let correct =
            move |event| answers.correct(&found.read_untracked().faults, &fault, &event_target_value(&event));
        view! {
            <input
                class="input"
                aria-label=format!("Correction for line {line}")
                value=value
                on:change=correct
            />
        }
    });
    view! {
        <td class="tabular-nums sm:w-16">{line}</td>
        <td class="lead">{message}</td>
        <td class="w-56">{correction}</td>
    }
    .into_any()
}

fn outcome(Inspection { obstacle, outcome, impact, .. }: Inspection) -> AnyView {
    let sentence = match outcome.summary() {
        summary if summary.is_empty() => {
            format!("All that the {} say is so already.", count(outcome.rows, "row"))
        }
        summary => format!("From {}: {summary}.", count(outcome.rows, "row")),
    };
    let preview = impact.map(|impact| {
        view! {
            <Section name="Preview">
                <div class="grid gap-2">
                    <p>{sentence}</p>
                    {differences(&impact)}
                </div>
            </Section>
        }
    });
    view! {
        {outcome.warnings.into_iter().map(caution).collect_view()}
        {obstacle.map(alert)}
        {preview}
    }
    .into_any()
}
