//! The ways in which a subject holds something. Switches play no part here: see `decide`.

use std::collections::BTreeSet;
use std::iter;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use super::Subject;
use crate::model::{AdminLimit, Assignment, Grant, Permission, Role, Team, Tier, Token, applies};
use crate::shipped::{DEFAULT_WORKSPACE, SPACES_SWITCH, USE};
use crate::{GrantSet, Holdings, Name, Policy, Time, pattern};

/// One thing that can be held.
#[derive(Clone, Copy, Debug)]
pub enum Need<'a> {
    Permission(&'a Permission),
    /// This wildcard or a wider one.
    Wildcard(&'a str),
    /// The id may be a pattern, which takes that pattern or a wider one.
    Resource {
        resource_type: &'a str,
        id: &'a str,
        action: &'a str,
        owned: bool,
        tier: Option<Tier>,
    },
    Namespace(&'a str),
}

/// Where holdings come from: the user or a team, by itself or through a role.
#[derive(Clone, Copy)]
pub struct Source<'p> {
    pub team: Option<&'p Team>,
    pub role: Option<(&'p Role, &'p Assignment)>,
    pub permissions: &'p [Name],
    pub grants: &'p GrantSet,
}

/// One way in which a need is met.
#[derive(Clone, Copy)]
pub struct Path<'p> {
    pub team: Option<&'p Team>,
    pub role: Option<(&'p Role, &'p Assignment)>,
    pub reason: Reason<'p>,
    pub until: Time,
}

#[derive(Clone, Copy)]
pub enum Reason<'p> {
    /// A name or wildcard that the role lists.
    Permission(&'p Name),
    Grant(&'p Grant),
    /// It follows from who the user is and where they belong.
    Identity,
}

impl<'p> Source<'p> {
    pub fn workspace(&self) -> Option<&'p str> {
        self.role?.1.workspace.as_deref()
    }

    pub fn until(&self) -> Time {
        Time::end_of(self.role.and_then(|(_, assignment)| assignment.expires_at))
    }
}

impl Need<'_> {
    /// How refusals name it.
    pub fn label(&self) -> Name {
        match *self {
            Self::Permission(permission) => permission.name.clone(),
            Self::Wildcard(text) | Self::Namespace(text) => text.into(),
            Self::Resource { resource_type, id, action, .. } => Grant::label(resource_type, id, action),
        }
    }

    pub(super) fn is_met_by_permission(&self, held: &str) -> bool {
        match *self {
            Self::Permission(permission) => permission.is_covered_by(held),
            Self::Wildcard(wildcard) => pattern::covers_permission(held, wildcard),
            Self::Resource { tier: Some(tier), action: USE, .. } => {
                pattern::covers_permission(held, tier.permission())
            }
            Self::Resource { .. } => held == pattern::ALL,
            Self::Namespace(_) => false,
        }
    }

    /// Takes a grant whose id is known to cover the resource.
    fn is_met_by_grant(&self, grant: &Grant, scope: Option<&str>, now: Time) -> bool {
        let Self::Resource { resource_type, action, owned, .. } = *self else { return false };
        grant.resource_type == resource_type
            && grant.action == action
            && (owned || !grant.own)
            && applies(grant.workspace.as_deref(), scope)
            && Time::end_of(grant.expires_at) > now
    }

    /// Whether a token's lists, its binding and its limit all leave room for this need.
    pub(crate) fn is_listed_on(
        &self,
        policy: &Policy,
        token: &Token,
        scope: Option<&str>,
        now: Time,
    ) -> bool {
        let listed = match *self {
            Self::Namespace(_) => token.permissions.iter().any(|listed| listed == pattern::ALL),
            Self::Resource { resource_type, id, .. } => token.grants.iter().any(|grant| {
                policy.covers(resource_type, &grant.resource_id, id)
                    && self.is_met_by_grant(grant, scope, now)
            }),
            _ => false,
        };
        applies(token.workspace.as_deref(), scope)
            && (listed || token.permissions.iter().any(|listed| self.is_met_by_permission(listed)))
            && token.admin_limit.as_ref().is_none_or(|limit| self.is_within(policy, limit, scope))
    }

    /// Whether a token's limit has every administrative permission that this need is or covers.
    fn is_within(&self, policy: &Policy, limit: &AdminLimit, scope: Option<&str>) -> bool {
        match *self {
            Self::Permission(permission) => {
                limit.allows(&permission.name, scope) || !permission.is_administrative()
            }
            Self::Wildcard(pattern::ALL) => limit.allows(pattern::ALL, scope),
            Self::Wildcard(wildcard) => policy
                .administrative_permissions()
                .filter(|permission| permission.is_covered_by(wildcard))
                .all(|permission| limit.allows(&permission.name, scope)),
            Self::Resource { .. } | Self::Namespace(_) => true,
        }
    }
}

impl<'p> Subject<'p> {
    /// Every source of the user's holdings that has not expired, in all scopes.
    pub fn sources(&self) -> impl Iterator<Item = Source<'p>> + use<'p> {
        let mut sources = Vec::new();
        let _ = self.visit_sources(
            |holdings| [&holdings.roles, &[]],
            |source| {
                sources.push(source);
                Continue(())
            },
        );
        sources.into_iter()
    }

    /// The sources that count in one scope. The user's roles in other workspaces cost nothing here.
    #[inline]
    pub(super) fn visit_sources_in(
        &self,
        scope: Option<&str>,
        visit: impl FnMut(Source<'p>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.visit_sources(|holdings| holdings.roles_in(scope), visit)
    }

    /// Plain loops, here and below: with nested iterator adapters, a decision is measurably slower.
    fn visit_sources(
        &self,
        roles_of: impl Fn(&'p Holdings) -> [&'p [Arc<Assignment>]; 2],
        mut visit: impl FnMut(Source<'p>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut visit_holder = |team, holdings: &'p Holdings| {
            visit(Source { team, role: None, permissions: &[], grants: &holdings.grants })?;
            let [everywhere, here] = roles_of(holdings);
            for assignment in everywhere.iter().chain(here) {
                if Time::end_of(assignment.expires_at) > self.now
                    && let Some(node) = self.policy.role(&assignment.role)
                {
                    let role = Some((&*node.role, &**assignment));
                    visit(Source {
                        team,
                        role,
                        permissions: &node.role.permissions,
                        grants: &node.holdings.grants,
                    })?;
                    if node.role.ai_limits.allowed_models.is_some() {
                        visit(Source { team, role, permissions: &[], grants: &node.models })?;
                    }
                }
            }
            Continue(())
        };
        visit_holder(None, &self.account.holdings)?;
        for node in self.policy.teams_of(self.account) {
            visit_holder(Some(&node.team), &node.holdings)?;
        }
        Continue(())
    }

    pub fn holds(&self, need: Need, scope: Option<&str>) -> bool {
        self.visit_paths(need, scope, |_| Break(())).is_break()
    }

    /// When the longest-lived path ends. `None` if there is no path.
    pub fn holds_until(&self, need: Need, scope: Option<&str>) -> Option<Time> {
        let mut latest = None;
        let _ = self.visit_paths(need, scope, |path| {
            latest = latest.max(Some(path.until));
            if path.until == Time::NEVER { Break(()) } else { Continue(()) }
        });
        latest
    }

    pub fn paths(&self, need: Need, scope: Option<&str>) -> Vec<Path<'p>> {
        let mut paths = Vec::new();
        let _ = self.visit_paths(need, scope, |path| {
            paths.push(path);
            Continue(())
        });
        paths
    }

    /// The knowledge namespaces that count in a workspace. In the default one, all of them do.
    pub fn namespaces(&self, scope: Option<&str>) -> BTreeSet<String> {
        let Self { policy, account, .. } = *self;
        let counts = |slug: &Name| {
            scope.is_none_or(|scope| scope == DEFAULT_WORKSPACE || slug == scope)
                && policy.workspace(slug).is_some_and(|node| node.workspace.enabled)
        };
        let teams = policy.teams_of(account).filter(|node| node.team.workspace.as_ref().is_none_or(counts));
        // A push asks this for each of a user's workspaces, so one workspace must not take a pass over all.
        let workspaces: Vec<&Name> = match scope.filter(|scope| *scope != DEFAULT_WORKSPACE) {
            Some(only) => {
                let node = policy.workspace(only).filter(|_| policy.is_member(account, only));
                Vec::from_iter(node.map(|node| &node.workspace.slug))
            }
            None => policy.workspaces_of(account).collect(),
        };
        let workspaces = workspaces.into_iter().filter(|slug| counts(slug));
        iter::once(format!("user:{}", account.user.id))
            .chain(teams.map(|node| node.team.namespace()))
            .chain(workspaces.filter_map(|slug| Some(policy.workspace(slug)?.workspace.namespace())))
            .collect()
    }

    fn visit_paths(
        &self,
        need: Need,
        scope: Option<&str>,
        mut visit: impl FnMut(Path<'p>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if self.token.is_some_and(|token| !need.is_listed_on(self.policy, token, scope, self.now)) {
            return Continue(());
        }
        let by_identity = match need {
            Need::Namespace(namespace) => self.namespaces(scope).contains(namespace),
            Need::Permission(permission) => permission.name == SPACES_SWITCH,
            _ => false,
        };
        if by_identity {
            visit(Path { team: None, role: None, reason: Reason::Identity, until: Time::NEVER })?;
        }
        let is_on_ollama = matches!(need, Need::Resource { resource_type, id, .. } if self.policy.is_on_ollama(resource_type, id));
        self.visit_sources_in(scope, |source| {
            let path = |reason, until| Path { team: source.team, role: source.role, reason, until };
            for held in source.permissions {
                if need.is_met_by_permission(held) {
                    visit(path(Reason::Permission(held), source.until()))?;
                }
            }
            let Need::Resource { id, .. } = need else { return Continue(()) };
            source.grants.visit_covering_spellings(id, is_on_ollama, |grant| {
                if !need.is_met_by_grant(grant, scope, self.now) {
                    return Continue(());
                }
                visit(path(Reason::Grant(grant), source.until().min(Time::end_of(grant.expires_at))))
            })
        })
    }
}
