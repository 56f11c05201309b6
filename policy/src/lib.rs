//! The access model and its decision engine. There is no I/O and no clock here: time is an argument.
//!
//! - [`model`]: the facts (users, roles, grants, …).
//! - [`Policy`]: all facts, indexed. [`Policy::decide`] answers every question about access.
//! - [`Draft`]: builds a [`Change`], and [`Authority::approve`] decides whether its author may make it.
//! - [`wire`]: requests and answers, shared by the API and the console.

mod change;
mod check;
mod engine;
mod error;
pub mod model;
mod money;
mod name;
mod ollama;
pub mod pattern;
pub mod route;
pub mod shipped;
mod state;
mod time;
pub mod wire;

pub use change::{Change, Draft, Edit, Fact, Footprint, Key, Outcome, Shift, amounts};
pub use check::{Actor, Approved, Authority, Reach};
pub use engine::{
    Access, Allowance, CompactAccess, Denial, Need, Path, Question, Reason, ResourceList, Setter, Source,
    Subject, Terms, Thing, Used,
};
pub use error::{Ceiling, Error, Result};
pub use money::Money;
pub use name::Name;
pub use state::{
    Account, Digest, GrantSet, Holdings, Policy, Register, RoleNode, RollKey, Seat, SortedBy, Tally,
    TeamNode, UserSet, WorkspaceNode,
};
pub use time::Time;
