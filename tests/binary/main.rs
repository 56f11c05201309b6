//! The real binary, from outside.
#![cfg(test)]

mod api;
mod authzen;
mod command_line;
mod console;
mod guards;
mod site;
