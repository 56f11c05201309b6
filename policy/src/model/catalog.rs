use serde::{Deserialize, Serialize};

use super::Prices;
use crate::{Name, pattern};

/// An entry of the catalog.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Resource {
    pub resource_type: Name,
    pub resource_id: Name,
    pub name: Name,
    pub description: Name,
    /// A disabled entry is denied to everyone, and its grants stay.
    pub enabled: bool,
    pub owner: Option<Name>,
    pub tier: Option<Tier>,
    #[serde(default, skip_serializing_if = "Prices::is_empty")]
    pub prices: Prices,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provenance: Option<Provenance>,
}

/// Which source lists an entry. It has no part in any decision.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Provenance {
    /// Its name, which is unique among the sources of one type.
    pub source: Name,
    /// The source does not list it any more.
    pub missing: bool,
    /// The description follows the source, until someone edits it.
    pub describes: bool,
}

impl Resource {
    pub fn is_missing(&self) -> bool {
        self.provenance.as_ref().is_some_and(|provenance| provenance.missing)
    }
}

/// A class of models that one permission opens.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Tier {
    Opus,
    Sonnet,
    Haiku,
}

impl Tier {
    pub const ALL: [Self; 3] = [Self::Opus, Self::Sonnet, Self::Haiku];

    pub fn permission(self) -> &'static str {
        match self {
            Self::Opus => "ai.model.opus",
            Self::Sonnet => "ai.model.sonnet",
            Self::Haiku => "ai.model.haiku",
        }
    }

    pub fn as_str(self) -> &'static str {
        self.permission().trim_start_matches("ai.model.")
    }

    /// The tier that stands as a word in the name of a Claude model. The server does not count, and neither does
    /// another maker's model that was distilled from Claude.
    pub fn named_in(model: &str) -> Option<Self> {
        let name = pattern::split_server(model).0.to_lowercase();
        let words = || name.split(|character: char| !character.is_alphabetic());
        if !words().any(|word| word == "claude") || words().any(|word| word.starts_with("distil")) {
            return None;
        }
        Self::ALL.into_iter().find(|tier| words().any(|word| word == tier.as_str()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tier_is_a_word_in_the_name_of_a_claude_model() {
        assert_eq!(Tier::named_in("Claude-3-5-Sonnet@cloud"), Some(Tier::Sonnet));
        assert_eq!(Tier::named_in("us.anthropic.claude-opus4"), Some(Tier::Opus));
        for other in
            ["opus-mt-en-de", "haiku@claude", "claude-octopus", "claude@haiku", "qwen3-claude-opus-distilled"]
        {
            assert_eq!(Tier::named_in(other), None, "{other}");
        }
    }
}
