//! My access: for everyone.

use super::parts::access;
use super::parts::budget::{self, Standing};
use super::parts::tokens::{self, Tokens};
use super::parts::wishes::{self, Wishes};
use super::welcome::new_password;
use crate::prelude::*;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Own {
    access: Option<Page<AccessItem>>,
    tokens: Option<Tokens>,
    budget: Option<Standing>,
    wishes: Option<Wishes>,
    password: Option<bool>,
}

#[server(prefix = "/console", endpoint = "own/access")]
async fn load_own(_id: String, query: String) -> Outcome<Screen<Own>> {
    show(|service, caller| async move {
        let (query, id) = (Parameters(query), service.own_id(&caller)?);
        Ok(match &*query.tab() {
            "tokens" => {
                Own { tokens: Some(Tokens::load(&service, &caller, &id, &query).await?), ..Own::default() }
            }
            "budget" => {
                Own { budget: Some(Standing::load(&service, &caller, &id, &query).await?), ..Own::default() }
            }
            "requests" => {
                Own { wishes: Some(Wishes::load(&service, &caller, &id, &query).await?), ..Own::default() }
            }
            "password" => Own { password: Some(true), ..Own::default() },
            _ => Own {
                access: Some(service.access(
                    &caller.in_workspace(None),
                    &id,
                    &query.filter(),
                    &query.paging(),
                )?),
                ..Own::default()
            },
        })
    })
    .await
}

#[server(prefix = "/console", endpoint = "own/password")]
async fn change_password(current: String, password: String, repeated: String) -> Outcome {
    server::visit(|context| async move {
        server::same_twice(&password, &repeated)?;
        let caller = context.caller.clone().ok_or(policy::Error::NotSignedIn)?.in_workspace(None);
        context.start_session(context.service.change_password(&caller, &current, &password).await?).await?;
        Ok(Done::saying("Your password is changed, and you are signed out everywhere else."))
    })
    .await
}

pub fn page() -> AnyView {
    screen(load_own, |own| {
        let viewer = viewer();
        let tokens_tab = (viewer.may(KEYS_SELF) || viewer.may(KEYS_ADMIN)).then_some(("tokens", "Tokens"));
        view! {
                    <Heading
                        name="My access"
                        about=format!("What {} may use, and why.", viewer.username).into_any()
                    />
                    {tabs(
                        [("", "Access"), ("requests", "Ask for more"), ("budget", "Budget")]
                            .into_iter()
                            .chain(tokens_tab)
                            .chain([("password", "Password")]),
                    )}
                    {when(move || own.read().access.clone(), access::view)}
                    {when(move || own.read().tokens.clone(), tokens::view)}
                    {when(move || own.read().budget.clone(), budget::view)}
                    {when(move || own.read().wishes.clone(), wishes::view)}
        {when(move || own.read().password, |_| password())}
                }
        .into_any()
    })
}

fn password() -> AnyView {
    view! {
        <div class="panel max-w-md p-4">
            <Form action=ChangePassword::PATH>
                <Field
                    name="current"
                    label="Current password"
                    kind="password"
                    required=true
                    autocomplete="current-password"
                />
                {new_password()}
                {submit("Change password")}
            </Form>
        </div>
    }
    .into_any()
}
