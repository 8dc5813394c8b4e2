//! Feeds the cell's state machine, stores what it decides, and only then tells leaders and starts searches.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use common::protocol::{ToCell, ToLeader};
use common::{LeaderId, Now, Plant};
use proto::Wire;
use proto::v1::{Commitment, ListCommitmentsResponse};
use service::{Driver, Inbox, Page, ServeError, Store, StoreError};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};

use super::OpenError;
use crate::{Cell, Effects, Record, Search, Searched, Settings};

pub(super) enum Input {
    Joined(LeaderId, Link),
    Heard(LeaderId, ToCell),
    Left(LeaderId, usize),
    /// With the flag that would have cancelled it.
    Searched(Box<Searched>, Arc<AtomicBool>),
    List(Page, oneshot::Sender<ListCommitmentsResponse>),
}

/// The way to one connected leader. Dropping it ends the stream.
pub(super) struct Link {
    /// Which of the cell's diallers holds it.
    pub place: usize,
    pub outbox: mpsc::UnboundedSender<ToLeader>,
}

pub(super) struct CellDriver {
    cell: Cell,
    plant: Plant,
    settings: Settings,
    store: Store,
    links: HashMap<LeaderId, Link>,
    listings: Vec<(Page, oneshot::Sender<ListCommitmentsResponse>)>,
    searches: Searches,
}

/// Runs the searches of one state machine, and cancels them when it is dropped.
struct Searches {
    runtime: Handle,
    inbox: Inbox<Input>,
    cancel: Arc<AtomicBool>,
}

impl CellDriver {
    pub fn new(store: Store, plant: Plant, settings: Settings, inbox: Inbox<Input>) -> Result<Self, OpenError> {
        let cell = Cell::new(plant.clone(), settings.clone(), store.records()?)?;
        let searches = Searches { runtime: Handle::current(), inbox, cancel: Arc::default() };
        Ok(Self { cell, plant, settings, store, links: HashMap::new(), listings: Vec::new(), searches })
    }

    fn list(&self, now: Now, page: Page) -> ListCommitmentsResponse {
        let rest = self.cell.commitments(now).into_iter().skip(page.offset());
        let (commitments, next_page_token) =
            page.fill(rest.map(|(state, job)| Commitment { state: state.to_wire(), job: job.to_wire() }));
        ListCommitmentsResponse { commitments, next_page_token }
    }
}

impl Driver for CellDriver {
    type Input = Input;

    fn apply(&mut self, now: Now, input: Input) {
        match input {
            Input::Joined(leader, link) => {
                if self.links.insert(leader.clone(), link).is_some() {
                    self.cell.disconnected(now, &leader);
                }
                self.cell.connected(now, leader);
            }
            Input::Heard(leader, message) if self.links.contains_key(&leader) => {
                self.cell.handle(now, &leader, message)
            }
            Input::Left(leader, place) if self.links.get(&leader).is_some_and(|link| link.place == place) => {
                self.links.remove(&leader);
                self.cell.disconnected(now, &leader);
            }
            Input::Searched(result, cancel) if !cancel.load(Ordering::Relaxed) => self.cell.searched(now, *result),
            Input::List(page, reply) => self.listings.push((page, reply)),
            Input::Heard(..) | Input::Left(..) | Input::Searched(..) => {}
        }
    }

    fn next_tick(&self) -> Option<Duration> {
        self.cell.next_tick()
    }

    fn tick(&mut self, now: Now) {
        self.cell.tick(now);
    }

    fn flush(&mut self, now: Now) -> Result<(), StoreError> {
        let Effects { records, messages, searches } = self.cell.effects();
        self.store.write(&records, Record::key, &[])?;

        for (leader, message) in messages {
            if let Some(link) = self.links.get(&leader) {
                let _ = link.outbox.send(message);
            }
        }
        searches.into_iter().for_each(|search| self.searches.start(search));
        for (page, reply) in std::mem::take(&mut self.listings) {
            let _ = reply.send(self.list(now, page));
        }
        Ok(())
    }

    fn recover(&mut self) -> Result<(), ServeError> {
        // To the leaders this looks like a restart: the cell dials again and says where it stands.
        self.links.clear();
        std::mem::take(&mut self.searches.cancel).store(true, Ordering::Relaxed);
        let cell = Cell::new(self.plant.clone(), self.settings.clone(), self.store.records()?);
        self.cell = cell.map_err(|mismatch| ServeError::Restore(mismatch.into()))?;
        Ok(())
    }
}

impl Searches {
    fn start(&self, search: Search) {
        let (inbox, cancel) = (self.inbox.clone(), Arc::clone(&self.cancel));
        self.runtime.spawn_blocking(move || inbox.send(Input::Searched(Box::new(search.run(&cancel)), cancel)));
    }
}

impl Drop for Searches {
    fn drop(&mut self) {
        self.cancel.store(true, Ordering::Relaxed);
    }
}
