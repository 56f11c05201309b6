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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

    /// The tier that stands as a word in a model's name. Its server does not count, nor does `octopus`.
    pub fn named_in(model: &str) -> Option<Self> {
        let name = pattern::split_server(model).0.to_lowercase();
        let words = || name.split(|character: char| !character.is_alphabetic());
        Self::ALL.into_iter().find(|tier| words().any(|word| word == tier.as_str()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tier_is_a_word_of_the_name() {
        assert_eq!(Tier::named_in("Claude-3-5-Sonnet@cloud"), Some(Tier::Sonnet));
        assert_eq!(Tier::named_in("opus4"), Some(Tier::Opus));
        assert_eq!(Tier::named_in("octopus-v2@gpu-1"), None);
        assert_eq!(Tier::named_in("llama3@haiku"), None);
    }
}
