//! Group commit: all who wait for a transaction share the next one, and so its one wait for the disk.
//!
//! A task of its own commits, so a caller who leaves cancels nothing, for others or for themselves.

use std::panic::AssertUnwindSafe;
use std::time::Instant;

use futures_util::FutureExt;
use tokio::sync::{mpsc, oneshot};

use super::connection::CALL_TIMEOUT;
use crate::{Error, Result};

const LARGEST_GROUP: usize = 250;

pub struct GroupCommit<Job, Outcome>(mpsc::UnboundedSender<Waiter<Job, Outcome>>);

struct Waiter<Job, Outcome> {
    job: Job,
    since: Instant,
    answer: oneshot::Sender<Result<Outcome>>,
}

impl<Job: Send + 'static, Outcome: Send + 'static> GroupCommit<Job, Outcome> {
    /// Starts the task, which ends when this is dropped. `commit` answers each job in order.
    pub fn start<Commit>(commit: impl Fn(Vec<Job>) -> Commit + Send + 'static) -> Self
    where
        Commit: Future<Output = Result<Vec<Outcome>>> + Send,
    {
        let (queue, mut waiting) = mpsc::unbounded_channel::<Waiter<Job, Outcome>>();
        tokio::spawn(async move {
            let mut last_failure = None;
            while let Some(first) = waiting.recv().await {
                // Requests that have arrived, and not yet run, join too.
                tokio::task::yield_now().await;
                let others = std::iter::from_fn(|| waiting.try_recv().ok());
                let (mut jobs, mut answers) = (Vec::new(), Vec::new());
                for waiter in [first].into_iter().chain(others).take(LARGEST_GROUP) {
                    match last_failure.clone().filter(|_| waiter.since.elapsed() > CALL_TIMEOUT / 2) {
                        // It has waited through that failure, and would now wait as long again.
                        Some(failure) => drop(waiter.answer.send(Err(failure))),
                        None => {
                            jobs.push(waiter.job);
                            answers.push(waiter.answer);
                        }
                    }
                }
                if !jobs.is_empty() {
                    let outcomes = AssertUnwindSafe(commit(jobs)).catch_unwind().await;
                    let outcomes =
                        outcomes.unwrap_or_else(|_| Err(Error::Internal("a commit panicked".to_owned())));
                    last_failure = outcomes.as_ref().err().cloned();
                    answer_all(answers, outcomes);
                }
            }
        });
        Self(queue)
    }

    /// The job is queued when this is called, and is committed whether or not the answer is awaited.
    pub fn submit(&self, job: Job) -> impl Future<Output = Result<Outcome>> + use<Job, Outcome> {
        let (answer, answered) = oneshot::channel();
        // If the send fails, the waiter is dropped, and the answer is an error.
        let _ = self.0.send(Waiter { job, since: Instant::now(), answer });
        answered.map(|outcome| outcome.map_err(|_| Error::Unavailable("it is closed".to_owned()))?)
    }
}

/// A waiter who has left needs no answer.
fn answer_all<Outcome>(answers: Vec<oneshot::Sender<Result<Outcome>>>, outcomes: Result<Vec<Outcome>>) {
    match outcomes {
        Ok(outcomes) => answers.into_iter().zip(outcomes).for_each(|(answer, it)| drop(answer.send(Ok(it)))),
        Err(error) => answers.into_iter().for_each(|answer| drop(answer.send(Err(error.clone())))),
    }
}
