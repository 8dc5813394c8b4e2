//! Chooses what to negotiate next, runs the negotiation, and hands its outcome to the award or the quote.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use common::event::What;
use common::limits::{Size, TENDER};
use common::protocol::{Ability, HandOver, ToCell};
use common::status::State;
use common::{CellId, Job, JobId, NegotiationId, Now, Objective, Time, parts_first};

use crate::machine::{Activity, Deferral, Leader, Purpose};
use crate::negotiation::{Brief, Incumbent, Invitation, Negotiation, Outcome, Output, Pace};
use crate::record::{JobRecord, Stage};

/// The most operations in one negotiation, which keeps a tender within gRPC's usual limit on a message.
const LARGEST_BATCH: usize = 50_000;
/// Cells that plan whole orders get more at once if they are few: up to so many operations each, and so many in all.
const LARGEST_WHOLE_BATCH: usize = 300_000;
const OPERATIONS_IN_ALL_CELLS: usize = 1_200_000;
/// The most links to parts in a tender, because a message may hold only so many names. With more, cells get only dates.
const MOST_LINKS: usize = 500_000;
/// Even a few jobs of a very large order get this share of its time limit.
const LEAST_SHARE: f64 = 0.01;
/// The time between the end of a negotiation and the first new start, for the two steps of the award.
const AWARD_TIME: Duration = Duration::from_secs(1);
/// How long a job that no connected cell can make waits for an absent one.
const PATIENCE: Duration = Duration::from_secs(10);
/// The longest pause before a failed negotiation is tried again.
const BACK_OFF_MILLIS: u64 = 200;

/// Jobs to negotiate together.
pub(crate) struct Batch {
    pub jobs: Vec<Job>,
    /// One for each job, if they are awarded already.
    pub incumbents: Vec<Incumbent>,
    pub objective: Objective,
    pub displace: bool,
    pub time_limit: Duration,
    pub improve: Option<Duration>,
}

impl Leader {
    /// Begins the next negotiation. Urgent orders come first, and then promises at risk. Quotes and other orders take
    /// turns, and moves that only save money wait for a lull.
    pub(crate) fn begin(&mut self, now: Now) {
        self.activity = Activity::Idle;
        self.deferred.retain(|&number, _| self.book.is_waiting(number));
        self.hurried &= self.book.waiting().next().is_some();
        self.moves.rest();
        self.bench.let_return(now);
        let orders = self.next_batch(now).map(|batch| (batch, Purpose::Award));
        let is_urgent = orders.as_ref().is_some_and(|(batch, _)| batch.jobs.iter().any(|job| job.urgent));
        let moves = |leader: &mut Self| leader.next_moves(now).map(|batch| (batch, Purpose::Move));
        let mut next = if self.moves.is_urgent() && !is_urgent { moves(self) } else { None };
        if next.is_none() && !self.moves.is_urgent() {
            self.concede(now);
        }
        if next.is_none() && !(is_urgent || orders.is_some() && self.counters.negotiations.is_multiple_of(2)) {
            next = self.next_quote().map(|batch| (batch, Purpose::Quote));
        }
        match next.or(orders).or_else(|| moves(self)) {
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
            self.book.waiting().filter(is_due).filter(|_| self.bidders().next().is_some()).collect();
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
        let as_promised = |record: &&JobRecord| Job {
            due: record.slip.map(|slip| slip.promise).or(record.job.due),
            ..record.job.clone()
        };
        let all: Vec<Job> = group.iter().map(as_promised).collect();
        let (mut chosen, mut ids, mut operations) = (Vec::new(), HashSet::new(), 0);
        let (mut bytes, largest) = (0, self.largest_batch());
        for place in parts_first(&all).ok()? {
            // A part that has left the book was delivered long ago.
            let at_hand =
                |part: &JobId| ids.contains(part) || self.book.find(part).is_none_or(|part| self.can_hand_over(part));
            let with_it = bytes + Size::of([&all[place]]).bytes();
            let has_room = operations < largest && (with_it <= TENDER.most || chosen.is_empty());
            if all[place].after.iter().all(at_hand) && has_room {
                bytes = with_it;
                operations += all[place].operations.len();
                ids.insert(&all[place].id);
                chosen.push(place);
            }
        }
        chosen.sort_unstable();
        let orders = || chosen.iter().map(|&place| self.book.order_of(group[place]));
        let limit = orders().map(|order| order.decide_within.unwrap_or(self.settings.time_limit)).min()?;
        // The negotiations for jobs that do not fit in one share the time limit, the last of them too.
        let is_split = |jobs: &usize| jobs * operations / chosen.len() >= largest;
        let whole = orders().map(|order| order.jobs.len()).chain([all.len()]).filter(is_split).max();
        let share = whole.map_or(1.0, |jobs| (chosen.len() as f64 / jobs as f64).max(LEAST_SHARE));
        Some(Batch {
            objective: orders().next()?.objective.unwrap_or(self.settings.objective),
            displace,
            time_limit: limit.mul_f64(share),
            improve: self.settings.improve,
            jobs: chosen.iter().map(|&place| all[place].clone()).collect(),
            incumbents: Vec::new(),
        })
    }

    fn largest_batch(&self) -> usize {
        let by_cells = OPERATIONS_IN_ALL_CELLS / self.bidders().count().max(1);
        let plan_whole_orders = self.bidders().all(|cell| self.has_ability(cell, Ability::WholeOrders));
        if plan_whole_orders { by_cells.clamp(LARGEST_BATCH, LARGEST_WHOLE_BATCH) } else { LARGEST_BATCH }
    }

    /// Whether an assembly can count on this part: its cell can promise the hand-over, or has promised enough.
    pub(crate) fn can_hand_over(&self, part: &JobRecord) -> bool {
        let has_left = |cell| !self.known.contains(cell);
        part.award()
            .is_some_and(|award| self.is_bidder(&award.cell) || award.promise.is_some() || has_left(&award.cell))
    }

    fn publish(&mut self, now: Now, mut batch: Batch, purpose: Purpose) {
        self.counters.negotiations += 1;
        let id = NegotiationId::from(format!("{:.6}-{}", self.id.as_str(), self.counters.negotiations));
        let not_before = self.not_before(now, batch.time_limit);
        let hand_overs = self.hand_overs(now, &mut batch);
        let mut pace = Pace::new(now.uptime, &self.settings, batch.time_limit, batch.improve);
        if self.hurried {
            pace.hurry();
        }
        let seed = self.settings.seed.wrapping_mul(0x9E37_79B9).wrapping_add(self.counters.negotiations);
        let Batch { jobs, incumbents, objective, displace, .. } = batch;
        // The paper's leader never offers awarded jobs again, so it has no steps for that.
        let paper = self.settings.paper && incumbents.is_empty();
        let brief = Brief {
            id,
            jobs,
            incumbents,
            objective,
            tick: self.settings.tick,
            not_before,
            displace,
            seed,
            combine_offers: self.settings.combine_offers,
            paper,
        };
        let links: usize = brief.jobs.iter().map(|job| job.after.len()).sum();
        let cells = self.bidders().map(|cell| Invitation {
            cell: cell.clone(),
            hand_overs: hand_overs.get(cell).cloned().unwrap_or_default(),
            plans_whole_orders: self.has_ability(cell, Ability::WholeOrders) && links <= MOST_LINKS,
        });
        self.activity = Activity::Negotiating(Box::new(Negotiation::open(brief, cells.collect(), pace)), purpose);
        self.negotiate(now);
    }

    /// The first start that a negotiation of this length can award.
    pub(crate) fn not_before(&self, now: Now, time_limit: Duration) -> Time {
        if now.stands_still() { now.floor } else { now.after(time_limit + AWARD_TIME).rounded_up(self.settings.tick) }
    }

    /// Turns parts from earlier awards into releases, and lists the deliveries that their cells must therefore keep.
    fn hand_overs(&self, now: Now, batch: &mut Batch) -> BTreeMap<CellId, Vec<HandOver>> {
        let own: HashSet<JobId> = batch.jobs.iter().map(|job| job.id.clone()).collect();
        let is_done = |part: &JobId| self.book.find(part).is_none_or(|part| part.state(now.floor) == State::Done);
        let mut times: BTreeMap<(CellId, JobId), Time> = BTreeMap::new();
        for job in &mut batch.jobs {
            for part in job.after.iter().filter(|part| !own.contains(part)) {
                let Some(award) = self.book.find(part).and_then(JobRecord::award) else { continue };
                let reached = self.is_bidder(&award.cell);
                job.release =
                    job.release.max(Some(if reached || is_done(part) { award.delivery } else { award.kept_by() }));
                times.extend(reached.then(|| ((award.cell.clone(), part.clone()), award.delivery)));
            }
            job.after.retain(|part| own.contains(part));
        }
        let jobs = self.book.jobs().take_while(|_| batch.displace);
        for part in jobs.filter(|job| !self.book.assemblies_of(job.number).is_empty()) {
            if let Some(award) = part.award() {
                times.entry((award.cell.clone(), part.job.id.clone())).or_insert(award.kept_by());
            }
        }
        let mut hand_overs: BTreeMap<CellId, Vec<HandOver>> = BTreeMap::new();
        for ((cell, job), by) in times.into_iter().filter(|((_, job), _)| !is_done(job)) {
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
        self.effects.rounds.extend(output.progress.map(|progress| (purpose, progress)));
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
            if let Some(retry_at) = self.bench.next_return() {
                self.deferred.insert(number, Deferral { retry_at, give_up_at: retry_at + PATIENCE });
                continue;
            }
            let give_up_at = self.deferred.get(&number).map_or(now.uptime + PATIENCE, |deferral| deferral.give_up_at);
            if !absent.is_empty() && now.uptime < give_up_at && !now.stands_still() {
                self.deferred.insert(number, Deferral { retry_at: give_up_at, give_up_at });
                continue;
            }
            let unheard =
                if absent.is_empty() { String::new() } else { format!(" (not heard from: {})", absent.join(", ")) };
            self.withdraw(now, Some(&outcome.id), number, Stage::Rejected { reason: format!("{reason}{unheard}") });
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
            Activity::Negotiating(negotiation, Purpose::Award | Purpose::Move) => negotiation.is_about(job),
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
            self.note_failed_hold(now, Some(cell));
            self.reopen(now, format!("{cell} {why}"));
        }
        self.negotiate(now);
    }

    /// Ends the open negotiation with no award. The pause differs from try to try, so that two leaders whose holds
    /// have crossed do not meet again.
    pub(crate) fn reopen(&mut self, now: Now, reason: String) {
        let Some(id) = self.open_negotiation().cloned() else { return };
        self.moves.retry();
        let ended = std::mem::replace(&mut self.activity, Activity::Looking);
        if !matches!(ended, Activity::Negotiating(_, Purpose::Quote | Purpose::Move)) {
            self.tell(now, Some(&id), What::Reopened { reason });
        }
        self.connected_cells().iter().for_each(|cell| self.send(cell, ToCell::Release { negotiation: id.clone() }));
        let scattered =
            id.as_str().bytes().fold(0_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3));
        self.quiet_until = now.uptime + Duration::from_millis((scattered >> 8) % BACK_OFF_MILLIS);
    }
}
