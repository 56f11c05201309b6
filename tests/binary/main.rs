//! The real binary, from outside.
#![cfg(test)]

mod api;
mod authzen;
mod budgets;
mod cache;
mod command_line;
mod console;
mod docs;
mod files;
mod forward_auth;
mod guards;
mod scim;
mod site;
