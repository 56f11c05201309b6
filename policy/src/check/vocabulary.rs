//! What an edit of a permission requires. Switches and other names can hand a permission to people without any role
//! being edited.

use super::Authority;
use crate::model::Permission;
use crate::shipped::IAM_ADMIN;
use crate::{Name, Policy, Result, Time, pattern};

impl Authority<'_> {
    /// `after` is the policy with the whole change made.
    pub(super) fn may_edit_permission(
        &self,
        after: &Policy,
        old: Option<&Permission>,
        new: Option<&Permission>,
    ) -> Result<()> {
        self.require(IAM_ADMIN, None)?;
        if new.is_some_and(|new| new.adopted) && !old.is_some_and(|old| old.adopted) {
            // All who have the name become administrators.
            return self.may_give_everything();
        }
        if let Some(old) = old.filter(|old| !old.enabled) {
            // A name that is deleted can be added again, and is then switched on.
            let stays_off = |name: &Name| after.permission(name).is_some_and(|found| !found.enabled);
            if !old.names().all(stays_off) {
                self.may_give_permission(&old.name, None, Time::NEVER)?;
            }
        }
        match new {
            Some(new) => self.may_join_names(after, old, new),
            None => Ok(()),
        }
    }

    /// Whoever has one name of a permission has them all.
    fn may_join_names(&self, after: &Policy, old: Option<&Permission>, new: &Permission) -> Result<()> {
        if new.aliases.is_empty() {
            return Ok(());
        }
        let listed =
            || after.roles().flat_map(|node| &node.role.permissions).filter(|held| *held != pattern::ALL);
        for name in new.names() {
            let had_it = |held: &Name| {
                pattern::covers_permission(held, name)
                    || old.is_some_and(|old| old.names().any(|own| own == name) && old.is_covered_by(held))
            };
            if listed().any(|held| new.is_covered_by(held) && !had_it(held)) {
                self.may_give_permission(name, None, Time::NEVER)?;
            }
        }
        Ok(())
    }

    /// `*`, everywhere and with no expiry.
    pub(super) fn may_give_everything(&self) -> Result<()> {
        self.require_everything()?;
        Ok(self.may_give_permission(pattern::ALL, None, Time::NEVER)?)
    }
}
