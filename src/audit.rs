//! `portcullis audit`.

use std::process::ExitCode;

use anyhow::Result;
use clap::Subcommand;
use policy::wire::ChainHead;
use service::{Caller, Service};

#[derive(Subcommand)]
pub enum Audit {
    /// Check the hash chain and print its head; exit 1 if an entry was edited, removed or moved
    Verify {
        /// A head that was printed earlier, which the chain must still pass through
        #[arg(long, value_name = "ID:HASH")]
        head: Option<ChainHead>,
    },
    /// Delete the entries that are older than --audit-retention-days
    Prune {
        /// Only say how many
        #[arg(long)]
        dry_run: bool,
    },
}

impl Audit {
    pub async fn run(self, service: &Service, system: &Caller) -> Result<ExitCode> {
        match self {
            Self::Verify { head } => {
                let report = service.verify_audit_log(system, head.as_ref()).await?;
                if let Some(fault) = report.fault {
                    println!("The chain is broken. {}", fault.message);
                    return Ok(ExitCode::FAILURE);
                }
                println!(
                    "The chain is whole. Entries: {}, after {} that were pruned.",
                    report.entries, report.pruned
                );
                println!("Head: {}", report.head);
            }
            Self::Prune { dry_run } => {
                let count = service.prune_audit_log(system, dry_run).await?;
                println!("Entries {}: {count}.", if dry_run { "that would be deleted" } else { "deleted" });
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}
