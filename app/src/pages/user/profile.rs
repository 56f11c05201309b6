use policy::model::UserKind;

use crate::pages::parts::logins;
use crate::pages::users::SetActive;
use crate::prelude::*;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    pub user: UserView,
    pub workspaces: Few,
    pub standing: SignInStanding,
    /// Why the viewer cannot change this account.
    pub obstacle: Option<String>,
}

#[server(prefix = "/console", endpoint = "accounts/edit")]
async fn edit_user(id: Name, username: String, name: String, email: String, external_id: String) -> Outcome {
    change(|service, caller| async move {
        let [name, email, external_id] = [name, email, external_id].map(|text| Some(server::filled(&text)));
        let input = UserInput {
            username: Some(username.trim().into()),
            name,
            email,
            external_id,
            ..UserInput::default()
        };
        Ok(service.update_user(&caller, &id, &input).await?.map(|_| Done::saying("The profile is saved.")))
    })
    .await
}

#[server(prefix = "/console", endpoint = "accounts/link")]
async fn make_password_link(id: Name, #[server(default)] revoke_tokens: bool) -> Outcome {
    server::visit(|context| async move {
        let caller = context.caller.ok_or(policy::Error::NotSignedIn)?.in_workspace(None);
        let link = context
            .service
            .password_link_with(&caller, &id, &context.origin, PasswordResetOptions { revoke_tokens })
            .await?;
        Ok(Done::revealing(
            "The password link",
            "Send it to the user. It works once, for three days, and replaces any earlier link.",
            &link.url,
        ))
    })
    .await
}

#[server(prefix = "/console", endpoint = "accounts/reset-factor")]
async fn reset_second_factor(id: Name) -> Outcome {
    server::ask(|service, caller| async move {
        service.reset_second_factor(&caller.in_workspace(None), &id).await?;
        Ok(Done::saying("The second factor is removed, and the user is signed out."))
    })
    .await
}

#[server(prefix = "/console", endpoint = "accounts/delete")]
async fn delete_user(id: Name) -> Outcome {
    change(|service, caller| async move {
        Ok(service
            .delete_user(&caller, &id)
            .await?
            .map(|_| Done::saying("The user is deleted.").then("/users")))
    })
    .await
}

pub fn view(Profile { user, workspaces, standing, obstacle }: Profile) -> AnyView {
    let text = |value: &Option<Name>| value.as_deref().unwrap_or_default().to_owned();
    let [name, email, external_id] = [&user.name, &user.email, &user.external_id].map(text);
    let (is_locked, with, username) =
        (obstacle.is_some(), vec![("id", user.id.clone())], user.username.to_string());
    let identities =
        standing.identities.into_iter().map(|it| logins::identity(&user.id, it, !is_locked)).collect_view();
    let link_requests =
        standing.link_requests.into_iter().map(|it| logins::link_request(&user.id, it)).collect_view();
    let facts = view! {
        <dl class="facts">
            <dt>"Id"</dt>
            <dd>
                <code class="select-all">{user.id.to_string()}</code>
            </dd>
            <dt>"Added"</dt>
            <dd>{moment(user.created_at)}</dd>
            <dt>"Member of"</dt>
            <dd>{workspaces.text().unwrap_or_else(|| "No workspace".to_owned())}</dd>
        </dl>
    };
    view! {
        <div class="stack max-w-2xl">
            {obstacle.map(notice)}
            {user
                .provisioned
                .then(|| notice(
                    "A directory manages this account. What you change here stands until it is changed there.",
                ))} <div class="panel p-4">
                <Form action=EditUser::PATH with>
                    <fieldset class="grid gap-3 sm:grid-cols-2" disabled=is_locked>
                        <Field name="username" label="Username" value=username required=true />
                        <Field name="name" label="Full name" value=name />
                        <Field name="email" label="Email" value=email />
                        <Field name="external_id" label="External id" value=external_id />
                    </fieldset>
                    {facts}
                    {(!is_locked).then(|| submit("Save profile"))}
                </Form>
            </div> <div class="panel divided empty:hidden">{link_requests}{identities}</div>
            {(!is_locked).then(|| account(&user, standing.has_second_factor))}
            {(!is_locked).then(|| logins::view(user.id.clone(), standing.logins, None))}
        </div>
    }
    .into_any()
}

fn account(user: &UserView, has_second_factor: bool) -> AnyView {
    let id = || vec![("id", user.id.clone())];
    let password = (user.active && user.kind == UserKind::Person).then(|| {
        let with = id();
        view! {
            <Setting
                name="Password"
                about="A one-time link lets the user set one, so that nobody else knows it."
            >
                <Form action=MakePasswordLink::PATH with terse=true>
                    <div class="flex flex-wrap items-center gap-3">
                        {checkbox("revoke_tokens", "Also revoke their tokens and sign them out", false)}
                        <button type="submit" class="button">
                            "Make a password link"
                        </button>
                    </div>
                </Form>
            </Setting>
        }
    });
    let factor = has_second_factor.then(|| {
        let with = id();
        view! {
            <Setting
                name="Second factor"
                about="For a user who has lost both their app and their recovery codes."
            >
                <Opener dialog="factor" label="Remove second factor" />
                <FormDialog
                    id="factor"
                    title="Remove the second factor?"
                    action=ResetSecondFactor::PATH
                    with
                    verb="Remove"
                    danger=true
                >
                    <p class="text-quiet">
                        "Make sure that it is really they who ask. They are signed out everywhere."
                    </p>
                </FormDialog>
            </Setting>
        }
    });
    let (name, about) = match user.active {
        true => (
            "Deactivate",
            "Denies everything, and stops logins and tokens at once. What the user holds is kept.",
        ),
        false => ("Reactivate", "Brings back all that the user holds, tokens too."),
    };
    let switch = vec![("chosen[ids][]", user.id.clone()), ("active", (!user.active).to_string().into())];
    let (title, with) = (format!("Delete {}?", user.display_name()), id());
    view! {
        <div class="panel divided">
            {password} {factor} <Setting name about>
                <Act action=SetActive::PATH with=switch label=name />
            </Setting>
            <Setting
                name="Delete"
                about="Removes the account and all that it holds. The audit log keeps its entries."
            >
                <Opener dialog="delete" label="Delete user" />
            </Setting>
        </div>
        <FormDialog id="delete" title action=DeleteUser::PATH with verb="Delete" danger=true>
            <p class="text-quiet">
                "Their grants, roles, memberships and tokens go with them. To keep those, deactivate the user instead."
            </p>
        </FormDialog>
    }
    .into_any()
}
