use super::prelude::*;

pub(super) fn tokens(api: &mut Api) {
    const KEEPERS: &[&str] = &[KEYS_SELF, KEYS_ADMIN];
    api.route("GET /tokens", KEEPERS, "List one's own tokens, or with keys:admin anyone's").to(
        |call: Call<Nothing, TokenFilter>| async move {
            call.service.tokens(&call.caller, &call.query, &call.paging).await
        },
    );
    api.route("POST /tokens", KEEPERS, "Create a token, which is shown this once").to(
        |call: Call<Json<TokenInput>>| async move {
            call.service.create_token(&call.caller, &call.body.0).await.map(Created)
        },
    );
    api.route("DELETE /tokens/{id}", KEEPERS, "Revoke a token")
        .to(|call: Call| async move { call.service.revoke_token(&call.caller, &call.path[0]).await });
}

pub(super) fn site(api: &mut Api) {
    api.route(
        "GET /search",
        &[USERS_READ],
        "Find the best few users, roles, teams, workspaces and resources",
    )
    .to(|call: Call<Nothing, Search>| async move {
        call.service.search(&call.caller, &call.query).map(Page::whole)
    });
    api.route("GET /cache", &[IAM_ADMIN], "Say whether the Valkey cache is current")
        .to(|call: Call| async move { call.service.cache_status(&call.caller).map(One) });
    api.route("POST /cache/resync", &[IAM_ADMIN], "Write every user's hashes again")
        .to(|call: Call| async move { call.service.resync_cache(&call.caller).await.map(One) });
}
