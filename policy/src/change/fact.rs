use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Name;
use crate::model::{
    Assignment, Grant, GrantKey, Holder, Permission, Resource, ResourceType, Role, Team, Token, User,
    Workspace,
};
use crate::route::RouteRule;

/// Its JSON is stored in the record of changes, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fact {
    Workspace(Arc<Workspace>),
    Permission(Arc<Permission>),
    ResourceType(Arc<ResourceType>),
    User(Arc<User>),
    Resource(Arc<Resource>),
    Role(Arc<Role>),
    Team(Arc<Team>),
    Member {
        workspace: Name,
        user: Name,
        /// Set if the membership came along with a role that a mapping gave.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        mapped_by: Vec<Name>,
    },
    TeamMember {
        team: Name,
        user: Name,
        /// As in [`Assignment`].
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        mapped_by: Vec<Name>,
    },
    Assignment(Holder, Arc<Assignment>),
    Grant(Holder, Arc<Grant>),
    Token(Arc<Token>),
    RouteRule(Arc<RouteRule>),
    /// The name of a source that is an Ollama server, whose models have several spellings.
    OllamaServer(Name),
}

/// Names one fact. A kind sorts after the kinds that it refers to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    Workspace(Name),
    Permission(Name),
    ResourceType(Name),
    User(Name),
    Resource(Name, Name),
    Role(Name),
    Team(Name),
    Member {
        workspace: Name,
        user: Name,
    },
    TeamMember {
        team: Name,
        user: Name,
    },
    Assignment {
        holder: Holder,
        role: Name,
        workspace: Option<Name>,
    },
    Grant(Holder, GrantKey),
    Token(Name),
    /// The path, and the method.
    RouteRule(Name, Name),
    OllamaServer(Name),
}

impl Fact {
    pub fn key(&self) -> Key {
        match self {
            Self::Workspace(workspace) => Key::Workspace(workspace.slug.clone()),
            Self::Permission(permission) => Key::Permission(permission.name.clone()),
            Self::ResourceType(resource_type) => Key::ResourceType(resource_type.name.clone()),
            Self::User(user) => Key::User(user.id.clone()),
            Self::Resource(resource) => {
                Key::Resource(resource.resource_type.clone(), resource.resource_id.clone())
            }
            Self::Role(role) => Key::Role(role.slug.clone()),
            Self::Team(team) => Key::Team(team.slug.clone()),
            Self::Member { workspace, user, .. } => {
                Key::Member { workspace: workspace.clone(), user: user.clone() }
            }
            Self::TeamMember { team, user, .. } => Key::TeamMember { team: team.clone(), user: user.clone() },
            Self::Assignment(holder, assignment) => Key::Assignment {
                holder: holder.clone(),
                role: assignment.role.clone(),
                workspace: assignment.workspace.clone(),
            },
            Self::Grant(holder, grant) => Key::Grant(holder.clone(), grant.key()),
            Self::Token(token) => Key::Token(token.id.clone()),
            Self::RouteRule(rule) => Key::RouteRule(rule.path.clone(), rule.method.clone()),
            Self::OllamaServer(name) => Key::OllamaServer(name.clone()),
        }
    }

    /// The sign-in providers whose mappings give it, and will take it away again.
    pub fn mapped_by(&self) -> &[Name] {
        match self {
            Self::Member { mapped_by, .. } | Self::TeamMember { mapped_by, .. } => mapped_by,
            Self::Assignment(_, assignment) => &assignment.mapped_by,
            _ => &[],
        }
    }

    /// Whose holdings this fact is a part of.
    pub fn holder(&self) -> Option<Holder> {
        match self {
            Self::User(user) => Some(Holder::User(user.id.clone())),
            Self::Member { user, .. } | Self::TeamMember { user, .. } => Some(Holder::User(user.clone())),
            Self::Token(token) => Some(Holder::User(token.user.clone())),
            Self::Role(role) => Some(Holder::Role(role.slug.clone())),
            Self::Team(team) => Some(Holder::Team(team.slug.clone())),
            Self::Assignment(holder, _) | Self::Grant(holder, _) => Some(holder.clone()),
            Self::Workspace(_)
            | Self::Permission(_)
            | Self::ResourceType(_)
            | Self::Resource(_)
            | Self::RouteRule(_)
            | Self::OllamaServer(_) => None,
        }
    }
}
