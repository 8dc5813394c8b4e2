//! The leader's state machine: a message and the time go in; records, events and messages come out.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::time::Duration;

use common::event::{Event, What};
use common::order::Order;
use common::protocol::{ToCell, ToLeader};
use common::status::{CellStatus, Explanation, JobStatus, OrderStatus, Quote, State};
use common::{CellId, JobId, LeaderId, NegotiationId, Now, OrderId};

use crate::award::Holding;
use crate::book::{Book, CancelError, OrderError, Receipt};
use crate::negotiation::Negotiation;
use crate::quote::{QuoteId, Quoting};
use crate::record::{Counters, Owed, Record, Stage};
use crate::settings::Settings;

/// How long a leader that has just started waits for the cells that it knows, before it negotiates without them.
const MUSTER: Duration = Duration::from_secs(3);
/// When a cell joins while jobs wait, others may be about to.
const GATHER: Duration = Duration::from_millis(300);

/// What the driver must do, in this order: store the records and events, then send the messages and quotes.
#[derive(Debug, Default)]
pub struct Effects {
    pub records: Vec<Record>,
    pub events: Vec<Event>,
    pub messages: Vec<(CellId, ToCell)>,
    pub quotes: Vec<(QuoteId, Quote)>,
}

/// One leader's decisions. It runs one negotiation at a time, for all the orders that wait.
#[derive(Debug)]
pub struct Leader {
    pub(crate) id: LeaderId,
    pub(crate) settings: Settings,
    pub(crate) book: Book,
    pub(crate) counters: Counters,
    stored_counters: Counters,
    pub(crate) known: BTreeSet<CellId>,
    pub(crate) connected: BTreeSet<CellId>,
    pub(crate) activity: Activity,
    pub(crate) outbox: Vec<Owed>,
    pub(crate) resend_at: Duration,
    pub(crate) quotes: VecDeque<Quoting>,
    pub(crate) next_quote: u64,
    /// No negotiation begins before this.
    pub(crate) quiet_until: Duration,
    muster_until: Option<Duration>,
    /// The jobs that wait are to be awarded as soon as there is any plan for them.
    pub(crate) hurried: bool,
    /// Jobs that only an absent cell could make, and until when they wait for it.
    pub(crate) deferred: HashMap<usize, Deferral>,
    pub(crate) effects: Effects,
}

#[derive(Debug, Default)]
pub(crate) enum Activity {
    #[default]
    Idle,
    /// Something has changed that may give it work.
    Looking,
    Negotiating(Box<Negotiation>, Purpose),
    Holding(Box<Holding>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Award,
    /// The first quote in the queue.
    Quote,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Deferral {
    pub retry_at: Duration,
    pub give_up_at: Duration,
}

impl Leader {
    /// Goes on from the stored records.
    pub fn new(id: LeaderId, settings: Settings, records: Vec<Record>) -> Self {
        let (mut orders, mut jobs, mut outbox) = (Vec::new(), Vec::new(), Vec::new());
        let (mut counters, mut known) = (Counters::default(), BTreeSet::new());
        for record in records {
            match record {
                Record::Order(order) => orders.push(order),
                Record::Job(job) => jobs.push(*job),
                Record::Counters(stored) => counters = stored,
                Record::Cells(stored) => known = stored,
                Record::Outbox(stored) => outbox = stored,
            }
        }
        Self {
            id,
            settings,
            book: Book::restore(orders, jobs),
            counters,
            stored_counters: counters,
            known,
            connected: BTreeSet::new(),
            activity: Activity::Idle,
            outbox,
            resend_at: Duration::ZERO,
            quotes: VecDeque::new(),
            next_quote: 0,
            quiet_until: Duration::ZERO,
            muster_until: None,
            hurried: false,
            deferred: HashMap::new(),
            effects: Effects::default(),
        }
    }

    /// Takes an order, whole or not at all.
    ///
    /// # Errors
    ///
    /// The order makes no sense, its key belongs to another, or the queue is full.
    pub fn submit(&mut self, now: Now, order: Order) -> Result<Receipt, OrderError> {
        let (jobs, urgent) = (order.jobs.len(), order.jobs.iter().any(|job| job.urgent));
        let receipt = self.book.take(order, self.settings.queue_limit)?;
        if !receipt.repeated {
            self.tell(now, None, What::OrderReceived { order: receipt.order.clone(), jobs, urgent });
            match &mut self.activity {
                Activity::Negotiating(negotiation, _) if urgent => negotiation.stop_improving(),
                _ => self.look_for_work(),
            }
        }
        Ok(receipt)
    }

    /// Cancels what has not started of a job and of the assemblies that it goes into, and names them.
    ///
    /// # Errors
    ///
    /// There is no such job, or it is done or rejected.
    pub fn cancel(&mut self, now: Now, job: &JobId) -> Result<Vec<JobId>, CancelError> {
        let record = self.book.find(job).ok_or_else(|| CancelError::Unknown(job.clone()))?;
        if let state @ (State::Done | State::Rejected) = record.state(now.floor) {
            return Err(CancelError::Over(job.clone(), state));
        }
        let (mut cancelled, mut was_waiting) = (Vec::new(), Vec::new());
        for number in self.book.with_assemblies(record.number) {
            let id = self.book[number].job.id.clone();
            match &self.book[number].stage {
                Stage::Cancelled { .. } | Stage::Rejected { .. } => continue,
                Stage::Waiting => was_waiting.push(id.clone()),
                Stage::Decided(award) | Stage::Committed(award) => {
                    self.owe(now, Owed::Cancel { cell: award.cell.clone(), job: id.clone() });
                }
            }
            self.book.set_stage(
                number,
                Stage::Cancelled { reason: (id != *job).then(|| format!("its part {job} is cancelled")) },
            );
            self.tell(now, None, What::Cancelled { job: id.clone() });
            cancelled.push(id);
        }
        if was_waiting.iter().any(|job| self.is_at_stake(job)) {
            self.reopen(now, format!("{job} is cancelled"));
        }
        Ok(cancelled)
    }

    /// Awards the best plan so far as soon as there is one.
    pub fn hurry(&mut self, _now: Now) {
        self.hurried = self.book.waiting().next().is_some();
        if let Activity::Negotiating(negotiation, _) = &mut self.activity {
            negotiation.hurry();
        }
    }

    pub fn connected(&mut self, now: Now, cell: CellId) {
        // A new stream starts with no memory of the bidding on the old one.
        self.disconnected(now, &cell);
        let muster_until = *self.muster_until.get_or_insert(now.uptime + MUSTER);
        if self.known.insert(cell.clone()) {
            self.effects.records.push(Record::Cells(self.known.clone()));
        }
        self.connected.insert(cell.clone());
        let gathering = !self.settings.clock_stands && self.book.waiting().next().is_some();
        self.quiet_until = match self.connected.len() < self.known.len() && now.uptime < muster_until {
            true => muster_until,
            false => now.uptime + if gathering { GATHER } else { Duration::ZERO },
        };
        self.deferred.values_mut().for_each(|deferral| deferral.retry_at = now.uptime);
        self.resend(now, Some(&cell));
        self.tell(now, None, What::CellJoined { cell });
        self.look_for_work();
    }

    /// The cell keeps its jobs. Its open offers lapse.
    pub fn disconnected(&mut self, now: Now, cell: &CellId) {
        if self.connected.remove(cell) {
            self.tell(now, None, What::CellLeft { cell: cell.clone() });
            self.lose_bidder(now, cell, "is out of reach");
        }
    }

    pub fn handle(&mut self, now: Now, from: &CellId, message: ToLeader) {
        match (message, &mut self.activity) {
            (ToLeader::Survey(survey), Activity::Negotiating(negotiation, _)) => negotiation.surveyed(from, survey),
            (ToLeader::Bid(bid), Activity::Negotiating(negotiation, _)) => negotiation.heard(now.uptime, from, bid),
            (ToLeader::Survey(_) | ToLeader::Bid(_), _) => {}
            (ToLeader::Held { negotiation, bottlenecks }, _) => self.held(now, from, negotiation, bottlenecks),
            (ToLeader::Ask { negotiation }, _) => self.answer(from, negotiation),
            (ToLeader::Refused { negotiation, reason }, _) => {
                if self.open_negotiation() == Some(&negotiation) {
                    self.lose_bidder(now, from, &format!("declines, as {reason}"));
                }
            }
            (ToLeader::Committed { negotiation, timings }, _) => self.committed(now, from, &negotiation, timings),
            (ToLeader::Cancelled { job }, _) => self.discharge(&Owed::Cancel { cell: from.clone(), job }),
            (ToLeader::Report { timings }, _) => drop(self.retimed(now, from, None, timings)),
        }
        self.negotiate(now);
    }

    pub fn tick(&mut self, now: Now) {
        if self.resend_at <= now.uptime {
            self.resend(now, None);
        }
        match &self.activity {
            Activity::Idle | Activity::Looking if self.quiet_until <= now.uptime => self.begin(now),
            Activity::Holding(holding) if holding.deadline <= now.uptime => {
                self.reopen(now, "a winner did not confirm its hold in time".into());
            }
            _ => self.negotiate(now),
        }
    }

    /// The uptime at which [`Self::tick`] has something to do.
    pub fn next_tick(&self) -> Option<Duration> {
        let activity = match &self.activity {
            Activity::Idle => self.deferred.values().map(|deferral| deferral.retry_at.max(self.quiet_until)).min(),
            Activity::Looking => Some(self.quiet_until),
            Activity::Negotiating(negotiation, _) => Some(negotiation.deadline()),
            Activity::Holding(holding) => Some(holding.deadline),
        };
        let resend = self.outbox.iter().any(|owed| self.connected.contains(owed.cell())).then_some(self.resend_at);
        activity.into_iter().chain(resend).min()
    }

    pub fn effects(&mut self) -> Effects {
        self.effects.records.extend(self.book.changes());
        if std::mem::replace(&mut self.stored_counters, self.counters) != self.counters {
            self.effects.records.push(Record::Counters(self.counters));
        }
        std::mem::take(&mut self.effects)
    }

    pub fn job(&self, now: Now, job: &JobId) -> Option<JobStatus> {
        self.book.find(job).map(|job| self.book.status(job, now.floor))
    }

    /// The jobs in the order of their submission, passing over the first `from`. The list only ever grows.
    pub fn jobs(&self, now: Now, from: usize) -> impl Iterator<Item = JobStatus> {
        self.book.statuses(from, now.floor)
    }

    pub fn order(&self, now: Now, order: &OrderId) -> Option<OrderStatus> {
        self.book.order_status(order, now.floor)
    }

    pub fn cells(&self) -> Vec<CellStatus> {
        self.known
            .iter()
            .map(|cell| CellStatus { id: cell.clone(), connected: self.connected.contains(cell) })
            .collect()
    }

    /// Why an awarded job went where it did.
    pub fn explain(&self, job: &JobId) -> Option<&Explanation> {
        self.book.find(job).filter(|job| job.award().is_some())?.explanation.as_ref()
    }

    pub(crate) fn look_for_work(&mut self) {
        if matches!(self.activity, Activity::Idle) {
            self.activity = Activity::Looking;
        }
    }

    pub(crate) fn tell(&mut self, now: Now, negotiation: Option<&NegotiationId>, what: What) {
        self.counters.events += 1;
        self.effects.events.push(Event {
            sequence: self.counters.events,
            at: now.floor,
            negotiation: negotiation.cloned(),
            what,
        });
    }

    pub(crate) fn send(&mut self, cell: &CellId, message: ToCell) {
        if self.connected.contains(cell) {
            self.effects.messages.push((cell.clone(), message));
        }
    }
}
