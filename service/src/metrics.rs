//! What this server has done, for Prometheus.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use policy::shipped::METRICS_READ;
use policy::{Actor, Authority, Name};
use prometheus::{
    Gauge, Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, Opts, Registry, TextEncoder,
};

use crate::caller::find_token;
use crate::{Caller, Error, Result, Service, now};

/// With the database away, a token is answered if it was last answered within this time.
const READER_MEMORY: Duration = Duration::from_secs(15 * 60);

const LATENCY_BUCKETS: [f64; 12] =
    [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.5, 2.5];

pub struct Metrics {
    registry: Registry,
    allowed: IntCounter,
    denied: IntCounter,
    failed: IntCounter,
    latency: Histogram,
    revision: IntGauge,
    lag_revisions: IntGauge,
    lag_seconds: Gauge,
    database_up: IntGauge,
    /// When each token was last answered, by its id.
    readers: Mutex<HashMap<Name, Instant>>,
}

impl Metrics {
    pub fn new() -> Result<Self> {
        let decisions = IntCounterVec::new(
            Opts::new("decisions_total", "Decisions by outcome. An error is a request that got none."),
            &["outcome"],
        )?;
        let latency =
            HistogramOpts::new("decision_duration_seconds", "From a request for decisions to its answer.");
        let metrics = Self {
            registry: Registry::new_custom(Some("portcullis".to_owned()), None)?,
            allowed: decisions.get_metric_with_label_values(&["allow"])?,
            denied: decisions.get_metric_with_label_values(&["deny"])?,
            failed: decisions.get_metric_with_label_values(&["error"])?,
            latency: Histogram::with_opts(latency.buckets(LATENCY_BUCKETS.into()))?,
            database_up: IntGauge::new(
                "database_up",
                "1 if the database answered for this request, and else 0.",
            )?,
            readers: Mutex::default(),
            revision: IntGauge::new("policy_revision", "The revision of the policy that this server has.")?,
            lag_revisions: IntGauge::new("cache_lag_revisions", "How many revisions the cache is behind.")?,
            lag_seconds: Gauge::new(
                "cache_lag_seconds",
                "For how long pushes to the cache have been failing.",
            )?,
        };
        let Self { registry, latency, revision, lag_revisions, lag_seconds, database_up, .. } = &metrics;
        registry.register(Box::new(database_up.clone()))?;
        registry.register(Box::new(decisions))?;
        registry.register(Box::new(latency.clone()))?;
        registry.register(Box::new(revision.clone()))?;
        registry.register(Box::new(lag_revisions.clone()))?;
        registry.register(Box::new(lag_seconds.clone()))?;
        Ok(metrics)
    }

    fn recent_readers(&self) -> MutexGuard<'_, HashMap<Name, Instant>> {
        let mut readers = self.readers.lock().unwrap_or_else(PoisonError::into_inner);
        readers.retain(|_, at| at.elapsed() < READER_MEMORY);
        readers
    }

    pub fn count(&self, is_allowed: bool) {
        if is_allowed { self.allowed.inc() } else { self.denied.inc() }
    }
}

impl Service {
    /// For a request to the decision API or to forward auth.
    pub fn note_decision_request(&self, took: Duration, is_answered: bool) {
        self.0.metrics.latency.observe(took.as_secs_f64());
        if !is_answered {
            self.0.metrics.failed.inc();
        }
    }

    pub fn metrics(&self, caller: &Caller) -> Result<String> {
        self.admit(caller, &[METRICS_READ])?;
        if let Actor::Token(id) = &caller.actor {
            self.0.metrics.recent_readers().insert(id.clone(), Instant::now());
        }
        self.encode_metrics(true)
    }

    /// For an outage, which is when the metrics matter most. `None` unless the token was answered recently, and the last
    /// known policy still allows it.
    pub fn metrics_without_database(&self, secret: &str) -> Option<String> {
        let snapshot = self.0.replica.snapshot();
        let id = &find_token(&snapshot.policy, secret)?.id;
        let authority = Authority::of(&snapshot.policy, &Actor::Token(id.clone()), now()).ok()?;
        authority.require(METRICS_READ, None).ok()?;
        *self.0.metrics.recent_readers().get_mut(id)? = Instant::now();
        self.encode_metrics(false).ok()
    }

    fn encode_metrics(&self, is_database_up: bool) -> Result<String> {
        self.0.metrics.database_up.set(is_database_up.into());
        let (metrics, status) = (&self.0.metrics, self.status_of_cache());
        metrics.revision.set(status.policy_revision);
        metrics
            .lag_revisions
            .set(status.cache_revision.map_or(0, |reached| (status.policy_revision - reached).max(0)));
        metrics.lag_seconds.set(status.behind_since.map_or(0.0, |since| now().since(since).as_secs_f64()));
        Ok(TextEncoder::new().encode_to_string(&metrics.registry.gather())?)
    }
}

impl From<prometheus::Error> for Error {
    fn from(error: prometheus::Error) -> Self {
        Self::Internal(format!("a metric is malformed: {error}"))
    }
}
