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
