//! One module for each page, with its server functions. `parts` holds what several pages show.

#![allow(clippy::too_many_arguments, reason = "a server function takes each field of its form")]

pub mod audit;
pub mod budgets;
pub mod catalog;
pub mod explorer;
pub mod import;
pub mod me;
pub mod overview;
mod parts;
pub mod requests;
pub mod role;
mod role_limits;
pub mod roles;
pub mod settings;
pub mod sign_in;
mod sources;
pub mod team;
pub mod teams;
pub mod user;
pub mod users;
pub mod welcome;
pub mod workspace;
pub mod workspaces;
