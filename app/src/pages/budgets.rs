//! A month's spend by day, user and model.

use policy::Money;

use super::parts::costs;
use crate::prelude::*;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Spending {
    /// Such as `2030-01`.
    month: Name,
    is_current: bool,
    time_zone: Name,
    days: Vec<Usage>,
    users: Page<Usage>,
    models: Page<Usage>,
    /// For whoever can correct a cost.
    costliest: Option<Page<Reservation>>,
    /// What the longest bar of each list stands for.
    most_by_user: Money,
    most_by_model: Money,
}

#[server(prefix = "/console", endpoint = "read/budgets")]
async fn load_spending(_id: String, query: String) -> Outcome<Screen<Spending>> {
    show(|service, caller| async move {
        let (query, (this_month, time_zone)) = (Parameters(query), service.this_month());
        let filter: UsageFilter = query.filter();
        let by = |group| UsageFilter { by: Some(group), ..filter.clone() };
        let days = service.usage(&caller, &by(UsageGroup::Day), &Paging::all()).await?.items;
        let users = service.usage(&caller, &by(UsageGroup::User), &query.paging_by("user_page")).await?;
        let models = service.usage(&caller, &by(UsageGroup::Model), &query.paging_by("model_page")).await?;
        let most = |page: &Page<Usage>| page.items.first().map(|row| row.spent_usd).unwrap_or_default();
        let mut costliest = None;
        if service.viewer(&caller)?.may_everywhere(BUDGETS_WRITE) {
            costliest =
                Some(service.costliest_requests(&caller, &filter, &query.paging_by("request_page")).await?);
        }
        let month = filter.month.unwrap_or(this_month.clone());
        Ok(Spending {
            is_current: month == this_month,
            month,
            time_zone,
            days,
            costliest: costliest.filter(|page| page.total > 0),
            most_by_user: most(&users),
            most_by_model: most(&models),
            users,
            models,
        })
    })
    .await
}

pub fn page() -> AnyView {
    screen(load_spending, |spending| {
        let address = Address::current();
        let about = format!(
            "What settled generations have cost. Days begin in {}.",
            spending.read_untracked().time_zone
        );
        let narrowed =
            move || [address.get("user"), address.get("model")].iter().any(|name| !name.is_empty());
        let users =
            Listing::new("Spend by user", &["User", "Spent", "Share", "Monthly cap", "Generations"], EMPTY);
        let models = Listing::new(
            "Spend by model",
            &["Model", "Spent", "Share", "Generations", "Tokens in, out"],
            EMPTY,
        );
        view! {
            <Heading name="Budgets" about=about.into_any()>
                {download("usage", "Export CSV")}
            </Heading>
            <div class="flex flex-wrap items-center justify-between gap-2">
                {part(move || spending.with(|it| (it.month.clone(), it.is_current)), months)}
                <Filters>
                    {filter_field("user", "search", "Username")} {filter_field("model", "search", "Model id")}
                    <input type="hidden" name="month" value=move || address.get("month") />
                </Filters>
            </div>
            {part(move || spending.read().days.clone(), days)}
            <Section name="By model">
                {models
                    .paged_by("model_page")
                    .table(
                        slice(spending, |it| &it.models),
                        move |row| model(row, slice(spending, |it| &it.most_by_model)),
                    )}
            </Section>
            <Section name="By user">
                {users
                    .paged_by("user_page")
                    .table(
                        slice(spending, |it| &it.users),
                        move |row| {
                            let shows_cap = Signal::derive(move || spending.read().is_current && !narrowed());
                            user(row, slice(spending, |it| &it.most_by_user), shows_cap)
                        },
                    )}
            </Section>
            {when(move || spending.read().costliest.clone(), costs::view)}
        }
        .into_any()
    })
}

const EMPTY: &str =
    "Nothing has been settled in this month. A gateway reports usage through /api/v1/ai/reservations.";

fn months((month, is_current): (Name, bool)) -> AnyView {
    let (address, (year, number)) = (Address::current(), month.split_once('-').unwrap_or_default());
    let index = year.parse::<i32>().unwrap_or(0) * 12 + number.parse::<i32>().unwrap_or(1) - 1;
    let step = |by: i32, label: &'static str, picture| {
        let other = format!("{:04}-{:02}", (index + by) / 12, (index + by) % 12 + 1);
        view! {
            <a
                class="button"
                href=move || address.with("month", &other)
                data-noscroll
                aria-label=label
                title=label
            >
                {icon(picture)}
            </a>
        }
    };
    view! {
        <nav class="flex items-center gap-3" aria-label="Months">
            {step(-1, "The month before", icons::LuChevronLeft)}
            <h2>{format!("{} {year}", words::month_name(number))}</h2>
            {(!is_current).then(|| step(1, "The month after", icons::LuChevronRight))}
        </nav>
    }
    .into_any()
}

/// The chart alone.
pub fn spend_by_day(days: &[Usage]) -> AnyView {
    let column = |day: &Usage| Column {
        value: day.spent_usd.micros(),
        label: words::short_date(&day.id),
        detail: format!("{}: {}", words::short_date(&day.id), words::dollars(day.spent_usd)),
    };
    column_chart("Spend by day", days.iter().map(column).collect(), |micros| {
        words::dollars(Money::from_micros(micros))
    })
}

fn days(days: Vec<Usage>) -> AnyView {
    let sum = |of: fn(&Usage) -> u64| days.iter().map(of).fold(0, u64::saturating_add);
    let totals = [
        ("Spent", words::dollars(Money::from_micros(sum(|day| day.spent_usd.micros())))),
        ("Generations", words::large(sum(|day| day.generations))),
        ("Images", words::large(sum(|day| day.images))),
        ("Tokens", words::rounded(sum(|day| day.input_tokens + day.output_tokens))),
    ];
    let totals = totals.map(|(name, figure)| {
        view! {
            <p class="panel grid p-4">
                {quiet(name)}<span class="text-2xl font-semibold tabular-nums">{figure}</span>
            </p>
        }
    });
    let rows = days.iter().filter(|day| day.generations + day.images > 0).map(|day| {
        view! {
            <tr>
                <td class="lead">{day.id.to_string()}</td>
                <td class="tabular-nums">{words::dollars(day.spent_usd)}</td>
                <td>{generations(day)}</td>
            </tr>
        }
    });
    view! {
        <div class="grid grid-cols-2 gap-3 lg:grid-cols-4">{totals}</div>
        <section class="panel" aria-label="By day">
            <div class="stack p-4">
                <h2 class="text-sm">"Spend by day"</h2>
                {spend_by_day(&days)}
            </div>
            <details class="border-t border-line">
                <summary class="px-4 py-2 text-quiet">"The figures"</summary>
                <table class="rows" aria-label="Spend by day">
                    <thead>
                        <tr>
                            <th scope="col">"Day"</th>
                            <th scope="col">"Spent"</th>
                            <th scope="col">"Generations"</th>
                        </tr>
                    </thead>
                    <tbody>{rows.collect_view()}</tbody>
                </table>
            </details>
        </section>
    }
    .into_any()
}

fn generations(row: &Usage) -> AnyView {
    let parts =
        [(row.generations, "text"), (row.images, "image")].into_iter().filter(|(number, _)| *number > 0);
    quiet(
        parts
            .map(|(number, noun)| count(number.try_into().unwrap_or(usize::MAX), noun))
            .collect::<Vec<_>>()
            .join(", "),
    )
}

fn spent(row: &Usage, most: Memo<Money>) -> AnyView {
    let micros = row.spent_usd.micros();
    view! {
        <td class="font-medium tabular-nums whitespace-nowrap">{words::dollars(row.spent_usd)}</td>
        <td class="w-full sm:w-1/4">{move || bar(micros, most.get().micros())}</td>
    }
    .into_any()
}

fn model(row: Usage, most: Memo<Money>) -> AnyView {
    view! {
        <td class="lead">{name_and_id(&row.name, &row.id)}</td>
        {spent(&row, most)}
        <td>{generations(&row)}</td>
        <td class="minor tabular-nums">
            {quiet(format!("{} / {}", words::large(row.input_tokens), words::large(row.output_tokens)))}
        </td>
    }
    .into_any()
}

/// A cap is about all of the current month, and so is shown against nothing less.
fn user(row: Usage, most: Memo<Money>, shows_cap: Signal<bool>) -> AnyView {
    let (micros, cap) = (row.spent_usd.micros(), row.cap_usd);
    let against_cap = move || match cap {
        _ if !shows_cap.get() => ().into_any(),
        None => quiet("No cap"),
        Some(cap) => view! {
            <div class="grid w-40 gap-1 text-xs">
                {quiet(format!("{:.0}% of {}", share(micros, cap.micros()).floor(), words::dollars(cap)))}
                {meter(micros, 0, cap.micros())}
            </div>
        }
        .into_any(),
    };
    view! {
        <td class="lead">
            <a class="title" href=format!("{}?tab=budget", url::of("user", &row.id))>
                {row.name.to_string()}
            </a>
        </td>
        {spent(&row, most)}
        <td>{against_cap}</td>
        <td>{generations(&row)}</td>
    }
    .into_any()
}
