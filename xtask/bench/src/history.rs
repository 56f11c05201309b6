//! The audit log's filters with a million entries.

use anyhow::{Result, ensure};
use serde_json::json;

use crate::median_time;
use crate::site::Site;
use crate::table::{Column, in_milliseconds};

const DAY_MILLIS: i64 = 24 * 3_600_000;

pub fn measure(site: &Site) -> Result<Column> {
    let time = |(label, query): (&str, &str)| {
        let first_page = |_| {
            let answer = site.call(&format!("GET /audit-logs?{query}"), json!(null))?;
            ensure!(answer["data"][0].is_object(), "{query} finds nothing");
            Ok(())
        };
        Ok((label.to_owned(), median_time(7, first_page)?))
    };
    site.fill_audit_log(1_000_000)?;
    let days_ago = |days: i64| policy::Time::from_millis(crate::site::now_millis() - days * DAY_MILLIS);
    let days = format!("from={}&to={}", days_ago(60), days_ago(30));
    let filters = [
        ("An action with one entry, as a baseline", "action=settings.update"),
        ("No filter", ""),
        ("Folded, only changes", "fold=true&changes=true"),
        ("`user_id`", "user_id=actor-id3"),
        ("`action`", "action=grant.create"),
        ("`action`, a wildcard", "action=generation.*"),
        ("`workspace`", "workspace=default"),
        ("`resource_type`", "resource_type=skill"),
        ("`resource_id`", "resource_id=resource42"),
        ("`target_id`", "target_id=target-id42"),
        ("`change_id`", "change_id=change4200"),
        ("`from` and `to`", &days),
    ];
    Ok(in_milliseconds(filters.into_iter().map(time).collect::<Result<_>>()?))
}
