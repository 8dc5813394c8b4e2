//! Chooses what to negotiate next, runs the negotiation, and hands its outcome to the award or the quote.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use common::event::What;
use common::protocol::{HandOver, ToCell};
use common::{CellId, Job, JobId, Length, NegotiationId, Now, Objective, Time, parts_first};

use crate::machine::{Activity, Deferral, Leader, Purpose};
use crate::negotiation::{Brief, Negotiation, Outcome, Output, Pace};
use crate::record::{JobRecord, Stage};

/// The most operations in one negotiation, which keeps a tender within gRPC's usual limit on a message.
const LARGEST_BATCH: usize = 50_000;
/// The time between the end of a negotiation and the first new start, for the two steps of the award.
const AWARD_TIME: Length = Length::SECOND;
/// How long a job that no connected cell can make waits for an absent one.
const PATIENCE: Duration = Duration::from_secs(10);
/// The longest pause before a failed negotiation is tried again.
const BACK_OFF_MILLIS: u64 = 200;

/// Jobs to negotiate together.
pub(crate) struct Batch {
    pub jobs: Vec<Job>,
    pub objective: Objective,
    pub displace: bool,
    pub time_limit: Duration,
    pub improve: Option<Duration>,
}

impl Leader {
    /// Begins the next negotiation. Urgent orders come first; quotes and other orders take turns.
    pub(crate) fn begin(&mut self, now: Now) {
        self.activity = Activity::Idle;
        self.deferred.retain(|&number, _| self.book[number].stage == Stage::Waiting);
        self.hurried &= self.book.waiting().next().is_some();
        let orders = self.next_batch(now);
        let orders_first = orders.as_ref().is_some_and(|batch| {
            self.counters.negotiations.is_multiple_of(2) || batch.jobs.iter().any(|job| job.urgent)
        });
        let quote = if orders_first { None } else { self.next_quote() };
        match quote.map(|batch| (batch, Purpose::Quote)).or(orders.map(|batch| (batch, Purpose::Award))) {
            Some((batch, purpose)) => self.publish(now, batch, purpose),
            None => self
                .deferred
                .values_mut()
                .filter(|d| d.retry_at <= now.uptime)
                .for_each(|d| d.retry_at = now.uptime + PATIENCE),
        }
    }

    fn next_batch(&self, now: Now) -> Option<Batch> {
        let is_due =
            |job: &&JobRecord| self.deferred.get(&job.number).is_none_or(|deferral| deferral.retry_at <= now.uptime);
        let waiting: Vec<&JobRecord> =
            self.book.waiting().filter(is_due).filter(|_| !self.connected.is_empty()).collect();
        let urgent: HashSet<usize> = waiting.iter().filter(|job| job.job.urgent).map(|job| job.order).collect();
        // Orders go together if they are equally urgent and have one objective. One that may displace goes alone.
        let mut groups: BTreeMap<_, Vec<&JobRecord>> = BTreeMap::new();
        for job in waiting {
            let (order, is_urgent) = (self.book.order_of(job), urgent.contains(&job.order));
            let objective = order.objective.unwrap_or(self.settings.objective);
            groups
                .entry((!is_urgent, objective.name(), (order.displace && is_urgent).then_some(job.order)))
                .or_default()
                .push(job);
        }
        let mut groups: Vec<_> = groups.into_iter().collect();
        groups.sort_by_key(|((routine, ..), jobs)| (*routine, jobs[0].number));
        groups.into_iter().find_map(|((_, _, displacing), jobs)| self.batch_of(&jobs, displacing.is_some()))
    }

    /// Those of `group` whose parts are in the batch too, or are committed in a cell that can be reached.
    fn batch_of(&self, group: &[&JobRecord], displace: bool) -> Option<Batch> {
        let all: Vec<Job> = group.iter().map(|record| record.job.clone()).collect();
        let (mut chosen, mut ids, mut operations) = (Vec::new(), HashSet::new(), 0);
        for place in parts_first(&all).ok()? {
            let at_hand =
                |part: &JobId| ids.contains(part) || self.book.find(part).is_some_and(|part| self.can_hand_over(part));
            if all[place].after.iter().all(at_hand) && operations < LARGEST_BATCH {
                operations += all[place].operations.len();
                ids.insert(&all[place].id);
                chosen.push(place);
            }
        }
        chosen.sort_unstable();
        let orders = || chosen.iter().map(|&place| self.book.order_of(group[place]));
        let limit = orders().map(|order| order.decide_within.unwrap_or(self.settings.time_limit)).min()?;
        let share = if operations < LARGEST_BATCH { 1.0 } else { chosen.len() as f64 / all.len() as f64 };
        Some(Batch {
            objective: orders().next()?.objective.unwrap_or(self.settings.objective),
            displace,
            time_limit: limit.mul_f64(share),
            improve: self.settings.improve,
            jobs: chosen.iter().map(|&place| all[place].clone()).collect(),
        })
    }

    /// Whether an assembly can count on this part: its cell can promise the hand-over, or has promised enough.
    pub(crate) fn can_hand_over(&self, part: &JobRecord) -> bool {
        part.award().is_some_and(|award| self.connected.contains(&award.cell) || award.promise.is_some())
    }

    fn publish(&mut self, now: Now, mut batch: Batch, purpose: Purpose) {
        self.counters.negotiations += 1;
        let id = NegotiationId::from(format!("{:.6}-{}", self.id.as_str(), self.counters.negotiations));
        let lead = Length::from(batch.time_limit) + AWARD_TIME;
        let not_before =
            if self.settings.clock_stands { now.floor } else { (now.floor + lead).rounded_up(self.settings.tick) };
        let hand_overs = self.hand_overs(&mut batch, not_before);
        let mut pace = Pace::new(now.uptime, &self.settings, batch.time_limit, batch.improve);
        if self.hurried {
            pace.hurry();
        }
        let seed = self.settings.seed.wrapping_mul(0x9E37_79B9).wrapping_add(self.counters.negotiations);
        let Batch { jobs, objective, displace, .. } = batch;
        let brief = Brief {
            id,
            jobs,
            objective,
            tick: self.settings.tick,
            not_before,
            displace,
            seed,
            combine_offers: self.settings.combine_offers,
        };
        let cells = self.connected.iter().map(|cell| (cell.clone(), hand_overs.get(cell).cloned().unwrap_or_default()));
        self.activity = Activity::Negotiating(Box::new(Negotiation::open(brief, cells.collect(), pace)), purpose);
        self.negotiate(now);
    }

    /// Turns parts from earlier awards into releases, and lists the deliveries that their cells must therefore keep.
    fn hand_overs(&self, batch: &mut Batch, not_before: Time) -> BTreeMap<CellId, Vec<HandOver>> {
        let own: HashSet<JobId> = batch.jobs.iter().map(|job| job.id.clone()).collect();
        let mut times: BTreeMap<(CellId, JobId), Time> = BTreeMap::new();
        for job in &mut batch.jobs {
            for part in job.after.iter().filter(|part| !own.contains(part)) {
                let Some(award) = self.book.find(part).and_then(JobRecord::award) else { continue };
                let reached = self.connected.contains(&award.cell);
                job.release = job.release.max(if reached { Some(award.delivery) } else { award.promise });
                times.extend(reached.then(|| ((award.cell.clone(), part.clone()), award.delivery)));
            }
            job.after.retain(|part| own.contains(part));
        }
        for part in self.book.parts().filter(|_| batch.displace) {
            if let Some((award, promise)) = part.award().and_then(|award| Some((award, award.promise?))) {
                times.entry((award.cell.clone(), part.job.id.clone())).or_insert(promise);
            }
        }
        let mut hand_overs: BTreeMap<CellId, Vec<HandOver>> = BTreeMap::new();
        for ((cell, job), by) in times.into_iter().filter(|&(_, by)| by >= not_before) {
            hand_overs.entry(cell).or_default().push(HandOver { job, by });
        }
        hand_overs
    }

    /// Lets the open negotiation take its next step, if it is ready to.
    pub(crate) fn negotiate(&mut self, now: Now) {
        let Activity::Negotiating(negotiation, purpose) = &mut self.activity else { return };
        let (mut output, id, purpose) = (Output::default(), negotiation.id().clone(), *purpose);
        let outcome = negotiation.advance(now.uptime, &mut output);
        self.effects.messages.extend(output.messages);
        for what in output.events.into_iter().filter(|_| purpose == Purpose::Award) {
            self.tell(now, Some(&id), what);
        }
        let Some(outcome) = outcome else { return };
        self.activity = Activity::Looking;
        if purpose == Purpose::Quote {
            outcome.cells.iter().for_each(|cell| self.send(cell, ToCell::Release { negotiation: id.clone() }));
            self.quoted(outcome);
        } else {
            self.reject(now, &outcome);
            self.hold(now, outcome);
        }
    }

    /// Rejects the jobs that no cell can make, with their assemblies, unless a cell that was not heard might.
    fn reject(&mut self, now: Now, outcome: &Outcome) {
        let absent: Vec<String> =
            self.known.iter().filter(|&cell| !outcome.heard.contains(cell)).map(CellId::to_string).collect();
        for (job, reason) in &outcome.rejected {
            let Some(number) = self.book.find(job).filter(|job| job.stage == Stage::Waiting).map(|job| job.number)
            else {
                continue;
            };
            let give_up_at = self.deferred.get(&number).map_or(now.uptime + PATIENCE, |deferral| deferral.give_up_at);
            if !absent.is_empty() && now.uptime < give_up_at && !self.settings.clock_stands {
                self.deferred.insert(number, Deferral { retry_at: give_up_at, give_up_at });
                continue;
            }
            let unheard =
                if absent.is_empty() { String::new() } else { format!(" (not heard from: {})", absent.join(", ")) };
            for lost in self.book.with_assemblies(number) {
                let reason =
                    if lost == number { format!("{reason}{unheard}") } else { format!("its part {job} is rejected") };
                if self.book[lost].stage == Stage::Waiting {
                    let job = self.book.set_stage(lost, Stage::Rejected { reason: reason.clone() }).job.id.clone();
                    self.tell(now, Some(&outcome.id), What::Rejected { job, reason });
                }
            }
        }
    }

    pub(crate) fn open_negotiation(&self) -> Option<&NegotiationId> {
        match &self.activity {
            Activity::Negotiating(negotiation, _) => Some(negotiation.id()),
            Activity::Holding(holding) => Some(&holding.outcome.id),
            Activity::Idle | Activity::Looking => None,
        }
    }

    /// Whether an award of this job is under way.
    pub(crate) fn is_at_stake(&self, job: &JobId) -> bool {
        match &self.activity {
            Activity::Negotiating(negotiation, Purpose::Award) => negotiation.is_about(job),
            Activity::Holding(holding) => holding.outcome.wins.iter().any(|win| win.job == *job),
            _ => false,
        }
    }

    /// A cell has dropped out. If the plan may rest on it, the bidding starts again.
    pub(crate) fn lose_bidder(&mut self, now: Now, cell: &CellId, why: &str) {
        let needed = match &mut self.activity {
            Activity::Negotiating(negotiation, _) => !negotiation.go_on_without(cell),
            Activity::Holding(holding) => holding.awaited.contains(cell),
            Activity::Idle | Activity::Looking => false,
        };
        if needed {
            self.reopen(now, format!("{cell} {why}"));
        }
        self.negotiate(now);
    }

    /// Ends the open negotiation with no award. The pause differs from try to try, so that two leaders whose holds
    /// have crossed do not meet again.
    pub(crate) fn reopen(&mut self, now: Now, reason: String) {
        let Some(id) = self.open_negotiation().cloned() else { return };
        if !matches!(std::mem::replace(&mut self.activity, Activity::Looking), Activity::Negotiating(_, Purpose::Quote))
        {
            self.tell(now, Some(&id), What::Reopened { reason });
        }
        self.connected.clone().iter().for_each(|cell| self.send(cell, ToCell::Release { negotiation: id.clone() }));
        let scattered =
            id.as_str().bytes().fold(0_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3));
        self.quiet_until = now.uptime + Duration::from_millis((scattered >> 8) % BACK_OFF_MILLIS);
    }
}
