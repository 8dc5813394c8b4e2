//! What the leader's dashboard and a cell's floor page share on the server: assets, guards, refusals and health.

mod guard;
mod metrics;
mod ready;
mod refusal;

use axum::extract::{DefaultBodyLimit, Path};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{Html, IntoResponse};
use axum::routing::get;
use axum::{Router, middleware};
use common::Now;
use serde_json::{Value, json};
use tonic::Request;

pub(crate) use self::guard::no_browsers;
pub use self::metrics::{Histogram, Metrics};
pub use self::ready::{probe, readiness};
pub use self::refusal::{Fault, Refusal};
use crate::{Caller, Role};

/// For the bodies of JSON. A file has a limit of its own.
const LARGEST_BODY: usize = 16 << 10;

const ASSETS: &[(&str, &str)] = &[
    ("session.css", include_str!("../../assets/session.css")),
    ("dialogs.js", include_str!("../../assets/dialogs.js")),
    ("session.js", include_str!("../../assets/session.js")),
    ("icon.svg", include_str!("../../assets/icon.svg")),
];

/// A service's whole site: its `routes`, its `page` at the root, and its own `assets` beside the shared ones.
pub fn site(routes: Router, page: &'static str, assets: &'static [(&str, &str)]) -> Router {
    let asset = move |Path(name): Path<String>| async move {
        let Some(&(name, text)) = assets.iter().chain(ASSETS).chain(chart::ASSETS).find(|asset| asset.0 == name) else {
            return StatusCode::NOT_FOUND.into_response();
        };
        let kind = match name.rsplit('.').next() {
            Some("js") => "text/javascript; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            _ => "image/svg+xml",
        };
        ([(CONTENT_TYPE, kind)], text).into_response()
    };
    routes
        .route("/", get(Html(page)))
        .route("/assets/{name}", get(asset))
        .route("/healthz", get("ok\n"))
        .fallback((StatusCode::NOT_FOUND, "There is no such page. Begin at /.\n"))
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .layer(middleware::from_fn(guard::guard))
}

/// A call to the service's own gRPC method, which checks the caller's role as it does for any client.
pub fn on_behalf_of<T>(caller: Caller, message: T) -> Request<T> {
    let mut request = Request::new(message);
    request.extensions_mut().insert(caller);
    request
}

/// What `session.js` needs of every poll: the floor's clock, and what the caller may do.
pub fn pulse(caller: &Caller, now: Now) -> Value {
    json!({
        "now": chart::millis(now.floor), "speed": now.speed, "name": caller.name(), "role": caller.role().map(Role::name),
        "may_submit": caller.may(Role::Submit).is_ok(), "may_administer": caller.may(Role::Administer).is_ok(),
    })
}
