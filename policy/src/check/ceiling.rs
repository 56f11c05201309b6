//! Nobody gives what they do not hold, in that scope and for that long.

use super::Authority;
use crate::model::{Assignment, Grant, overlap};
use crate::{Ceiling, Name, Need, Policy, RoleNode, TeamNode, Time, pattern};

type Verdict = Result<(), Ceiling>;

impl<'p> Authority<'p> {
    /// A permission or a wildcard.
    pub fn may_give_permission(&self, name: &str, scope: Option<&str>, until: Time) -> Verdict {
        self.may_give(self.permission_need(name), scope, until)
    }

    pub fn may_give_resource(
        &self,
        resource_type: &str,
        id: &str,
        action: &str,
        scope: Option<&str>,
        until: Time,
    ) -> Verdict {
        self.may_give(self.resource_need(resource_type, id, action, false), scope, until)
    }

    /// A grant, as far as it reaches within `scope` and before `until`.
    pub fn may_give_grant(&self, grant: &Grant, scope: Option<&str>, until: Time) -> Verdict {
        let Some(scope) = overlap(grant.workspace.as_deref(), scope) else { return Ok(()) };
        self.may_give(self.grant_need(grant), scope, until.min(Time::end_of(grant.expires_at)))
    }

    pub fn may_give_role(&self, node: &RoleNode, scope: Option<&str>, until: Time) -> Verdict {
        if self.may_give_permission(pattern::ALL, scope, until).is_ok() {
            return Ok(());
        }
        node.role.permissions.iter().try_for_each(|name| self.may_give_permission(name, scope, until))?;
        node.holdings.grants.iter().try_for_each(|grant| self.may_give_grant(grant, scope, until))?;
        self.may_give_limits(&node.role, None, scope, until)
    }

    /// For adding someone else to a team: its roles and grants. `policy` is the one that the team is taken from.
    pub fn may_add_others_to_team(&self, policy: &Policy, node: &TeamNode) -> Verdict {
        node.holdings.roles.iter().try_for_each(|assignment| self.may_give_assignment(policy, assignment))?;
        node.holdings.grants.iter().try_for_each(|grant| self.may_give_grant(grant, None, Time::NEVER))
    }

    /// For adding a user, by id. Joining a team oneself also requires its namespace, or `*`.
    pub fn may_add_to_team(&self, policy: &Policy, node: &TeamNode, user: &str) -> Verdict {
        if self.subject().is_some_and(|caller| caller.account.user.id == user) {
            self.may_give_team(policy, node)
        } else {
            self.may_add_others_to_team(policy, node)
        }
    }

    /// All that a new member of the team would get, its namespace too.
    pub fn may_give_team(&self, policy: &Policy, node: &TeamNode) -> Verdict {
        self.may_add_others_to_team(policy, node)?;
        let scope = node.team.workspace.as_deref();
        let holds_all = self.may_give(Need::Wildcard(pattern::ALL), scope, Time::NEVER);
        holds_all.or_else(|_| self.may_give(Need::Namespace(&node.team.namespace()), scope, Time::NEVER))
    }

    pub(super) fn may_give_assignment(&self, policy: &Policy, assignment: &Assignment) -> Verdict {
        let (scope, until) = (assignment.workspace.as_deref(), Time::end_of(assignment.expires_at));
        policy.role(&assignment.role).map_or(Ok(()), |node| self.may_give_role(node, scope, until))
    }

    /// A name that is not in the vocabulary yet is held by whoever has a wildcard over it.
    pub(super) fn permission_need<'a>(&self, name: &'a str) -> Need<'a>
    where
        'p: 'a,
    {
        self.policy.permission(name).map_or(Need::Wildcard(name), |found| Need::Permission(found))
    }

    pub(super) fn grant_need<'a>(&self, grant: &'a Grant) -> Need<'a> {
        self.resource_need(&grant.resource_type, &grant.resource_id, &grant.action, grant.own)
    }

    fn resource_need<'a>(
        &self,
        resource_type: &'a str,
        id: &'a str,
        action: &'a str,
        owned: bool,
    ) -> Need<'a> {
        let is_open = |name| self.policy.permission(name).is_some_and(|found| found.enabled);
        let tier = self.policy.catalog_entry(resource_type, id).and_then(|entry| entry.tier);
        Need::Resource {
            resource_type,
            id,
            action,
            owned,
            tier: tier.filter(|tier| is_open(tier.permission())),
        }
    }

    fn may_give(&self, need: Need, scope: Option<&str>, until: Time) -> Verdict {
        let Some(giver) = self.subject().filter(|_| until > self.now) else { return Ok(()) };
        match giver.holds_until(need, self.effective(scope)) {
            Some(held) if held >= until => Ok(()),
            Some(held) => Err(Ceiling::HeldTooBriefly { missing: need.label(), until: held }),
            None => Err(Ceiling::NotHeld { missing: need.label(), workspace: scope.map(Name::from) }),
        }
    }
}
