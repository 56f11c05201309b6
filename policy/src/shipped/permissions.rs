use crate::model::Permission;

pub const USERS_READ: &str = "users:read";
pub const USERS_WRITE: &str = "users:write";
pub const USERS_ADMIN: &str = "users:admin";
pub const ROLES_WRITE: &str = "roles:write";
pub const CATALOG_WRITE: &str = "catalog:write";
pub const KEYS_SELF: &str = "keys:self";
pub const KEYS_ADMIN: &str = "keys:admin";
pub const AUDIT_READ: &str = "audit:read";
pub const AUDIT_WRITE: &str = "audit:write";
pub const ACCESS_CHECK: &str = "access:check";
pub const USAGE_WRITE: &str = "usage:write";
pub const PIPELINE_APPROVE: &str = "pipeline.approve";
pub const PIPELINE_REJECT: &str = "pipeline.reject";
pub const WORKSPACES_ADMIN: &str = "workspaces:admin";
pub const IAM_ADMIN: &str = "iam:admin";
pub const METRICS_READ: &str = "metrics:read";
pub const BUDGETS_WRITE: &str = "budgets:write";
pub const AI_GENERATE: &str = "ai.generate";
pub const AI_IMAGE_GENERATE: &str = "ai.image.generate";
pub const AI_UNLIMITED: &str = "ai.budget.unlimited";
/// Held by every active user.
pub const SPACES_SWITCH: &str = "spaces.switch";

/// Which of them an undo takes follows from its edits, as for any change.
pub const UNDOERS: &[&str] =
    &[USERS_ADMIN, USERS_WRITE, ROLES_WRITE, CATALOG_WRITE, WORKSPACES_ADMIN, IAM_ADMIN];

/// The administrative permissions that the first release did not have. A site may have given such a name a meaning
/// of its own. Until the site adopts the permission, only `*` allows what it guards.
pub const ADDED_LATER: [&str; 1] = [BUDGETS_WRITE];

pub fn is_added_later(name: &str) -> bool {
    ADDED_LATER.contains(&name)
}

/// These guard Portcullis itself, and are not administrative.
pub(crate) fn is_ordinary(name: &str) -> bool {
    matches!(name, KEYS_SELF | PIPELINE_APPROVE | PIPELINE_REJECT | SPACES_SWITCH)
}

/// These count only when they are held everywhere.
pub fn is_system_level(name: &str) -> bool {
    matches!(name, WORKSPACES_ADMIN | IAM_ADMIN | METRICS_READ)
}

/// These guard Portcullis itself, so they cannot be switched off.
pub fn is_guarding(name: &str) -> bool {
    GUARDING.iter().any(|(guarding, _)| *guarding == name)
}

/// Whoever holds one of these can be managed only by someone who holds it too.
pub fn administrative() -> impl Iterator<Item = &'static str> {
    guarding().filter(|name| !is_ordinary(name))
}

/// The names for which [`is_guarding`] is true.
pub fn guarding() -> impl Iterator<Item = &'static str> {
    GUARDING.iter().map(|(name, _)| *name)
}

pub fn is_shipped_permission(name: &str) -> bool {
    GROUPS.iter().flat_map(|(_, members)| *members).any(|(shipped, _)| *shipped == name)
}

/// Where a group stands in lists: the shipped ones in their order, then all others.
pub fn group_rank(group: &str) -> usize {
    GROUPS.iter().position(|(shipped, _)| *shipped == group).unwrap_or(GROUPS.len())
}

pub(super) fn all() -> impl Iterator<Item = Permission> {
    GROUPS.iter().flat_map(|(group, members)| {
        members.iter().map(|(name, description)| Permission {
            name: (*name).into(),
            aliases: ALIASES.iter().filter(|(of, _)| of == name).map(|(_, alias)| (*alias).into()).collect(),
            group: (*group).into(),
            description: (*description).into(),
            enabled: true,
            adopted: is_added_later(name),
        })
    })
}

const ALIASES: [(&str, &str); 5] = [
    (USERS_WRITE, "users.manage"),
    (USERS_ADMIN, "users.roles.assign"),
    (ROLES_WRITE, "users.roles.manage"),
    (KEYS_ADMIN, "settings.api_tokens"),
    (WORKSPACES_ADMIN, "spaces.manage"),
];

type Described = &'static [(&'static str, &'static str)];

const GUARDING: Described = &[
    (USERS_READ, "See users, teams, roles, the vocabulary, the catalog and anyone's access and usage"),
    (USERS_WRITE, "Create, edit, deactivate and delete users, and reset passwords"),
    (USERS_ADMIN, "Assign roles, grant and revoke, and manage teams and membership"),
    (ROLES_WRITE, "Create, edit and delete roles"),
    (CATALOG_WRITE, "Edit the catalog and its sources"),
    (KEYS_SELF, "Manage one's own tokens"),
    (KEYS_ADMIN, "Manage anyone's tokens"),
    (AUDIT_READ, "Read the audit log"),
    (AUDIT_WRITE, "Post an application's events to the audit log"),
    (ACCESS_CHECK, "Ask for decisions about other users"),
    (USAGE_WRITE, "Reserve, settle and release AI usage"),
    (BUDGETS_WRITE, "Correct the recorded cost of an AI request"),
    (PIPELINE_APPROVE, "Approve a costly AI request"),
    (PIPELINE_REJECT, "Reject a costly AI request"),
    (WORKSPACES_ADMIN, "Create, disable and delete workspaces"),
    (IAM_ADMIN, "Edit the vocabulary, the resource types and the site's settings"),
    (METRICS_READ, "Read the metrics"),
    (SPACES_SWITCH, "Switch between one's workspaces; every active user holds it"),
];

const GROUPS: [(&str, Described); 9] = [
    (
        "Model capabilities",
        &[
            ("capability.chat", "Hold a conversation with a model"),
            ("capability.completion", "Have a model continue a text"),
            ("capability.embeddings", "Turn text into vectors"),
            ("capability.vision", "Send images to a model"),
            ("capability.streaming", "Receive an answer while it is written"),
            ("capability.tools", "Let a model call tools"),
            ("capability.json_mode", "Ask for structured answers"),
            ("capability.audio", "Send and receive audio"),
            ("capability.image", "Use a model that draws images"),
            ("capability.text_to_speech", "Have text read aloud"),
            ("capability.transcription", "Turn speech into text"),
        ],
    ),
    (
        "AI governance",
        &[
            (AI_GENERATE, "Generate text"),
            (AI_IMAGE_GENERATE, "Generate images"),
            ("ai.model.opus", "Use every catalog model of the opus tier"),
            ("ai.model.sonnet", "Use every catalog model of the sonnet tier"),
            ("ai.model.haiku", "Use every catalog model of the haiku tier"),
            (AI_UNLIMITED, "Generate without a cap on count or cost"),
            ("ai.persona.configure", "Change how a persona behaves"),
        ],
    ),
    (
        "AI services",
        &[
            (
                "agent",
                "Use agents. Whoever may use an agent can cause all that it does, even without llm or mcp",
            ),
            ("llm", "Call language models directly"),
            ("embeddings", "Call the embedding service"),
            ("mcp", "Call MCP tools directly"),
        ],
    ),
    (
        "Knowledge",
        &[
            ("graph:read", "Query the knowledge graph"),
            ("graph:write", "Change the knowledge graph"),
            ("documents:read", "Read documents"),
            ("documents:write", "Add, change and remove documents"),
            ("rows:read", "Query structured data"),
            ("rows:write", "Change structured data"),
            ("collections:read", "See collections"),
            ("collections:write", "Create, change and remove collections"),
            ("knowledge:read", "Read knowledge bases"),
            ("knowledge:write", "Change knowledge bases"),
        ],
    ),
    (
        "Platform",
        &[
            ("config:read", "See the platform's configuration"),
            ("config:write", "Change the platform's configuration"),
            ("flows:read", "See flows"),
            ("flows:write", "Create, change and remove flows"),
            ("settings.system", "Change the platform's system settings"),
            ("settings.personas", "Manage personas"),
            ("settings.webhooks", "Manage the platform's webhooks"),
        ],
    ),
    (
        "Content",
        &[
            ("content.create", "Write new content"),
            ("content.read", "Read content"),
            ("content.update", "Edit content"),
            ("content.delete", "Delete content"),
            ("content.publish", "Publish content"),
            ("content.unpublish", "Withdraw published content"),
            ("content.type.manage", "Define content types"),
        ],
    ),
    (
        "Pipelines",
        &[("pipeline.run", "Run pipelines"), ("pipeline.configure", "Create and change pipelines")],
    ),
    (
        "Media",
        &[
            ("media.read", "See media"),
            ("media.upload", "Upload media"),
            ("media.delete", "Delete media"),
            ("media.organize", "Sort media into folders"),
        ],
    ),
    ("Portcullis", GUARDING),
];
