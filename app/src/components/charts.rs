//! Charts, as SVG. Positions are percentages, so they fill any width and their text keeps its size. Each
//! stands beside its figures, and so is only a picture to a screen reader.

use crate::prelude::*;

#[derive(Clone, PartialEq)]
pub struct Column {
    pub value: u64,
    /// Under the axis, where there is room.
    pub label: String,
    /// On hover.
    pub detail: String,
}

/// `spell` writes a value for the scale.
pub fn column_chart(about: &str, columns: Vec<Column>, spell: fn(u64) -> String) -> AnyView {
    let highest = columns.iter().map(|column| column.value).max().unwrap_or(0);
    let top = round_up(highest);
    let (slot, every) = (100.0 / columns.len().max(1) as f64, columns.len().div_ceil(5).max(1));
    let percent = |share: f64| format!("{share:.2}%");
    let bars = columns.iter().enumerate().map(|(index, Column { value, detail, .. })| {
        // Whatever is more than nothing stays visible.
        let height = if *value == 0 { 0.0 } else { share(*value, top).max(1.0) };
        view! {
            <rect
                class="bar"
                x=percent((index as f64 + 0.14) * slot)
                y=percent(100.0 - height)
                width=percent(slot * 0.72)
                height=percent(height)
                rx="2"
                inner_html=format!("<title>{}</title>", words::escaped(detail))
            ></rect>
        }
    });
    let labels = columns.iter().enumerate().step_by(every).map(|(index, column)| {
        view! {
            <text x=percent((index as f64 + 0.5) * slot) y="15" text-anchor="middle">
                {column.label.clone()}
            </text>
        }
    });
    let rules = ["0%", "50%", "100%"].map(|y| view! { <line x1="0" x2="100%" y1=y y2=y /> });
    let scale = [top, top / 2, 0]
        .map(|value| view! { <span>{(value == 0 || highest > 0).then(|| spell(value))}</span> });
    view! {
        <div class="chart" role="img" aria-label=about.to_owned()>
            <div class="scale">{scale}</div>
            <svg class="plot">{rules}{bars.collect_view()}</svg>
            <svg class="axis">{labels.collect_view()}</svg>
        </div>
    }
    .into_any()
}

/// A part of a whole.
pub fn bar(value: u64, whole: u64) -> AnyView {
    gauge("", [value, 0], whole)
}

/// What is used and what is held, against a cap.
pub fn meter(used: u64, held: u64, cap: u64) -> AnyView {
    let tone = match share(used.saturating_add(held), cap) {
        100.0.. => "danger",
        80.0.. => "warn",
        _ => "",
    };
    gauge(tone, [used, held], cap)
}

/// In percent. Anything fills a whole of nothing.
pub fn share(value: u64, whole: u64) -> f64 {
    if whole == 0 { 100.0 } else { value as f64 * 100.0 / whole as f64 }
}

fn gauge(tone: &'static str, [solid, faint]: [u64; 2], whole: u64) -> AnyView {
    let width =
        |value: u64| format!("{:.2}%", if value == 0 { 0.0 } else { share(value, whole).clamp(1.0, 100.0) });
    view! {
        <svg class="gauge" data-tone=tone aria-hidden="true">
            <rect class="bar" opacity="0.4" height="100%" width=width(solid.saturating_add(faint)) />
            <rect class="bar" height="100%" width=width(solid) />
        </svg>
    }
    .into_any()
}

/// The next number whose half is round too.
fn round_up(value: u64) -> u64 {
    let power = 10_u64.pow(value.max(1).ilog10());
    [2, 4, 6, 8, 10]
        .into_iter()
        .map(|step| power.saturating_mul(step))
        .find(|top| *top >= value)
        .unwrap_or(value)
}
