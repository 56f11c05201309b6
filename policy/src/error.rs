use crate::{Name, Time};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why the model refuses a request.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("not signed in")]
    NotSignedIn,
    /// With no workspace, the permission is needed everywhere.
    #[error("the permission {permission} is missing")]
    MissingPermission { permission: Name, workspace: Option<Name> },
    /// The caller holds the permission in no scope at all.
    #[error("the permission {0} is missing")]
    MissingAnywhere(Name),
    #[error(transparent)]
    Ceiling(#[from] Ceiling),
    #[error("no administrator would remain")]
    LockOut,
    #[error("there is no {kind} “{name}”")]
    NotFound { kind: &'static str, name: Name, field: String },
    #[error("{field}: {reason}")]
    Conflict { field: String, reason: String },
    #[error("{field}: {reason}")]
    Invalid { field: String, reason: String },
}

/// A way in which a change would take someone past what its author holds.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Ceiling {
    #[error("{missing} is not held")]
    NotHeld { missing: Name, workspace: Option<Name> },
    #[error("{missing} is held only until {until}")]
    HeldTooBriefly { missing: Name, until: Time },
    #[error("{user} holds {missing}")]
    Outranked { user: Name, missing: Name },
    #[error("the calling token lacks {missing}")]
    WiderThanToken { missing: Name },
    #[error("{missing} would pass {own}")]
    BeyondOwnLimit { missing: Name, own: Name },
    #[error("nobody decides their own request")]
    OwnRequest { missing: Name },
}

impl Error {
    pub fn invalid(field: &str, reason: impl Into<String>) -> Self {
        Self::Invalid { field: field.to_owned(), reason: reason.into() }
    }

    pub fn conflict(field: &str, reason: impl Into<String>) -> Self {
        Self::Conflict { field: field.to_owned(), reason: reason.into() }
    }

    pub fn not_found(kind: &'static str, name: &str) -> Self {
        Self::NotFound { kind, name: name.into(), field: String::new() }
    }

    /// An unknown name in a field, with the nearest known one if that is near.
    pub fn unknown<'a>(field: &str, kind: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Self {
        let lower = name.to_lowercase();
        let nearest = known
            // Comparing takes the product of the two lengths, and the name can be as long as a request.
            .filter(|candidate| candidate.len().abs_diff(name.len()) <= 12)
            .map(|candidate| (strsim::damerau_levenshtein(&lower, &candidate.to_lowercase()), candidate))
            .filter(|(distance, _)| *distance <= (name.len() / 3).clamp(1, 3))
            .min();
        let hint = nearest.map(|(_, nearest)| format!(" (did you mean “{nearest}”?)")).unwrap_or_default();
        Self::invalid(field, format!("there is no {kind} “{name}”{hint}"))
    }

    /// Places the error inside a larger input: `role` within `users[2]` is `users[2].role`.
    pub fn within(mut self, place: &str) -> Self {
        if let Self::Invalid { field, .. } | Self::Conflict { field, .. } | Self::NotFound { field, .. } =
            &mut self
        {
            *field = if field.is_empty() { place.to_owned() } else { format!("{place}.{field}") };
        }
        self
    }

    /// The place in the input. Empty if it has none.
    pub fn field(&self) -> &str {
        match self {
            Self::Invalid { field, .. } | Self::Conflict { field, .. } | Self::NotFound { field, .. } => {
                field
            }
            _ => "",
        }
    }

    /// What the caller would have needed, if this is a refusal for want of something.
    pub fn required(&self) -> Option<&Name> {
        match self {
            Self::MissingPermission { permission: missing, .. }
            | Self::MissingAnywhere(missing)
            | Self::Ceiling(
                Ceiling::NotHeld { missing, .. }
                | Ceiling::HeldTooBriefly { missing, .. }
                | Ceiling::Outranked { missing, .. }
                | Ceiling::WiderThanToken { missing }
                | Ceiling::BeyondOwnLimit { missing, .. }
                | Ceiling::OwnRequest { missing },
            ) => Some(missing),
            _ => None,
        }
    }
}
