//! The role editor's tab for AI limits.

use policy::model::{Limit, Medium};
use policy::pattern::covers_permission;

use super::parts::limits::{self, TypedLimits};
use crate::prelude::*;

#[server(prefix = "/console", endpoint = "roles/limit")]
async fn save_limits(id: Name, version: Name, ai_limits: TypedLimits) -> Outcome {
    change(|service, caller| async move {
        let input = RoleInput {
            ai_limits: Some(Some(ai_limits.read()?)),
            version: Some(version),
            ..RoleInput::default()
        };
        let saved = service.update_role(&caller, &id, &input).await?;
        Ok(saved.map(|role| {
            Done::saying(format!(
                "The limits are saved, and in force for {}.",
                count(role.user_count, "holder")
            ))
        }))
    })
    .await
}

fn lists(role: &RoleView, permission: &str) -> bool {
    role.permissions.iter().any(|held| covers_permission(held, permission))
}

fn is_concerned(role: &RoleView, limit: Limit) -> bool {
    limit.media().iter().any(|medium: &Medium| lists(role, medium.permission()))
}

/// Warns of a role that lets its holders spend without end.
pub fn mark(role: &RoleView) -> Option<AnyView> {
    let is_uncapped =
        is_concerned(role, Limit::MonthlyCost) && role.ai_limits.monthly_cost_limit_usd.is_none();
    (is_uncapped || lists(role, AI_UNLIMITED)).then(|| badge("warn", "No cap on AI spend"))
}

pub fn view(role: RoleView, is_locked: bool) -> AnyView {
    let about = match (lists(&role, AI_UNLIMITED), is_concerned(&role, Limit::MonthlyCost)) {
        (true, _) => "This role has ai.budget.unlimited, which lifts every number for its holders.",
        (_, true) => {
            "This role allows generating. Of a user's roles the most permissive wins, so an empty field here removes that cap for all its holders. 0 allows none."
        }
        _ => {
            "This role does not allow generating. Its numbers can only raise those that its holders have from other roles."
        }
    };
    let hints = Limit::ALL.map(|limit| match limit {
        _ if !is_concerned(&role, limit) => "Empty adds nothing.",
        Limit::ApprovalAbove => "Empty means that nothing needs approval.",
        _ => "Empty means no cap.",
    });
    let models = role.ai_limits.models().iter().map(Name::as_str).collect::<Vec<_>>().join("\n");
    let with = vec![("id", role.slug), ("version", role.version.unwrap_or_default())];
    view! {
        <div class="panel max-w-2xl p-4">
            <Form action=SaveLimits::PATH with>
                <p class="text-quiet">{about}</p>
                <fieldset class="stack" disabled=is_locked>
                    {limits::fields(&role.ai_limits, hints)}
                    <Field
                        name="ai_limits[allowed_models]"
                        label="Allowed models"
                        kind="lines"
                        value=models
                        hint="One on each line, beside those that grants and tiers open. A bare name means that model on any server."
                    />
                </fieldset>
                {(!is_locked).then(preview)}
                {(!is_locked).then(|| submit("Save limits"))}
            </Form>
        </div>
    }
    .into_any()
}
