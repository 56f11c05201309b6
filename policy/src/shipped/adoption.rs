//! Permissions that a later release adds, on a site that may already use their names.

use crate::{Name, Policy, pattern};

impl Policy {
    /// Whether the site has a permission of [`super::ADDED_LATER`] as Portcullis's own.
    pub fn has_adopted(&self, permission: &str) -> bool {
        self.permission(permission).is_some_and(|found| found.name == permission && found.adopted)
    }

    /// Each way in which the site uses or covers a permission's name, other than through `*`, in words. Adding the
    /// permission without asking would hand it to these.
    pub fn uses_of_name(&self, name: &str) -> Vec<String> {
        let own = self.permission(name);
        let covers = |held: &Name| {
            held != pattern::ALL
                && (pattern::covers_permission(held, name)
                    || own.is_some_and(|found| found.is_covered_by(held)))
        };
        let mut uses = Vec::from_iter(own.map(|found| format!("the permission {}", found.name)));
        for found in self.resource_types().filter(|found| found.has_action(name)) {
            uses.push(format!("the resource type {}", found.name));
        }
        for node in self.roles().filter(|node| node.role.permissions.iter().any(covers)) {
            uses.push(format!("the role {}", node.role.name));
        }
        for token in self.tokens().filter(|token| token.permissions.iter().any(covers)) {
            uses.push(format!("the API key “{}”", token.name));
        }
        for rule in self.route_rules().filter(|rule| rule.permission == name) {
            uses.push(format!("the route rule {}", rule.label()));
        }
        uses.sort();
        uses
    }
}
