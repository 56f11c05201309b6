use super::prelude::*;

pub(super) fn roles(api: &mut Api) {
    api.route("GET /roles", &[USERS_READ], "List and search roles")
        .to(|call: Call<Nothing, Search>| async move { call.service.roles(&call.caller, &call.query, &call.paging) });
    api.route("POST /roles", &[ROLES_WRITE], "Create a role").to(|call: Call<Json<RoleInput>>| async move {
        call.service.create_role(&call.caller, &call.body.0).await.map(Created)
    });
    api.route("GET /roles/{role}", &[USERS_READ], "Read a role, with its grants")
        .to(|call: Call| async move { call.service.role(&call.caller, &call.path[0]).map(One) });
    for route in ["PUT /roles/{role}", "PATCH /roles/{role}"] {
        api.route(route, &[ROLES_WRITE], "Change the fields that are given").to(
            |call: Call<Json<RoleInput>>| async move {
                call.service.update_role(&call.caller, &call.path[0], &call.body.0).await
            },
        );
    }
    api.route("DELETE /roles/{role}", &[ROLES_WRITE], "Delete a role, and take it from its holders")
        .to(|call: Call| async move { call.service.delete_role(&call.caller, &call.path[0]).await });
}

pub(super) fn assignments(api: &mut Api) {
    api.route("GET /roles/{role}/users", &[USERS_READ], "List a role's holders, those through teams too").to(
        |call: Call<Nothing, Search>| async move {
            call.service.role_holders(&call.caller, &call.path[0], &call.query, &call.paging)
        },
    );
    api.route("POST /roles/{role}/users", &[USERS_ADMIN], "Assign a role to many users and teams").to(
        |call: Call<Json<AssignmentRequest>>| async move {
            call.service.assign_role(&call.caller, &call.path[0], &call.body.0).await.map(Created)
        },
    );
    api.route("GET /users/{user}/roles", &[USERS_READ], "List a user's roles, those through teams too")
        .to(|call: Call| async move { call.service.roles_of(&call.caller, &call.path[0], &call.paging) });
    api.route("POST /users/{user}/roles", &[USERS_ADMIN], "Assign a role to a user").to(
        |call: Call<Json<AssignmentInput>>| async move {
            let request = AssignmentRequest { users: vec![call.path[0].clone()], ..terms(&call.body.0) };
            call.service.assign_role(&call.caller, &call.body.0.role, &request).await.map(Created)
        },
    );
    api.route("POST /teams/{team}/roles", &[USERS_ADMIN], "Assign a role to a team").to(
        |call: Call<Json<AssignmentInput>>| async move {
            let request = AssignmentRequest { teams: vec![call.path[0].clone()], ..terms(&call.body.0) };
            call.service.assign_role(&call.caller, &call.body.0.role, &request).await.map(Created)
        },
    );
    api.route("DELETE /users/{user}/roles/{role}", &[USERS_ADMIN], "Take a role from a user, in one scope")
        .to(|call: Call| async move {
            call.service.revoke_role(&call.caller, &Holder::User(call.path[0].clone()), &call.path[1]).await
        });
    api.route("DELETE /teams/{team}/roles/{role}", &[USERS_ADMIN], "Take a role from a team, in one scope")
        .to(|call: Call| async move {
            call.service.revoke_role(&call.caller, &Holder::Team(call.path[0].clone()), &call.path[1]).await
        });
}

fn terms(input: &AssignmentInput) -> AssignmentRequest {
    AssignmentRequest {
        workspace: input.workspace.clone(),
        expires_at: input.expires_at,
        ..AssignmentRequest::default()
    }
}
