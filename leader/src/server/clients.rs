//! The leader's service for clients: each call as a question to the driver.

use std::sync::Arc;

use common::order::{Change, Order};
use common::status::{JobStatus, OrderStatus, Quote};
use common::{JobId, Now, OrderId};
use proto::v1::leader_service_server::LeaderService;
use proto::v1::{self, *};
use proto::{FieldError, Wire};
use service::{Caller, Inbox, Page, Role, Shutdown};
use tonic::{Request, Response, Status};

use super::driver::{self, Input};
use super::watch::{Events, Watchers};
use super::{CatalogueSource, errors, intake};
use crate::web::Observer;
use crate::{Leader, Name, Receipt};

type Answer<T> = Result<Response<T>, Status>;

pub(crate) struct Clients {
    pub(super) inbox: Inbox<Input>,
    pub(super) catalogue: Arc<CatalogueSource>,
    pub(super) watchers: Watchers,
    pub(crate) observer: Observer,
    pub(crate) shutdown: Shutdown,
}

impl Clients {
    pub(crate) async fn ask<T: Send + 'static>(
        &self,
        names: impl Into<Vec<Name>>,
        work: impl FnOnce(&mut Leader, Now) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        self.inbox.ask(|reply| Input::Request(names.into(), driver::request(work, reply))).await?
    }

    async fn change<T: Send + 'static>(
        &self,
        names: impl Into<Vec<Name>>,
        work: impl FnOnce(&mut Leader, Now) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        self.inbox.ask(|reply| Input::Change(names.into(), driver::request(work, reply))).await?
    }

    pub(crate) async fn probe(&self) -> Result<(), Status> {
        self.inbox.ask(Input::Probe).await?
    }

    pub(crate) async fn take_in(&self, order: Option<v1::Order>) -> Result<Order, Status> {
        intake::order(order, &self.catalogue).await
    }

    pub(crate) async fn quote(&self, order: Order) -> Result<Quote, Status> {
        self.shutdown.unless_begun(self.inbox.ask(|reply| Input::Quote(order, reply))).await??
    }

    async fn order(&self, id: OrderId, wait: bool) -> Result<OrderStatus, Status> {
        if wait {
            return self.shutdown.unless_begun(self.inbox.ask(|reply| Input::Await(id, reply))).await??;
        }
        self.ask([Name::Order(id.clone())], move |leader, now| {
            leader.order(now, &id).ok_or_else(|| errors::no_order(&id))
        })
        .await
    }
}

#[tonic::async_trait]
impl LeaderService for Clients {
    type WatchEventsStream = Events;

    async fn submit_order(&self, request: Request<SubmitOrderRequest>) -> Answer<SubmitOrderResponse> {
        let SubmitOrderRequest { order, key, digest, wait } = Caller::admit(request, Role::Submit)?;
        let key = intake::key(key, digest, order.as_ref())?;
        let order = Order { key, ..self.take_in(order).await? };
        let names = Name::all_in(&order);
        let submit = move |leader: &mut Leader, now| {
            let Receipt { order, repeated } = leader.submit(now, order)?;
            Ok((leader.order(now, &order).ok_or_else(|| errors::no_order(&order))?, repeated))
        };
        let (stored, repeated) = self.change(names, submit).await?;
        let order = if wait { self.order(stored.id, wait).await? } else { stored };
        Ok(Response::new(SubmitOrderResponse { order: Some(with_first_page(order)), repeated }))
    }

    async fn quote_order(&self, request: Request<QuoteOrderRequest>) -> Answer<QuoteOrderResponse> {
        let order = self.take_in(Caller::admit(request, Role::Submit)?.order).await?;
        Ok(Response::new(QuoteOrderResponse { quote: self.quote(order).await?.to_wire() }))
    }

    async fn get_order(&self, request: Request<GetOrderRequest>) -> Answer<GetOrderResponse> {
        let GetOrderRequest { id, wait } = Caller::admit(request, Role::View)?;
        let order = self.order(name(id)?, wait).await?;
        Ok(Response::new(GetOrderResponse { order: Some(with_first_page(order)) }))
    }

    async fn get_job(&self, request: Request<GetJobRequest>) -> Answer<GetJobResponse> {
        let id: JobId = name(Caller::admit(request, Role::View)?.id)?;
        let job = self.ask([Name::Job(id.clone())], move |leader, now| job(leader, now, &id)).await?;
        Ok(Response::new(GetJobResponse { job: job.to_wire() }))
    }

    async fn list_jobs(&self, request: Request<ListJobsRequest>) -> Answer<ListJobsResponse> {
        let ListJobsRequest { page_size, page_token, order } = Caller::admit(request, Role::View)?;
        let page = Page::new(page_size, &page_token)?;
        let (jobs, next_page_token) = if order.is_empty() {
            let numbers = page.reach();
            self.ask([Name::Jobs(numbers.clone())], move |leader, now| Ok(fill(page, leader.jobs(now, numbers))))
                .await?
        } else {
            fill(page, self.order(order.into(), false).await?.jobs.into_iter().skip(page.offset()))
        };
        Ok(Response::new(ListJobsResponse { jobs, next_page_token }))
    }

    async fn explain_job(&self, request: Request<ExplainJobRequest>) -> Answer<ExplainJobResponse> {
        let id: JobId = name(Caller::admit(request, Role::View)?.id)?;
        let names = [Name::Job(id.clone())];
        let explain = move |leader: &mut Leader, now| {
            let JobStatus { state, reason, award, .. } = job(leader, now, &id)?;
            let explanation = award.and(leader.explain(&id));
            explanation.map(Wire::to_wire).ok_or_else(|| errors::not_awarded(&id, state, reason.as_deref()))
        };
        Ok(Response::new(ExplainJobResponse { explanation: self.ask(names, explain).await? }))
    }

    async fn cancel_job(&self, request: Request<CancelJobRequest>) -> Answer<CancelJobResponse> {
        let id: JobId = name(Caller::admit(request, Role::Submit)?.id)?;
        let cancelled = self.change([Name::Job(id.clone())], move |leader, now| Ok(leader.cancel(now, &id)?)).await?;
        Ok(Response::new(CancelJobResponse { cancelled: cancelled.to_wire() }))
    }

    async fn update_job(&self, request: Request<UpdateJobRequest>) -> Answer<UpdateJobResponse> {
        let UpdateJobRequest { id, due, weight } = Caller::admit(request, Role::Submit)?;
        let (id, refuse): (JobId, _) =
            (name(id)?, |field| move |error: FieldError| errors::invalid_field(field, &error.fault));
        let change = Change {
            due: Wire::from_wire(due).map_err(refuse("due"))?,
            weight: Wire::from_wire(weight).map_err(refuse("weight"))?,
        };
        let names = [Name::Job(id.clone())];
        let update = move |leader: &mut Leader, now| {
            leader.change(now, &id, change)?;
            job(leader, now, &id)
        };
        Ok(Response::new(UpdateJobResponse { job: self.change(names, update).await?.to_wire() }))
    }

    async fn retire_cell(&self, request: Request<RetireCellRequest>) -> Answer<RetireCellResponse> {
        let id = name(Caller::admit(request, Role::Administer)?.id)?;
        let jobs = self.ask([], move |leader, now| Ok(leader.retire(now, &id)?)).await?;
        Ok(Response::new(RetireCellResponse { jobs: jobs.to_wire() }))
    }

    async fn get_clock(&self, request: Request<GetClockRequest>) -> Answer<GetClockResponse> {
        Caller::admit(request, Role::View)?;
        let Now { floor, speed, .. } = self.ask([], |_, now| Ok(now)).await?;
        Ok(Response::new(GetClockResponse { now: floor.to_wire(), speed }))
    }

    async fn list_cells(&self, request: Request<ListCellsRequest>) -> Answer<ListCellsResponse> {
        let ListCellsRequest { page_size, page_token } = Caller::admit(request, Role::View)?;
        let page = Page::new(page_size, &page_token)?;
        let cells = self.ask([], |leader, _| Ok(leader.cells())).await?;
        let (cells, next_page_token) = page.fill(cells.iter().skip(page.offset()).map(Wire::to_wire));
        Ok(Response::new(ListCellsResponse { cells, next_page_token }))
    }

    async fn watch_events(&self, request: Request<WatchEventsRequest>) -> Answer<Events> {
        self.watchers.open(Caller::admit(request, Role::View)?).await.map(Response::new)
    }

    async fn hurry_negotiation(&self, request: Request<HurryNegotiationRequest>) -> Answer<HurryNegotiationResponse> {
        Caller::admit(request, Role::Administer)?;
        let hurry = |leader: &mut Leader, now| {
            leader.hurry(now);
            Ok(Response::new(HurryNegotiationResponse {}))
        };
        self.ask([], hurry).await
    }
}

fn name<Id: Wire<String>>(id: String) -> Result<Id, Status> {
    Id::from_wire(id).map_err(|error| errors::invalid_field("id", &error.fault))
}

fn job(leader: &Leader, now: Now, id: &JobId) -> Result<JobStatus, Status> {
    leader.job(now, id).ok_or_else(|| errors::no_job(id))
}

fn fill(page: Page, rest: impl Iterator<Item = JobStatus>) -> (Vec<v1::JobStatus>, String) {
    page.fill(rest.map(|job| job.to_wire()))
}

fn with_first_page(mut order: OrderStatus) -> v1::OrderStatus {
    let (jobs, next_page_token) = fill(Page::FIRST, order.jobs.drain(..));
    v1::OrderStatus { jobs, next_page_token, ..order.to_wire() }
}
