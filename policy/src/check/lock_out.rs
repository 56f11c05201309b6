//! Once there is one, an active person keeps `*` everywhere with no expiry.

use crate::model::UserKind;
use crate::{Account, Error, Name, Policy, Result, pattern};

pub fn check(before: &Policy, after: &Policy) -> Result<()> {
    if after.has_administrator() || !before.has_administrator() { Ok(()) } else { Err(Error::LockOut) }
}

impl Account {
    pub fn is_active_person(&self) -> bool {
        self.user.active && self.user.kind == UserKind::Person
    }
}

impl Policy {
    pub fn has_administrator(&self) -> bool {
        let full_roles =
            self.roles().filter(|node| node.role.permissions.iter().any(|held| held == pattern::ALL));
        let mut lasting_holders = full_roles.flat_map(|node| {
            self.assignees_of(node, &None).filter(|holder| {
                let everywhere =
                    self.holdings(holder).and_then(|holdings| holdings.assignment(&node.role.slug, None));
                everywhere.is_some_and(|assignment| assignment.expires_at.is_none())
            })
        });
        let is_active_person = |id: &Name| self.account(id).is_some_and(Account::is_active_person);
        lasting_holders.any(|holder| self.users_behind(&holder).into_iter().any(is_active_person))
    }
}
