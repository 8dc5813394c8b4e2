//! The cell's state machine: a message and the time go in; records, messages and searches come out.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use common::protocol::{Call, Hold, ToCell, ToLeader};
use common::status::State;
use common::{JobId, LeaderId, Length, Now, Occasion, PlannedJob, Plant, Time};

use crate::bidding::Bidding;
use crate::fitting::Fitting;
use crate::hours::SharedHours;
use crate::ledger::{Holding, Ledger, Record};
use crate::line::Line;
use crate::repair::PlantMismatch;
use crate::replan::Replanning;
use crate::search::{Found, Search, Searched};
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
    pub(crate) biddings: BTreeMap<LeaderId, Bidding>,
    pub(crate) fitting: Option<Fitting>,
}

/// A leader of an older epoch than one that the cell has met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it has been replaced, by its standby or by a restore; stop it, or give --leader its successor")]
pub struct Deposed;

impl Cell {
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
            fitting: None,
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
        self.drop_searches_for(&leader);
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
    pub fn disconnected(&mut self, now: Now, leader: &LeaderId) {
        self.lines.remove(leader);
        self.drop_searches_for(leader);
        self.start_searches(now);
    }

    /// A commit is dropped too, because the next leader of this name may not know of it. One that does sends it again.
    fn drop_searches_for(&mut self, leader: &LeaderId) {
        self.biddings.remove(leader);
        self.fitting.take_if(|fitting| fitting.leader == *leader);
    }

    pub fn handle(&mut self, now: Now, from: &LeaderId, message: ToCell) {
        match message {
            // These come late or again, and the answer follows when the fit ends.
            ToCell::Call(Call { negotiation, .. })
            | ToCell::Hold(Hold { negotiation, .. })
            | ToCell::Commit { negotiation, .. }
                if self.is_fitting(from, &negotiation) => {}
            ToCell::Tender(tender) => self.hear_tender(from, tender),
            ToCell::Call(call) => self.hear_call(from, call),
            ToCell::Hold(hold) if self.holds(from, &hold.negotiation) => self.confirm_hold(),
            ToCell::Hold(hold) => self.hear_hold(from, hold),
            ToCell::Commit { negotiation, jobs } => self.commit(now, from, negotiation, jobs),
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
            ToCell::Cancel { .. } | ToCell::Amend(_) if self.is_reserved() => {}
            ToCell::Cancel { job, award } => self.cancel(now, from, job, award),
            ToCell::Amend(amendment) => self.amend(now, from, amendment),
        }
        self.tick(now);
    }

    pub fn searched(&mut self, now: Now, Searched { id, found }: Searched) {
        match found {
            Found::Answer { desk, answer } => self.answered(&id, desk, answer),
            Found::Fit(fitted) => self.fitted(now, &id, fitted),
            Found::Schedule(replan, found) => self.replanned(now, &id, &replan, found),
        }
        self.start_searches(now);
    }

    /// Makes the bids and the replanning that are under way answer with what they have. The search for a hold or a
    /// commit goes on, because it has nothing to answer with before it ends.
    pub fn hurry(&self) {
        self.biddings.values().for_each(Bidding::hurry);
        self.replanning.hurry();
    }

    fn start_searches(&mut self, now: Now) {
        self.serve_biddings(now);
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
        self.start_searches(now);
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

    /// The first time from `time` on that lies outside the freeze window.
    pub(crate) fn thawed(&self, now: Now, time: Time) -> Time {
        time.max(now.after(Duration::ZERO) + self.settings.freeze)
    }
}
