//! What `/metrics` reports. Nothing here tells one room from another.

use prometheus_client::{
    encoding::text,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::{Metric, Registry},
};

pub(crate) struct Metrics {
    pub(crate) stored: Counter,
    pub(crate) dropped: Counter,
    pub(crate) delivered: Counter,
    pub(crate) symbols: Counter,
    pub(crate) flipped: Counter,
    pub(crate) erased: Counter,
    pub(crate) refusals: Family<[(&'static str, &'static str); 1], Counter>,
    pub(crate) waiting: Gauge,
    pub(crate) commit_seconds: Histogram,
    registry: Registry,
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let mut registry = Registry::with_prefix("tamlink");
        let mut counter = |name, help| add(&mut registry, name, help, Counter::default());
        Self {
            stored: counter("frames_stored", "Frames stored"),
            dropped: counter("frames_dropped", "Frames that the channel dropped"),
            delivered: counter("frames_delivered", "Frames sent to readers"),
            symbols: counter("symbols", "Symbols in stored frames"),
            flipped: counter("symbols_flipped", "Symbols that the channel inverted"),
            erased: counter("symbols_erased", "Symbols that the channel erased"),
            refusals: add(&mut registry, "refusals", "Requests refused", Family::default()),
            waiting: add(&mut registry, "readers_waiting", "Readers waiting", Gauge::default()),
            commit_seconds: add(
                &mut registry,
                "commit_seconds",
                "Time taken to store a frame durably",
                Histogram::new(exponential_buckets(0.0005, 2.0, 15)),
            ),
            registry,
        }
    }

    /// All metrics, in the OpenMetrics text format.
    pub(crate) fn render(&self) -> String {
        let mut page = String::new();
        text::encode(&mut page, &self.registry).expect("writing to a string cannot fail");
        page
    }
}

fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}
