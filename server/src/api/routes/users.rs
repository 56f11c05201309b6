use super::prelude::*;

pub(super) fn accounts(api: &mut Api) {
    api.route("GET /users", &[USERS_READ], "List and search users").to(
        |call: Call<Nothing, UserFilter>| async move {
            call.service.users(&call.caller, &call.query, &call.paging)
        },
    );
    api.route("POST /users", &[USERS_WRITE], "Create a user or a service account").to(
        |call: Call<Json<UserInput>>| async move {
            call.service.create_user(&call.caller, &call.body.0).await.map(Created)
        },
    );
    api.route("GET /users/{user}", &[USERS_READ], "Read a user")
        .to(|call: Call| async move { call.service.user(&call.caller, &call.path[0]).map(One) });
    api.route("PATCH /users/{user}", &[USERS_WRITE], "Edit, deactivate or reactivate a user").to(
        |call: Call<Json<UserInput>>| async move {
            call.service.update_user(&call.caller, &call.path[0], &call.body.0).await
        },
    );
    api.route("DELETE /users/{user}", &[USERS_WRITE], "Delete a user and all that they hold")
        .to(|call: Call| async move { call.service.delete_user(&call.caller, &call.path[0]).await });
    api.route(
        "POST /users/{user}/password-link",
        &[USERS_WRITE],
        "Make a link that sets the user's password once",
    )
    .to(|call: Call<Optional<PasswordLinkInput>>| async move {
        let PasswordLinkInput { revoke_tokens, workspace } = call.body.0;
        let caller = call.caller.clone().in_workspace(workspace.or(call.caller.workspace));
        let options = PasswordResetOptions { revoke_tokens };
        Ok(Created(One(call
            .service
            .password_link_with(&caller, &call.path[0], &call.origin, options)
            .await?)))
    });
    api.route("GET /users/{user}/access", &[USERS_READ], "List all that a user holds, each with its source")
        .to(|call: Call<Nothing, AccessFilter>| async move {
            call.service.access(&call.caller, &call.path[0], &call.query, &call.paging)
        });
    api.route("GET /me", &[SPACES_SWITCH, USERS_READ], "Read the token's own user").to(|call: Call| async move {
        call.service.user(&call.caller, &call.service.own_id(&call.caller)?).map(One)
    });
    api.route("GET /me/access", &[SPACES_SWITCH, USERS_READ], "List all that the token's own user holds").to(
        |call: Call<Nothing, AccessFilter>| async move {
            call.service.access(&call.caller, &call.service.own_id(&call.caller)?, &call.query, &call.paging)
        },
    );
}

pub(super) fn grants(api: &mut Api) {
    type Listing = Call<Nothing, GrantFilter>;
    fn list(call: &Listing, holder: fn(policy::Name) -> Holder) -> service::Result<Page<GrantView>> {
        call.service.grants(&call.caller, &holder(call.path[0].clone()), &call.query, &call.paging)
    }
    api.route("GET /users/{user}/grants", &[USERS_READ], "List a user's direct grants")
        .to(|call: Listing| async move { list(&call, Holder::User) });
    api.route("GET /teams/{team}/grants", &[USERS_READ], "List a team's grants")
        .to(|call: Listing| async move { list(&call, Holder::Team) });
    api.route("GET /roles/{role}/grants", &[USERS_READ], "List a role's grants")
        .to(|call: Listing| async move { list(&call, Holder::Role) });
    api.route(
        "POST /grants",
        &[USERS_ADMIN, ROLES_WRITE],
        "Give every grant to every holder, all or nothing",
    )
    .to(|call: Call<Json<GrantRequest>>| async move {
        call.service.grant(&call.caller, &call.body.0).await.map(Created)
    });
    api.route("POST /grants/revoke", &[USERS_ADMIN, ROLES_WRITE], "Revoke grants, by holder or by id").to(
        |call: Call<Json<GrantRequest>>| async move { call.service.revoke(&call.caller, &call.body.0).await },
    );
}
