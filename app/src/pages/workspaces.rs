use crate::prelude::*;

#[server(prefix = "/console", endpoint = "places/list")]
async fn load_workspaces(_id: String, query: String) -> Outcome<Screen<Page<WorkspaceView>>> {
    let query = Parameters(query);
    show(|service, caller| async move { service.workspaces(&caller, &query.filter(), &query.paging()) }).await
}

#[server(prefix = "/console", endpoint = "workspaces/create")]
async fn create_workspace(name: String, slug: String) -> Outcome {
    change(|service, caller| async move {
        let input = WorkspaceInput {
            name: server::filled(&name),
            slug: server::filled(&slug),
            ..WorkspaceInput::default()
        };
        let created = service.create_workspace(&caller, &input).await?;
        Ok(created.map(|made| {
            Done::saying(format!("The workspace {} is created.", made.name)).opening("workspace", &made.slug)
        }))
    })
    .await
}

pub fn page() -> AnyView {
    screen(load_workspaces, |page| {
        let adding = viewer().may(WORKSPACES_ADMIN).then(|| {
            view! {
                <Opener dialog="create" label="Create a workspace" picture=icons::LuPlus look="primary" />
                <FormDialog id="create" title="Create a workspace" action=CreateWorkspace::PATH verb="Create">
                    {name_and_slug()}
                </FormDialog>
            }
        });
        view! {
            <Heading name="Workspaces" about="What is given in a workspace counts only there.".into_any()>
                {adding}
            </Heading>
            <Filters>{filter_search("Search workspaces")}</Filters>
            {Listing::new("Workspaces", &["Workspace", "Slug", "Members"], "").table(page, row)}
        }
        .into_any()
    })
}

fn row(workspace: WorkspaceView) -> AnyView {
    view! {
        <td class="lead">
            <a class="title" href=url::of("workspace", &workspace.slug)>
                {workspace.name.to_string()}
            </a>
            " "
            {(!workspace.enabled).then(|| badge("danger", "Disabled"))}
        </td>
        <td>
            <code class="text-quiet">{workspace.slug.to_string()}</code>
        </td>
        <td>{count(workspace.member_count, "member")}</td>
    }
    .into_any()
}
