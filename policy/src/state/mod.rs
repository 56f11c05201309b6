//! All facts in memory, indexed in both directions.
//!
//! The maps copy on write: a clone costs nothing and shares all that it does not change. So readers
//! keep a snapshot without a lock, and a writer tries a change on a copy.

mod derived;
mod digest;
mod grant_set;
mod lookup;
mod map;
mod membership;
mod register;
mod roll;
mod stand_in;
mod tally;
mod update;
mod user_set;

use std::sync::Arc;

pub use digest::Digest;
pub use grant_set::GrantSet;
use imbl::{OrdMap, OrdSet};
use map::Map;
pub use register::Register;
use roll::Roll;
pub use roll::{RollKey, SortedBy};
pub(crate) use stand_in::StandIns;
pub use user_set::{Seat, UserSet};

use crate::model::{
    Assignment, Holder, Permission, Resource, ResourceType, Role, Team, Token, User, Workspace,
};
use crate::route::RouteRule;
use crate::{Name, Time};

#[derive(Clone, Default)]
pub struct Policy {
    workspaces: Map<Arc<WorkspaceNode>>,
    /// By name and by alias.
    permissions: Map<Arc<Permission>>,
    types: Map<Arc<TypeNode>>,
    roles: Map<Arc<RoleNode>>,
    teams: Map<Arc<TeamNode>>,
    accounts: Map<Arc<Account>>,
    /// Each identifier in lower case, and the ids of the users who have it.
    identifiers: Map<Vec<Name>>,
    /// One for each [`SortedBy`].
    rolls: [Roll; 2],
    register: Register,
    tokens: Map<Arc<Token>>,
    /// By path and method.
    route_rules: OrdMap<(Name, Name), Arc<RouteRule>>,
    /// How many of a holder's grants and assignments end at each moment.
    expiries: OrdMap<(Time, Holder), usize>,
}

/// What one user, team or role holds by itself.
#[derive(Clone, Default)]
pub struct Holdings {
    pub grants: Arc<GrantSet>,
    pub roles: Vec<Arc<Assignment>>,
    /// How many of these are held in each scope.
    scopes: Vec<(Option<Name>, usize)>,
}

#[derive(Clone)]
pub struct Account {
    pub user: Arc<User>,
    pub seat: Seat,
    pub holdings: Holdings,
    pub teams: Vec<Name>,
    /// Direct memberships. [`Policy::workspaces_of`] has those through teams too.
    pub workspaces: Vec<Name>,
    pub tokens: Vec<Name>,
}

#[derive(Clone)]
pub struct RoleNode {
    pub role: Arc<Role>,
    pub holdings: Holdings,
    /// What its `allowed_models` amount to.
    pub models: Arc<GrantSet>,
    /// By scope.
    pub(crate) assignees: OrdMap<Option<Name>, Assignees>,
}

/// Those whom a role is assigned to in one scope.
#[derive(Clone, Default)]
pub(crate) struct Assignees {
    pub users: UserSet,
    pub teams: OrdSet<Name>,
}

#[derive(Clone)]
pub struct TeamNode {
    pub team: Arc<Team>,
    pub holdings: Holdings,
    pub members: UserSet,
    /// The members whom mappings have added, and the providers of those.
    mapped: OrdMap<Name, Vec<Name>>,
}

#[derive(Clone)]
pub struct WorkspaceNode {
    pub workspace: Arc<Workspace>,
    /// Those through teams too.
    pub members: UserSet,
    pub grants: Tally,
    pub assignments: Tally,
    /// As in [`TeamNode`].
    mapped: OrdMap<Name, Vec<Name>>,
}

/// What users themselves hold of one kind in a workspace: who holds any, and how many there are in all.
#[derive(Clone, Default)]
pub struct Tally {
    pub users: UserSet,
    pub count: usize,
}

#[derive(Clone)]
pub(crate) struct TypeNode {
    pub resource_type: Arc<ResourceType>,
    pub catalog: Map<Arc<Resource>>,
    /// The entries that are disabled or have a tier: those that make use differ from what is granted.
    pub exceptional: OrdSet<Name>,
}

impl Account {
    fn new(user: Arc<User>, seat: Seat) -> Self {
        Self { user, seat, holdings: Holdings::default(), teams: vec![], workspaces: vec![], tokens: vec![] }
    }
}

impl Holdings {
    /// Each scope in which something is held.
    pub fn scopes(&self) -> impl Iterator<Item = Option<&Name>> {
        self.scopes.iter().map(|(scope, _)| scope.as_ref())
    }

    pub fn assignment(&self, role: &str, workspace: Option<&str>) -> Option<&Arc<Assignment>> {
        self.roles.iter().find(|held| held.role == role && held.workspace.as_deref() == workspace)
    }
}
