//! Calls to a leader and to a cell, in the vocabulary's own types, with their pages put together.

mod floor;

use std::fmt;
use std::time::{Duration, Instant};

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
use service::{Address, why_cut_off};
use tonic::transport::Channel;
use tonic::{Code, Response, Status};
use tonic_types::StatusExt;

pub use self::floor::FloorClient;
use crate::arguments::LEADER_LISTENS;
use crate::security::Tls;

/// Long enough for a service that a script has only just started.
const CONNECT_WITHIN: Duration = Duration::from_secs(2);
const TAKEOVER_WITHIN: Duration = Duration::from_secs(12);
const CONNECT_EVERY: Duration = Duration::from_millis(50);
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
pub struct Client(LeaderServiceClient<Channel>);

/// A call that failed.
#[derive(Debug)]
pub struct Refusal(Status);

impl LeaderFlag {
    pub async fn connect(&self) -> Result<Client> {
        Client::connect(&self.tls.secure(&self.leader)?.of_a_leader()).await
    }

    /// Waits for the leader for as long as it takes.
    pub async fn reconnect(&self) -> Client {
        loop {
            tokio::time::sleep(RECONNECT_AFTER).await;
            if let Ok(client) = self.connect().await {
                return client;
            }
        }
    }
}

impl Client {
    pub async fn connect(leader: &Address) -> Result<Self> {
        let channel = connect(leader, "leader").await?;
        Ok(Self(LeaderServiceClient::new(channel).max_decoding_message_size(proto::LARGEST_MESSAGE)))
    }

    /// The order, and whether its key was known.
    pub async fn submit(&self, request: SubmitOrderRequest) -> Result<(OrderStatus, bool)> {
        let SubmitOrderResponse { order, repeated } = answer(self.0.clone().submit_order(request).await)?;
        Ok((self.with_all_jobs(order).await?, repeated))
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

async fn connect(address: &Address, service: &str) -> Result<Channel> {
    let (began, patience) = (Instant::now(), if address.has_standby() { TAKEOVER_WITHIN } else { CONNECT_WITHIN });
    loop {
        match address.connect().await {
            Ok(channel) => return Ok(channel),
            Err(_) if began.elapsed() < patience => tokio::time::sleep(CONNECT_EVERY).await,
            Err(error) => {
                let message = format!("{error}; start `cellbid {service}`, or give its address with --{service}");
                return Err(Refusal(Status::unavailable(message)).into());
            }
        }
    }
}

async fn pages<T>(mut token: String, page: impl AsyncFn(String) -> Result<(Vec<T>, String)>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    loop {
        let (items, next) = page(token).await?;
        all.extend(items);
        if next.is_empty() {
            return Ok(all);
        }
        token = next;
    }
}

fn answer<T>(response: Result<Response<T>, Status>) -> Result<T> {
    Ok(response.map_err(Refusal)?.into_inner())
}

fn read<T: Wire<W>, W>(wire: W) -> Result<T> {
    T::from_wire(wire).context("the answer makes no sense to this version of cellbid")
}

impl Refusal {
    pub fn is_bad_input(&self) -> bool {
        matches!(self.0.code(), Code::InvalidArgument | Code::NotFound | Code::AlreadyExists | Code::OutOfRange)
    }

    /// Whether `error` says only that the service is away for now.
    pub fn is_outage(error: &anyhow::Error) -> bool {
        error
            .downcast_ref::<Self>()
            .is_some_and(|refusal| refusal.0.code() == Code::Unavailable || refusal.is_cut_off())
    }

    /// Whether the connection broke, so that nobody knows what became of the call.
    pub fn is_cut_off(&self) -> bool {
        why_cut_off(&self.0).is_some()
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.code() {
            Code::Unimplemented => return f.write_str("another kind of service answers there; check the address"),
            Code::ResourceExhausted => return write!(f, "{} (RESOURCE_EXHAUSTED)", self.0.message()),
            _ => f.write_str(why_cut_off(&self.0).as_deref().unwrap_or(self.0.message()))?,
        }
        let faults = self.0.get_details_bad_request().map(|request| request.field_violations).unwrap_or_default();
        faults.iter().skip(1).try_for_each(|fault| write!(f, "\n{}", fault.description))
    }
}

impl std::error::Error for Refusal {}
