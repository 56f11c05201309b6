use service::RESERVATION_READERS;

use super::prelude::*;

pub(super) fn budgets(api: &mut Api) {
    type Remarking = Call<Optional<Remark>>;
    api.route(
        "POST /ai/reservations",
        &[USAGE_WRITE],
        "Ask for room for one generation; Idempotency-Key is honoured",
    )
    .quick()
    .to(|call: Call<Json<ReservationInput>>| async move {
        call.service.reserve(&call.caller, &call.body.0, call.retry_key.as_deref()).await.map(One)
    });
    api.route("GET /ai/reservations", &[USERS_READ], "List a month's 1,000 costliest settled requests").to(
        |call: Call<Nothing, UsageFilter>| async move {
            call.service.costliest_requests(&call.caller, &call.query, &call.paging).await
        },
    );
    api.route("POST /ai/reservations/{id}/adjust", &[BUDGETS_WRITE], "Correct the cost of a settled request")
        .to(|call: Call<Json<Adjustment>>| async move {
            call.service.adjust(&call.caller, &call.path[0], &call.body.0).await.map(One)
        });
    api.route("GET /ai/reservations/{id}", RESERVATION_READERS, "Read a reservation")
        .to(|call: Call| async move { call.service.reservation(&call.caller, &call.path[0]).await.map(One) });
    api.route("POST /ai/reservations/{id}/settle", &[USAGE_WRITE], "Replace the estimate with the real cost")
        .quick()
        .to(|call: Call<Optional<Settlement>>| async move {
            call.service.settle(&call.caller, &call.path[0], &call.body.0).await.map(One)
        });
    api.route(
        "POST /ai/reservations/{id}/release",
        &[USAGE_WRITE],
        "Free a hold, or withdraw a request that waits",
    )
    .quick()
    .to(|call: Remarking| async move {
        call.service.release(&call.caller, &call.path[0], &call.body.0).await.map(One)
    });
    api.route(
        "POST /ai/reservations/{id}/approve",
        &[PIPELINE_APPROVE],
        "Approve someone else's costly request",
    )
    .to(|call: Remarking| async move {
        call.service.approve_reservation(&call.caller, &call.path[0], &call.body.0).await.map(One)
    });
    api.route(
        "POST /ai/reservations/{id}/reject",
        &[PIPELINE_REJECT],
        "Reject someone else's costly request",
    )
    .to(|call: Remarking| async move {
        call.service.reject_reservation(&call.caller, &call.path[0], &call.body.0).await.map(One)
    });
    api.route(
        "GET /ai/approvals",
        RESERVATION_READERS,
        "List the costly requests that wait, or those that were decided",
    )
    .to(|call: Call<Nothing, ReservationFilter>| async move {
        call.service.approvals(&call.caller, &call.query, &call.paging).await
    });
    api.route(
        "GET /ai/budget/{user}",
        &[SPACES_SWITCH, USERS_READ],
        "Read a user's limits and usage; another's take users:read",
    )
    .to(|call: Call| async move { call.service.budget(&call.caller, &call.path[0]).await.map(One) });
    api.route("GET /ai/usage", &[USERS_READ], "Sum a month's usage by day, user or model").to(
        |call: Call<Nothing, UsageFilter>| async move {
            call.service.usage(&call.caller, &call.query, &call.paging).await
        },
    );
    api.route("GET /ai/usage/export", &[USERS_READ], "Download a month's usage as CSV")
        .to(|call: Call<Nothing, UsageFilter>| async move { call.service.export_usage(&call.caller, &call.query) });
}
