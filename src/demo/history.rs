//! A few days' work of the guides, so that the audit log has something to show.

use std::time::Duration;

use anyhow::Result;
use policy::Name;
use policy::shipped::{MCP_TOOL, MODE, MODEL, PROFILE, SKILL, TEMPLATE};
use policy::wire::{
    AccessRequestInput, AssignmentRequest, GrantInput, GrantRequest, ResourceInput, TokenInput,
};
use service::Service;

use super::signed_in;

const FIVE_DAYS: Duration = Duration::from_secs(5 * 24 * 3600);

pub async fn play(service: &Service) -> Result<()> {
    let (ada, hal, olivia) = (
        signed_in(service, "ada").await?,
        signed_in(service, "hal").await?,
        signed_in(service, "olivia").await?,
    );
    let mateo = [
        (MODEL, "qwen2.5:32b@gpu-1"),
        (MODEL, "llama3.3:70b@gpu-2"),
        (TEMPLATE, "tmpl-3f9a01bc"),
        (PROFILE, "precise-coding"),
        (PROFILE, "legacy-chat"),
        (SKILL, "xlsx"),
        (MCP_TOOL, "search@github"),
        (MODE, "moe_reasoning"),
    ];
    service.grant(&ada, &request("mateo", &mateo)).await?;
    service
        .grant(&ada, &request("priya jonas mei samir", &[(MCP_TOOL, "*@github"), (SKILL, "diagram")]))
        .await?;
    service
        .grant(&ada, &request("amara henrik lucia owen", &[(TEMPLATE, "tmpl-77c2e410"), (SKILL, "pptx")]))
        .await?;

    let mut trial = request("mateo yuki elena", &[(MODEL, "claude-opus@cloud")]);
    trial.grants[0].expires_at = Some(service::now() + FIVE_DAYS);
    trial.grants[0].note = Some("Benchmark run".into());
    service.grant(&olivia.clone().in_workspace(Some("research".into())), &trial).await?;
    let leads = AssignmentRequest {
        users: names("priya yuki"),
        workspace: Some("research".into()),
        ..Default::default()
    };
    service.assign_role(&olivia, "writer", &leads).await?;
    service
        .assign_role(
            &ada,
            "editor",
            &AssignmentRequest { users: names("amara henrik"), ..Default::default() },
        )
        .await?;
    service
        .assign_role(&ada, "auditor", &AssignmentRequest { users: names("thandi"), ..Default::default() })
        .await?;

    let token = TokenInput {
        user: Some("orchestrator".into()),
        name: "production".into(),
        permissions: names("*"),
        ..Default::default()
    };
    service.create_token(&ada, &token).await?;
    let retired = ResourceInput {
        resource_type: PROFILE.into(),
        resource_id: "legacy-chat".into(),
        enabled: Some(false),
        ..Default::default()
    };
    service.update_resource(&ada, &retired).await?;

    service
        .grant(&hal, &request("beatriz ivan naomi tariq", &[(SKILL, "pdf"), (SKILL, "translate")]))
        .await?;
    service.revoke(&hal, &request("tariq", &[(SKILL, "translate")])).await?;
    service.set_active(&hal, &names("paul"), false).await?;
    for (user, workspace, kind, id, reason) in [
        ("mateo", "research", MODEL, "gemma3:27b@gpu-2", "To compare it with Qwen on our own benchmark"),
        ("sana", "marketing", SKILL, "translate", "The spring campaign comes in six languages"),
    ] {
        let wish = AccessRequestInput {
            resource_type: Some(kind.into()),
            resource_id: Some(id.into()),
            workspace: Some(workspace.into()),
            reason: reason.into(),
            duration_seconds: Some(7 * 24 * 3600),
            ..Default::default()
        };
        service.request_access(&signed_in(service, user).await?, &wish).await?;
    }
    if let Err(refusal) = service.grant(&hal, &request("ivan", &[(MODEL, "*")])).await {
        service.report(&hal, "POST /console/access/grant", &refusal).await;
    }
    Ok(())
}

fn request(users: &str, grants: &[(&str, &str)]) -> GrantRequest {
    let grants = grants.iter().map(|(resource_type, id)| GrantInput::using(resource_type, id)).collect();
    GrantRequest { users: names(users), grants, ..GrantRequest::default() }
}

fn names(list: &str) -> Vec<Name> {
    list.split(' ').map(Name::from).collect()
}
