//! The cell's service for its own floor.

use common::floor::FloorReport;
use common::{MachineId, Now, Plant, Revision};
use proto::v1::cell_service_server::CellService;
use proto::v1::*;
use proto::{FieldError, Wire};
use service::{Caller, Inbox, Page, Role};
use tonic::{Request, Response, Status};

use super::driver::Input;
use crate::{Cell, FloorError};

type Answer<T> = Result<Response<T>, Status>;

/// The way to a running cell from its own plant.
#[derive(Clone)]
pub struct Floor {
    pub(super) inbox: Inbox<Input>,
}

impl Floor {
    /// Takes up a changed plant, and keeps every commitment.
    ///
    /// # Errors
    ///
    /// Some of the promised work could not be done in it, or the cell has stopped.
    pub async fn change_plant(&self, plant: Plant) -> Result<Revision, Status> {
        Ok(self.ask(|cell, now| cell.change_plant(now, plant).map_err(FloorError::from)).await??)
    }

    pub(crate) async fn probe(&self) -> Result<(), Status> {
        self.inbox.ask(Input::Probe).await?
    }

    pub(crate) async fn ask<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Cell, Now) -> T + Send + 'static,
    ) -> Result<T, Status> {
        self.inbox.ask(|reply| Input::request(work, reply)).await?
    }
}

#[tonic::async_trait]
impl CellService for Floor {
    async fn list_commitments(&self, request: Request<ListCommitmentsRequest>) -> Answer<ListCommitmentsResponse> {
        let ListCommitmentsRequest { page_size, page_token } = Caller::admit(request, Role::View)?;
        let page = Page::new(page_size, &page_token)?;
        let list = move |cell: &mut Cell, now| {
            let rest = cell.commitments(now).into_iter().skip(page.offset());
            page.fill(rest.map(|(state, job)| Commitment { state: state.to_wire(), job: job.to_wire() }))
        };
        let (commitments, next_page_token) = self.ask(list).await?;
        Ok(Response::new(ListCommitmentsResponse { commitments, next_page_token }))
    }

    async fn list_dispatch(&self, request: Request<ListDispatchRequest>) -> Answer<ListDispatchResponse> {
        let ListDispatchRequest { machine, page_size, page_token } = Caller::admit(request, Role::View)?;
        let (page, machine) =
            (Page::new(page_size, &page_token)?, (!machine.is_empty()).then(|| MachineId::from(machine)));
        let (lists, now) = self.ask(move |cell, now| (cell.dispatch(now, machine.as_ref()), now.floor)).await?;
        let (machines, next_page_token) = page.fill(lists?.iter().skip(page.offset()).map(Wire::to_wire));
        Ok(Response::new(ListDispatchResponse { machines, next_page_token, now: now.to_wire() }))
    }

    async fn report_floor(&self, request: Request<ReportFloorRequest>) -> Answer<ReportFloorResponse> {
        let caller = Caller::of(&request);
        let invalid = |error: FieldError| Status::invalid_argument(error.within("report").to_string());
        let report = FloorReport::from_wire(Caller::admit(request, Role::Submit)?.report).map_err(invalid)?;
        if let FloorReport::Drain { .. } = report {
            caller.may(Role::Administer)?;
        }
        let revision = self.ask(|cell, now| cell.hear_floor(now, report)).await??;
        Ok(Response::new(ReportFloorResponse { revision: revision.to_wire() }))
    }
}

impl From<FloorError> for Status {
    fn from(error: FloorError) -> Self {
        use FloorError::*;
        match error {
            NoMachine(_) | NoJob(_) | NoOperation { .. } => Self::not_found(error.to_string()),
            Ambiguous { .. } | Invalid(_) | Unable(_) => Self::invalid_argument(error.to_string()),
            Stopped(_) | Busy { .. } | Withheld(_) | Begun(_) | Plant(_) => {
                Self::failed_precondition(error.to_string())
            }
        }
    }
}
