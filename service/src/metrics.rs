//! What this server has done, for Prometheus.

use std::time::Duration;

use policy::shipped::METRICS_READ;
use prometheus::{
    Gauge, Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, Opts, Registry, TextEncoder,
};

use crate::{Caller, Error, Result, Service, now};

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
            revision: IntGauge::new("policy_revision", "The revision of the policy that this server has.")?,
            lag_revisions: IntGauge::new("cache_lag_revisions", "How many revisions the cache is behind.")?,
            lag_seconds: Gauge::new(
                "cache_lag_seconds",
                "For how long pushes to the cache have been failing.",
            )?,
        };
        let Self { registry, latency, revision, lag_revisions, lag_seconds, .. } = &metrics;
        registry.register(Box::new(decisions))?;
        registry.register(Box::new(latency.clone()))?;
        registry.register(Box::new(revision.clone()))?;
        registry.register(Box::new(lag_revisions.clone()))?;
        registry.register(Box::new(lag_seconds.clone()))?;
        Ok(metrics)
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
