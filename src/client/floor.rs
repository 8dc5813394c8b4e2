//! Calls to a cell's own service.

use anyhow::Result;
use common::floor::{Dispatch, FloorReport};
use common::status::State;
use common::{PlannedJob, Revision, Time};
use proto::Wire;
use proto::v1::cell_service_client::CellServiceClient;
use proto::v1::{Commitment, ListCommitmentsRequest, ListDispatchRequest, ReportFloorRequest};
use service::Address;
use tonic::transport::Channel;

use super::{answer, connect, pages, read};

/// A connection to a cell.
pub struct FloorClient(CellServiceClient<Channel>);

impl FloorClient {
    pub async fn connect(cell: &Address) -> Result<Self> {
        Ok(Self(CellServiceClient::new(connect(cell, "cell").await?).max_decoding_message_size(proto::LARGEST_MESSAGE)))
    }

    pub async fn commitments(self) -> Result<Vec<(State, PlannedJob)>> {
        let page = async move |page_token| {
            let page =
                answer(self.0.clone().list_commitments(ListCommitmentsRequest { page_size: 0, page_token }).await)?;
            Ok((page.commitments, page.next_page_token))
        };
        let commitments = pages(String::new(), page).await?;
        commitments.into_iter().map(|Commitment { state, job }| Ok((read(state)?, read(job)?))).collect()
    }

    /// That of each machine, if none is named.
    pub async fn dispatch(&self, machine: String) -> Result<Vec<Dispatch>> {
        let page = async |page_token| {
            let request = ListDispatchRequest { machine: machine.clone(), page_size: 0, page_token };
            let page = answer(self.0.clone().list_dispatch(request).await)?;
            Ok((page.machines, page.next_page_token))
        };
        read(pages(String::new(), page).await?)
    }

    /// The time by the cell's clock.
    pub async fn now(&self) -> Result<Time> {
        read(
            answer(self.0.clone().list_dispatch(ListDispatchRequest { page_size: 1, ..Default::default() }).await)?.now,
        )
    }

    pub async fn report(&self, report: FloorReport) -> Result<Revision> {
        read(answer(self.0.clone().report_floor(ReportFloorRequest { report: report.to_wire() }).await)?.revision)
    }
}
