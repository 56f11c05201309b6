//! Whether a fact is well formed and fits the policy that it is to join or leave.

use super::{Fact, amounts};
use crate::model::{
    Assignment, Grant, Holder, Permission, Resource, ResourceType, Role, Team, Token, User, Workspace, text,
};
use crate::route::RouteRule;
use crate::shipped::{self, DEFAULT_WORKSPACE, MODEL, NAMESPACE, USE, WORKSPACE};
use crate::{Error, Name, Policy, Result, pattern};

/// Names that the cache's hash or a decision has another use for.
const RESERVED_TYPES: [&str; 2] = [WORKSPACE, "permissions"];

/// The role editor shows the whole vocabulary, and each hash in the cache has a field for every type.
const MOST_PERMISSIONS: usize = 2000;
const MOST_TYPES: usize = 1000;
/// Every decision about a token goes through its lists, and any user who may have tokens can fill them.
const MAX_TOKEN_BYTES: usize = 64 << 10;

pub fn fact(policy: &Policy, fact: &Fact, current: Option<&Fact>) -> Result<()> {
    if let Some(current) = current {
        what_never_changes(current, fact)?;
    }
    match fact {
        Fact::Workspace(found) => workspace(policy, found),
        Fact::Permission(found) => permission(policy, found),
        Fact::ResourceType(found) => resource_type(policy, found),
        Fact::User(found) => user(policy, found),
        Fact::Resource(found) => resource(policy, found),
        Fact::Role(found) => role(policy, found),
        Fact::Team(found) => team(policy, found),
        Fact::Member { workspace, user, .. } => {
            scope(policy, Some(workspace)).and(exists(policy, &Holder::User(user.clone())))
        }
        Fact::TeamMember { team, user, .. } => {
            exists(policy, &Holder::Team(team.clone())).and(exists(policy, &Holder::User(user.clone())))
        }
        Fact::Assignment(holder, found) => assignment(policy, holder, found),
        Fact::Grant(holder, found) => {
            held_in(policy, holder, found.workspace.as_ref()).and(policy.validate_grant(found))
        }
        // A stored token is only ever narrowed. It may list what has been deleted since, and that gives nothing.
        Fact::Token(_) if current.is_some() => Ok(()),
        Fact::Token(found) => token(policy, found),
        Fact::OllamaServer(name) => text::action("name", name),
        Fact::RouteRule(found) => route_rule(policy, found),
    }
}

pub fn removal(policy: &Policy, fact: &Fact) -> Result<()> {
    let built_in =
        |name: &str| Err(Error::conflict("", format!("“{name}” is built in, and cannot be deleted")));
    match fact {
        Fact::Workspace(workspace) if workspace.slug == DEFAULT_WORKSPACE => built_in(&workspace.slug),
        Fact::Role(role) if role.is_system => built_in(&role.slug),
        Fact::Permission(found) if found.is_built_in() => built_in(&found.name),
        Fact::Permission(found) => found.names().try_for_each(|name| unlisted(policy, "", name)),
        Fact::ResourceType(found) if shipped::is_shipped_type(&found.name) => built_in(&found.name),
        Fact::ResourceType(found) if policy.catalog(&found.name).next().is_some() => {
            Err(Error::conflict("", format!("the catalog still has entries of the type “{}”", found.name)))
        }
        Fact::ResourceType(found) => {
            found.all_actions().try_for_each(|action| ungranted(policy, "", found, action))
        }
        _ => Ok(()),
    }
}

fn what_never_changes(old: &Fact, new: &Fact) -> Result<()> {
    let field = match (old, new) {
        (Fact::Workspace(old), Fact::Workspace(new)) if old.id != new.id => "id",
        (Fact::Team(old), Fact::Team(new)) if old.id != new.id => "id",
        (Fact::Team(old), Fact::Team(new)) if old.workspace != new.workspace => "workspace",
        (Fact::Role(old), Fact::Role(new)) if old.workspace != new.workspace => "workspace",
        (Fact::Permission(old), Fact::Permission(new)) if old.adopted && !new.adopted => "adopted",
        _ => return Ok(()),
    };
    Err(Error::invalid(field, "cannot be changed"))
}

fn workspace(policy: &Policy, workspace: &Workspace) -> Result<()> {
    text::slug("slug", &workspace.slug)?;
    text::id("id", &workspace.id)?;
    text::name("name", &workspace.name)?;
    if workspace.slug == DEFAULT_WORKSPACE && !workspace.enabled {
        return Err(Error::conflict("enabled", "the default workspace cannot be disabled"));
    }
    unambiguous("workspace", &workspace.id, &workspace.slug, |name| {
        Some(&policy.find_workspace(name)?.workspace.slug)
    })
}

fn team(policy: &Policy, team: &Team) -> Result<()> {
    text::slug("slug", &team.slug)?;
    text::id("id", &team.id)?;
    text::name("name", &team.name)?;
    text::prose("description", &team.description)?;
    scope(policy, team.workspace.as_ref())?;
    unambiguous("team", &team.id, &team.slug, |name| Some(&policy.find_team(name)?.team.slug))
}

/// Routes take an id or a slug, so neither may name another.
fn unambiguous<'p>(
    kind: &str,
    id: &str,
    slug: &str,
    slug_of: impl Fn(&str) -> Option<&'p Name>,
) -> Result<()> {
    match [("id", id), ("slug", slug)]
        .into_iter()
        .find(|(_, name)| slug_of(name).is_some_and(|found| found != slug))
    {
        Some((field, name)) => Err(Error::conflict(field, format!("“{name}” already names another {kind}"))),
        None => Ok(()),
    }
}

fn permission(policy: &Policy, permission: &Permission) -> Result<()> {
    text::name("group", &permission.group)?;
    text::prose("description", &permission.description)?;
    for name in permission.names() {
        let field = if *name == permission.name { "name" } else { "aliases" };
        text::permission(field, name)?;
        if let Some(other) = policy.permission(name).filter(|other| other.name != permission.name) {
            return Err(Error::conflict(
                field,
                format!("“{name}” already names the permission {}", other.name),
            ));
        }
        if name == USE || policy.resource_types().any(|found| found.has_action(name)) {
            return Err(Error::invalid(field, format!("“{name}” is an action of a resource type")));
        }
    }
    let Some(old) = policy.permission(&permission.name) else {
        // What a release adds finds room even on a full site.
        if permission.is_built_in() {
            return Ok(());
        }
        return room_for("permissions", policy.permissions().count(), MOST_PERMISSIONS);
    };
    if permission.is_guarding() && !permission.enabled {
        return Err(Error::conflict(
            "enabled",
            format!("{} guards Portcullis itself, and stays on", permission.name),
        ));
    }
    if old.is_built_in() && old.aliases != permission.aliases {
        return Err(Error::conflict("aliases", "those of a built-in permission cannot be changed"));
    }
    let mut dropped = old.aliases.iter().filter(|alias| !permission.aliases.contains(alias));
    dropped.try_for_each(|alias| unlisted(policy, "aliases", alias))
}

fn room_for(kind: &str, count: usize, most: usize) -> Result<()> {
    if count < most {
        return Ok(());
    }
    Err(Error::invalid(
        "name",
        format!("a site has at most {most} {kind}; single things belong in the catalog"),
    ))
}

fn unlisted(policy: &Policy, field: &str, name: &Name) -> Result<()> {
    match policy.roles().filter(|node| node.role.permissions.contains(name)).map(|node| &node.role.slug).min()
    {
        Some(role) => Err(Error::conflict(field, format!("the role “{role}” still lists {name}"))),
        None => Ok(()),
    }
}

fn resource_type(policy: &Policy, found: &ResourceType) -> Result<()> {
    text::slug("name", &found.name)?;
    text::prose("description", &found.description)?;
    if RESERVED_TYPES.contains(&found.name.as_str()) || found.name.starts_with('_') {
        return Err(Error::invalid("name", format!("“{}” is reserved", found.name)));
    }
    if found.name == NAMESPACE && !found.actions.is_empty() {
        return Err(Error::invalid("actions", "knowledge namespaces have no action but “use”"));
    }
    for action in &found.actions {
        text::action("actions", action)?;
        if policy.permission(action).is_some() {
            return Err(Error::invalid("actions", format!("“{action}” is the name of a permission")));
        }
    }
    let Some(old) = policy.resource_type(&found.name) else {
        return room_for("resource types", policy.resource_types().count(), MOST_TYPES);
    };
    old.actions
        .iter()
        .filter(|action| !found.has_action(action))
        .try_for_each(|action| ungranted(policy, "actions", found, action))
}

fn ungranted(policy: &Policy, field: &str, found: &ResourceType, action: &str) -> Result<()> {
    let grants = policy.holders().flat_map(|(_, holdings)| holdings.grants.iter());
    match grants.filter(|grant| grant.resource_type == found.name && grant.action == action).count() {
        0 => Ok(()),
        count => Err(Error::conflict(
            field,
            format!("“{action}” on {} is still granted ({count} in all)", found.name),
        )),
    }
}

fn user(policy: &Policy, user: &User) -> Result<()> {
    text::identifier("username", &user.username)?;
    text::id("id", &user.id)?;
    user.email.iter().try_for_each(|email| text::email("email", email))?;
    user.name.iter().try_for_each(|name| text::name("name", name))?;
    user.external_id.iter().try_for_each(|id| text::identifier("external_id", id))?;
    amounts::limits(&user.ai_limits)?;
    if user.ai_limits.allowed_models.is_some() {
        return Err(Error::invalid(
            "ai_limits.allowed_models",
            "belongs to a role; grant a user the models instead",
        ));
    }
    for (field, identifier) in user.identifiers() {
        let mut others = policy
            .accounts_named_like(identifier)
            .map(|account| &account.user)
            .filter(|other| other.id != user.id);
        // Either side may be the one that ignores letter case.
        if others.any(|other| {
            other.answers_to(identifier) || other.identifiers().any(|(_, theirs)| user.answers_to(theirs))
        }) {
            return Err(Error::conflict(field, format!("“{identifier}” already names another user")));
        }
    }
    Ok(())
}

fn resource(policy: &Policy, resource: &Resource) -> Result<()> {
    stored_type(policy, &resource.resource_type)?;
    text::name("resource_id", &resource.resource_id)?;
    if pattern::is_pattern(&resource.resource_id) {
        return Err(Error::invalid(
            "resource_id",
            "a catalog entry is one resource, so its id cannot hold “*”",
        ));
    }
    text::name("name", &resource.name)?;
    text::prose("description", &resource.description)?;
    if resource.tier.is_some() && resource.resource_type != MODEL {
        return Err(Error::invalid("tier", "only a model has one"));
    }
    if !resource.prices.is_empty() && resource.resource_type != MODEL {
        return Err(Error::invalid("prices", "only a model has them"));
    }
    amounts::prices(&resource.prices)?;
    resource.owner.iter().try_for_each(|owner| exists(policy, &Holder::User(owner.clone())))
}

fn role(policy: &Policy, role: &Role) -> Result<()> {
    text::slug("slug", &role.slug)?;
    text::name("name", &role.name)?;
    text::prose("description", &role.description)?;
    scope(policy, role.workspace.as_ref())?;
    amounts::limits(&role.ai_limits)?;
    permission_list(policy, &role.permissions)
}

fn permission_list(policy: &Policy, names: &[Name]) -> Result<()> {
    names.iter().try_for_each(|name| match pattern::is_pattern(name) {
        true => text::wildcard("permissions", name),
        false => known_permission(policy, "permissions", name),
    })
}

fn known_permission(policy: &Policy, field: &str, name: &str) -> Result<()> {
    text::name(field, name)?;
    let known = policy.permissions().map(|found| found.name.as_str());
    policy.permission(name).map(drop).ok_or_else(|| Error::unknown(field, "permission", name, known))
}

fn assignment(policy: &Policy, holder: &Holder, assignment: &Assignment) -> Result<()> {
    if matches!(holder, Holder::Role(_)) {
        return Err(Error::invalid("role", "a role cannot hold a role"));
    }
    held_in(policy, holder, assignment.workspace.as_ref())?;
    let role = Holder::Role(assignment.role.clone());
    exists(policy, &role)?;
    match policy.home_of(&role).filter(|home| assignment.workspace.as_ref() != Some(home)) {
        Some(home) => Err(Error::invalid(
            "workspace",
            format!("the role “{}” is assignable only in “{home}”", assignment.role),
        )),
        None => Ok(()),
    }
}

fn token(policy: &Policy, token: &Token) -> Result<()> {
    text::name("name", &token.name)?;
    exists(policy, &Holder::User(token.user.clone()))?;
    scope(policy, token.workspace.as_ref())?;
    let listed_bytes = serde_json::json!([token.permissions, token.grants]).to_string().len();
    if listed_bytes > MAX_TOKEN_BYTES {
        let reason = format!(
            "a token's permissions and grants may fill {MAX_TOKEN_BYTES} bytes, which is about 400 grants, and these fill \
         {listed_bytes}; use patterns such as *@server"
        );
        return Err(Error::invalid("grants", reason));
    }
    permission_list(policy, &token.permissions)?;
    let mut grants = token.grants.iter().enumerate();
    grants.try_for_each(|(index, grant)| {
        policy.validate_grant(grant).map_err(|error| error.within(&format!("grants[{index}]")))
    })
}

fn route_rule(policy: &Policy, rule: &RouteRule) -> Result<()> {
    rule.validate()?;
    known_permission(policy, "permission", &rule.permission)?;
    // A rule may ask for a namespace, although nobody can be given one.
    rule.resource_type
        .iter()
        .filter(|name| *name != NAMESPACE)
        .try_for_each(|name| stored_type(policy, name).map(drop))?;
    match policy.overlapping_rule(rule) {
        Some(other) => {
            Err(Error::conflict("path", format!("a request could match the rule “{}” too", other.label())))
        }
        None => Ok(()),
    }
}

impl Policy {
    /// Whether a grant is well formed, whoever is to hold it.
    pub fn validate_grant(&self, grant: &Grant) -> Result<()> {
        let resource_type = stored_type(self, &grant.resource_type)?;
        text::name("resource_id", &grant.resource_id)?;
        if !pattern::is_well_formed(&grant.resource_id) {
            let reason = format!("“{}” is not one of the patterns *, *@server and name@*", grant.resource_id);
            return Err(Error::invalid("resource_id", reason));
        }
        if !resource_type.has_action(&grant.action) {
            text::name("action", &grant.action)?;
            let kind = format!("{} action", grant.resource_type);
            return Err(Error::unknown("action", &kind, &grant.action, resource_type.all_actions()));
        }
        grant.note.iter().try_for_each(|note| text::prose("note", note))?;
        scope(self, grant.workspace.as_ref())
    }
}

fn stored_type<'p>(policy: &'p Policy, name: &str) -> Result<&'p ResourceType> {
    if name == NAMESPACE {
        return Err(Error::invalid(
            "resource_type",
            "knowledge namespaces follow from membership, and cannot be given",
        ));
    }
    text::name("resource_type", name)?;
    let known = || policy.resource_types().map(|found| found.name.as_str());
    policy
        .resource_type(name)
        .map(AsRef::as_ref)
        .ok_or_else(|| Error::unknown("resource_type", "resource type", name, known()))
}

fn held_in(policy: &Policy, holder: &Holder, workspace: Option<&Name>) -> Result<()> {
    exists(policy, holder)?;
    scope(policy, workspace)?;
    match policy.home_of(holder).filter(|home| workspace != Some(home)) {
        Some(home) => {
            let reason = format!("the {} “{}” holds things only in “{home}”", holder.kind(), holder.key());
            Err(Error::invalid("workspace", reason))
        }
        None => Ok(()),
    }
}

fn scope(policy: &Policy, workspace: Option<&Name>) -> Result<()> {
    match workspace.filter(|slug| policy.workspace(slug).is_none()) {
        Some(slug) => Err(Error::not_found("workspace", slug)),
        None => Ok(()),
    }
}

fn exists(policy: &Policy, holder: &Holder) -> Result<()> {
    policy.holdings(holder).map(drop).ok_or_else(|| Error::not_found(holder.kind(), holder.key()))
}
