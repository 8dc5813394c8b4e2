//! The order book as a chart, and the story of one job.

use std::collections::BTreeSet;

use axum::extract::{Query, State};
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use chart::{Scene, Standing, millis};
use common::status::{Award, CellStatus, Slip, State as JobState};
use common::{Hours, JobId, Length, PlannedJob, Time};
use serde::Serialize;
use serde_json::{Value, json};
use service::Role;
use service::web::Refusal;
use tonic::Status;

use super::{Answer, Reader, Service, Who};
use crate::record::JobRecord;
use crate::{Leader, Name};

const MOST_SUGGESTIONS: usize = 200;

#[derive(Serialize)]
struct Schedule {
    scene: Scene,
    cells: Value,
    /// Those that the jobs name, for the order form to suggest. The leader knows of no others.
    processes: BTreeSet<String>,
    /// When the last replanning was, and why.
    replanned: Option<(Value, String)>,
    /// When the clock alone next changes a job's state.
    stale_at: Option<Value>,
}

pub(super) async fn schedule(State(clients): Service, Extension(caller): Who) -> Result<impl IntoResponse, Refusal> {
    caller.may(Role::View)?;
    let book = |leader: &mut Leader, now: common::Now| {
        let jobs: Vec<chart::Job> = leader.book.jobs().map(|job| charted(leader, job, now.floor)).collect();
        let operations = leader.book.jobs().filter(|job| job.award().is_some()).flat_map(|job| &job.job.operations);
        let processes: BTreeSet<&String> = operations.flat_map(|operation| operation.work.keys()).collect();
        Ok((leader.cells(), jobs, processes.into_iter().take(MOST_SUGGESTIONS).cloned().collect(), now.floor))
    };
    let ((cells, mut jobs, processes, now), observer) = (clients.ask([], book).await?, clients.observer.clone());
    // A large chart takes too long for the driver's thread, or for the runtime's.
    let draw = move || {
        let seen = observer.seen();
        for job in jobs.iter_mut().filter(|job| job.planned.is_some()) {
            job.before = seen.moved.before.get(&job.id).map(|award| planned(&job.id, award));
        }
        let cell = |status: &CellStatus| chart::Cell {
            id: status.id.clone(),
            note: condition(status).unwrap_or_default().into(),
            hours: seen.hours.get(&status.id).map(|(_, hours)| hours.clone()).unwrap_or_default(),
        };
        let (charted, replanned): (Vec<_>, _) = (cells.iter().map(cell).collect(), seen.moved.cause.clone());
        drop(seen);
        let changes =
            jobs.iter().filter_map(|job| job.planned.as_ref()).flat_map(|(start, job)| [*start, job.delivery]);
        let stops = charted.iter().flat_map(|cell| &cell.hours).flat_map(|hours| &hours.down).map(|stop| stop.end);
        serde_json::to_vec(&Schedule {
            cells: cells.iter().zip(&charted).map(|(status, cell)| cell_json(status, &cell.hours, now)).collect(),
            processes,
            replanned: replanned.map(|(at, why)| (millis(at), why)),
            stale_at: changes.chain(stops).filter(|&at| at > now).min().map(millis),
            scene: Scene::new(&charted, jobs),
        })
    };
    let body = tokio::task::spawn_blocking(draw).await.ok().and_then(Result::ok);
    Ok(([(CONTENT_TYPE, "application/json")], body.ok_or_else(|| Status::internal("the chart could not be drawn"))?))
}

/// Why a job went where it did, in sentences. There are none for a job with no award.
pub(super) async fn explanation(
    State(clients): Service,
    Extension(caller): Who,
    Query(reader): Query<Reader>,
) -> Answer {
    caller.may(Role::View)?;
    let (show, id) = (reader.show(), JobId::from(reader.id.unwrap_or_default()));
    let why = clients.ask([Name::Job(id.clone())], move |leader, _| Ok(leader.explain(&id).cloned())).await?;
    Ok(Json(json!({"lines": why.map(|why| why.lines(&show)).unwrap_or_default()})))
}

pub(super) fn standing(job: &JobRecord, now: Time) -> Standing {
    let is_late = job.award().is_some_and(|award| job.job.lateness(award.delivery) > Length::ZERO);
    match (job.state(now), job.slip) {
        (JobState::Done, _) => Standing::Delivered,
        (JobState::Cancelled, _) => Standing::Cancelled,
        (JobState::Rejected, _) => Standing::Rejected,
        (_, Some(Slip { broken: false, .. })) => Standing::AtRisk,
        (JobState::Pending, _) => Standing::Waiting,
        (_, slip) if is_late || slip.is_some() => Standing::Late,
        _ => Standing::OnTime,
    }
}

fn charted(leader: &Leader, record: &JobRecord, now: Time) -> chart::Job {
    let status = leader.book.status(record, now);
    let slip = status.slip.map(|Slip { why, broken, .. }| {
        format!("Its promise is {}, as {why}.", if broken { "broken" } else { "at risk" })
    });
    let reason = status.reason.map(|reason| format!("It is {}: {reason}.", status.state));
    chart::Job {
        state: Some(status.state),
        order: Some(status.order),
        promise: status.award.as_ref().and_then(|award| award.promise),
        price: status.award.as_ref().map(|award| award.price),
        planned: status.award.as_ref().map(|award| planned(&status.id, award)),
        remarks: slip.into_iter().chain(reason).collect(),
        ..chart::Job::new(&record.job, standing(record, now))
    }
}

fn planned(id: &JobId, Award { cell, start, delivery, operations, .. }: &Award) -> (Time, PlannedJob) {
    (*start, PlannedJob { id: id.clone(), cell: cell.clone(), delivery: *delivery, operations: operations.clone() })
}

fn condition(cell: &CellStatus) -> Option<&'static str> {
    if cell.connected { cell.draining.then_some("draining") } else { Some("out of reach") }
}

fn cell_json(cell: &CellStatus, hours: &[Hours], now: Time) -> Value {
    // No breakdown is known before it begins, so one that has not ended is under way.
    let is_down = |hours: &&Hours| hours.down.iter().any(|stop| now < stop.end);
    let down: Vec<_> = hours.iter().filter(is_down).map(|hours| &hours.machine).collect();
    json!({"id": cell.id, "connected": cell.connected, "draining": cell.draining, "down": down})
}
