//! Finds the cheapest route for a job through the gaps of a schedule, keeping only partial routes that are either
//! cheaper or earlier than every other.

use rand::RngExt;

use super::book::Book;
use super::schedule::{NONE, Schedule, SlotId};
use crate::crew::Random;
use crate::shop::{NEVER, Way};

/// The most partial routes kept for one operation.
const WIDEST_FRONT: usize = 12;

/// A route up to and with one operation.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Leg {
    /// When the job's next operation may start.
    pub ready: i64,
    pub cost: f64,
    /// The cost with noise and, on the last leg, the penalty.
    score: f64,
    from: u32,
    pub way: u32,
    /// The slot that it goes ahead of.
    pub next: SlotId,
    pub overtime: bool,
}

/// What is asked of a route.
#[derive(Clone, Copy, Debug)]
pub(super) struct Request {
    /// The first operation that it covers, and when that may start.
    pub operation: usize,
    pub ready: i64,
    pub deliver_by: i64,
    pub max_cost: f64,
    /// The chance that a machine is made to look dear, so that repeated searches differ.
    pub noise: f64,
}

/// An operation as it would run in one gap.
pub(super) struct Fit {
    pub end: i64,
    /// The latest end that the gap allows.
    pub closes: i64,
    /// Beyond its way's cost: set-ups and overtime.
    pub setup_cost: f64,
    pub overtime: i64,
    pub setup_overtime: i64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Router {
    legs: Vec<Leg>,
    /// Where in `legs` the last operation's begin.
    last_front: usize,
    /// The route that was last found, in order.
    pub route: Vec<Leg>,
}

impl Router {
    /// Fills [`Self::route`] with the best route, if there is one.
    pub fn search(&mut self, schedule: &Schedule, book: &Book, request: Request, random: &mut Random) -> bool {
        let job = &book.shop.jobs[book.shop.operations[request.operation].job];
        self.legs.clear();
        self.legs.push(Leg { ready: request.ready, ..Leg::default() });
        let mut front = 0..1;
        for operation in request.operation..job.operations.end {
            for way in book.shop.operations[operation].ways.clone() {
                let noisy = request.noise > 0.0 && random.random::<f64>() < request.noise;
                let hop = Hop::new(book, operation, way, request, noisy);
                front.clone().for_each(|from| self.extend(schedule, book, &hop, from, random));
            }
            self.keep_front(front.end);
            front = front.end..self.legs.len();
            if front.is_empty() {
                return false;
            }
        }
        self.last_front = front.start;
        self.route.clear();
        let mut at = front.end - 1;
        while at > 0 {
            self.route.push(self.legs[at]);
            at = self.legs[at].from as usize;
        }
        self.route.reverse();
        true
    }

    /// The last legs of the routes that were last found, from the fastest to the best.
    pub fn ends(&self) -> &[Leg] {
        &self.legs[self.last_front..]
    }

    /// Adds the legs that take the leg `from` through one machine.
    #[inline]
    fn extend(&mut self, schedule: &Schedule, book: &Book, hop: &Hop, from: usize, random: &mut Random) {
        let (source, way) = (self.legs[from], hop.way);
        if source.cost + way.cost > hop.max_cost || source.ready + way.time > hop.end_by {
            return;
        }
        let (machine, ready) = (&book.shop.machines[way.machine], hop.earliest_start(book, source.ready));
        let mut add = |end: i64, closes: i64, extra: f64, next: SlotId, overtime: bool| {
            let cost = source.cost + way.cost + extra;
            if end <= hop.end_by.min(closes) && cost <= hop.max_cost {
                let score = source.score + way.cost + extra + hop.noise + hop.penalty(book, end, closes);
                let (from, way) = (from as u32, hop.way_id as u32);
                self.legs.push(Leg { ready: end + hop.wait, cost, score, from, way, next, overtime });
            }
        };
        if way.time == 0 {
            return add(ready, NEVER, 0.0, NONE, false);
        }
        let every_gap = machine.has_setups() || hop.last && book.objective.punishes_earliness();
        for position in schedule.first_gap(way.machine, ready)..=schedule.queues[way.machine].len() {
            let (previous, next) = schedule.gap(way.machine, position);
            let least_end = ready.max(schedule[previous].end) + way.time;
            if least_end > hop.end_by {
                break;
            } else if least_end > schedule[next].latest {
                continue;
            }
            let fit = |overtime| schedule.fit(book, hop.operation, way, (previous, next), ready, overtime);
            let regular = fit(false);
            add(regular.end, regular.closes, regular.setup_cost, next, false);
            if book.has_overtime && machine.has_overtime() {
                let fit = fit(true);
                // Only what a deadline needs is bought in the end, so this is an upper bound.
                let bought = (fit.overtime + fit.setup_overtime) as f64 * random.random::<f64>();
                add(fit.end, fit.closes, fit.setup_cost + machine.premium * bought, next, true);
            }
            if regular.end <= regular.closes && !every_gap {
                break;
            }
        }
    }

    /// Of the legs from `first` on, keeps those that no other beats on both time and score, the best score last.
    fn keep_front(&mut self, first: usize) {
        self.legs[first..].sort_unstable_by(|a, b| a.ready.cmp(&b.ready).then(a.score.total_cmp(&b.score)));
        let mut kept = first;
        for at in first..self.legs.len() {
            if kept == first || self.legs[at].score < self.legs[kept - 1].score {
                kept = kept.min(first + WIDEST_FRONT - 1);
                self.legs[kept] = self.legs[at];
                kept += 1;
            }
        }
        self.legs.truncate(kept);
    }
}

/// One operation on one machine, with the bounds that the rest of the job puts on it.
struct Hop {
    operation: usize,
    job: usize,
    last: bool,
    way_id: usize,
    way: Way,
    wait: i64,
    end_by: i64,
    max_cost: f64,
    noise: f64,
}

impl Hop {
    #[inline]
    fn new(book: &Book, operation: usize, way_id: usize, request: Request, noisy: bool) -> Self {
        let (shop, way) = (&book.shop, book.shop.ways[way_id]);
        let (job, wait) = (shop.operations[operation].job, shop.operations[operation].wait);
        let last = operation + 1 == shop.jobs[job].operations.end;
        let (rest_time, rest_cost) = match last {
            true => (shop.delivery_time, shop.delivery_cost),
            false => (book.rest[operation + 1].time, book.rest[operation + 1].cost),
        };
        let end_by = request.deliver_by.min(NEVER / 2) - rest_time - wait;
        let noise = if noisy { way.cost + 1e-3 } else { 0.0 };
        Self { operation, job, last, way_id, way, wait, end_by, max_cost: request.max_cost - rest_cost, noise }
    }

    #[inline]
    fn earliest_start(&self, book: &Book, ready: i64) -> i64 {
        if self.last { ready.max(book.start_for(self.operation, self.way, book.terms[self.job].linger)) } else { ready }
    }

    /// For the best delivery that an end between `end` and `closes` gives.
    #[inline]
    fn penalty(&self, book: &Book, end: i64, closes: i64) -> f64 {
        let (lag, earliest) = (self.wait + book.shop.delivery_time, book.shop.jobs[self.job].earliest);
        if self.last { book.penalty_for(self.job, earliest.min(closes + lag).max(end + lag)) } else { 0.0 }
    }
}

impl Book {
    /// The first start from which a job's last operation is not delivered before `delivery`.
    #[inline]
    pub(super) fn start_for(&self, operation: usize, way: Way, delivery: i64) -> i64 {
        let (operation, machine) = (&self.shop.operations[operation], &self.shop.machines[way.machine]);
        let end = delivery - self.shop.delivery_time - operation.wait;
        if end <= 0 { 0 } else { (machine.begin(end - 1, way.time, operation.pausable, 0) + 1).max(0) }
    }
}

impl Schedule {
    /// How an operation would run between two slots, with all the overtime that helps or with none.
    #[inline]
    pub(super) fn fit(
        &self,
        book: &Book,
        op: usize,
        way: Way,
        gap: (SlotId, SlotId),
        ready: i64,
        overtime: bool,
    ) -> Fit {
        let (previous, next) = (&self[gap.0], &self[gap.1]);
        if book.plain {
            let end = ready.max(previous.end) + way.time;
            return Fit { end, closes: next.latest, setup_cost: 0.0, overtime: 0, setup_overtime: 0 };
        }
        let (machine, operation) = (&book.shop.machines[way.machine], &book.shop.operations[op]);
        let family = book.shop.jobs[operation.job].family;
        let setup = machine.setup(previous.family, family);
        let next_setup = if gap.1 == NONE { 0 } else { machine.setup(family, next.family) };
        let allowed = if overtime { NEVER } else { 0 };
        let ready = ready.max(machine.finish(previous.end, setup, true, allowed));
        let end = machine.finish(ready, way.time, operation.pausable, allowed);
        let used =
            |from: i64, until: i64, time: i64| if overtime { machine.overtime_within(from, until, time) } else { 0 };
        Fit {
            end,
            closes: machine.begin(next.latest, next_setup, true, next.setup_overtime),
            setup_cost: machine.rate * (setup + next_setup - next.setup) as f64,
            overtime: used(if operation.pausable { ready } else { end - way.time }, end, way.time),
            setup_overtime: used(previous.end, ready, setup),
        }
    }
}
