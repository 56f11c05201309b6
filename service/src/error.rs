use std::time::Duration;

use policy::wire::{Code, Fault};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Refused(#[from] policy::Error),
    #[error("{} mistakes in the rows", .0.len())]
    BadRows(Vec<Fault>),
    #[error("the name or the password is wrong")]
    WrongPassword,
    #[error("the link has been used, or has expired")]
    DeadLink,
    #[error("passwords are switched off")]
    PasswordsOff,
    #[error("too many attempts; wait for {0:?}")]
    TooFast(Duration),
    #[error("the request is larger than {0} bytes")]
    TooLarge(usize),
    #[error("the database failed: {0}")]
    Unavailable(String),
    #[error("the database's disk is full")]
    DiskFull,
    #[error("another program keeps the database locked")]
    Locked,
    #[error("{0}")]
    Internal(String),
}

/// Why a site cannot be opened. The sentences hold no password.
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    /// A setting is mistyped.
    #[error("{0}")]
    Setting(String),
    #[error("cannot open the database {place}: {cause}")]
    Database { place: String, cause: String },
    #[error(transparent)]
    Loading(#[from] Error),
}

impl Error {
    pub fn invalid(field: &str, reason: impl Into<String>) -> Self {
        policy::Error::invalid(field, reason).into()
    }

    pub fn code(&self) -> Code {
        use policy::Error::*;
        match self {
            Self::Refused(NotSignedIn) | Self::WrongPassword | Self::PasswordsOff => Code::NotSignedIn,
            Self::Refused(MissingPermission { .. } | MissingAnywhere(_)) => Code::MissingPermission,
            Self::Refused(Ceiling(_)) => Code::Ceiling,
            Self::Refused(LockOut) => Code::LockOut,
            Self::Refused(NotFound { .. }) | Self::DeadLink => Code::NotFound,
            Self::Refused(Conflict { .. }) => Code::Conflict,
            Self::Refused(Invalid { .. }) | Self::BadRows(_) => Code::Invalid,
            Self::TooFast(_) => Code::TooFast,
            Self::TooLarge(_) => Code::TooLarge,
            Self::Unavailable(_) | Self::DiskFull | Self::Locked => Code::Unavailable,
            Self::Internal(_) => Code::Internal,
        }
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        // SQLite's code, and PostgreSQL's.
        match error.as_database_error().and_then(|error| error.code()).as_deref() {
            Some("13" | "53100") => Self::DiskFull,
            Some("5" | "55P03") => Self::Locked,
            _ => Self::Unavailable(error.to_string()),
        }
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Internal(format!("stored JSON is damaged: {error}"))
    }
}

impl From<policy::Ceiling> for Error {
    fn from(ceiling: policy::Ceiling) -> Self {
        Self::Refused(ceiling.into())
    }
}
