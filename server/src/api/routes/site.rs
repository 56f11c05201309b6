use super::prelude::*;

pub(super) fn site(api: &mut Api) {
    api.route(
        "GET /search",
        &[USERS_READ],
        "Find the best few users, roles, teams, workspaces and resources",
    )
    .to(|call: Call<Nothing, Search>| async move {
        call.service.search(&call.caller, &call.query).map(Page::whole)
    });
    api.route(
        "GET /warnings",
        &[IAM_ADMIN],
        "List what an administrator has to see to, such as a lost key file",
    )
    .to(|call: Call| async move { call.service.site_warnings(&call.caller).await.map(Page::whole) });
    api.route("GET /cache", &[IAM_ADMIN], "Say whether the Valkey cache is current")
        .to(|call: Call| async move { call.service.cache_status(&call.caller).map(One) });
    api.route("POST /cache/resync", &[IAM_ADMIN], "Write every user's hashes again")
        .to(|call: Call| async move { call.service.resync_cache(&call.caller).await.map(One) });
}
