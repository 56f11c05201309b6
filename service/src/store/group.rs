//! Group commit: all who wait for a transaction share the next one, and so its one wait for the disk.

use std::future::Future;

use tokio::sync::{Mutex, oneshot};

use crate::{Error, Result};

const LARGEST_GROUP: usize = 250;

type Waiter<Job, Outcome> = (Job, oneshot::Sender<Result<Outcome>>);

pub struct Group<Job, Outcome> {
    waiting: Mutex<Vec<Waiter<Job, Outcome>>>,
    lead: Mutex<()>,
}

impl<Job, Outcome> Default for Group<Job, Outcome> {
    fn default() -> Self {
        Self { waiting: Mutex::default(), lead: Mutex::default() }
    }
}

impl<Job, Outcome> Group<Job, Outcome> {
    /// Whoever finds no transaction under way runs `commit` for all who wait. It answers each job in order.
    pub async fn join<Commit: Future<Output = Result<Vec<Outcome>>>>(
        &self,
        job: Job,
        commit: impl Fn(Vec<Job>) -> Commit,
    ) -> Result<Outcome> {
        let (waiter, mut answer) = oneshot::channel();
        self.waiting.lock().await.push((job, waiter));
        loop {
            let _lead = tokio::select! {
                biased;
                outcome = &mut answer => {
                    return outcome.map_err(|_| Error::Unavailable("a transaction was cut short".to_owned()))?;
                }
                lead = self.lead.lock() => lead,
            };
            // Requests that have arrived, and not yet run, join too.
            tokio::task::yield_now().await;
            let (jobs, waiters): (Vec<_>, Vec<_>) = {
                let mut waiting = self.waiting.lock().await;
                let count = waiting.len().min(LARGEST_GROUP);
                waiting.drain(..count).unzip()
            };
            if jobs.is_empty() {
                continue;
            }
            // A waiter who has left needs no answer.
            match commit(jobs).await {
                Ok(outcomes) => {
                    waiters.into_iter().zip(outcomes).for_each(|(waiter, it)| drop(waiter.send(Ok(it))))
                }
                Err(error) => waiters.into_iter().for_each(|waiter| drop(waiter.send(Err(error.clone())))),
            }
        }
    }
}
