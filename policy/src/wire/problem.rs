use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Name;

/// Why a request failed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Problem {
    /// Always false.
    pub success: bool,
    /// A sentence for people, in the language of `Accept-Language`.
    pub error: String,
    pub code: Code,
    /// On a 403, the permission or resource that the caller lacks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub required: Option<Name>,
    /// The place in the input, such as `grants[2].resource_id`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<Name>,
    /// Of an import: the first thousand things that are wrong with its rows.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<super::Fault>,
}

/// The same in every language and every release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Code {
    NotSignedIn,
    MissingPermission,
    Ceiling,
    CrossSite,
    NotFound,
    MethodNotAllowed,
    Conflict,
    LockOut,
    TooLarge,
    Invalid,
    TooFast,
    Internal,
    Unavailable,
}

impl Problem {
    pub fn new(code: Code, error: impl Into<String>) -> Self {
        Self { success: false, error: error.into(), code, required: None, field: None, faults: Vec::new() }
    }
}

impl Code {
    pub fn status(self) -> u16 {
        match self {
            Self::NotSignedIn => 401,
            Self::MissingPermission | Self::Ceiling | Self::CrossSite => 403,
            Self::NotFound => 404,
            Self::MethodNotAllowed => 405,
            Self::Conflict | Self::LockOut => 409,
            Self::TooLarge => 413,
            Self::Invalid => 422,
            Self::TooFast => 429,
            Self::Internal => 500,
            Self::Unavailable => 503,
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.error.fmt(formatter)
    }
}
