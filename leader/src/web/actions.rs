//! The dashboard's buttons, each as a call of the gRPC service.

use axum::extract::State;
use axum::{Extension, Json};
use common::Time;
use proto::Wire;
use proto::v1::leader_service_server::LeaderService;
use proto::v1::{CancelJobRequest, HurryNegotiationRequest, RetireCellRequest, UpdateJobRequest};
use serde::Deserialize;
use serde_json::json;
use service::web::on_behalf_of;

use super::{Answer, Service, Who};

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "snake_case")]
pub(super) enum Action {
    Cancel { job: String },
    Redate { job: String, due: jiff::Timestamp },
    Retire { cell: String },
    Hurry,
}

/// Answers with the jobs that were cancelled, or that are published again.
pub(super) async fn act(State(clients): Service, Extension(caller): Who, Json(action): Json<Action>) -> Answer {
    let jobs = match action {
        Action::Cancel { job } => {
            clients.cancel_job(on_behalf_of(caller, CancelJobRequest { id: job })).await?.into_inner().cancelled
        }
        Action::Redate { job, due } => {
            let request = UpdateJobRequest { id: job, due: Some(Time::from(due)).to_wire(), weight: None };
            clients.update_job(on_behalf_of(caller, request)).await.map(|_| Vec::new())?
        }
        Action::Retire { cell } => {
            clients.retire_cell(on_behalf_of(caller, RetireCellRequest { id: cell })).await?.into_inner().jobs
        }
        Action::Hurry => {
            clients.hurry_negotiation(on_behalf_of(caller, HurryNegotiationRequest {})).await.map(|_| Vec::new())?
        }
    };
    Ok(Json(json!({"jobs": jobs})))
}
