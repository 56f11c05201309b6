//! The index that follows from several facts together: a workspace's members.

use super::Policy;
use super::update::update;
use crate::model::Holder;
use crate::{Fact, Name};

/// Whom adding or removing one fact may move into or out of which workspaces.
pub(super) enum Stakes {
    Nobody,
    /// A user, and the workspaces that the membership leads to.
    User(Name, Vec<Name>),
    /// A team, and the workspaces that the fact is scoped to, each with whether the team led there before.
    Team(Name, Vec<(Name, bool)>),
}

impl Policy {
    pub(super) fn stakes_of(&self, fact: &Fact) -> Stakes {
        match fact {
            Fact::Member { workspace, user, .. } => Stakes::User(user.clone(), vec![workspace.clone()]),
            Fact::TeamMember { team, user, .. } => {
                let slugs = self.team(team).into_iter().flat_map(|node| node.workspaces());
                Stakes::User(user.clone(), slugs.cloned().collect())
            }
            Fact::Team(team) => {
                let stored = self.team(&team.slug).and_then(|node| node.team.workspace.as_ref());
                self.stakes_of_team(&team.slug, team.workspace.iter().chain(stored))
            }
            Fact::Assignment(Holder::Team(team), _) | Fact::Grant(Holder::Team(team), _) => {
                self.stakes_of_team(team, fact.workspace())
            }
            _ => Stakes::Nobody,
        }
    }

    pub(super) fn stakes_of_team<'a>(
        &self,
        team: &Name,
        slugs: impl IntoIterator<Item = &'a Name>,
    ) -> Stakes {
        let slugs = slugs.into_iter().map(|slug| (slug.clone(), self.team_leads_to(team, slug)));
        Stakes::Team(team.clone(), slugs.collect())
    }

    /// Brings the workspaces' members up to date, once the fact has been added or removed.
    pub(super) fn settle(&mut self, stakes: Stakes) {
        match stakes {
            Stakes::Nobody => {}
            Stakes::User(id, slugs) => {
                let user = Holder::User(id);
                slugs.iter().for_each(|slug| self.recount_members(slug, &user));
            }
            Stakes::Team(team, slugs) => {
                for (slug, led_there) in slugs {
                    if led_there != self.team_leads_to(&team, &slug) {
                        self.recount_members(&slug, &Holder::Team(team.clone()));
                    }
                }
            }
        }
    }

    fn team_leads_to(&self, team: &str, workspace: &str) -> bool {
        self.team(team).is_some_and(|node| node.leads_to(workspace))
    }

    fn recount_members(&mut self, workspace: &str, holder: &Holder) {
        let accounts = self.users_behind(holder).into_iter().filter_map(|id| self.account(id));
        let verdicts: Vec<_> =
            accounts.map(|account| (account.seat, self.is_member(account, workspace))).collect();
        update(&mut self.workspaces, workspace, |node| {
            verdicts.into_iter().for_each(|(seat, is_member)| node.members.set(seat, is_member))
        });
    }
}
