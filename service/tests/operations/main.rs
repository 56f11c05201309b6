//! The operations against a real database, and a real cache where they concern it.
#![cfg(test)]

extern crate portcullis_service as service;

mod audit;
mod budgets;
mod cache;
mod ceiling;
mod climbing;
mod history;
mod ledger;
mod policy_file;
mod searches;
mod sign_in;
mod site;
mod storage;
mod trust;
mod webhooks;
mod workspaces;
