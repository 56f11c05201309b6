use crate::frame::mark;
use crate::prelude::*;

#[server(prefix = "/console", endpoint = "open/sign-in")]
async fn sign_in(username: String, password: String, next: String) -> Outcome {
    server::visit(|context| async move {
        context.start_session(context.service.sign_in(&username, &password, &context.visit).await?).await?;
        Ok(Done::default().then(url::local_path(&next)))
    })
    .await
}

pub fn page() -> AnyView {
    let with = vec![("next", untrack(|| Address::current().get("next")).into())];
    let form = view! {
        <Form action=SignIn::PATH with>
            <Field name="username" label="Username or email" required=true autocomplete="username" />
            <Field
                name="password"
                label="Password"
                kind="password"
                required=true
                autocomplete="current-password"
            />
            {form_error()}
            <button type="submit" class="button" data-look="primary">
                "Sign in"
            </button>
        </Form>
    };
    gate(
        "Sign in",
        "No password, or a forgotten one? An administrator can give you a link that sets one.".to_owned(),
        form.into_any(),
    )
}

/// The frame of the pages that a stranger sees.
pub fn gate(heading: &'static str, footnote: String, form: AnyView) -> AnyView {
    view! {
        {title(heading)}
        <div class="mx-auto mt-12 grid w-full max-w-sm gap-5 md:mt-24">
            <p class="flex items-center justify-center gap-2 text-base font-semibold">{mark()}"Portcullis"</p>
            <div class="panel stack p-6">
                <h1>{heading}</h1>
                {form}
            </div>
            <p class="text-center text-xs text-quiet">{footnote}</p>
        </div>
    }
    .into_any()
}
