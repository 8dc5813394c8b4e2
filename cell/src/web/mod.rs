//! The cell's floor page, metrics and readiness. Its buttons call the same method as a gRPC client does.

mod lists;

use axum::extract::{Query, State};
use axum::routing::{get, post};
use axum::{Extension, Json, Router};
use common::floor::{FloorReport, Step};
use common::status::State as JobState;
use common::{JobId, LeaderId, Length, MachineId, Now};
use proto::Wire;
use proto::v1::ReportFloorRequest;
use proto::v1::cell_service_server::CellService;
use serde::Deserialize;
use serde_json::{Value, json};
use service::web::{self, Metrics, Refusal, on_behalf_of};
use service::{Caller, Role};

use crate::Cell;
use crate::server::Floor;

const ASSETS: &[(&str, &str)] = &[
    ("floor.css", include_str!("../../assets/floor.css")),
    ("machine.js", include_str!("../../assets/machine.js")),
    ("floor.js", include_str!("../../assets/floor.js")),
];

type Answer = Result<Json<Value>, Refusal>;

#[derive(Deserialize)]
struct Picked {
    machine: Option<MachineId>,
}

/// A button of the page. Operations are counted from 0.
#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "snake_case")]
enum Action {
    Start { job: JobId, operation: u16, leader: LeaderId },
    Done { job: JobId, operation: u16, leader: LeaderId },
    Down { machine: MachineId, minutes: Option<u32> },
    Up { machine: MachineId },
    Drain { draining: bool },
}

pub(crate) fn routes(floor: Floor) -> Router {
    let probed = floor.clone();
    let ready = web::readiness(move || {
        let floor = probed.clone();
        async move { floor.probe().await }
    });
    let routes =
        Router::new().route("/api/pulse", get(pulse)).route("/api/action", post(act)).route("/metrics", get(metrics));
    web::site(routes.with_state(floor).route("/readyz", ready), include_str!("../../assets/index.html"), ASSETS)
}

async fn pulse(
    State(floor): State<Floor>,
    Extension(caller): Extension<Caller>,
    Query(picked): Query<Picked>,
) -> Answer {
    caller.may(Role::View)?;
    let (now, lists) = floor.ask(move |cell, now| (now, lists::json(cell, now, picked.machine.as_ref()))).await?;
    let mut pulse = web::pulse(&caller, now);
    pulse["floor"] = lists;
    Ok(Json(pulse))
}

async fn act(State(floor): State<Floor>, Extension(caller): Extension<Caller>, Json(action): Json<Action>) -> Answer {
    let step = |job, operation: u16, leader| Step { job, operation: operation.into(), leader: Some(leader) };
    let report = match action {
        Action::Start { job, operation, leader } => {
            FloorReport::Started { step: step(job, operation, leader), machine: None, at: None }
        }
        Action::Done { job, operation, leader } => {
            FloorReport::Finished { step: step(job, operation, leader), at: None }
        }
        Action::Down { machine, minutes } => {
            FloorReport::Down { machine, lasting: minutes.map(|minutes| Length::MINUTE.times(minutes.into())) }
        }
        Action::Up { machine } => FloorReport::Up { machine },
        Action::Drain { draining } => FloorReport::Drain { draining },
    };
    floor.report_floor(on_behalf_of(caller, ReportFloorRequest { report: report.to_wire() })).await?;
    Ok(Json(json!({})))
}

async fn metrics(State(floor): State<Floor>, Extension(caller): Extension<Caller>) -> Result<Metrics, Refusal> {
    caller.may(Role::View)?;
    Ok(floor.ask(|cell, now| gauges(cell, now)).await?)
}

fn gauges(cell: &Cell, now: Now) -> Metrics {
    let (jobs, machines) = (cell.commitments(now), &cell.described.machines);
    let count = |state: JobState| (state.name(), jobs.iter().filter(|(own, _)| *own == state).count());
    let open = cell
        .ledger
        .entries()
        .iter()
        .filter(|entry| !entry.cancelled && entry.state(now.floor, cell.settings.follow_plan) != JobState::Done);
    let late = open.filter(|entry| entry.job.lateness(entry.planned.delivery) > Length::ZERO).count();
    let stopped = machines.iter().filter(|machine| cell.upkeep.stop_at(&machine.id, now.floor).is_some()).count();
    let mut metrics = Metrics::default();
    metrics.gauges(
        "cell_jobs",
        "Commitments",
        "state",
        &[JobState::Awarded, JobState::Running, JobState::Done].map(count),
    );
    metrics.gauge("cell_late_jobs", "Open jobs that will miss their date", late);
    metrics.gauge("cell_machines", "Machines in the plant", machines.len());
    metrics.gauge("cell_stopped_machines", "Machines that are down or in maintenance", stopped);
    metrics.gauge("cell_connected_leaders", "Leaders that the cell can reach", cell.lines.len());
    metrics.gauge("cell_draining", "1 if the cell takes no new work", cell.draining.into());
    metrics
}
