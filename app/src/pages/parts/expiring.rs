//! What ends soon, and extending it.

use super::assignments::AssignRole;
use super::giving::{self, GiveOne};
use crate::prelude::*;

pub fn view(page: Memo<Page<Expiring>>) -> AnyView {
    let listing =
        Listing::new("Expires soon", &["What", "Held by", "Scope", "Ends", ""], "Nothing ends in this time.");
    listing.unfiltered().table(page, |it| {
        let holder = Holder::from_parts(&it.holder.kind, it.holder.id.clone());
        let (what, held) = match (it.role, it.grant) {
            (Some(role), _) => (
                view! {
                    {badge("", "Role")}
                    " "
                    {link_to("role", &role.id, &role.name)}
                }
                .into_any(),
                Extended::Role(role.id),
            ),
            (None, item) => {
                (thing(&item.clone().unwrap_or_default()), Extended::Grant(item.unwrap_or_default()))
            }
        };
        view! {
            <td class="lead">{what}</td>
            <td>{link_to(&it.holder.kind, &it.holder.id, &it.holder.name)}</td>
            <td>{scope(it.workspace.as_ref())}</td>
            <td>{moment(it.expires_at)}</td>
            <td class="end">
                {holder.and_then(|holder| button(&holder, held, it.workspace.as_ref(), Some(it.expires_at)))}
            </td>
        }
        .into_any()
    })
}

pub enum Extended {
    Role(Name),
    Grant(Item),
}

/// For what ends, and for those who could give it.
pub fn button(
    holder: &Holder,
    held: Extended,
    workspace: Option<&Name>,
    ends: Option<Time>,
) -> Option<AnyView> {
    let permission = giving::permission_for(holder);
    let ends = ends.filter(|_| {
        if workspace.is_some() { viewer().may(permission) } else { viewer().may_everywhere(permission) }
    })?;
    let (action, name, fields) = match held {
        Extended::Role(slug) => (AssignRole::PATH, format!("the role {slug}"), vec![("role", slug)]),
        Extended::Grant(item) => (GiveOne::PATH, item.thing().to_string(), giving::item_fields(&item)),
    };
    let workspace = workspace.cloned().unwrap_or_default();
    let dialog = row_dialog("extend", &format!("{} {} {name} {workspace}", holder.kind(), holder.key()));
    let with = [Whose::fields(holder), fields, vec![("workspace", workspace)]].concat();
    let view = view! {
        <Opener dialog=dialog.clone() label="Extend" look="quiet" />
        <FormDialog id=dialog title=format!("Extend {name}") action with verb="Extend">
            <p class="text-quiet">"It ends " {moment(ends)} "."</p>
            {extension_field(ends)}
        </FormDialog>
    };
    Some(view.into_any())
}
