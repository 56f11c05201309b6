use super::prelude::*;

pub(super) fn sign_in(api: &mut Api) {
    type Saving = Call<Json<ProviderInput>>;
    api.route("GET /sign-in", &[IAM_ADMIN], "Read the rules for signing in")
        .to(|call: Call| async move { call.service.sign_in_rules().await.map(One) });
    api.route("PATCH /sign-in", &[IAM_ADMIN], "Switch passwords off, or require a second factor; takes *")
        .to(|call: Call<Json<SignInRulesInput>>| async move {
            call.service.set_sign_in_rules(&call.caller, &call.body.0).await.map(One)
        });
    api.route(
        "GET /providers",
        &[IAM_ADMIN],
        "List the OpenID Connect providers; this and the next five take *",
    )
    .to(|call: Call| async move { call.service.providers(&call.caller, &call.paging).await });
    api.route("POST /providers", &[IAM_ADMIN], "Add a provider").to(|call: Saving| async move {
        Ok(Created(One(call.service.create_provider(&call.caller, &call.body.0).await?)))
    });
    api.route("GET /providers/{id}", &[IAM_ADMIN], "Read a provider")
        .to(|call: Call| async move { call.service.provider(&call.caller, &call.path[0]).await.map(One) });
    api.route("PATCH /providers/{id}", &[IAM_ADMIN], "Change the fields that are given").to(
        |call: Saving| async move {
            call.service.update_provider(&call.caller, &call.path[0], &call.body.0).await.map(One)
        },
    );
    api.route("DELETE /providers/{id}", &[IAM_ADMIN], "Delete a provider; its users stay").to(
        |call: Call| async move { call.service.delete_provider(&call.caller, &call.path[0]).await.map(One) },
    );
    api.route(
        "POST /providers/{id}/test",
        &[IAM_ADMIN],
        "Try a provider's metadata, keys, client id and secret",
    )
    .to(|call: Call| async move {
        call.service
            .test_provider(&call.caller, Some(&call.path[0]), &ProviderInput::default(), &call.origin)
            .await
            .map(One)
    });
    api.route("GET /users/{user}/sign-in", &[USERS_READ], "Read how a user signs in, and their logins").to(
        |call: Call| async move { call.service.sign_in_standing(&call.caller, &call.path[0]).await.map(One) },
    );
    api.route("DELETE /users/{user}/logins/{id}", &[USERS_WRITE], "End a login").to(
        |call: Call| async move {
            call.service.end_login(&call.caller, &call.path[0], &call.path[1]).await.map(One)
        },
    );
    api.route(
        "DELETE /users/{user}/second-factor",
        &[USERS_WRITE],
        "Remove a user's second factor, and end their logins",
    )
    .to(|call: Call| async move {
        call.service.reset_second_factor(&call.caller, &call.path[0]).await.map(One)
    });
    api.route(
        "PUT /users/{user}/identities/{id}",
        &[USERS_WRITE],
        "Link a user to a subject at a provider, or approve a request for that",
    )
    .to(|call: Call<Json<LinkInput>>| async move {
        call.service
            .link_identity(&call.caller, &call.path[0], &call.path[1], &call.body.0.subject)
            .await
            .map(One)
    });
    api.route(
        "DELETE /users/{user}/link-requests/{id}",
        &[USERS_WRITE],
        "Decline a request for a link to a provider",
    )
    .to(|call: Call| async move {
        call.service.decline_link(&call.caller, &call.path[0], &call.path[1]).await.map(One)
    });
    api.route(
        "DELETE /users/{user}/identities/{id}",
        &[USERS_WRITE],
        "Unlink a user from a provider, and end their logins",
    )
    .to(|call: Call| async move {
        call.service.unlink_identity(&call.caller, &call.path[0], &call.path[1]).await.map(One)
    });
}
