//! What a server does beside answering requests. Each job is safe on every replica at once.

use std::future::Future;
use std::time::Duration;

use crate::{Caller, Result, Service, now};

const OFTEN: Duration = Duration::from_secs(1);
const NOW_AND_THEN: Duration = Duration::from_secs(15);
const SELDOM: Duration = Duration::from_secs(600);

impl Service {
    /// It never returns.
    pub async fn run_jobs(&self) {
        let job = Caller::job();
        tokio::join!(
            self.keep_cache_current(),
            self.keep_cache_alive(),
            every(OFTEN, "ending lapsed holds", || self.lapse_holds(&job)),
            every(OFTEN, "sending webhooks", || self.deliver_webhooks(now())),
            every(OFTEN, "sweeping what has expired", || self.sweep(&job)),
            every(NOW_AND_THEN, "syncing the catalog", || self.sync_due_sources(&job)),
            every(SELDOM, "pruning the audit log", || self.prune_audit_log(&job, false)),
            every(SELDOM, "reporting a flood of refusals", || self.report_floods()),
            every(SELDOM, "removing lapsed logins", || self.tidy_sign_in()),
            every(SELDOM, "removing old denials", || self.tidy_ledger()),
            every(SELDOM, "removing old deliveries", || self.tidy_deliveries()),
        );
    }
}

/// Of a run of failures, only the first is logged.
async fn every<T, Round: Future<Output = Result<T>>>(pause: Duration, what: &str, round: impl Fn() -> Round) {
    let mut was_failing = false;
    loop {
        let failure = round().await.err();
        if let Some(error) = failure.as_ref().filter(|_| !was_failing) {
            tracing::warn!("{what} has to wait: {error}");
        }
        was_failing = failure.is_some();
        tokio::time::sleep(pause).await;
    }
}
