use std::collections::BTreeSet;

use super::{Change, Edit, Fact};
use crate::model::Tier;
use crate::{Name, Policy};

impl Change {
    /// The ids of the users whose access this change may have altered, deleted ones included.
    ///
    /// `policy` is any state from the change on: whoever lost a role or team since is touched by that
    /// later change.
    pub fn touched_users(&self, policy: &Policy) -> BTreeSet<Name> {
        let (mut holders, mut users, mut is_site_wide) = (BTreeSet::new(), BTreeSet::new(), false);
        for edit in self.edits() {
            match edit.fact() {
                Some(Fact::Token(_) | Fact::RouteRule(_)) | None => {}
                Some(Fact::Workspace(workspace)) => users.extend(policy.members_of(&workspace.slug)),
                Some(fact) => match fact.holder() {
                    Some(holder) => drop(holders.replace(holder)),
                    None => is_site_wide = is_site_wide || alters_anyone(edit, policy),
                },
            }
        }
        users.extend(holders.iter().flat_map(|holder| policy.users_behind(holder)));
        if is_site_wide {
            users.extend(policy.accounts().map(|account| &account.user.id));
        }
        users.into_iter().cloned().collect()
    }
}

/// Whether an edit of the vocabulary or the catalog is more than a matter of names and descriptions.
fn alters_anyone(edit: &Edit, policy: &Policy) -> bool {
    let switches = |fact: &Option<Fact>| -> (bool, Option<Tier>) {
        let Some(Fact::Resource(entry)) = fact else { return (true, None) };
        (entry.enabled, entry.tier)
    };
    match (&edit.before, &edit.after) {
        (Some(Fact::Permission(old)), Some(Fact::Permission(new))) => {
            old.enabled != new.enabled || old.aliases != new.aliases
        }
        (Some(Fact::Resource(_)), Some(_)) => switches(&edit.before) != switches(&edit.after),
        (Some(Fact::Resource(entry)), None) | (None, Some(Fact::Resource(entry))) => {
            !entry.enabled || entry.tier.is_some() || policy.has_disabled(&entry.resource_type)
        }
        _ => true,
    }
}
