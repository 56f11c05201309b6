//! Setting a second factor up, and giving its codes.

use crate::prelude::*;

#[server(prefix = "/console", endpoint = "factor/begin")]
async fn begin_enrolment() -> Outcome {
    server::visit(|context| async move {
        context.service.begin_enrolment(&context.own_login()?).await.map(|()| Done::default())
    })
    .await
}

#[server(prefix = "/console", endpoint = "factor/confirm")]
async fn confirm_enrolment(code: String, next: Option<String>) -> Outcome {
    server::visit(|context| async move {
        let mut login = context.own_login()?;
        let codes = context.service.confirm_enrolment(&mut login, &code, &context.visit).await?;
        context.start_session(login).await?;
        Ok(Done { go_to: next.map(|next| url::local_path(&next).to_owned()), ..revealed(&codes) })
    })
    .await
}

#[server(prefix = "/console", endpoint = "factor/give")]
pub async fn give_code(code: String, next: String) -> Outcome {
    server::visit(|context| async move {
        let mut login = context.own_login()?;
        context.service.give_code(&mut login, &code, &context.visit).await?;
        context.start_session(login).await.map(|()| Done::default().reloading(url::local_path(&next)))
    })
    .await
}

#[server(prefix = "/console", endpoint = "own/renew-codes")]
async fn renew_codes(code: String) -> Outcome {
    server::visit(|context| async move {
        Ok(revealed(
            &context.service.renew_recovery_codes(&context.own_login()?, &code, &context.visit).await?,
        ))
    })
    .await
}

#[server(prefix = "/console", endpoint = "own/remove-factor")]
async fn remove_factor(code: String) -> Outcome {
    server::visit(|context| async move {
        context.service.remove_second_factor(&context.own_login()?, &code, &context.visit).await?;
        Ok(Done::saying("Your second factor is removed."))
    })
    .await
}

#[cfg(feature = "ssr")]
fn revealed(codes: &[String]) -> Done {
    Done::revealing(
        "Your recovery codes",
        "Each signs you in once without your app. Keep them somewhere safe: they cannot be shown again.",
        &codes.join("\n"),
    )
}

pub fn code_field() -> AnyView {
    view! { <Field name="code" label="Code" required=true autocomplete="one-time-code" autofocus=true /> }
        .into_any()
}

/// `next` is where to go afterwards.
pub fn enrolling(enrolment: Option<Enrolment>, next: Option<Name>) -> AnyView {
    let Some(Enrolment { seed, picture, picture_width }) = enrolment else {
        return view! {
            <p class="text-quiet">
                "Signing in then also takes a code from an authenticator app on your phone."
            </p>
            <Act action=BeginEnrolment::PATH label="Set up a second factor" />
        }
        .into_any();
    };
    // Scanners need a light margin, in the dark theme too.
    let area = format!("-4 -4 {0} {0}", picture_width + 8);
    view! {
        <Form action=ConfirmEnrolment::PATH with=Vec::from_iter(next.map(|next| ("next", next)))>
            <p class="text-quiet">
                "Scan this with an authenticator app, or type the key into it. Then enter the code that it shows."
            </p>
            <svg
                class="h-48 w-48 rounded-md bg-white"
                viewBox=area
                role="img"
                aria-label="QR code"
                shape-rendering="crispEdges"
            >
                <path d=picture fill="#000" />
            </svg>
            <p>{quiet("Key: ")}<code class="select-all">{seed}</code></p>
            {code_field()}
            {submit("Confirm")}
        </Form>
    }
    .into_any()
}

pub fn keeping(codes_left: usize) -> AnyView {
    view! {
        <p>{badge("good", "On")}" "{quiet(format!("{} left.", count(codes_left, "recovery code")))}</p>
        <div class="flex flex-wrap gap-2">
            <Opener dialog="renew" label="New recovery codes" />
            <Opener dialog="remove" label="Remove" />
        </div>
        <FormDialog id="renew" title="New recovery codes" action=RenewCodes::PATH verb="Replace">
            <p class="text-quiet">"The old ones stop working."</p>
            {code_field()}
        </FormDialog>
        <FormDialog
            id="remove"
            title="Remove your second factor?"
            action=RemoveFactor::PATH
            verb="Remove"
            danger=true
        >
            {code_field()}
        </FormDialog>
    }
    .into_any()
}
