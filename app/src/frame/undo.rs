//! The button that undoes a change, in a toast and in the audit log.

use crate::prelude::*;

#[server(prefix = "/console", endpoint = "changes/undo")]
async fn undo_change(id: Name) -> Outcome {
    change(|service, caller| async move {
        Ok(service.undo(&caller, &id).await?.map(|_| Done::saying("The change is undone.").without_undo()))
    })
    .await
}

pub fn undo_button(change: Name, label: &'static str) -> AnyView {
    view! { <Act action=UndoChange::PATH with=vec![("id", change)] label /> }.into_any()
}
