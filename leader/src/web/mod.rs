//! The leader's dashboard, metrics and readiness.
//!
//! The page polls `api/pulse`, which is cheap, and fetches the schedule or the log when their versions have changed.
//! Whatever it changes goes through the same methods as a gRPC client's calls.

mod actions;
mod metrics;
mod moved;
mod observer;
mod orders;
mod rounds;
mod schedule;

use std::sync::Arc;

use axum::extract::{Query, State};
use axum::routing::{get, post};
use axum::{Extension, Json, Router};
use common::Time;
use common::event::{Event, What};
use jiff::tz::{TimeZone, TimeZoneDatabase};
use proto::Wire;
use proto::v1::WatchEventsRequest;
use proto::v1::leader_service_server::LeaderService;
use proto::v1::watch_events_request::Start;
use serde::Deserialize;
use serde_json::{Value, json};
use service::web::{self, Refusal, on_behalf_of};
use service::{Caller, Role};
use tokio_stream::StreamExt;

pub(crate) use self::observer::Observer;
use crate::machine::{Activity, Purpose};
use crate::server::Clients;

const ASSETS: &[(&str, &str)] = &[
    ("dashboard.css", include_str!("../../assets/dashboard.css")),
    ("dashboard.js", include_str!("../../assets/dashboard.js")),
    ("actions.js", include_str!("../../assets/actions.js")),
    ("glance.js", include_str!("../../assets/glance.js")),
    ("trend.js", include_str!("../../assets/trend.js")),
    ("order.css", include_str!("../../assets/order.css")),
    ("order-file.js", include_str!("../../assets/order-file.js")),
    ("negotiation.js", include_str!("../../assets/negotiation.js")),
    ("order.js", include_str!("../../assets/order.js")),
    ("order-form.js", include_str!("../../assets/order-form.js")),
    ("quote.js", include_str!("../../assets/quote.js")),
];
const EVENTS_READ: u64 = 120;

type Service = State<Arc<Clients>>;
type Who = Extension<Caller>;
type Answer = Result<Json<Value>, Refusal>;

/// What a page says of itself.
#[derive(Deserialize)]
struct Reader {
    /// The browser's time zone, for the times within sentences.
    zone: Option<String>,
    /// The job or the negotiation that it has picked.
    id: Option<String>,
}

pub(crate) fn routes(clients: Arc<Clients>) -> Router {
    let probed = Arc::clone(&clients);
    let ready = web::readiness(move || {
        let clients = Arc::clone(&probed);
        async move { clients.probe().await }
    });
    let routes = Router::new()
        .route("/api/pulse", get(pulse))
        .route("/api/schedule", get(schedule::schedule))
        .route("/api/log", get(log))
        .route("/api/explanation", get(schedule::explanation))
        .route("/api/quote", post(orders::quote))
        .route("/api/submit", post(orders::submit))
        .route("/api/action", post(actions::act))
        .route("/metrics", get(metrics::metrics));
    web::site(routes.with_state(clients).route("/readyz", ready), include_str!("../../assets/index.html"), ASSETS)
}

async fn pulse(State(clients): Service, Extension(caller): Who) -> Answer {
    caller.may(Role::View)?;
    let (now, doing) = clients
        .ask([], |leader, now| {
            let doing = match leader.activity {
                Activity::Idle | Activity::Looking => None,
                Activity::Negotiating(_, Purpose::Award) => Some("negotiating"),
                Activity::Negotiating(_, Purpose::Quote) => Some("quoting"),
                Activity::Negotiating(_, Purpose::Move) => Some("moving"),
                Activity::Holding(_) => Some("awarding"),
            };
            Ok((now, doing))
        })
        .await?;
    let mut pulse = web::pulse(&caller, now);
    let [schedule, log] = clients.observer.seen().versions();
    (pulse["doing"], pulse["schedule"], pulse["log"]) = (doing.into(), schedule.into(), log.into());
    Ok(Json(pulse))
}

/// The latest events but for the rounds, and the latest negotiations with the rounds of one.
async fn log(State(clients): Service, Extension(caller): Who, Query(reader): Query<Reader>) -> Answer {
    let request = WatchEventsRequest { start: Some(Start::Last(EVENTS_READ)), past_only: true };
    let mut stream = clients.watch_events(on_behalf_of(caller, request)).await?.into_inner();
    let (show, mut events) = (reader.show(), Vec::new());
    while let Some(item) = stream.next().await {
        let Ok(Event { sequence, at, what, .. }) = Wire::from_wire(item?.event) else { continue };
        let is_warning = matches!(
            what,
            What::CellLeft { .. }
                | What::DatesMissed { .. }
                | What::Slipped { .. }
                | What::Rejected { .. }
                | What::Distrusted { .. }
                | What::Reconciled { .. }
        );
        if !matches!(what, What::Round(_)) {
            let text = what.lines(&show).join(" ");
            events.push(json!({"sequence": sequence, "at": chart::millis(at), "text": text, "warning": is_warning}));
        }
    }
    let negotiations = clients.observer.seen().negotiations.json(reader.id.as_deref());
    Ok(Json(json!({"events": events, "negotiations": negotiations})))
}

impl Reader {
    fn show(&self) -> impl Fn(Time) -> String + use<> {
        let zone = zone_named(self.zone.as_deref()).unwrap_or(TimeZone::UTC);
        move |time| zone.to_datetime(time.timestamp()).strftime("%a %-d %b %H:%M").to_string()
    }
}

/// Browsers give old names, such as `Asia/Calcutta`, which some systems no longer have.
fn zone_named(name: Option<&str>) -> Result<TimeZone, jiff::Error> {
    let named = |name| TimeZone::get(name).or_else(|_| TimeZoneDatabase::bundled().get(name));
    name.map_or_else(|| Ok(TimeZone::system()), named)
}
