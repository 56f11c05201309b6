use crate::Name;
use crate::model::{Limits, Role};

pub const ADMIN: &str = "admin";

/// A set of permissions that a role ships with, or that the editor offers for a new one.
pub struct StartingPoint {
    pub slug: &'static str,
    pub name: &'static str,
    pub description: &'static str,
    lists: &'static [&'static str],
}

impl StartingPoint {
    pub fn permissions(&self) -> Vec<Name> {
        self.lists.iter().flat_map(|list| list.split_whitespace()).map(Name::from).collect()
    }
}

pub(super) fn built_in() -> impl Iterator<Item = Role> {
    BUILT_IN.iter().map(|role| Role {
        slug: role.slug.into(),
        name: role.name.into(),
        description: role.description.into(),
        workspace: None,
        permissions: role.permissions(),
        ai_limits: Limits {
            daily_generations: DAILY_GENERATIONS
                .iter()
                .find(|(slug, _)| *slug == role.slug)
                .map(|(_, most)| *most),
            ..Limits::default()
        },
        is_system: true,
    })
}

const DAILY_GENERATIONS: [(&str, u64); 2] = [("editor", 100), ("author", 20)];

const SERVICES: &str = "agent llm embeddings mcp flows:read config:read keys:self";
const READ_DATA: &str = "graph:read documents:read rows:read collections:read knowledge:read";
const WRITE_DATA: &str = "graph:write documents:write rows:write collections:write knowledge:write";

const BUILT_IN: [StartingPoint; 7] = [
    StartingPoint {
        slug: ADMIN,
        name: "Administrator",
        description: "Every permission and every resource",
        lists: &["*"],
    },
    StartingPoint {
        slug: "editor",
        name: "Editor",
        description: "Manages and publishes content, and decides costly requests",
        lists: &[
            "content.* media.* pipeline.run pipeline.approve pipeline.reject settings.personas",
            "ai.generate ai.image.generate ai.model.sonnet ai.model.haiku",
        ],
    },
    StartingPoint {
        slug: "author",
        name: "Author",
        description: "Writes content with the help of small models",
        lists: &[
            "content.create content.read content.update pipeline.run media.upload ai.generate ai.model.haiku",
        ],
    },
    StartingPoint {
        slug: "viewer",
        name: "Viewer",
        description: "Reads content and media",
        lists: &["content.read media.read"],
    },
    StartingPoint {
        slug: "reader",
        name: "Reader",
        description: "Uses the AI services and reads knowledge",
        lists: &[SERVICES, READ_DATA],
    },
    StartingPoint {
        slug: "writer",
        name: "Writer",
        description: "Uses the AI services, and reads and changes knowledge",
        lists: &[SERVICES, READ_DATA, WRITE_DATA],
    },
    StartingPoint {
        slug: "gateway",
        name: "Gateway",
        description: "For a program that asks for decisions and reports usage",
        lists: &["access:check usage:write audit:write"],
    },
];

pub const STARTING_POINTS: [StartingPoint; 4] = [
    StartingPoint {
        slug: "helpdesk",
        name: "Helpdesk",
        description: "Looks after accounts, and passes on what it holds",
        lists: &["users:read users:write users:admin keys:admin"],
    },
    StartingPoint {
        slug: "auditor",
        name: "Auditor",
        description: "Sees who holds what and who changed it",
        lists: &["users:read audit:read"],
    },
    StartingPoint {
        slug: "data-analyst",
        name: "Data analyst",
        description: "Reads knowledge",
        lists: &[READ_DATA],
    },
    StartingPoint {
        slug: "data-engineer",
        name: "Data engineer",
        description: "Uses the AI services, and reads and changes knowledge",
        lists: &[SERVICES, READ_DATA, WRITE_DATA],
    },
];
