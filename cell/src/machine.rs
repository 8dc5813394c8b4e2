//! The cell's state machine: a message and the time go in; records, messages and searches come out.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use common::protocol::{Call, Hold, Tender, ToCell, ToLeader};
use common::status::State;
use common::{LeaderId, NegotiationId, Now, PlannedJob, Plant, Time, Violation};

use crate::desk::Desk;
use crate::ledger::{Holding, Ledger, Record, check};
use crate::search::{Search, Searched, Task};

/// How long a cell that holds waits before it asks, and between asking.
pub(crate) const ASK_AFTER: Duration = Duration::from_secs(1);

/// How a cell bids.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Islands of the GA, each on its own thread.
    pub threads: usize,
    /// Whether leaders are told the machines and times of their own jobs.
    pub share_schedule: bool,
}

/// What the driver must do, in this order: store the records, then send the messages and run the searches.
#[derive(Debug, Default)]
pub struct Effects {
    pub records: Vec<Record>,
    pub messages: Vec<(LeaderId, ToLeader)>,
    pub searches: Vec<Search>,
}

/// The plant is not the one in which the stored jobs were planned.
#[derive(Debug, thiserror::Error)]
#[error("the plant does not fit the work that this cell has promised ({0}); start it with the plant that it had")]
pub struct PlantMismatch(Violation);

/// One cell's decisions, for any number of leaders.
#[derive(Debug)]
pub struct Cell {
    pub(crate) plant: Arc<Plant>,
    pub(crate) settings: Settings,
    pub(crate) ledger: Ledger,
    pub(crate) holding: Option<Holding>,
    pub(crate) ask_at: Duration,
    pub(crate) effects: Effects,
    pub(crate) leaders: BTreeSet<LeaderId>,
    biddings: BTreeMap<LeaderId, Bidding>,
    tickets: u64,
}

/// A leader's open negotiation.
#[derive(Debug)]
struct Bidding {
    negotiation: NegotiationId,
    ticket: u64,
    /// The ledger's version when it opened.
    version: u64,
    /// Away while a search has it. Calls and a hold then wait.
    desk: Option<Box<Desk>>,
    calls: Vec<Call>,
    hold: Option<Hold>,
    last_round: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self { threads: 1, share_schedule: false }
    }
}

impl Cell {
    /// Goes on from the stored records.
    ///
    /// # Errors
    ///
    /// The stored schedule breaks the rules of `plant`.
    pub fn new(plant: Plant, settings: Settings, records: Vec<Record>) -> Result<Self, PlantMismatch> {
        let (mut ledger, mut holding) = (Ledger::default(), None);
        for record in records {
            match record {
                Record::Entry(entry) => ledger.put(*entry),
                Record::Holding(stored) => holding = stored,
            }
        }
        let planned = ledger.entries().iter().filter(|entry| !entry.planned.operations.is_empty());
        check(&plant, planned, Time::LAST).map_err(|mut broken| PlantMismatch(broken.swap_remove(0)))?;
        Ok(Self {
            plant: Arc::new(plant),
            settings,
            ledger,
            holding,
            ask_at: Duration::ZERO,
            effects: Effects::default(),
            leaders: BTreeSet::new(),
            biddings: BTreeMap::new(),
            tickets: 0,
        })
    }

    pub fn connected(&mut self, now: Now, leader: LeaderId) {
        self.biddings.remove(&leader);
        self.report(now, &leader);
        self.leaders.insert(leader);
        self.ask_at = now.uptime;
        self.tick(now);
    }

    /// Open offers lapse. A hold does not: only its leader knows whether it was awarded.
    pub fn disconnected(&mut self, _now: Now, leader: &LeaderId) {
        self.leaders.remove(leader);
        self.biddings.remove(leader);
    }

    pub fn handle(&mut self, now: Now, from: &LeaderId, message: ToCell) {
        match message {
            ToCell::Tender(tender) => self.open(from, tender),
            ToCell::Call(call) => match self.bidding(from, &call.negotiation) {
                Some(bidding) if call.round > bidding.last_round => {
                    bidding.last_round = call.round;
                    bidding.calls.push(call);
                }
                Some(_) => {}
                None => self.refuse(from, call.negotiation, "it does not know this negotiation"),
            },
            ToCell::Hold(hold) if self.holds(from, &hold.negotiation) => self.confirm_hold(),
            ToCell::Hold(hold) => match self.bidding(from, &hold.negotiation) {
                Some(bidding) => bidding.hold = Some(hold),
                None => self.refuse(from, hold.negotiation, "it does not know this negotiation"),
            },
            ToCell::Commit { negotiation, jobs } => self.commit(now, from, negotiation, &jobs),
            ToCell::Release { negotiation } => {
                self.biddings.retain(|leader, bidding| (leader, &bidding.negotiation) != (from, &negotiation));
                self.release(from, &negotiation);
            }
            ToCell::Cancel { job } => self.cancel(now, from, job),
        }
        self.serve(now, from);
    }

    pub fn searched(&mut self, now: Now, result: Searched) {
        let Searched { leader, ticket, desk, answer } = result;
        if let Some(bidding) = self.biddings.get_mut(&leader).filter(|bidding| bidding.ticket == ticket) {
            bidding.desk = Some(desk);
            self.effects.messages.extend(answer.map(|answer| (leader.clone(), answer)));
            self.serve(now, &leader);
        }
    }

    pub fn tick(&mut self, now: Now) {
        if let Some(holding) = self.holding.as_ref().filter(|_| self.next_tick().is_some_and(|at| at <= now.uptime)) {
            let ask = ToLeader::Ask { negotiation: holding.negotiation.clone() };
            self.effects.messages.push((holding.leader.clone(), ask));
            self.ask_at = now.uptime + ASK_AFTER;
        }
    }

    /// The uptime at which [`Self::tick`] has something to do.
    pub fn next_tick(&self) -> Option<Duration> {
        self.holding.as_ref().filter(|holding| self.leaders.contains(&holding.leader)).map(|_| self.ask_at)
    }

    pub fn effects(&mut self) -> Effects {
        std::mem::take(&mut self.effects)
    }

    /// The jobs that the cell has committed to and that are not cancelled.
    pub fn commitments(&self, now: Now) -> Vec<(State, &PlannedJob)> {
        let planned = self.ledger.entries().iter().filter(|entry| !entry.cancelled).map(|entry| &entry.planned);
        planned.map(|job| (State::by_the_clock(job.start(), job.delivery, now.floor), job)).collect()
    }

    fn bidding(&mut self, leader: &LeaderId, negotiation: &NegotiationId) -> Option<&mut Bidding> {
        self.biddings.get_mut(leader).filter(|bidding| bidding.negotiation == *negotiation)
    }

    fn open(&mut self, leader: &LeaderId, tender: Tender) {
        if self.bidding(leader, &tender.negotiation).is_some() {
            return;
        }
        tracing::info!(negotiation = %tender.negotiation, jobs = tender.jobs.len(), "called to bid");
        self.tickets += 1;
        let (ticket, version, negotiation) = (self.tickets, self.ledger.version, tender.negotiation.clone());
        let bidding =
            Bidding { negotiation, ticket, version, desk: None, calls: Vec::new(), hold: None, last_round: 0 };
        self.biddings.insert(leader.clone(), bidding);
        let (plant, entries) = (self.plant.clone(), self.ledger.current(tender.not_before));
        let task = Task::Survey { plant, tender, entries, threads: self.settings.threads };
        self.effects.searches.push(Search { leader: leader.clone(), ticket, task });
    }

    /// Gives a free desk its next piece of work.
    fn serve(&mut self, now: Now, leader: &LeaderId) {
        let Some(bidding) = self.biddings.get_mut(leader) else { return };
        let has_work = bidding.hold.is_some() || !bidding.calls.is_empty();
        let Some(desk) = bidding.desk.take_if(|_| has_work) else { return };
        if let Some(hold) = bidding.hold.take() {
            let is_current = bidding.version == self.ledger.version;
            self.biddings.remove(leader);
            self.hold(now, leader, *desk, is_current, hold);
        } else {
            let task = Task::Bid { desk, calls: std::mem::take(&mut bidding.calls) };
            self.effects.searches.push(Search { leader: leader.clone(), ticket: bidding.ticket, task });
        }
    }
}
