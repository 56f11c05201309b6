//! The command line.

mod audit;
mod commands;
mod demo;
mod serve;
mod settings;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use service::OpenError;
use settings::Settings;
use tracing_subscriber::EnvFilter;

/// The access console for an organisation's AI platform.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    settings: Settings,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the console and the API (the default)
    Serve,
    /// Serve an invented organisation from a throwaway database
    Demo,
    #[command(flatten)]
    Once(commands::Command),
}

#[tokio::main]
async fn main() -> ExitCode {
    let Arguments { command, settings } = Arguments::parse();
    let filter = EnvFilter::try_from_env("PORTCULLIS_LOG")
        .unwrap_or_else(|_| EnvFilter::new("info,sqlx=error,tower_sessions=error,tower_sessions_core=error"));
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_target(false)
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .init();

    let outcome = match command.unwrap_or(Command::Serve) {
        Command::Serve => serve::site(&settings).await,
        Command::Demo => serve::demo(&settings).await,
        Command::Once(command) => command.run(&settings).await,
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("portcullis: {error:#}");
        ExitCode::from(if matches!(error.downcast_ref(), Some(OpenError::Setting(_))) { 2 } else { 1 })
    })
}
