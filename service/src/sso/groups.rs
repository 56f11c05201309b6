//! From groups to teams and roles. The table `mapped` remembers what a mapping gave, so that it takes nothing else.

use std::collections::BTreeSet;
use std::sync::Arc;

use policy::model::{Assignment, Holder};
use policy::wire::{Mapping, Provider};
use policy::{Change, Error, Fact, Key, Name};
use serde_json::Value;

use crate::store::{Cell, Cells, Conditions, Dialect, cells, for_rows};
use crate::write::{Statement, Work};
use crate::{Result, Service};
use sqlx::AnyConnection;

/// A team, a role and its workspace. What it is not is empty.
type Gift = [Name; 3];

/// A name may hold full stops itself, as the addresses that Auth0 wants do.
pub fn claim<'a>(claims: &'a Value, name: &str) -> &'a Value {
    claims.get(name).unwrap_or_else(|| name.split('.').fold(claims, |object, part| &object[part]))
}

/// Fails with the reason why they are not known.
pub fn of(claims: &Value, name: &str) -> Result<Vec<String>, String> {
    match claim(claims, name) {
        _ if !claims["_claim_names"][name].is_null()
            || (name == "groups" && !claims["hasgroups"].is_null()) =>
        {
            Err("the user is in more groups than the provider puts into a token".to_owned())
        }
        Value::Null => Err(format!("the provider sent no claim “{name}”")),
        Value::String(only) => Ok(vec![only.clone()]),
        listed => serde_json::from_value(listed.clone())
            .map_err(|_| format!("the claim “{name}” is not a list of names")),
    }
}

impl Service {
    /// Each with its provider.
    pub(super) async fn given_by_mappings(&self, user: Option<&Name>) -> Result<Vec<(Name, Gift)>> {
        let read = |row: &mut Cells| Ok((row.text()?, [row.text()?, row.text()?, row.text()?]));
        let own = Conditions::default().with("user_id = ?", [Cell::Text(user.cloned())]);
        own.fetch(&self.0.database.pool, ("SELECT provider, team, role, workspace FROM mapped", ""), read)
            .await
    }
}

impl Work<'_> {
    pub(super) fn follow_groups(
        &mut self,
        provider: &Provider,
        user: &Name,
        groups: &[String],
        given: &[(Name, Gift)],
    ) -> policy::Result<()> {
        let is_in = |mapping: &&Mapping| groups.iter().any(|group| mapping.group == **group);
        let due: BTreeSet<Gift> = provider
            .mappings
            .iter()
            .filter(is_in)
            .map(|it| [&it.team, &it.role, &it.workspace].map(|part| part.clone().unwrap_or_default()))
            .collect();
        let row = |[team, role, workspace]: &Gift| cells![user, team, role, workspace, &provider.id];
        let unmapped: Vec<&String> = groups
            .iter()
            .filter(|group| provider.mappings.iter().all(|mapping| mapping.group != ***group))
            .collect();
        if !unmapped.is_empty() {
            tracing::info!(provider = provider.id.as_str(), groups = ?unmapped, "no mapping names these groups, so they give nothing");
        }
        for (_, gift) in given.iter().filter(|(giver, gift)| *giver == provider.id && !due.contains(gift)) {
            if given.iter().all(|(giver, other)| *giver == provider.id || other != gift) {
                self.draft.remove(&self.gift_as_fact(provider, user, gift).key())?;
            }
            self.statements.push(Statement::new("DELETE FROM mapped WHERE user_id = $1 AND team = $2 AND role = $3 AND workspace = $4 AND provider = $5", row(gift)));
        }
        for gift in &due {
            let fact = self.gift_as_fact(provider, user, gift);
            let is_held = self
                .draft
                .policy()
                .get(&fact.key())
                .is_some_and(|held| policy::Time::end_of(held.expires_at()) > self.now);
            match if is_held {
                Ok(given.iter().any(|(_, other)| other == gift))
            } else {
                self.draft.put(fact).map(|_| true)
            } {
                Ok(is_mapped) => {
                    let sql = "INSERT INTO mapped (user_id, team, role, workspace, provider) VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING";
                    self.statements.extend(is_mapped.then(|| Statement::new(sql, row(gift))));
                }
                Err(error @ (Error::NotFound { .. } | Error::Invalid { .. })) => {
                    tracing::warn!(provider = provider.id.as_str(), "a mapping gives nothing: {error}")
                }
                Err(error) => return Err(error),
            }
        }
        self.keeps_mappings = true;
        Ok(())
    }

    fn gift_as_fact(&self, provider: &Provider, user: &Name, [team, role, workspace]: &Gift) -> Fact {
        if !team.is_empty() {
            return Fact::TeamMember { team: team.clone(), user: user.clone() };
        }
        let (workspace, granted_by) = (
            Some(workspace.clone()).filter(|slug| !slug.is_empty()),
            format!("a group at {}", provider.name).into(),
        );
        let assignment = Assignment {
            role: role.clone(),
            workspace,
            expires_at: None,
            granted_by,
            granted_at: self.now,
            request: None,
        };
        Fact::Assignment(Holder::User(user.clone()), Arc::new(assignment))
    }
}

/// What someone gives anew is theirs, even if a mapping gave the same once.
pub async fn forget_mapped(connection: &mut AnyConnection, dialect: Dialect, change: &Change) -> Result<()> {
    let row = |fact: &Fact| match fact.key() {
        Key::TeamMember { team, user } => Some(cells![&user, &team, "", ""]),
        Key::Assignment { holder: Holder::User(user), role, workspace } => {
            Some(cells![&user, "", &role, &workspace.unwrap_or_default()])
        }
        _ => None,
    };
    let rows: Vec<_> = change.edits().iter().filter_map(|edit| edit.after.as_ref()).filter_map(row).collect();
    if rows.is_empty()
        || sqlx::query("SELECT 1 FROM mapped LIMIT 1").fetch_optional(&mut *connection).await?.is_none()
    {
        return Ok(());
    }
    let sql = |values: &str| {
        format!(
            "DELETE FROM mapped WHERE (user_id, team, role, workspace) IN (SELECT * FROM (VALUES {values}) AS given)"
        )
    };
    for_rows(connection, dialect, rows.into_iter(), sql).await
}
