//! The cell's state machine: a message and the time go in; records, messages and searches come out.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use common::protocol::{Ability, Call, Hold, Tender, ToCell, ToLeader};
use common::status::State;
use common::{Job, JobId, LeaderId, Length, NegotiationId, Now, Occasion, PlannedJob, Plant, Refusal, Time};

use crate::desk::{Brief, Desk};
use crate::hours::SharedHours;
use crate::ledger::{Holding, Ledger, Record};
use crate::line::Line;
use crate::repair::PlantMismatch;
use crate::replan::Replanning;
use crate::search::{Found, Search, Searched, Task};
use crate::settings::Settings;
use crate::upkeep::Upkeep;

/// How long a cell that holds waits before it asks, and between asking.
pub(crate) const ASK_AFTER: Duration = Duration::from_secs(1);

/// What the driver must do, in this order: store the records, then send the messages and run the searches.
#[derive(Debug, Default)]
pub struct Effects {
    pub records: Vec<Record>,
    pub messages: Vec<(LeaderId, ToLeader)>,
    pub searches: Vec<Search>,
}

/// One cell's decisions, for any number of leaders.
#[derive(Debug)]
pub struct Cell {
    /// The plant as its file describes it, and with its stops as closed time.
    pub(crate) described: Arc<Plant>,
    pub(crate) plant: Arc<Plant>,
    pub(crate) settings: Settings,
    pub(crate) ledger: Ledger,
    pub(crate) upkeep: Upkeep,
    pub(crate) draining: bool,
    pub(crate) replanning: Replanning,
    pub(crate) holding: Option<Holding>,
    pub(crate) ask_at: Duration,
    pub(crate) effects: Effects,
    /// One for each leader that is connected.
    pub(crate) lines: BTreeMap<LeaderId, Line>,
    pub(crate) hours: SharedHours,
    epochs: BTreeMap<LeaderId, u64>,
    biddings: BTreeMap<LeaderId, Bidding>,
    tickets: u64,
}

/// A leader of an older epoch than one that the cell has met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it has been replaced, by its standby or by a restore; stop it, or give --leader its successor")]
pub struct Deposed;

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

impl Cell {
    /// What a cell tells each leader that it can do.
    pub const ABILITIES: &[Ability] = &[Ability::WholeOrders];

    /// Goes on from the stored records, and takes up whatever has changed in the plant since.
    ///
    /// # Errors
    ///
    /// Some of the promised work could not be done in `plant`.
    pub fn new(now: Now, plant: Plant, settings: Settings, records: Vec<Record>) -> Result<Self, PlantMismatch> {
        let (mut ledger, mut holding, mut upkeep, mut draining) = (Ledger::default(), None, Upkeep::default(), false);
        let mut epochs = BTreeMap::new();
        for record in records {
            match record {
                Record::Entry(entry) => ledger.put(*entry),
                Record::Past(_) => {}
                Record::Epochs(stored) => epochs = stored,
                Record::Holding(stored) => holding = stored,
                Record::Upkeep(stored) => upkeep = stored,
                Record::Draining(stored) => draining = stored,
            }
        }
        let mut cell = Self {
            plant: Arc::new(upkeep.close(&plant)),
            described: Arc::new(plant),
            settings,
            ledger,
            upkeep,
            draining,
            holding,
            ask_at: Duration::ZERO,
            replanning: Replanning::default(),
            effects: Effects::default(),
            lines: BTreeMap::new(),
            hours: SharedHours::default(),
            epochs,
            biddings: BTreeMap::new(),
            tickets: 0,
        };
        if let Some(holding) = cell.holding.as_mut() {
            holding.stale |= !holding.fits(&cell.plant, &cell.ledger);
        }
        cell.revise(now, Occasion::PlantChanged, cell.draft())?;
        cell.tick(now);
        Ok(cell)
    }

    /// # Errors
    ///
    /// The leader has been replaced. Nothing has changed, and nothing that it says may be handled.
    pub fn connected(&mut self, now: Now, leader: LeaderId, epoch: u64) -> Result<(), Deposed> {
        match self.epochs.get(&leader) {
            Some(&latest) if epoch < latest => return Err(Deposed),
            Some(&latest) if epoch == latest => {}
            _ => {
                self.epochs.insert(leader.clone(), epoch);
                self.effects.records.push(Record::Epochs(self.epochs.clone()));
            }
        }
        self.biddings.remove(&leader);
        // What was finished in its absence may have been finished at another time than the leader thinks.
        let own = self.ledger.entries().iter().filter(|entry| entry.leader == leader);
        let own: Vec<JobId> = own.map(|entry| entry.job.id.clone()).collect();
        self.lines.insert(leader.clone(), Line::default());
        self.mention(&leader, &own);
        self.report(now, &leader, None);
        self.ask_at = now.uptime;
        self.tick(now);
        Ok(())
    }

    /// Open offers lapse. A hold does not: only its leader knows whether it was awarded.
    pub fn disconnected(&mut self, _now: Now, leader: &LeaderId) {
        self.lines.remove(leader);
        self.biddings.remove(leader);
    }

    pub fn handle(&mut self, now: Now, from: &LeaderId, message: ToCell) {
        match message {
            ToCell::Tender(tender) => self.open(now, from, tender),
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
                self.release(now, from, &negotiation);
            }
            ToCell::Noted { report } => return self.noted(from, report),
            ToCell::Audit { .. } => self.give_inventory(from, &[]),
            // The held schedule counts on the jobs as they are, but for those that it gives up. Their leader asks again.
            ToCell::Cancel { job, award } if self.ledger.get(from, &job).is_none_or(|entry| entry.withheld) => {
                self.cancel(now, from, job, award);
            }
            ToCell::Cancel { .. } | ToCell::Amend(_) if self.holding.is_some() => {}
            ToCell::Cancel { job, award } => self.cancel(now, from, job, award),
            ToCell::Amend(amendment) => self.amend(now, from, amendment),
        }
        self.serve(now, from);
        self.tick(now);
    }

    pub fn searched(&mut self, now: Now, Searched(found): Searched) {
        match found {
            Found::Schedule(replan, found) => self.replanned(now, &replan, found),
            Found::Answer { leader, ticket, desk, answer } => {
                if let Some(bidding) = self.biddings.get_mut(&leader).filter(|bidding| bidding.ticket == ticket) {
                    bidding.desk = Some(desk);
                    self.effects.messages.extend(answer.map(|answer| (leader.clone(), answer)));
                    self.serve(now, &leader);
                }
            }
        }
        self.start_replanning(now);
    }

    pub fn tick(&mut self, now: Now) {
        if self.upkeep.next_renewal(self.settings.assumed_repair).is_some_and(|at| at <= now.floor) {
            self.renew_guesses(now);
        }
        if self.replanning.next_period <= now.floor {
            if self.next_period().is_some() {
                self.end_period(now);
            }
            self.replanning.next_period = now.floor + self.settings.replan_every.max(Length::SECOND);
        }
        self.start_replanning(now);
        self.report_again(now);
        if let Some(holding) = self.holding.as_ref().filter(|_| self.next_ask().is_some_and(|at| at <= now.uptime)) {
            let ask = ToLeader::Ask { negotiation: holding.negotiation.clone() };
            self.effects.messages.push((holding.leader.clone(), ask));
            self.ask_at = now.uptime + ASK_AFTER;
        }
    }

    /// The uptime at which [`Self::tick`] has something to do.
    pub fn next_tick(&self) -> Option<Duration> {
        self.next_ask().into_iter().chain(self.next_report()).min()
    }

    fn next_ask(&self) -> Option<Duration> {
        self.holding.as_ref().filter(|holding| self.lines.contains_key(&holding.leader)).map(|_| self.ask_at)
    }

    /// The same by the floor's clock.
    pub fn next_alarm(&self) -> Option<Time> {
        self.upkeep.next_renewal(self.settings.assumed_repair).into_iter().chain(self.next_period()).min()
    }

    pub fn effects(&mut self) -> Effects {
        std::mem::take(&mut self.effects)
    }

    /// The jobs that the cell is committed to, and those that it has finished in the last day.
    pub fn commitments(&self, now: Now) -> Vec<(State, &PlannedJob)> {
        let entries = self.ledger.entries().iter().filter(|entry| !entry.cancelled && !entry.withheld);
        entries.map(|entry| (entry.state(now.floor, self.settings.follow_plan), &entry.planned)).collect()
    }

    fn bidding(&mut self, leader: &LeaderId, negotiation: &NegotiationId) -> Option<&mut Bidding> {
        self.biddings.get_mut(leader).filter(|bidding| bidding.negotiation == *negotiation)
    }

    pub(crate) fn is_bidding(&self) -> bool {
        !self.biddings.is_empty()
    }

    /// The first time from `time` on that lies outside the freeze window.
    pub(crate) fn thawed(&self, now: Now, time: Time) -> Time {
        time.max(now.after(Duration::ZERO) + self.settings.freeze)
    }

    fn open(&mut self, now: Now, leader: &LeaderId, mut tender: Tender) {
        if !self.lines.get_mut(leader).is_some_and(|line| line.takes_tender(&tender.negotiation)) {
            return;
        }
        tracing::info!(negotiation = %tender.negotiation, jobs = tender.jobs.len(), "called to bid");
        self.catch_up(now);
        tender.not_before = self.thawed(now, tender.not_before);
        self.tickets += 1;
        let (ticket, version, negotiation) = (self.tickets, self.ledger.version, tender.negotiation.clone());
        let bidding =
            Bidding { negotiation, ticket, version, desk: None, calls: Vec::new(), hold: None, last_round: 0 };
        self.biddings.insert(leader.clone(), bidding);
        self.effects.searches.push(Search(Task::Survey { ticket, brief: Box::new(self.brief(leader, tender)) }));
    }

    pub(crate) fn brief(&self, leader: &LeaderId, tender: Tender) -> Brief {
        let refusal = |job: &Job| match self.ledger.get(leader, &job.id) {
            Some(entry) => Some(Refusal::AlreadyHas { movable: entry.is_movable(tender.not_before) }),
            None => self.draining.then_some(Refusal::Draining {}),
        };
        Brief {
            plant: self.plant.clone(),
            settings: self.settings.clone(),
            leader: leader.clone(),
            entries: self.ledger.current(tender.not_before),
            refusals: tender.jobs.iter().map(refusal).collect(),
            tender,
        }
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
            let task = Task::Bid { ticket: bidding.ticket, desk, calls: std::mem::take(&mut bidding.calls) };
            self.effects.searches.push(Search(task));
        }
    }
}
