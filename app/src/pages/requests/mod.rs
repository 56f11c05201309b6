//! What waits for someone's decision.

mod access;
mod costly;

use crate::prelude::*;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Tab {
    access: Option<access::Inbox>,
    costly: Option<costly::Costly>,
}

pub fn sees_access_requests(viewer: &Viewer) -> bool {
    viewer.may(USERS_READ) || viewer.may(USERS_ADMIN)
}

pub fn sees_costly_requests(viewer: &Viewer) -> bool {
    [USERS_READ, PIPELINE_APPROVE, PIPELINE_REJECT].into_iter().any(|permission| viewer.may(permission))
}

#[server(prefix = "/console", endpoint = "requests/list")]
async fn load_requests(_id: String, query: String) -> Outcome<Screen<Tab>> {
    show(|service, caller| async move {
        let (query, mut tab) = (Parameters(query), Tab::default());
        if query.tab() != "costly" && sees_access_requests(&service.viewer(&caller)?) {
            tab.access = Some(access::Inbox::load(&service, &caller, &query).await?);
        } else {
            tab.costly = Some(costly::Costly::load(&service, &caller, &query).await?);
        }
        Ok(tab)
    })
    .await
}

pub fn page() -> AnyView {
    screen(load_requests, |tab| {
        let access = sees_access_requests(&viewer()).then_some(("", "Access"));
        let costly = sees_costly_requests(&viewer()).then_some(("costly", "Costly AI requests"));
        view! {
            <Heading name="Requests" about="Nobody decides their own.".into_any() />
            {tabs(access.into_iter().chain(costly))}
            {when(move || tab.read().access.clone(), access::view)}
            {when(move || tab.read().costly.clone(), costly::view)}
        }
        .into_any()
    })
}
