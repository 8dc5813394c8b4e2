//! The leader's dashboard.

use std::sync::Arc;

use axum::Router;
use axum::routing::get;

use crate::server::Clients;

pub(crate) fn routes(_: Arc<Clients>) -> Router {
    Router::new().route("/healthz", get("ok\n"))
}
