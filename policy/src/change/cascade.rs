//! What a removal takes along. Nothing that was scoped to a workspace ever widens to everywhere.

use std::sync::Arc;

use super::{Fact, Key};
use crate::model::{Holder, Resource, Token};
use crate::{Holdings, Name, Policy};

/// The facts that go with this one. Each may have dependants of its own.
pub fn dependants(policy: &Policy, fact: &Fact) -> Vec<Key> {
    let holder = fact.holder();
    let own = |counts: &dyn Fn(Option<&Name>) -> bool| {
        let holdings = holder.as_ref().and_then(|holder| Some((holder, policy.holdings(holder)?)));
        holdings.map(|(holder, holdings)| held(holder, holdings, counts)).unwrap_or_default()
    };
    match fact {
        Fact::User(user) => {
            let Some(account) = policy.account(&user.id) else { return Vec::new() };
            let user = || user.id.clone();
            let teams = account.teams.iter().map(|team| Key::TeamMember { team: team.clone(), user: user() });
            let workspaces =
                account.workspaces.iter().map(|slug| Key::Member { workspace: slug.clone(), user: user() });
            let tokens = account.tokens.iter().cloned().map(Key::Token);
            own(&|_| true).into_iter().chain(teams).chain(workspaces).chain(tokens).collect()
        }
        Fact::Team(team) => {
            let members = policy.team(&team.slug).into_iter().flat_map(|node| policy.ids_in(&node.members));
            let members = members.map(|user| Key::TeamMember { team: team.slug.clone(), user: user.clone() });
            own(&|_| true).into_iter().chain(members).collect()
        }
        Fact::Role(role) => {
            let Some(node) = policy.role(&role.slug) else { return Vec::new() };
            let assignments = node.assignees.keys().flat_map(|scope| {
                let key =
                    |holder| Key::Assignment { holder, role: role.slug.clone(), workspace: scope.clone() };
                policy.assignees_of(node, scope).map(key)
            });
            own(&|_| true).into_iter().chain(assignments).collect()
        }
        Fact::Member { workspace, .. } => own(&|scope| scope == Some(workspace)),
        Fact::Workspace(workspace) => scoped_to(policy, &workspace.slug),
        _ => Vec::new(),
    }
}

/// The facts that outlive this one in another form.
pub fn amendments(policy: &Policy, fact: &Fact) -> Vec<Fact> {
    match fact {
        Fact::User(user) => {
            let entries = policy.resource_types().flat_map(|found| policy.catalog(&found.name));
            let owned = entries.filter(|entry| entry.owner.as_ref() == Some(&user.id));
            owned
                .map(|entry| Fact::Resource(Arc::new(Resource { owner: None, ..Resource::clone(entry) })))
                .collect()
        }
        Fact::Workspace(workspace) => {
            let narrowed = policy.tokens().filter_map(|token| {
                let mut narrowed = Token::clone(token);
                narrowed.grants.retain(|grant| grant.workspace.as_ref() != Some(&workspace.slug));
                // A new workspace can take the slug.
                if let Some(limit) = &mut narrowed.admin_limit {
                    limit.0.retain(|had| had.workspace.as_ref() != Some(&workspace.slug));
                }
                (narrowed != **token).then(|| Fact::Token(Arc::new(narrowed)))
            });
            narrowed.collect()
        }
        _ => Vec::new(),
    }
}

fn scoped_to(policy: &Policy, slug: &Name) -> Vec<Key> {
    let is_here = |scope: Option<&Name>| scope == Some(slug);
    let holders = policy.holders().filter(|(_, holdings)| holdings.scopes().any(is_here));
    let members = policy.direct_members_of(slug);
    let teams = policy.teams().filter(|node| is_here(node.team.workspace.as_ref()));
    let roles = policy.roles().filter(|node| is_here(node.role.workspace.as_ref()));
    let tokens = policy.tokens().filter(|token| is_here(token.workspace.as_ref()));
    holders
        .flat_map(|(holder, holdings)| held(&holder, holdings, &is_here))
        .chain(members.map(|user| Key::Member { workspace: slug.clone(), user: user.clone() }))
        .chain(teams.map(|node| Key::Team(node.team.slug.clone())))
        .chain(roles.map(|node| Key::Role(node.role.slug.clone())))
        .chain(tokens.map(|token| Key::Token(token.id.clone())))
        .collect()
}

fn held(holder: &Holder, holdings: &Holdings, counts: &dyn Fn(Option<&Name>) -> bool) -> Vec<Key> {
    let grants = holdings.grants.iter().filter(|grant| counts(grant.workspace.as_ref()));
    let roles = holdings.roles.iter().filter(|assignment| counts(assignment.workspace.as_ref()));
    let grants = grants.map(|grant| Key::Grant(holder.clone(), grant.key()));
    grants.chain(roles.map(|assignment| Fact::Assignment(holder.clone(), assignment.clone()).key())).collect()
}
