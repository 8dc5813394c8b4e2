//! The cell's floor page.

use axum::Router;
use axum::routing::get;

use crate::server::Floor;

pub(crate) fn routes(_: Floor) -> Router {
    Router::new().route("/healthz", get("ok\n"))
}
