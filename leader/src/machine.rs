//! The leader's state machine: a message and the time go in; records, events and messages come out.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::ops::Range;
use std::time::Duration;

use common::event::{Event, What};
use common::order::Order;
use common::protocol::{ToCell, ToLeader};
use common::status::{Explanation, JobStatus, OrderStatus, Quote};
use common::{CellId, JobId, LeaderId, NegotiationId, Now, OrderId, Time};

use crate::audit::Audits;
use crate::award::Holding;
use crate::bench::Bench;
use crate::book::{Book, OrderError, Receipt};
use crate::line::Line;
use crate::moves::Moves;
use crate::negotiation::{Negotiation, Progress};
use crate::quote::{QuoteId, Quoting};
use crate::record::{Counters, Owed, Record};
use crate::settings::Settings;

/// What the driver must do, in this order: store the records and events, then send the messages and quotes.
#[derive(Debug, Default)]
pub struct Effects {
    pub records: Vec<Record>,
    pub events: Vec<Event>,
    pub messages: Vec<(CellId, ToCell)>,
    pub quotes: Vec<(QuoteId, Quote)>,
    /// Only to be looked at.
    pub rounds: Vec<(Purpose, Progress)>,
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
    /// One for each cell that is connected.
    pub(crate) lines: BTreeMap<CellId, Line>,
    pub(crate) audits: Audits,
    pub(crate) bench: Bench,
    /// The cells that take no new work, and those that are looking for a better schedule of their own.
    pub(crate) draining: BTreeSet<CellId>,
    pub(crate) replanning: BTreeSet<CellId>,
    pub(crate) moves: Moves,
    pub(crate) swept_at: Option<Time>,
    pub(crate) activity: Activity,
    pub(crate) outbox: Vec<Owed>,
    pub(crate) resend_at: Duration,
    pub(crate) quotes: VecDeque<Quoting>,
    pub(crate) next_quote: u64,
    /// No negotiation begins before this.
    pub(crate) quiet_until: Duration,
    pub(crate) muster_until: Option<Duration>,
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

/// What a negotiation is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Award,
    /// The first quote in the queue.
    Quote,
    /// Jobs that are awarded already are offered again.
    Move,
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
        let (mut counters, mut known, mut audits) = (Counters::default(), BTreeSet::new(), Audits::default());
        for record in records {
            match record {
                Record::Order(order) => orders.push(order),
                Record::Job(job) => jobs.push(*job),
                Record::Counters(stored) => counters = stored,
                Record::Cells(stored) => known = stored,
                Record::Outbox(stored) => outbox = stored,
                Record::Restored(stored) => audits.is_restored = stored,
                Record::Recovery(stored) => audits.recovery = stored,
                Record::Past(_) | Record::PastJob { .. } | Record::PastKey { .. } => {}
            }
        }
        let mut moves = Moves::default();
        if jobs.iter().any(|job| job.slip.is_some_and(|slip| !slip.broken)) {
            moves.want_urgently();
        }
        let mut leader = Self {
            id,
            settings,
            book: Book::restore(orders, jobs, counters),
            counters,
            stored_counters: counters,
            known,
            lines: BTreeMap::new(),
            audits,
            bench: Bench::default(),
            draining: BTreeSet::new(),
            replanning: BTreeSet::new(),
            moves,
            swept_at: None,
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
        };
        if leader.audits.is_restored {
            leader.skip_order_ids();
        }
        leader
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
                Activity::Negotiating(negotiation, purpose) if urgent || *purpose == Purpose::Move => {
                    negotiation.stop_improving()
                }
                _ => self.look_for_work(),
            }
        }
        Ok(receipt)
    }

    /// Awards the best plan so far as soon as there is one.
    pub fn hurry(&mut self, _now: Now) {
        self.hurried = self.book.waiting().next().is_some();
        if let Activity::Negotiating(negotiation, _) = &mut self.activity {
            negotiation.hurry();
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
            (ToLeader::Committed { negotiation, number, timings }, _) => {
                // A job that it leaves out may have been withdrawn since the backup, which the recovery will show.
                let is_awaited = !self.is_recovering() && self.owed_commit(from, &negotiation).is_some();
                if is_awaited && self.is_news(from, number) {
                    self.committed(now, from, &negotiation, timings);
                }
            }
            (ToLeader::Cancelled { job, award }, _) => {
                self.confirmed(|owed| owed.cancels(from, &job, |meant| meant == award.as_ref()));
            }
            (ToLeader::Amended(amendment), _) => self.amended(now, from, amendment),
            (ToLeader::Report(report), _) => self.take_report(now, from, report),
            (ToLeader::Inventory { number, claims }, _) => self.take_inventory(now, from, number, claims),
        }
        self.negotiate(now);
    }

    /// A cell has dropped a job or taken its new terms, which may leave room for others, or let this one move.
    pub(crate) fn confirmed(&mut self, is_it: impl Fn(&Owed) -> bool) -> bool {
        let is_news = self.forgive(is_it);
        if is_news {
            self.moves.want(1);
            self.look_for_work();
        }
        is_news
    }

    pub fn tick(&mut self, now: Now) {
        self.go_on_auditing(now);
        self.sweep(now);
        if self.resend_at <= now.uptime {
            self.resend(now, None);
        }
        match &self.activity {
            _ if self.is_recovering() => {}
            Activity::Idle | Activity::Looking if self.quiet_until <= now.uptime => self.begin(now),
            Activity::Holding(holding) if holding.deadline <= now.uptime => {
                self.note_failed_hold(now, None);
                self.reopen(now, "a winner did not confirm its hold in time".into());
            }
            _ => self.negotiate(now),
        }
    }

    /// The uptime at which [`Self::tick`] has something to do.
    pub fn next_tick(&self) -> Option<Duration> {
        let activity = match &self.activity {
            Activity::Idle => {
                let retries = self.deferred.values().map(|deferral| deferral.retry_at);
                retries.chain(self.bench.next_return()).min().map(|at| at.max(self.quiet_until))
            }
            Activity::Looking => Some(self.quiet_until),
            Activity::Negotiating(negotiation, _) => Some(negotiation.deadline()),
            Activity::Holding(holding) => Some(holding.deadline),
        };
        let resend = self.outbox.iter().any(|owed| self.lines.contains_key(owed.cell())).then_some(self.resend_at);
        activity.filter(|_| !self.is_recovering()).into_iter().chain(resend).chain(self.next_audit()).min()
    }

    pub fn effects(&mut self) -> Effects {
        self.effects.records.extend(self.book.changes());
        (self.counters.orders, self.counters.jobs) = (self.book.order_count, self.book.job_count);
        if std::mem::replace(&mut self.stored_counters, self.counters) != self.counters {
            self.effects.records.push(Record::Counters(self.counters));
        }
        std::mem::take(&mut self.effects)
    }

    pub fn job(&self, now: Now, job: &JobId) -> Option<JobStatus> {
        self.book.find(job).map(|job| self.book.status(job, now.floor))
    }

    /// The jobs at these places in the order of submission. Past ones are left out unless they are recalled.
    pub fn jobs(&self, now: Now, numbers: Range<usize>) -> impl Iterator<Item = JobStatus> {
        self.book.statuses(numbers, now.floor)
    }

    pub fn order(&self, now: Now, order: &OrderId) -> Option<OrderStatus> {
        self.book.order_status(order, now.floor)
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
        if self.lines.contains_key(cell) {
            self.effects.messages.push((cell.clone(), message));
        }
    }
}
