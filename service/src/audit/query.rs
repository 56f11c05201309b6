//! Reading the audit log, and posting an application's events to it.

use policy::model::{Holder, text};
use policy::shipped::{AUDIT_READ, AUDIT_WRITE, PIPELINE_APPROVE, PIPELINE_REJECT};
use policy::wire::{AuditEntry, AuditEventInput, AuditFilter, Folded, Named, Page, Paging, Recorded};
use policy::{Error, Name, Reach};
use serde_json::Value;

use super::describe::SUBJECTS;
use super::{Author, COLUMNS, Event};
use crate::read::{Reading, named};
use crate::store::{Cell, Cells, Conditions, newest_first, page_of};
use crate::{Caller, Result, Service, now, paging};

const MAX_DETAIL_BYTES: usize = 16 * 1024;

impl Service {
    /// Newest first.
    pub async fn audit_log(
        &self,
        caller: &Caller,
        filter: &AuditFilter,
        paging: &Paging,
    ) -> Result<Page<AuditEntry>> {
        let mut wanted = self.read(&caller.clone().in_workspace(None), AUDIT_READ, |reading| {
            conditions(&reading, filter, &caller.workspace)
        })?;
        let pool = &self.0.database.pool;
        let total = wanted.count(pool, "audit_log", usize::MAX).await?;
        let last_shown = paging::read_cursor::<i64>(paging)?;
        last_shown.into_iter().for_each(|id| wanted.add("id < ?", [Cell::Number(Some(id))]));
        let (select, ending) =
            (format!("SELECT id, {COLUMNS} FROM audit_log"), newest_first(paging, last_shown.is_some()));
        let items = wanted.fetch(pool, (&select, &ending), |row| entry(row, is_folded(filter))).await?;
        Ok(page_of(items, total, paging, |last| paging::cursor(&last.id.parse::<i64>().unwrap_or(0))))
    }

    pub async fn post_audit_event(&self, caller: &Caller, input: &AuditEventInput) -> Result<Recorded> {
        let (author, event) = self.read(caller, AUDIT_WRITE, |Reading { authority, sight, .. }| {
            let workspace = sight.scope(input.workspace.as_ref().or(caller.workspace.as_ref()))?;
            authority.require(AUDIT_WRITE, workspace.as_deref())?;
            validate_action(&input.action)?;
            input.resource_type.iter().try_for_each(|name| text::name("resource_type", name))?;
            input.resource_id.iter().try_for_each(|id| text::name("resource_id", id))?;
            let user =
                input.user.as_ref().map(|name| sight.holder(&Holder::User(name.clone()))).transpose()?;
            let event = Event {
                target: user.and_then(|user| named(sight.policy, &user)),
                resource_type: input.resource_type.clone(),
                resource_id: input.resource_id.clone(),
                before: detail("before", &input.before)?,
                after: detail("after", &input.after)?,
                is_an_applications: true,
                ..Event::new(&input.action)
            };
            Ok((Author::of(sight.policy, caller, now()), event.within(sight.policy, workspace.as_ref())))
        })?;
        Ok(Recorded { id: self.record(&author, &event).await?.to_string() })
    }
}

fn validate_action(action: &str) -> policy::Result<()> {
    text::permission("action", action)?;
    let subject = action.split(['.', ':']).next().unwrap_or_default();
    if SUBJECTS.contains(&subject) || [PIPELINE_APPROVE, PIPELINE_REJECT].contains(&action) {
        return Err(Error::invalid(
            "action",
            format!("“{action}” would pass for an action of Portcullis itself"),
        ));
    }
    Ok(())
}

fn detail(field: &str, value: &Option<Value>) -> policy::Result<Option<Name>> {
    match value.as_ref().map(Value::to_string) {
        Some(json) if json.len() > MAX_DETAIL_BYTES => {
            Err(Error::invalid(field, format!("is more than {MAX_DETAIL_BYTES} bytes of JSON")))
        }
        json => Ok(json.map(Name::from)),
    }
}

fn conditions(
    reading: &Reading,
    filter: &AuditFilter,
    workspace: &Option<Name>,
) -> policy::Result<Conditions> {
    let AuditFilter { user_id, action, resource_type, resource_id, target_id, change_id, from, to, .. } =
        filter;
    let (mut conditions, policy) = (Conditions::default(), reading.sight.policy);
    let texts = [
        ("user_id", user_id),
        ("action", action),
        ("resource_type", resource_type),
        ("resource_id", resource_id),
        ("target_id", target_id),
        ("change_id", change_id),
    ];
    for (field, given) in texts {
        let Some(given) = given else { continue };
        text::name(field, given)?;
        let team_id = || Some(&policy.find_team(given)?.team.id);
        let user_id = || Some(&policy.find_account(given)?.user.id);
        match (field, given.strip_suffix('*')) {
            ("user_id", _) => add_party(&mut conditions, "actor", given, user_id()),
            ("target_id", _) => add_party(
                &mut conditions,
                "target",
                given,
                user_id().or_else(team_id).or(policy.role(given).map(|_| given)),
            ),
            ("action", Some(prefix)) => {
                conditions
                    .add(&format!("substr(action, 1, {}) = ?", prefix.chars().count()), [prefix.into()]);
            }
            _ => conditions.add(&format!("{field} = ?"), [given.into()]),
        }
    }
    from.iter().for_each(|from| conditions.add("at >= ?", [(*from).into()]));
    to.iter().for_each(|to| conditions.add("at <= ?", [(*to).into()]));
    if let Some(name) = workspace {
        text::name("workspace", name)?;
        match reading.sight.workspace(name) {
            Ok(node) => conditions.add("workspace_id = ?", [(&node.workspace.id).into()]),
            // A workspace's entries outlive it.
            Err(_) if *reading.sight.reach == Reach::Everywhere => {
                conditions.add("workspace = ?", [name.into()])
            }
            Err(error) => return Err(error),
        }
    } else {
        conditions.add_sight(reading.sight);
    }
    if is_folded(filter) {
        conditions.add("fold_entries IS NOT NULL", []);
    }
    Ok(conditions)
}

/// Someone who is gone is found by the id or the name that they had.
fn add_party(conditions: &mut Conditions, column: &str, given: &Name, current_id: Option<&Name>) {
    match current_id {
        Some(id) => conditions.add(&format!("{column}_id = ?"), [id.into()]),
        None => {
            conditions.add(&format!("({column}_id = ? OR {column}_name = ?)"), [given.into(), given.into()])
        }
    }
}

fn is_folded(filter: &AuditFilter) -> bool {
    let AuditFilter { resource_type, resource_id, target_id, change_id, .. } = filter;
    filter.fold == Some(true)
        && [resource_type, resource_id, target_id, change_id].iter().all(|part| part.is_none())
}

fn entry(row: &mut Cells, is_folded: bool) -> Result<AuditEntry> {
    let party = |row: &mut Cells| -> Result<Option<Named>> {
        let (kind, id, name) = (row.optional_text()?, row.text()?, row.text()?);
        Ok(kind.map(|kind| Named { kind, id, name }))
    };
    let count = |row: &mut Cells| {
        row.optional_number().map(|count| count.and_then(|count| count.try_into().ok()).unwrap_or(1))
    };
    Ok(AuditEntry {
        id: row.optional_number()?.unwrap_or_default().to_string(),
        at: row.time()?,
        action: row.text()?,
        actor: party(row)?,
        token_id: row.optional_text()?,
        target: party(row)?,
        channel: row.text()?,
        source: row.text()?,
        workspace: [row.optional_text()?, row.optional_text()?].into_iter().next().flatten(),
        resource_type: row.optional_text()?,
        resource_id: row.optional_text()?,
        before: row.json()?,
        after: row.json()?,
        address: row.optional_text()?,
        user_agent: row.optional_text()?,
        change_id: row.optional_text()?,
        folded: Some(Folded { entries: count(row)?, targets: count(row)? })
            .filter(|fold| is_folded && fold.entries > 1),
    })
}
