//! Where a user is signed in, and through which providers.

use crate::prelude::*;

#[server(prefix = "/console", endpoint = "own/end-login")]
async fn end_login(user: Name, id: Name) -> Outcome {
    server::ask(|service, caller| async move {
        service
            .end_login(&caller.in_workspace(None), &user, &id)
            .await
            .map(|_| Done::saying("The login has ended."))
    })
    .await
}

#[server(prefix = "/console", endpoint = "accounts/unlink")]
async fn unlink_identity(user: Name, provider: Name) -> Outcome {
    server::ask(|service, caller| async move {
        service
            .unlink_identity(&caller.in_workspace(None), &user, &provider)
            .await
            .map(|_| Done::saying("The link is removed, and the user is signed out."))
    })
    .await
}

#[server(prefix = "/console", endpoint = "accounts/approve-link")]
async fn approve_link(user: Name, provider: Name, subject: Name) -> Outcome {
    server::ask(|service, caller| async move {
        service.link_identity(&caller.in_workspace(None), &user, &provider, &subject).await?;
        Ok(Done::saying(format!("The link is approved. The user can now sign in through {provider}.")))
    })
    .await
}

#[server(prefix = "/console", endpoint = "accounts/decline-link")]
async fn decline_link(user: Name, provider: Name) -> Outcome {
    server::ask(|service, caller| async move {
        service.decline_link(&caller.in_workspace(None), &user, &provider).await?;
        Ok(Done::saying("The request is declined."))
    })
    .await
}

/// `current` is the login that is looking.
pub fn view(user: Name, logins: Vec<LoginView>, current: Option<Name>) -> AnyView {
    let row = move |login: LoginView| {
        let agent = login.user_agent.unwrap_or_default();
        let (with, label) = (
            vec![("user", user.clone()), ("id", login.id.clone())],
            format!("End the login of {}", login.created_at),
        );
        let ending = if Some(login.id) == current {
            badge("good", "This one")
        } else {
            view! { <Act action=EndLogin::PATH with label text="End" /> }.into_any()
        };
        view! {
            <td class="lead" title=agent.to_string()>
                <span class="font-medium">{browser(&agent)}</span>
                <p class="text-xs text-quiet">
                    {login
                        .provider
                        .map_or("With a password".to_owned(), |provider| format!("Through {provider}"))}
                </p>
            </td>
            <td>{quiet(login.address.unwrap_or_default().to_string())}</td>
            <td>{moment(login.created_at)}</td>
            <td class="end">{ending}</td>
        }
        .into_any()
    };
    let listing =
        Listing::new("Logins", &["Browser", "Address", "Since", ""], "Not signed in anywhere.").unfiltered();
    view! {
        <Section name="Logins">{listing.table(Memo::new(move |_| Page::whole(logins.clone())), row)}</Section>
    }
    .into_any()
}

pub fn identity(
    user: &Name,
    Identity { provider, subject, signed_in_at, warning }: Identity,
    may_unlink: bool,
) -> AnyView {
    let (with, label) =
        (vec![("user", user.clone()), ("provider", provider.clone())], format!("Unlink from {provider}"));
    view! {
        <div class="flex flex-wrap items-center justify-between gap-3 p-4">
            <div class="grid min-w-0 flex-1 basis-64 gap-1">
                <h2 class="text-sm">{format!("Signs in through {provider}")}</h2>
                <p class="text-quiet">
                    "As "<code>{subject.to_string()}</code>", last on "{moment(signed_in_at)}
                    ". Its groups may give and take teams and roles."
                </p>
                {warning.map(|cause| caution(format!("The groups were not followed then, because {cause}.")))}
            </div>
            {may_unlink.then(|| view! { <Act action=UnlinkIdentity::PATH with label text="Unlink" /> })}
        </div>
    }
    .into_any()
}

pub fn link_request(
    user: &Name,
    LinkRequest { provider, subject, claimed_name, at }: LinkRequest,
) -> AnyView {
    let declining = vec![("user", user.clone()), ("provider", provider.clone())];
    let approving = [declining.clone(), vec![("subject", subject.clone())]].concat();
    let dialog = row_dialog("approve-link", &provider);
    view! {
        <div class="flex flex-wrap items-center justify-between gap-3 p-4">
            <div class="grid min-w-0 flex-1 basis-64 gap-1">
                <h2 class="text-sm">{format!("Someone tried to sign in to this account through {provider}")}</h2>
                <p class="text-quiet">
                    "They came as "<code>{claimed_name.to_string()}</code>" on "{moment(at)}
                    ". Their id at the provider is "<code>{subject.to_string()}</code>"."
                </p>
            </div>
            <div class="flex gap-2">
                <Act action=DeclineLink::PATH with=declining label="Decline" />
                <Opener dialog=dialog.clone() label="Approve link" />
            </div>
            <FormDialog id=dialog title="Approve this link?" action=ApproveLink::PATH with=approving verb="Approve">
                <p class="text-quiet">
                    "Whoever tried will be able to sign in as this user. The provider has not proved who they are, so ask the user whether they tried at that time."
                </p>
            </FormDialog>
        </div>
    }
    .into_any()
}

/// `Firefox on Linux`. Each of these names those after it too, so their order matters.
fn browser(agent: &str) -> String {
    let first = |marks: &[(&str, &'static str)]| {
        marks.iter().find(|(mark, _)| agent.contains(mark)).map(|(_, name)| *name)
    };
    let program =
        first(&[("Edg/", "Edge"), ("Firefox/", "Firefox"), ("Chrome/", "Chrome"), ("Safari/", "Safari")]);
    let system = first(&[
        ("Android", "Android"),
        ("iPhone", "iOS"),
        ("iPad", "iOS"),
        ("Windows", "Windows"),
        ("Mac OS", "macOS"),
        ("Linux", "Linux"),
    ]);
    program
        .zip(system)
        .map_or("Another program".to_owned(), |(program, system)| format!("{program} on {system}"))
}
