use super::{editing, joined};
use crate::prelude::*;

#[server(prefix = "/console", endpoint = "settings/save-permission")]
async fn save_permission(
    name: String,
    description: String,
    group: String,
    aliases: Option<String>,
    #[server(default)] has_aliases: bool,
    is_new: bool,
) -> Outcome {
    change(|service, caller| async move {
        let input = PermissionInput {
            name: Some(name.trim().into()),
            description: Some(server::prose(&description)),
            group: server::filled(&group),
            // The form of a built-in permission has no such field. An empty field arrives as none too.
            aliases: has_aliases.then(|| server::listed(&aliases.unwrap_or_default())),
            enabled: None,
        };
        let saved = if is_new {
            service.create_permission(&caller, &input).await?
        } else {
            service.update_permission(&caller, &name, &input).await?
        };
        Ok(saved.map(|permission| Done::saying(format!("{} is saved.", permission.name))))
    })
    .await
}

#[server(prefix = "/console", endpoint = "settings/switch-permission")]
async fn switch_permission(name: Name, enabled: bool) -> Outcome {
    change(|service, caller| async move {
        let switched = service
            .update_permission(
                &caller,
                &name,
                &PermissionInput { enabled: Some(enabled), ..PermissionInput::default() },
            )
            .await?;
        Ok(switched.map(|_| {
            Done::saying(format!("{name} is switched {}.", if enabled { "on" } else { "off for everyone" }))
        }))
    })
    .await
}

#[server(prefix = "/console", endpoint = "settings/delete-permission")]
async fn delete_permission(name: Name) -> Outcome {
    change(|service, caller| async move {
        Ok(service
            .delete_permission(&caller, &name)
            .await?
            .map(|_| Done::saying(format!("{name} is deleted."))))
    })
    .await
}

pub fn view(page: Memo<Page<PermissionView>>) -> AnyView {
    view! {
        <div class="flex flex-wrap justify-between gap-2">
            <Filters>{filter_search("Search permissions")}</Filters>
            <Opener dialog="add" label="Add a permission" picture=icons::LuPlus />
        </div>
        <FormDialog
            id="add"
            title="Add a permission"
            action=SavePermission::PATH
            with=vec![("is_new", "true".into())]
            verb="Add"
        >
            <Field
                name="name"
                label="Name"
                required=true
                hint="Lower-case words joined by . or : such as reports.read. A role with a wildcard over it has it at once."
            />
            {fields(None)}
        </FormDialog>
        {Listing::new("Permissions", &["Permission", "Group", "Switched on", ""], "").table(page, row)}
    }
    .into_any()
}

fn fields(permission: Option<PermissionView>) -> AnyView {
    let has_own_aliases = permission.as_ref().is_none_or(|permission| !permission.is_system);
    let [description, group, aliases] = permission
        .map(|found| [found.description.to_string(), found.group.to_string(), joined(&found.aliases)])
        .unwrap_or_default();
    view! {
        <Field name="description" label="Description" kind="lines" value=description />
        <Field name="group" label="Group" value=group />
        {has_own_aliases
            .then(|| {
                view! {
                    <input type="hidden" name="has_aliases" value="true" />
                    <Field
                        name="aliases"
                        label="Other names"
                        value=aliases
                        hint="With commas between them."
                    />
                }
            })}
    }
    .into_any()
}

fn row(permission: PermissionView) -> AnyView {
    let PermissionView { name, description, group, aliases, enabled, is_system, .. } = permission.clone();
    let switch = match is_system && is_guarding(&name) {
        true => quiet("Always"),
        false => view! {
            <Switch
                action=SwitchPermission::PATH
                with=vec![("name", name.clone())]
                label=format!("{name} is switched on")
                is_on=enabled
            />
        }
        .into_any(),
    };
    let delete = (!is_system).then_some(DeletePermission::PATH);
    let buttons = editing(&name, ("name", name.clone()), SavePermission::PATH, delete, move || {
        fields(Some(permission))
    });
    view! {
        <td class="lead">
            <code class="font-medium">{name.to_string()}</code>
            " "
            {(!aliases.is_empty()).then(|| badge("", format!("Also {}", joined(&aliases))))}
            <p class="text-xs text-quiet">{description.to_string()}</p>
        </td>
        <td class="minor">{quiet(group.as_str())}</td>
        <td>{switch}</td>
        <td class="end">{crate::pages::explorer::link(&name, &[("action", &name)])}{buttons}</td>
    }
    .into_any()
}
