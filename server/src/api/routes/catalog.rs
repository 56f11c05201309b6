use super::prelude::*;

pub(super) fn entries(api: &mut Api) {
    api.route("GET /catalog", &[USERS_READ, CATALOG_WRITE], "List and search the catalog").to(
        |call: Call<Nothing, CatalogFilter>| async move {
            call.service.catalog(&call.caller, &call.query, &call.paging)
        },
    );
    api.route("POST /catalog", &[CATALOG_WRITE], "Add an entry").to(
        |call: Call<Json<ResourceInput>>| async move {
            call.service.create_resource(&call.caller, &call.body.0).await.map(Created)
        },
    );
    api.route("PATCH /catalog", &[CATALOG_WRITE], "Edit, disable or enable the entry that the body names")
        .to(|call: Call<Json<ResourceInput>>| async move {
            call.service.update_resource(&call.caller, &call.body.0).await
        });
    api.route("DELETE /catalog", &[CATALOG_WRITE], "Delete an entry; its grants stay").to(
        |call: Call<Nothing, ResourceKey>| async move {
            call.service.delete_resource(&call.caller, &call.query).await
        },
    );
}

pub(super) fn sources(api: &mut Api) {
    type Saving = Call<Json<SourceInput>>;
    api.route("GET /sources", &[CATALOG_WRITE], "List the sources, each with its last sync")
        .to(|call: Call| async move { call.service.sources(&call.caller, &call.paging).await });
    api.route("POST /sources", &[CATALOG_WRITE], "Add a source, and sync it").to(|call: Saving| async move {
        Ok(Created(One(call.service.create_source(&call.caller, &call.body.0).await?)))
    });
    api.route("POST /sources/test", &[CATALOG_WRITE], "Say what a source would find, without adding it")
        .to(|call: Saving| async move { call.service.test_source(&call.caller, None, &call.body.0).await.map(One) });
    api.route("GET /sources/{id}", &[CATALOG_WRITE], "Read a source")
        .to(|call: Call| async move { call.service.source(&call.caller, &call.path[0]).await.map(One) });
    api.route("PATCH /sources/{id}", &[CATALOG_WRITE], "Change the fields that are given").to(
        |call: Saving| async move {
            call.service.update_source(&call.caller, &call.path[0], &call.body.0).await.map(One)
        },
    );
    api.route("DELETE /sources/{id}", &[CATALOG_WRITE], "Delete a source; its entries stay")
        .to(|call: Call| async move { call.service.delete_source(&call.caller, &call.path[0]).await });
    api.route("POST /sources/{id}/sync", &[CATALOG_WRITE], "Sync a source now, and say what came of it")
        .to(|call: Call| async move { call.service.sync_source(&call.caller, &call.path[0]).await });
}

pub(super) fn vocabulary(api: &mut Api) {
    api.route("GET /permissions", &[USERS_READ, IAM_ADMIN], "List and search the permissions").to(
        |call: Call<Nothing, Search>| async move {
            call.service.permissions(&call.caller, &call.query, &call.paging)
        },
    );
    api.route("POST /permissions", &[IAM_ADMIN], "Add a permission").to(
        |call: Call<Json<PermissionInput>>| async move {
            call.service.create_permission(&call.caller, &call.body.0).await.map(Created)
        },
    );
    api.route("PATCH /permissions/{name}", &[IAM_ADMIN], "Describe a permission, or switch it off or on").to(
        |call: Call<Json<PermissionInput>>| async move {
            call.service.update_permission(&call.caller, &call.path[0], &call.body.0).await
        },
    );
    api.route(
        "POST /permissions/{name}/adopt",
        &[IAM_ADMIN],
        "Let a name that the site already used guard Portcullis; requires *",
    )
    .to(|call: Call| async move { call.service.adopt_permission(&call.caller, &call.path[0]).await });
    api.route("DELETE /permissions/{name}", &[IAM_ADMIN], "Delete a permission that no role lists")
        .to(|call: Call| async move { call.service.delete_permission(&call.caller, &call.path[0]).await });
    api.route("GET /resource-types", &[USERS_READ, CATALOG_WRITE, IAM_ADMIN], "List the resource types")
        .to(|call: Call| async move { call.service.resource_types(&call.caller, &call.paging) });
    api.route("POST /resource-types", &[IAM_ADMIN], "Add a resource type").to(
        |call: Call<Json<ResourceTypeInput>>| async move {
            call.service.create_resource_type(&call.caller, &call.body.0).await.map(Created)
        },
    );
    api.route(
        "PATCH /resource-types/{name}",
        &[IAM_ADMIN],
        "Describe a resource type, or change its actions",
    )
    .to(|call: Call<Json<ResourceTypeInput>>| async move {
        call.service.update_resource_type(&call.caller, &call.path[0], &call.body.0).await
    });
    api.route("DELETE /resource-types/{name}", &[IAM_ADMIN], "Delete a resource type that nothing uses")
        .to(|call: Call| async move { call.service.delete_resource_type(&call.caller, &call.path[0]).await });
}

pub(super) fn route_rules(api: &mut Api) {
    type Saving = Call<Json<RouteRuleInput>>;
    api.route("GET /route-rules", &[IAM_ADMIN], "List and search the rules of forward auth").to(
        |call: Call<Nothing, Search>| async move {
            call.service.route_rules(&call.caller, &call.query, &call.paging)
        },
    );
    api.route("POST /route-rules", &[IAM_ADMIN], "Add a rule that overlaps no other; requires *").to(
        |call: Saving| async move {
            call.service.save_route_rule(&call.caller, None, &call.body.0).await.map(Created)
        },
    );
    api.route("PUT /route-rules/{id}", &[IAM_ADMIN], "Replace a rule; requires *").to(
        |call: Saving| async move {
            call.service.save_route_rule(&call.caller, Some(&call.path[0]), &call.body.0).await
        },
    );
    api.route("DELETE /route-rules/{id}", &[IAM_ADMIN], "Delete a rule")
        .to(|call: Call| async move { call.service.delete_route_rule(&call.caller, &call.path[0]).await });
    api.route("POST /route-rules/try", &[IAM_ADMIN], "Try a request against the rules")
        .to(|call: Call<Json<RouteTrial>>| async move { call.service.try_route(&call.caller, &call.body.0).map(One) });
}
