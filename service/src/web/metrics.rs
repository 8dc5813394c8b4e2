//! One answer to Prometheus. It is gathered when it is asked for, so no gauge is ever stale.

use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
pub use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

/// Every name gets `cellbid_` before it, and that of a counter `_total` after it.
pub struct Metrics(Registry);

impl Default for Metrics {
    fn default() -> Self {
        Self(Registry::with_prefix("cellbid"))
    }
}

impl Metrics {
    pub fn counter(&mut self, name: &str, help: &str, count: usize) {
        self.0.register(name, help, ConstCounter::new(count as u64));
    }

    pub fn gauge(&mut self, name: &str, help: &str, count: usize) {
        self.0.register(name, help, ConstGauge::new(count as i64));
    }

    /// A gauge for each value of one `label`. The values are the program's own words, and are not escaped.
    pub fn gauges(&mut self, name: &str, help: &str, label: &'static str, counts: &[(&'static str, usize)]) {
        let family = Family::<Vec<(&'static str, &'static str)>, Gauge>::default();
        for &(value, count) in counts {
            family.get_or_create(&vec![(label, value)]).set(count as i64);
        }
        self.0.register(name, help, family);
    }

    pub fn histogram(&mut self, name: &str, help: &str, histogram: &Histogram) {
        self.0.register(name, help, histogram.clone());
    }
}

impl IntoResponse for Metrics {
    fn into_response(self) -> Response {
        let (kind, mut text) = ("application/openmetrics-text; version=1.0.0; charset=utf-8", String::new());
        match encode(&mut text, &self.0) {
            Ok(()) => ([(CONTENT_TYPE, kind)], text).into_response(),
            Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
        }
    }
}
