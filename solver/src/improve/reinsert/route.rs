//! Finds the cheapest route for a job through the gaps of a schedule, keeping only partial routes that are either
//! cheaper or earlier than every other.

use rand::RngExt;

use super::schedule::{NONE, Schedule, SlotId};
use crate::compile::{Mode, NEVER};
use crate::crew::Random;
use crate::search::SearchProblem;
use crate::timing::{ALL_OVERTIME, Gap, Run, Work};

/// The most partial routes kept for one operation.
const WIDEST_FRONT: usize = 12;

/// A route up to and with one operation.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Leg {
    /// When the job's next operation may start.
    pub ready: i64,
    pub cost: f64,
    /// The cost with noise and, on the last leg, the penalty.
    score: f64,
    from: u32,
    pub mode: u32,
    /// The slot that it goes ahead of.
    pub next: SlotId,
    pub overtime: bool,
}

/// What is asked of a route.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    /// The first operation that it covers, and when that may start.
    pub operation: usize,
    pub ready: i64,
    pub deliver_by: i64,
    pub max_cost: f64,
    /// The chance that a machine is made to look dear, so that repeated searches differ.
    pub noise: f64,
}

/// An operation as it would run in one gap.
pub(crate) struct Fit {
    pub end: i64,
    /// The latest end that the gap allows.
    pub closes: i64,
    /// Beyond its mode's cost: set-ups and overtime.
    pub setup_cost: f64,
    pub overtime: i64,
    pub setup_overtime: i64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Router {
    legs: Vec<Leg>,
    /// Where in `legs` the last operation's begin.
    last_front: usize,
    /// Of the present operation's legs so far, when the one with the best score is ready, and that score.
    best: (i64, f64),
    /// The route that was last found, in order.
    pub route: Vec<Leg>,
}

impl Router {
    /// Fills [`Self::route`] with the best route, if there is one.
    pub fn search(
        &mut self,
        schedule: &Schedule,
        problem: &SearchProblem,
        request: Request,
        random: &mut Random,
    ) -> bool {
        let job = &problem.shop.jobs[problem.shop.operations[request.operation].job];
        self.legs.clear();
        self.legs.push(Leg { ready: request.ready, ..Leg::default() });
        let mut front = 0..1;
        for operation in request.operation..job.operations.end {
            self.best = (NEVER, f64::INFINITY);
            for mode in problem.shop.operations[operation].modes.clone() {
                let noisy = request.noise > 0.0 && random.random::<f64>() < request.noise;
                let hop = Hop::new(problem, operation, mode, request, noisy);
                front.clone().for_each(|from| self.extend(schedule, problem, &hop, from, random));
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
        self.legs.get(self.last_front..).unwrap_or_default()
    }

    /// Adds the legs that take the leg `from` through one machine.
    #[inline]
    fn extend(&mut self, schedule: &Schedule, problem: &SearchProblem, hop: &Hop, from: usize, random: &mut Random) {
        let (source, mode) = (self.legs[from], hop.mode);
        if source.cost + mode.cost > hop.max_cost || source.ready + mode.time > hop.end_by {
            return;
        }
        let (machine, ready) = (&problem.shop.machines[mode.machine], hop.earliest_start(problem, source.ready));
        let mut add = |end: i64, closes: i64, extra: f64, next: SlotId, overtime: bool| {
            let cost = source.cost + mode.cost + extra;
            if end <= hop.end_by.min(closes) && cost <= hop.max_cost {
                let score = source.score + mode.cost + extra + hop.noise + hop.penalty(problem, end, closes);
                // Most legs are beaten by the best one so far, and need not be sorted.
                if self.best.0 <= end + hop.wait && self.best.1 <= score {
                    return;
                } else if score < self.best.1 {
                    self.best = (end + hop.wait, score);
                }
                let (from, mode) = (from as u32, hop.mode_id as u32);
                self.legs.push(Leg { ready: end + hop.wait, cost, score, from, mode, next, overtime });
            }
        };
        if mode.time == 0 {
            return add(ready, NEVER, 0.0, NONE, false);
        }
        let every_gap = machine.has_setups() || hop.last && problem.objective.punishes_earliness();
        for position in schedule.first_gap(mode.machine, ready)..=schedule.queues[mode.machine].len() {
            let (previous, next) = schedule.gap(mode.machine, position);
            let least_end = ready.max(schedule[previous].end) + mode.time;
            if least_end > hop.end_by {
                break;
            } else if least_end > schedule[next].latest {
                continue;
            }
            let fit = |overtime| schedule.fit(problem, hop.operation, mode, (previous, next), ready, overtime);
            let regular = fit(false);
            add(regular.end, regular.closes, regular.setup_cost, next, false);
            if problem.has_overtime && machine.has_overtime() {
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
    mode_id: usize,
    mode: Mode,
    wait: i64,
    end_by: i64,
    max_cost: f64,
    noise: f64,
}

impl Hop {
    #[inline]
    fn new(problem: &SearchProblem, operation: usize, mode_id: usize, request: Request, noisy: bool) -> Self {
        let (shop, mode) = (&problem.shop, problem.shop.modes[mode_id]);
        let (job, wait) = (shop.operations[operation].job, shop.operations[operation].wait);
        let last = operation + 1 == shop.jobs[job].operations.end;
        let (rest_time, rest_cost) = match last {
            true => (shop.delivery_time, shop.delivery_cost),
            false => (problem.rest[operation + 1].time, problem.rest[operation + 1].cost),
        };
        let end_by = request.deliver_by.min(NEVER / 2) - rest_time - wait;
        let noise = if noisy { mode.cost + 1e-3 } else { 0.0 };
        Self { operation, job, last, mode_id, mode, wait, end_by, max_cost: request.max_cost - rest_cost, noise }
    }

    #[inline]
    fn earliest_start(&self, problem: &SearchProblem, ready: i64) -> i64 {
        if self.last {
            ready.max(problem.start_for(self.operation, self.mode, problem.terms[self.job].earliest_delivery))
        } else {
            ready
        }
    }

    /// For the best delivery that an end between `end` and `closes` gives.
    #[inline]
    fn penalty(&self, problem: &SearchProblem, end: i64, closes: i64) -> f64 {
        let (lag, earliest) = (self.wait + problem.shop.delivery_time, problem.shop.jobs[self.job].earliest);
        if self.last { problem.penalty_for(self.job, earliest.min(closes + lag).max(end + lag)) } else { 0.0 }
    }
}

impl Schedule {
    /// How an operation would run between two slots, with all the overtime that helps or with none.
    #[inline]
    pub(crate) fn fit(
        &self,
        problem: &SearchProblem,
        op: usize,
        mode: Mode,
        gap: (SlotId, SlotId),
        ready: i64,
        overtime: bool,
    ) -> Fit {
        let (previous, next) = (&self[gap.0], &self[gap.1]);
        if problem.plain {
            let end = ready.max(previous.end) + mode.time;
            return Fit { end, closes: next.latest, setup_cost: 0.0, overtime: 0, setup_overtime: 0 };
        }
        let (machine, operation) = (&problem.shop.machines[mode.machine], &problem.shop.operations[op]);
        let family = operation.family;
        let setup = machine.setup(previous.family, family);
        let next_setup = if gap.1 == NONE { 0 } else { machine.setup(family, next.family) };
        let allowed = if overtime { ALL_OVERTIME } else { 0 };
        let work = Work { time: mode.time, pausable: operation.pausable, setup };
        let Run { end, overtime, setup_overtime, .. } =
            machine.earliest_run(work, Gap { free: previous.end, ready }, (allowed, allowed));
        Fit {
            end,
            closes: machine.begin(next.latest, next_setup, true, next.setup_overtime),
            setup_cost: machine.cost(setup + next_setup - next.setup, 0),
            overtime,
            setup_overtime,
        }
    }
}
