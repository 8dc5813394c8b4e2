//! Feeds the cell's state machine, stores what it decides, and only then tells leaders and starts searches.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use common::protocol::{ToCell, ToLeader};
use common::{LeaderId, Now, Plant, Time};
use service::{Clock, Driver, Inbox, ServeError, Store, StoreError, Turn};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};
use tonic::Status;

use super::OpenError;
use crate::{Archive, Cell, Deposed, Effects, Record, Search, Searched, Settings};

pub(super) enum Input {
    Joined(LeaderId, Link, oneshot::Sender<Result<(), Deposed>>),
    Heard(LeaderId, usize, ToCell, Turn),
    Left(LeaderId, usize),
    Searched(Box<Searched>),
    Request(Request),
    Probe(oneshot::Sender<Result<(), Status>>),
}

/// An answer that is kept back until it is known whether what it tells of was stored.
type Answer = Box<dyn FnOnce(Result<(), Status>) + Send>;

type Request = Box<dyn FnOnce(&mut Cell, Now) -> Answer + Send>;

impl Input {
    /// Has `work` done on the state machine, and answers once its effects are stored.
    pub fn request<T: Send + 'static>(
        work: impl FnOnce(&mut Cell, Now) -> T + Send + 'static,
        reply: oneshot::Sender<Result<T, Status>>,
    ) -> Self {
        Self::Request(Box::new(|cell, now| {
            let result = work(cell, now);
            Box::new(|stored| drop(reply.send(stored.map(|()| result))))
        }))
    }
}

/// The way to one connected leader. Dropping it ends the stream.
pub(super) struct Link {
    /// Which of the cell's diallers holds it.
    pub place: usize,
    pub epoch: u64,
    pub outbox: mpsc::Sender<ToLeader>,
}

pub(super) struct CellDriver {
    cell: Cell,
    store: Store,
    /// The plant that the stored ledger fits.
    stored_plant: Arc<Plant>,
    clock: Clock,
    links: HashMap<LeaderId, Link>,
    answers: Vec<Answer>,
    searches: Searches,
}

/// Runs the searches. A cell cancels its own when it is dropped, as it is at a shutdown and in a recovery.
struct Searches {
    runtime: Handle,
    inbox: Inbox<Input>,
}

impl CellDriver {
    pub fn new(
        store: Store,
        plant: Plant,
        settings: Settings,
        clock: Clock,
        inbox: Inbox<Input>,
    ) -> Result<Self, OpenError> {
        let cell = Cell::new(clock.now(), plant, settings, store.records()?)?;
        let searches = Searches { runtime: Handle::current(), inbox };
        let stored_plant = Arc::clone(&cell.described);
        Ok(Self { cell, store, stored_plant, clock, links: HashMap::new(), answers: Vec::new(), searches })
    }

    fn is_current(&self, leader: &LeaderId, place: usize) -> bool {
        self.links.get(leader).is_some_and(|link| link.place == place)
    }
}

impl Driver for CellDriver {
    type Input = Input;

    fn apply(&mut self, now: Now, input: Input) {
        match input {
            Input::Joined(leader, link, reply) => {
                let welcome = self.cell.connected(now, leader.clone(), link.epoch);
                self.links.extend(welcome.ok().map(|()| (leader, link)));
                let _ = reply.send(welcome);
            }
            Input::Heard(leader, place, message, _turn) if self.is_current(&leader, place) => {
                if let Err(failure) = self.cell.handle_with(now, &leader, message, &self.store) {
                    tracing::error!("{failure}");
                }
            }
            Input::Left(leader, place) if self.is_current(&leader, place) => {
                self.links.remove(&leader);
                self.cell.disconnected(now, &leader);
            }
            Input::Searched(result) => self.cell.searched(now, *result),
            Input::Request(request) => self.answers.push(request(&mut self.cell, now)),
            Input::Probe(reply) => drop(reply.send(service::web::probe(&mut self.store))),
            Input::Heard(..) | Input::Left(..) => {}
        }
    }

    fn next_tick(&self) -> Option<Duration> {
        self.cell.next_tick()
    }

    fn next_alarm(&self) -> Option<Time> {
        self.cell.next_alarm()
    }

    fn tick(&mut self, now: Now) {
        self.cell.tick(now);
    }

    fn flush(&mut self, now: Now) -> Result<(), StoreError> {
        self.cell.tell_hours(now);
        let Effects { records, messages, searches } = self.cell.effects();
        self.store.write(&records, |record: &Record| (record.key(), record.is_past()), &[])?;
        self.stored_plant = Arc::clone(&self.cell.described);

        for (leader, message) in messages {
            if self.links.get(&leader).is_some_and(|link| link.outbox.try_send(message).is_err()) {
                self.links.remove(&leader);
                self.cell.disconnected(now, &leader);
            }
        }
        searches.into_iter().for_each(|search| self.searches.start(search));
        self.answers.drain(..).for_each(|answer| answer(Ok(())));
        Ok(())
    }

    fn recover(&mut self) -> Result<(), ServeError> {
        // To the leaders this looks like a restart: the cell dials again and says where it stands.
        self.links.clear();
        let not_stored = "the cell cannot write to its store, whose disk may be full; see its log, and try again";
        self.answers.drain(..).for_each(|answer| answer(Err(Status::unavailable(not_stored))));
        let (plant, settings) = (Plant::clone(&self.stored_plant), self.cell.settings.clone());
        let cell = Cell::new(self.clock.now(), plant, settings, self.store.records()?);
        self.cell = cell.map_err(|mismatch| ServeError::Restore(mismatch.into()))?;
        Ok(())
    }
}

impl Archive for Store {
    type Error = StoreError;

    fn record(&self, key: (&'static str, String)) -> Result<Option<Record>, StoreError> {
        Store::record(self, key)
    }

    fn search(&self, wanted: &dyn Fn(&Record) -> bool) -> Result<Vec<Record>, StoreError> {
        self.records_that(true, wanted)
    }
}

impl Searches {
    fn start(&self, search: Search) {
        let (inbox, hurried) = (self.inbox.clone(), AtomicBool::new(false));
        self.runtime.spawn_blocking(move || inbox.send(Input::Searched(Box::new(search.run(&hurried)))));
    }
}
