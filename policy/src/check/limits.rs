//! Nobody raises or removes a cap beyond their own, their own included.

use super::Authority;
use crate::model::{Limit, Role, overlap};
use crate::{Account, Ceiling, Name, Policy, Subject, Time};

impl Authority<'_> {
    /// What a role's limits give beyond those of `old`, or else all that they give.
    pub(super) fn may_give_limits(
        &self,
        role: &Role,
        old: Option<&Role>,
        scope: Option<&str>,
        until: Time,
    ) -> Result<(), Ceiling> {
        let old_models = old.map_or(&[][..], |old| old.ai_limits.models());
        let models = role.ai_limits.models().iter().zip(role.ai_limits.model_grants());
        models
            .filter(|(model, _)| !old_models.contains(model))
            .try_for_each(|(_, grant)| self.may_give_grant(&grant, scope, until))?;

        // A role that begins to allow generating puts its old numbers to new use.
        let opens =
            |old: &&Role, limit: Limit| limit.media().iter().any(|it| role.allows(*it) && !old.allows(*it));
        let is_raised = |limit: &Limit| {
            role.lifts(*limit) > old.filter(|old| !opens(old, *limit)).map_or(0, |old| old.lifts(*limit))
        };
        Limit::ALL
            .into_iter()
            .filter(is_raised)
            .try_for_each(|limit| self.may_lift(limit, role.lifts(limit), scope, until))
    }

    /// An override holds in all of its user's workspaces, future ones too, and outlasts their roles. So it is judged
    /// everywhere, and in each of those both now and once all that expires has gone.
    pub(super) fn may_override(&self, after: &Policy, account: &Account) -> Result<(), Ceiling> {
        let old = self.policy.account(&account.user.id);
        let is_edited = |limit: &Limit| {
            old.and_then(|old| old.user.ai_limits.get(*limit)) != account.user.ai_limits.get(*limit)
        };
        for limit in Limit::ALL.into_iter().filter(is_edited) {
            let most = account.user.ai_limits.get(limit).unwrap_or(0);
            if most
                > old.map_or(0, |old| {
                    self.policy.subject(old, Time::NEVER.just_before()).allowance_by_numbers(limit, None).most
                })
            {
                self.may_lift(limit, most, None, Time::NEVER)?;
            }
            for scope in after.scopes_of(account).into_iter().map(|scope| scope.map(Name::as_str)) {
                for moment in [self.now, Time::NEVER.just_before()] {
                    let most = after.subject(account, moment).allowance_by_numbers(limit, scope).most;
                    let had = old.map_or(0, |old| {
                        self.policy.subject(old, moment).allowance_by_numbers(limit, scope).most
                    });
                    if most > had {
                        self.may_lift(limit, most, scope, Time::NEVER)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// For making a token that changes access in someone else's name. It can give limits up to its owner's.
    pub(super) fn may_match_limits(&self, owner: &Account, binding: Option<&str>) -> Result<(), Ceiling> {
        let subject = self.policy.subject(owner, self.now);
        let scopes = self.policy.scopes_of(owner).into_iter().map(|scope| scope.map(Name::as_str));
        for scope in scopes.filter_map(|scope| overlap(scope, binding)) {
            for limit in Limit::ALL {
                self.may_lift(limit, subject.allowance(limit, scope).most, scope, Time::NEVER)?;
            }
        }
        Ok(())
    }

    fn may_lift(&self, limit: Limit, to: u64, scope: Option<&str>, until: Time) -> Result<(), Ceiling> {
        let Some(giver) = self.subject().filter(|_| until > self.now) else { return Ok(()) };
        let own = Subject { now: until.just_before(), ..giver }.allowance(limit, self.effective(scope)).most;
        if own >= to {
            return Ok(());
        }
        Err(Ceiling::BeyondOwnLimit { missing: limit.key().into(), own: limit.spell(own).into() })
    }
}

/// Whether an edit leaves the role's holders with lower limits or fewer models.
pub fn are_lowered(old: &Role, new: &Role) -> bool {
    let is_dropped = |model| !new.ai_limits.models().contains(model);
    Limit::ALL.into_iter().any(|limit| new.lifts(limit) < old.lifts(limit))
        || old.ai_limits.models().iter().any(is_dropped)
}
