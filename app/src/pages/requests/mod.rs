//! What waits for someone's decision.

mod costly;

use crate::prelude::*;

#[server(prefix = "/console", endpoint = "requests/list")]
async fn load_requests(_id: String, query: String) -> Outcome<Screen<costly::Costly>> {
    show(|service, caller| async move { costly::Costly::load(&service, &caller, &Parameters(query)).await })
        .await
}

pub fn page() -> AnyView {
    screen(load_requests, |requests| {
        view! {
            <Heading name="Requests" about="Nobody decides their own.".into_any() />
            {costly::view(requests)}
        }
        .into_any()
    })
}
