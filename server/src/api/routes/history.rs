use super::prelude::*;

pub(super) fn audit_log(api: &mut Api) {
    type Filtered = Call<Nothing, AuditFilter>;
    api.route(
        "GET /audit-logs",
        &[AUDIT_READ],
        "Read the audit log, newest first; the total stops at 100,000",
    )
    .to(
        |call: Filtered| async move { call.service.audit_log(&call.caller, &call.query, &call.paging).await },
    );
    api.route("POST /audit-logs", &[AUDIT_WRITE], "Post an application's event").quick().to(
        |call: Call<Json<AuditEventInput>>| async move {
            Ok(Created(One(call.service.post_audit_event(&call.caller, &call.body.0).await?)))
        },
    );
    api.route("GET /audit-logs/activity", &[AUDIT_READ], "Count the entries of each of thirty days").to(
        |call: Filtered| async move {
            call.service.audit_activity(&call.caller, &call.query).await.map(Page::whole)
        },
    );
    api.route("GET /audit-logs/export.csv", &[AUDIT_READ], "Download the entries that match as CSV").to(
        |call: Filtered| async move {
            call.service.export_audit_log(&call.caller, &call.query, ExportFormat::Csv)
        },
    );
    api.route("GET /audit-logs/export.jsonl", &[AUDIT_READ], "Download the entries that match as JSON Lines")
        .to(|call: Filtered| async move {
            call.service.export_audit_log(&call.caller, &call.query, ExportFormat::Jsonl)
        });
    api.route("GET /audit-logs/head", &[AUDIT_READ], "Read the id and the hash of the newest entry")
        .to(|call: Call| async move { call.service.audit_head(&call.caller).await.map(One) });
    api.route(
        "POST /audit-logs/verify",
        &[AUDIT_READ],
        "Check the hash chain, and that it passes through a head if one is given",
    )
    .to(|call: Call<Optional<ChainHead>>| async move {
        call.service
            .verify_audit_log(&call.caller, Some(&call.body.0).filter(|kept| kept.id > 0))
            .await
            .map(One)
    });
    api.route("POST /changes/{id}/undo", UNDOERS, "Undo a change, as a new one")
        .to(|call: Call| async move { call.service.undo(&call.caller, &call.path[0]).await });
}

pub(super) fn questions(api: &mut Api) {
    api.route(
        "GET /users/{user}/explain",
        &[USERS_READ],
        "Say why a user may do something, or what is missing",
    )
    .to(|call: Call<Nothing, Inquiry>| async move {
        call.service.explain(&call.caller, &call.path[0], &call.query).map(One)
    });
    api.route(
        "GET /who",
        &[USERS_READ],
        "List who holds a permission or may use a resource, each with every path",
    )
    .to(|call: Call<Nothing, Inquiry>| async move {
        call.service.who_may(&call.caller, &call.query, &call.paging)
    });
    api.route(
        "GET /expiring",
        &[USERS_READ],
        "List the grants and assignments that end soon; giving one again extends it",
    )
    .to(|call: Call<Nothing, ExpiryFilter>| async move {
        call.service.expiring(&call.caller, &call.query, &call.paging)
    });
}

pub(super) fn requests(api: &mut Api) {
    const READERS: &[&str] = &[SPACES_SWITCH, USERS_READ, USERS_ADMIN];
    api.route(
        "GET /access-requests",
        READERS,
        "List one's own requests, or with users:read or users:admin anyone's",
    )
    .to(|call: Call<Nothing, RequestFilter>| async move {
        call.service.access_requests(&call.caller, &call.query, &call.paging).await
    });
    api.route("POST /access-requests", &[SPACES_SWITCH], "Ask for a role or a resource").to(
        |call: Call<Json<AccessRequestInput>>| async move {
            Ok(Created(One(call.service.request_access(&call.caller, &call.body.0).await?)))
        },
    );
    api.route("GET /access-requests/{id}", READERS, "Read a request").to(|call: Call| async move {
        call.service.access_request(&call.caller, &call.path[0]).await.map(One)
    });
    api.route("POST /access-requests/{id}/approve", &[USERS_ADMIN], "Give someone else what they asked for")
        .to(|call: Call<Optional<Ruling>>| async move {
            call.service.approve_request(&call.caller, &call.path[0], &call.body.0).await
        });
    api.route(
        "POST /access-requests/{id}/decline",
        &[USERS_ADMIN],
        "Decline a request that one could approve",
    )
    .to(|call: Call<Optional<Ruling>>| async move {
        call.service.decline_request(&call.caller, &call.path[0], &call.body.0).await.map(One)
    });
    api.route("POST /access-requests/{id}/withdraw", &[SPACES_SWITCH], "Withdraw one's own request").to(
        |call: Call| async move { call.service.withdraw_request(&call.caller, &call.path[0]).await.map(One) },
    );
}
