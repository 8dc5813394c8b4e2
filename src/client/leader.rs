//! Calls to a leader, and the flag that says where it is.

use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;
use common::event::Event;
use common::order::Change;
use common::status::{CellStatus, Explanation, JobStatus, OrderStatus, Quote};
use common::{CellId, JobId, OrderId, Time};
use proto::Wire;
use proto::v1::leader_service_client::LeaderServiceClient;
use proto::v1::watch_events_request::Start;
use proto::v1::{self, *};
use service::Address;
use tonic::transport::Channel;

use super::{Refusal, answer, connect, pages, read};
use crate::arguments::LEADER_LISTENS;
use crate::security::Tls;

const RECONNECT_AFTER: Duration = Duration::from_millis(250);

#[derive(Args)]
pub struct LeaderFlag {
    /// The leader's URL. A comma parts it from its standby's
    #[arg(long, value_name = "URL", default_value = LEADER_LISTENS)]
    leader: Address,
    #[command(flatten)]
    pub tls: Tls,
}

/// A connection to a leader.
#[derive(Clone)]
pub struct LeaderClient(LeaderServiceClient<Channel>);

impl LeaderFlag {
    pub async fn connect(&self) -> Result<LeaderClient> {
        LeaderClient::connect(&self.tls.secure(&self.leader)?.of_a_leader()).await
    }

    /// Waits for the leader for as long as it takes.
    pub async fn reconnect(&self) -> LeaderClient {
        loop {
            tokio::time::sleep(RECONNECT_AFTER).await;
            if let Ok(client) = self.connect().await {
                return client;
            }
        }
    }
}

impl LeaderClient {
    pub async fn connect(leader: &Address) -> Result<Self> {
        let channel = connect(leader, "leader").await?;
        Ok(Self(LeaderServiceClient::new(channel).max_decoding_message_size(proto::LARGEST_MESSAGE)))
    }

    /// The order, and whether its key was known. An error says whether it is stored.
    pub async fn submit(&self, request: SubmitOrderRequest) -> Result<(OrderStatus, bool)> {
        let stored = answer(self.0.clone().submit_order(request).await).map_err(|error| {
            match error.downcast_ref().is_some_and(Refusal::is_in_doubt) {
                true => {
                    error.context("the order may or may not be stored; see `status`, or repeat it if it has a --key")
                }
                false => error.context("the order is not stored"),
            }
        });
        let SubmitOrderResponse { order, repeated } = stored?;
        Ok((self.with_all_jobs(order).await.context("the order is stored, but its jobs cannot be listed")?, repeated))
    }

    /// With `wait`, not before every job of it is decided.
    pub async fn order(&self, id: &OrderId, wait: bool) -> Result<OrderStatus> {
        let found = answer(self.0.clone().get_order(GetOrderRequest { id: id.to_wire(), wait }).await)?;
        self.with_all_jobs(found.order).await
    }

    pub async fn quote(&self, order: v1::Order) -> Result<Quote> {
        read(answer(self.0.clone().quote_order(QuoteOrderRequest { order: Some(order) }).await)?.quote)
    }

    pub async fn jobs(&self) -> Result<Vec<JobStatus>> {
        self.jobs_from(String::new(), "").await
    }

    pub async fn cells(&self) -> Result<Vec<CellStatus>> {
        let page = async |page_token| {
            let page = answer(self.0.clone().list_cells(ListCellsRequest { page_size: 0, page_token }).await)?;
            Ok((page.cells, page.next_page_token))
        };
        read(pages(String::new(), page).await?)
    }

    pub async fn explain(&self, job: &JobId) -> Result<Explanation> {
        read(answer(self.0.clone().explain_job(ExplainJobRequest { id: job.to_wire() }).await)?.explanation)
    }

    pub async fn cancel(&self, job: &JobId) -> Result<Vec<JobId>> {
        read(answer(self.0.clone().cancel_job(CancelJobRequest { id: job.to_wire() }).await)?.cancelled)
    }

    pub async fn change(&self, job: &JobId, Change { due, weight }: Change) -> Result<JobStatus> {
        let request = UpdateJobRequest { id: job.to_wire(), due: due.to_wire(), weight: weight.to_wire() };
        read(answer(self.0.clone().update_job(request).await)?.job)
    }

    /// The jobs that are published again.
    pub async fn retire(&self, cell: &CellId) -> Result<Vec<JobId>> {
        read(answer(self.0.clone().retire_cell(RetireCellRequest { id: cell.to_wire() }).await)?.jobs)
    }

    /// The time on the floor.
    pub async fn now(&self) -> Result<Time> {
        read(answer(self.0.clone().get_clock(GetClockRequest {}).await)?.now)
    }

    pub async fn hurry(&self) -> Result<()> {
        answer(self.0.clone().hurry_negotiation(HurryNegotiationRequest {}).await).map(drop)
    }

    /// The sequence number of the last event, or 0.
    pub async fn latest_event(&self) -> Result<u64> {
        let request = WatchEventsRequest { start: Some(Start::Last(1)), past_only: true };
        let last = answer(self.0.clone().watch_events(request).await)?.message().await.map_err(Refusal)?;
        Ok(last.and_then(|last| last.event).map_or(0, |event| event.sequence))
    }

    /// Hands on the events after `seen`, and moves that along, so that another call goes on where this one ended.
    pub async fn watch(
        &self,
        seen: &mut u64,
        past_only: bool,
        on_event: &mut impl FnMut(&Event) -> Result<()>,
    ) -> Result<()> {
        let request = WatchEventsRequest { start: Some(Start::After(*seen)), past_only };
        let mut events = answer(self.0.clone().watch_events(request).await)?;
        while let Some(WatchEventsResponse { event }) = events.message().await.map_err(Refusal)? {
            let event: Event = read(event)?;
            *seen = event.sequence;
            on_event(&event)?;
        }
        Ok(())
    }

    /// Does `work`, and hands on the events after `seen` as they happen, up to its end.
    pub async fn watch_during<T>(
        &self,
        work: impl Future<Output = Result<T>>,
        seen: &mut u64,
        on_event: &mut impl FnMut(&Event) -> Result<()>,
    ) -> Result<T> {
        let done = tokio::select! {
            done = work => done?,
            Err(broken) = self.watch(seen, false, on_event) => return Err(broken),
        };
        self.watch(seen, true, on_event).await.map(|()| done)
    }

    async fn with_all_jobs(&self, order: Option<v1::OrderStatus>) -> Result<OrderStatus> {
        let token = order.as_ref().map(|order| order.next_page_token.clone()).filter(|token| !token.is_empty());
        let mut order: OrderStatus = read(order)?;
        if let Some(token) = token {
            order.jobs.extend(self.jobs_from(token, order.id.as_str()).await?);
        }
        Ok(order)
    }

    async fn jobs_from(&self, token: String, order: &str) -> Result<Vec<JobStatus>> {
        let page = async |page_token| {
            let request = ListJobsRequest { page_size: 0, page_token, order: order.to_owned() };
            let page = answer(self.0.clone().list_jobs(request).await)?;
            Ok((page.jobs, page.next_page_token))
        };
        read(pages(token, page).await?)
    }
}
