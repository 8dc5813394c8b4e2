//! Feeds the leader's state machine, stores what it decides, and only then tells cells and clients.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use common::order::Order;
use common::protocol::{Ability, ToCell, ToLeader};
use common::status::{OrderStatus, Quote, State};
use common::{CellId, Now, OrderId};
use service::{Driver, ServeError, Store, StoreError, Turn, logging};
use tokio::sync::{mpsc, oneshot, watch};
use tonic::Status;

use super::errors;
use crate::web::Observer;
use crate::{Effects, Leader, Name, QuoteId, Settings};

type Reply<T> = oneshot::Sender<Result<T, Status>>;

/// An answer that is kept back until it is known whether what it tells of was stored.
type Answer = Box<dyn FnOnce(Result<(), Status>) + Send>;

pub(super) type Request = Box<dyn FnOnce(Result<&mut Leader, Status>, Now) -> Answer + Send>;

pub(super) enum Input {
    /// With the names of whatever it may need from the past.
    Request(Vec<Name>, Request),
    /// A request that changes the order book, which a leader that has been replaced refuses.
    Change(Vec<Name>, Request),
    Quote(Order, Reply<Quote>),
    /// Answered once no job of the order is pending.
    Await(OrderId, Reply<OrderStatus>),
    Join(CellId, Link, Reply<()>),
    Heard(CellId, LinkId, ToLeader, Turn),
    Left(CellId, LinkId),
    /// The cell follows this leader's successor.
    Disowned(CellId),
    Probe(Reply<()>),
}

/// Tells a cell's present stream from the ones that it replaced.
pub(super) type LinkId = u64;

/// The way to one connected cell. Dropping it ends the stream.
pub(super) struct Link {
    pub id: LinkId,
    pub instance: String,
    pub abilities: Vec<Ability>,
    pub outbox: mpsc::Sender<ToCell>,
}

pub(super) struct LeaderDriver {
    leader: Leader,
    settings: Settings,
    store: Store,
    links: HashMap<CellId, Link>,
    disowned_by: HashSet<CellId>,
    answers: Vec<Answer>,
    quotes: HashMap<QuoteId, Reply<Quote>>,
    awaited: Vec<(OrderId, Reply<OrderStatus>)>,
    /// How many of `awaited` have been looked at since the last write, and so are known to be pending.
    still_pending: usize,
    logged: watch::Sender<()>,
    observer: Observer,
    is_owing: Arc<AtomicBool>,
}

/// Has `work` done on the state machine, and answers once its effects are stored.
pub(super) fn request<T: Send + 'static>(
    work: impl FnOnce(&mut Leader, Now) -> Result<T, Status> + Send + 'static,
    reply: Reply<T>,
) -> Request {
    Box::new(|leader, now| {
        let result = leader.and_then(|leader| work(leader, now));
        Box::new(|stored| drop(reply.send(stored.and(result))))
    })
}

impl LeaderDriver {
    pub fn new(
        store: Store,
        settings: Settings,
        logged: watch::Sender<()>,
        observer: Observer,
        is_owing: Arc<AtomicBool>,
    ) -> Result<Self, StoreError> {
        Ok(Self {
            leader: load(&store, &settings, &observer)?,
            settings,
            store,
            links: HashMap::new(),
            disowned_by: HashSet::new(),
            answers: Vec::new(),
            quotes: HashMap::new(),
            awaited: Vec::new(),
            still_pending: 0,
            logged,
            observer,
            is_owing,
        })
    }

    /// A cell that comes back replaces its old stream, which may not yet be known to be dead.
    fn join(&mut self, now: Now, cell: CellId, link: Link) -> Result<(), Status> {
        if self.links.get(&cell).is_some_and(|old| old.instance != link.instance) {
            return Err(errors::cell_id_taken(&cell));
        }
        self.disowned_by.remove(&cell);
        self.observer.joined(&cell);
        self.leader.connected_with(now, cell.clone(), &link.abilities);
        self.links.insert(cell, link);
        Ok(())
    }

    /// That is only a cell's word, so it counts for nothing while any cell works with this leader.
    fn is_replaced(&self) -> bool {
        self.links.is_empty() && self.disowned_by.iter().any(|cell| self.leader.known.contains(cell))
    }

    /// The leader, with the past orders of these names at hand.
    fn recalling(&mut self, names: &[Name]) -> Result<&mut Leader, Status> {
        let recalled = self.leader.recall(names, |key| self.store.record(key));
        recalled.map(|()| &mut self.leader).map_err(|failure| {
            tracing::error!("{failure}");
            errors::unavailable("the leader cannot read its store; see its log, and try again")
        })
    }

    fn is_current(&self, cell: &CellId, id: LinkId) -> bool {
        self.links.get(cell).is_some_and(|link| link.id == id)
    }

    fn answer_decided_orders(&mut self, now: Now) {
        for (id, reply) in self.awaited.split_off(self.still_pending) {
            let order = match self.leader.order(now, &id) {
                None => self.recalling(&[Name::Order(id.clone())]).map(|leader| leader.order(now, &id)),
                present => Ok(present),
            };
            match order.and_then(|order| order.ok_or_else(|| errors::no_order(&id))) {
                _ if reply.is_closed() => {}
                Ok(order) if order.state == State::Pending => self.awaited.push((id, reply)),
                order => drop(reply.send(order)),
            }
        }
        self.still_pending = self.awaited.len();
    }
}

impl Driver for LeaderDriver {
    type Input = Input;

    fn apply(&mut self, now: Now, input: Input) {
        match input {
            Input::Change(_, request) if self.is_replaced() => self.answers.push(request(Err(errors::replaced()), now)),
            Input::Request(names, request) | Input::Change(names, request) => {
                let answer = request(self.recalling(&names), now);
                self.answers.push(answer);
            }
            Input::Quote(_, reply) if self.links.is_empty() => drop(reply.send(Err(errors::no_cells()))),
            Input::Quote(order, reply) => {
                match self.recalling(&Name::all_in(&order)).and_then(|leader| Ok(leader.quote(now, order)?)) {
                    Ok(id) => drop(self.quotes.insert(id, reply)),
                    Err(error) => drop(reply.send(Err(error))),
                }
            }
            Input::Await(order, reply) => self.awaited.push((order, reply)),
            Input::Join(cell, link, reply) => drop(reply.send(self.join(now, cell, link))),
            Input::Heard(cell, id, message, _turn) if self.is_current(&cell, id) => {
                self.observer.heard(&cell, &message);
                if let Ok(leader) = self.recalling(&Name::all_reported(&message)) {
                    leader.handle(now, &cell, message);
                }
            }
            Input::Left(cell, id) if self.is_current(&cell, id) => {
                self.links.remove(&cell);
                self.leader.disconnected(now, &cell);
            }
            Input::Disowned(cell) if self.leader.known.contains(&cell) => {
                if self.disowned_by.insert(cell.clone()) {
                    tracing::error!("cell {cell} says that {}", errors::replaced().message());
                }
            }
            Input::Probe(reply) => drop(reply.send(service::web::probe(&mut self.store))),
            Input::Heard(..) | Input::Left(..) | Input::Disowned(_) => {}
        }
    }

    fn next_tick(&self) -> Option<Duration> {
        self.leader.next_tick()
    }

    fn tick(&mut self, now: Now) {
        self.leader.tick(now);
    }

    fn flush(&mut self, now: Now) -> Result<(), StoreError> {
        let effects = self.leader.effects();
        self.store.write(&effects.records, |record| (record.key(), record.is_past()), &effects.events)?;
        self.observer.stored(now, &effects);
        self.is_owing.store(self.leader.is_owing(), Ordering::Release);

        let Effects { records, events, messages, quotes, .. } = effects;
        for (cell, message) in messages {
            if self.links.get(&cell).is_some_and(|link| link.outbox.try_send(message).is_err()) {
                self.links.remove(&cell);
                self.leader.disconnected(now, &cell);
            }
        }
        if !events.is_empty() {
            events.iter().for_each(logging::coordination);
            self.logged.send_replace(());
        }
        self.answers.drain(..).for_each(|answer| answer(Ok(())));
        for (id, quote) in quotes {
            if let Some(reply) = self.quotes.remove(&id) {
                let _ = reply.send(Ok(quote));
            }
        }
        if !records.is_empty() {
            self.still_pending = 0;
        }
        self.answer_decided_orders(now);
        Ok(())
    }

    fn recover(&mut self) -> Result<(), ServeError> {
        let refusal = if self.store.is_remote() { errors::in_doubt() } else { errors::not_stored() };
        self.answers.drain(..).for_each(|answer| answer(Err(refusal.clone())));
        self.quotes.drain().for_each(|(_, reply)| drop(reply.send(Err(errors::not_stored()))));
        // To the cells this looks like a restart: they dial again and say where they stand.
        self.links.clear();
        self.leader = load(&self.store, &self.settings, &self.observer)?;
        Ok(())
    }
}

fn load(store: &Store, settings: &Settings, observer: &Observer) -> Result<Leader, StoreError> {
    let leader = Leader::new(store.identity().into(), settings.clone(), store.records()?);
    observer.loaded(&leader);
    if leader.is_recovering() {
        tracing::warn!("this leader has been restored, and awards nothing until each of its cells is heard or retired");
    }
    Ok(leader)
}
