use super::parts::entries;
use crate::prelude::*;

const ACTIONS: [(&str, &str); 15] = [
    ("", "Any action"),
    ("grant.*", "Grants and revokes"),
    ("grant.create", "Grants"),
    ("grant.revoke", "Revokes"),
    ("role.*", "Roles"),
    ("user.*", "Users"),
    ("team.*", "Teams"),
    ("workspace.*", "Workspaces"),
    ("catalog.*", "Catalog"),
    ("token.*", "Tokens"),
    ("generation.*", "Generations"),
    ("budget.exceeded", "Limits reached"),
    ("pipeline.*", "Approvals"),
    ("auth.*", "Sign-ins"),
    ("permission.denied", "Refusals"),
];

#[server(prefix = "/console", endpoint = "audit/list")]
async fn load_audit_log(_id: String, query: String) -> Outcome<Screen<Page<AuditEntry>>> {
    show(|service, caller| async move {
        let query = Parameters(query);
        let day = |name: &str, time: &str| format!("{}T{time}Z", query.get(name)?).parse().ok();
        let filter = AuditFilter {
            from: day("from", "00:00:00"),
            to: day("to", "23:59:59.999"),
            fold: Some(true),
            ..query.filter()
        };
        service.audit_log(&caller, &filter, &query.paging()).await
    })
    .await
}

pub fn page() -> AnyView {
    screen(load_audit_log, |page| {
        let address = Address::current();
        view! {
            <Heading
                name="Audit log"
                about="Every change and every refusal, newest first. The days of the filter are in UTC."
                    .into_any()
            />
            <Filters>
                {filter_select("action", "Action", ACTIONS)} {filter_field("user_id", "search", "Done by")}
                {filter_field("target_id", "search", "Done to")}
                {filter_field("resource_id", "search", "Resource id")} {filter_field("from", "date", "From")}
                {filter_field("to", "date", "To")}
            </Filters>
            <p hidden=move || {
                address.get("change_id").is_empty()
            }>
                "The entries of one change. "
                <a class="link underline" href=move || address.with("change_id", "")>
                    "Show all changes"
                </a>
            </p>
            {entries::view(page)}
        }
        .into_any()
    })
}
