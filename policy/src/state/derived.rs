//! The index that follows from several facts together: a workspace's members.

use std::collections::BTreeSet;

use super::Policy;
use super::update::update;
use crate::model::Holder;
use crate::{Fact, Name};

/// The user or team whom adding or removing one fact may move, and the workspaces that it was in before.
pub(super) type Stakes = Option<(Holder, BTreeSet<Name>)>;

impl Policy {
    pub(super) fn stakes_of(&self, fact: &Fact) -> Stakes {
        let holder = match fact {
            Fact::Member { .. } | Fact::TeamMember { .. } | Fact::Team(_) => fact.holder()?,
            Fact::Assignment(team @ Holder::Team(_), _) | Fact::Grant(team @ Holder::Team(_), _) => {
                team.clone()
            }
            _ => return None,
        };
        let slugs = self.workspaces_behind(&holder);
        Some((holder, slugs))
    }

    pub(super) fn settle(&mut self, stakes: Stakes) {
        let Some((holder, before)) = stakes else { return };
        for slug in &before ^ &self.workspaces_behind(&holder) {
            let accounts = self.users_behind(&holder).into_iter().filter_map(|id| self.account(id));
            let verdicts: Vec<_> =
                accounts.map(|account| (account.seat, self.is_member(account, &slug))).collect();
            update(&mut self.workspaces, &slug, |node| {
                verdicts.into_iter().for_each(|(seat, is_member)| node.members.set(seat, is_member))
            });
        }
    }
}
