//! Announcing that a cap is near or reached: once for each user, period and cap.

use policy::model::{Limit, NO_CAP};
use policy::wire::{BUDGET_REACHED, BUDGET_WARNING, Ground};
use policy::{Money, Time};
use serde_json::json;

use super::book::Book;
use super::ledger::Line;
use crate::calendar::month_of;
use crate::webhooks::Notice;

impl Book<'_> {
    pub(super) fn warn(&mut self, line: &Line, now: Time) {
        let Some(user) = self.subject(line, now) else { return };
        let (shown, day) = (&line.shown, line.day.clone().unwrap_or_else(|| self.calendar.day(now)));
        let caps = [(shown.kind.daily_limit(), day.clone()), (Limit::MonthlyCost, month_of(&day))];
        for (limit, period) in caps {
            let cap = user.allowance(limit, Some(&shown.workspace)).most;
            let used = self.used(&shown.user_id, &day).of(limit).unwrap_or(0);
            if matches!(cap, 0 | NO_CAP) || u128::from(used) * 5 < u128::from(cap) * 4 {
                continue;
            }
            // Money seldom runs out to the last micro-dollar, so a refusal near the cap counts as reaching it.
            let is_reached = used >= cap || (limit.is_money() && shown.reason == Some(Ground::MonthlyLimit));
            for event in [BUDGET_WARNING].into_iter().chain(is_reached.then_some(BUDGET_REACHED)) {
                let warning = format!("{event} {} {cap}", limit.key()).into();
                if self.totals_mut(&shown.user_id, period.clone()).warnings.insert(warning) {
                    let amount = |value| {
                        if limit.is_money() { json!(Money::from_micros(value)) } else { json!(value) }
                    };
                    let data = json!({
                        "user": shown.user, "user_id": shown.user_id, "workspace": shown.workspace,
                        "limit": limit.key(), "period": period, "cap": amount(cap), "used": amount(used),
                    });
                    self.written.notices.push(Notice::new(event, now, data));
                }
            }
        }
    }
}
