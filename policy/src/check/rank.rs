//! Nobody manages a user who has an administrative permission that they lack.

use std::collections::BTreeSet;

use super::Authority;
use crate::model::Token;
use crate::shipped::{self, USERS_ADMIN, USERS_WRITE};
use crate::{Account, Ceiling, Name, Need, Policy, Result, Subject, Time, pattern};

impl<'p> Subject<'p> {
    /// The administrative permissions that the user holds, `*` among them, each with its scope. They
    /// count while the user or the workspace is switched off, since either can be switched on again.
    pub fn rank(&self) -> BTreeSet<(&'p str, Option<&'p str>)> {
        let mut rank = BTreeSet::new();
        for source in self.sources() {
            let scope = source.workspace();
            for held in source.permissions {
                let covered = shipped::administrative()
                    .filter(|name| scope.is_none() || !shipped::is_system_level(name))
                    .filter(|name| {
                        self.policy.permission(name).is_some_and(|found| found.is_covered_by(held))
                    });
                rank.extend(
                    covered.chain((held == pattern::ALL).then_some(pattern::ALL)).map(|name| (name, scope)),
                );
            }
        }
        rank
    }
}

impl Authority<'_> {
    /// For taking anything from a user.
    pub fn may_take_from(&self, account: &Account) -> Result<(), Ceiling> {
        let Some(caller) = self.subject() else { return Ok(()) };
        let rank = self.policy.subject(account, self.now).rank();
        match rank.into_iter().find(|(name, scope)| !caller.holds(self.permission_need(name), *scope)) {
            Some((name, _)) => {
                Err(Ceiling::Outranked { user: account.user.username.clone(), missing: name.into() })
            }
            None => Ok(()),
        }
    }

    /// For changing an account. It is shared, so the permission is needed wherever the account matters.
    pub fn may_manage(&self, account: &Account, permission: &str) -> Result<()> {
        if !self.holds(permission, None) {
            let mut scopes = self.policy.scopes_of(account).into_iter();
            // The refusal names no workspace: the caller is not to learn where else the user belongs.
            if !scopes.all(|scope| self.holds(permission, scope.map(Name::as_str))) {
                self.require(permission, None)?;
            }
        }
        Ok(self.may_take_from(account)?)
    }

    /// For setting a password. Whoever does can become that user, and so must outlast their rank too.
    pub fn may_take_over(&self, account: &Account) -> Result<()> {
        self.may_manage(account, USERS_WRITE)?;
        let (target, token) =
            (self.policy.subject(account, self.now), self.subject().and_then(|caller| caller.token));
        let is_whole = |token: &Token| {
            Need::Wildcard(pattern::ALL).is_listed_on(token, None, self.now) && token.expires_at.is_none()
        };
        if self.is(account) && !token.is_none_or(is_whole) {
            return Err(Ceiling::WiderThanToken { missing: pattern::ALL.into() }.into());
        }
        for (name, scope) in target.rank() {
            let until = target.holds_until(self.permission_need(name), scope).unwrap_or(Time::NEVER);
            self.outlasts(name, scope, until)?;
        }
        Ok(())
    }

    /// For setting up how people sign in. Whoever does can become anyone, for good.
    pub fn may_take_over_anyone(&self) -> Result<()> {
        self.require_everything()?;
        self.outlasts(pattern::ALL, None, Time::NEVER)
    }

    fn outlasts(&self, name: &str, scope: Option<&str>, until: Time) -> Result<()> {
        self.may_give_permission(name, scope, until)?;
        match self.subject().and_then(|caller| caller.token?.expires_at) {
            Some(token_ends) if token_ends < until => {
                Err(Ceiling::HeldTooBriefly { missing: name.into(), until: token_ends }.into())
            }
            _ => Ok(()),
        }
    }
}

impl Policy {
    /// People who could give a missing permission, or anything else that is missing, sorted by username.
    pub fn who_could_give(&self, missing: &str, scope: Option<&str>, now: Time) -> Vec<&Account> {
        let Some(assigning) = self.permission(USERS_ADMIN) else { return Vec::new() };
        let need =
            self.permission(missing).map_or(Need::Wildcard(pattern::ALL), |found| Need::Permission(found));
        let roles = self
            .roles()
            .filter(|node| node.role.permissions.iter().any(|held| assigning.is_covered_by(held)));
        let holders: BTreeSet<_> = roles.flat_map(|node| self.users_with_role(&node.role.slug)).collect();
        let mut people: Vec<_> = holders.into_iter().filter_map(|id| self.account(id)).collect();
        people.retain(|account| {
            let subject = self.subject(account, now);
            account.is_active_person()
                && subject.holds(Need::Permission(assigning), scope)
                && subject.holds(need, scope)
        });
        people.sort_by_key(|account| &account.user.username);
        people
    }
}
