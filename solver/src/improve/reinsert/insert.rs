//! Puts a job into a schedule along its cheapest route, making no other job later than its deadline.

use rand::RngExt;

use super::route::{Leg, Request, Router};
use super::schedule::{NONE, Schedule, Slot, SlotId};
use crate::compile::{Mode, NEVER};
use crate::crew::Random;
use crate::search::SearchProblem;

/// The chance that the router takes a machine for dearer than it is.
const NOISE: f64 = 0.06;

/// A route of more operations than this takes long enough to look at the clock first.
const LONG_ROUTE: usize = 20;

/// Working space for insertions, so that they allocate nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inserter {
    router: Router,
    /// For each leg of the route, the latest end that leaves the later legs their gaps.
    ends_by: Vec<i64>,
}

impl Inserter {
    /// Adds `job` on time if it can, or else as little late as it can, within what its terms allow.
    pub fn insert(
        &mut self,
        schedule: &mut Schedule,
        problem: &SearchProblem,
        job: usize,
        is_interrupted: &dyn Fn() -> bool,
        random: &mut Random,
    ) -> bool {
        let (terms, Some(floor)) = (problem.terms[job], problem.least(job)) else { return false };
        let on_time = Request {
            operation: problem.shop.jobs[job].operations.start,
            ready: problem.shop.jobs[job].release.max(schedule.parts_delivered(problem, job)),
            deliver_by: problem.on_time(job),
            max_cost: terms.allowance().min(terms.max_price) + 1e-7,
            noise: NOISE,
        };
        let late = Request { deliver_by: problem.last_affordable(job, terms.allowance() - floor.cost), ..on_time };
        self.follow(schedule, problem, on_time, is_interrupted, random)
            || late.deliver_by > on_time.deliver_by && self.follow(schedule, problem, late, is_interrupted, random)
    }

    /// Places a job operation by operation. One may push the gap of a later one shut: then the rest is routed anew.
    fn follow(
        &mut self,
        schedule: &mut Schedule,
        problem: &SearchProblem,
        mut request: Request,
        is_interrupted: &dyn Fn() -> bool,
        random: &mut Random,
    ) -> bool {
        let job = problem.shop.operations[request.operation].job;
        let (mut last, end) = (NONE, problem.shop.jobs[job].operations.end);
        while request.operation < end {
            let first = request.operation;
            let is_given_up = end - first > LONG_ROUTE && is_interrupted();
            if !is_given_up && self.router.search(schedule, problem, request, random) {
                self.find_latest_ends(schedule, problem, first);
                for (leg, &end_by) in self.router.route.iter().zip(&self.ends_by) {
                    let Some(id) = place(schedule, problem, &request, leg, end_by, last, random) else { break };
                    schedule.time_ends(problem);
                    request.operation += 1;
                    request.ready = schedule[id].end + schedule[id].wait;
                    request.max_cost -= problem.shop.modes[leg.mode as usize].cost;
                    last = id;
                }
            }
            if request.operation == first {
                schedule.unlink(problem, job);
                schedule.retime(problem);
                return false;
            }
        }
        let delivery = request.ready + problem.shop.delivery_time;
        schedule.set_deadline(problem, last, problem.deadline_for(job, delivery));
        schedule.retime(problem);
        true
    }

    fn find_latest_ends(&mut self, schedule: &Schedule, problem: &SearchProblem, first: usize) {
        let (route, shop) = (&self.router.route, &problem.shop);
        let job = shop.operations[first].job;
        let delivery = route.last().map_or(0, |leg| leg.ready) + shop.delivery_time;
        let mut ready_by = problem.deadline_for(job, delivery).min(NEVER / 2) - shop.delivery_time;
        self.ends_by.resize(route.len(), 0);
        for (step, leg) in route.iter().enumerate().rev() {
            let (mode, operation) = (shop.modes[leg.mode as usize], first + step);
            let end_by = ready_by - shop.operations[operation].wait;
            self.ends_by[step] = end_by;
            let start_in = |end: i64| {
                let overtime = if leg.overtime { mode.time } else { 0 };
                shop.machines[mode.machine].begin(end, mode.time, shop.operations[operation].pausable, overtime)
            };
            let ready = step.checked_sub(1).map_or(0, |earlier| route[earlier].ready);
            ready_by = if mode.time == 0 {
                end_by
            } else if is_anchored(problem, operation, mode, leg) {
                start_in(end_by.min(schedule[leg.next].latest))
            } else {
                let mut gaps = (0..=schedule.first_gap(mode.machine, end_by - mode.time)).rev();
                let open = gaps.find_map(|position| {
                    let (previous, next) = schedule.gap(mode.machine, position);
                    Some(start_in(end_by.min(schedule[next].latest))).filter(|&start| start >= schedule[previous].end)
                });
                open.unwrap_or(ready)
            }
            .max(ready);
        }
    }
}

/// Whether the router's choice of gap had a price, and so must stand.
fn is_anchored(problem: &SearchProblem, operation: usize, mode: Mode, leg: &Leg) -> bool {
    let is_last = || operation + 1 == problem.shop.jobs[problem.shop.operations[operation].job].operations.end;
    leg.overtime
        || problem.shop.machines[mode.machine].has_setups()
        || problem.objective.punishes_earliness() && is_last()
}

/// Links one operation. Where it is free to choose, it takes a roomy gap, which leaves the most freedom to others.
fn place(
    schedule: &mut Schedule,
    problem: &SearchProblem,
    request: &Request,
    leg: &Leg,
    end_by: i64,
    before: SlotId,
    random: &mut Random,
) -> Option<SlotId> {
    let (operation, mode) = (request.operation, problem.shop.modes[leg.mode as usize]);
    let mut slot = Slot::new(problem, operation, mode, before);
    let ready = request.ready.max(slot.release);
    if mode.time == 0 {
        return (ready <= end_by).then(|| schedule.link(problem, slot, 0));
    }
    let anchored = is_anchored(problem, operation, mode, leg);
    let mut best = None;
    for position in schedule.first_gap(mode.machine, ready)..=schedule.queues[mode.machine].len() {
        let gap = schedule.gap(mode.machine, position);
        if schedule[gap.0].end + mode.time > end_by {
            break;
        } else if anchored && gap.1 != leg.next {
            continue;
        }
        let fit = schedule.fit(problem, operation, mode, gap, ready, leg.overtime);
        // With no deadline in sight every gap is roomy enough, and the first keeps the plan short.
        let room = fit.closes.min(end_by).min(if end_by > NEVER / 4 { fit.end } else { NEVER }) - fit.end;
        let score = (room + 1) as f64 * (0.3 + random.random::<f64>());
        if room >= 0 && best.is_none_or(|(_, best)| score > best) {
            (slot.overtime, slot.setup_overtime) = (fit.overtime, fit.setup_overtime);
            best = Some((position, score));
            if end_by > NEVER / 4 {
                break;
            }
        }
    }
    best.map(|(position, _)| schedule.link(problem, slot, position))
}

impl Slot {
    pub(crate) fn new(problem: &SearchProblem, operation: usize, mode: Mode, before: SlotId) -> Self {
        let source = &problem.shop.operations[operation];
        Self {
            time: mode.time,
            wait: source.wait,
            release: problem.release(operation, mode),
            deadline: problem.anchors[operation].map_or(NEVER, |anchor| anchor.deadline),
            before,
            operation: operation as u32,
            job: source.job as u32,
            machine: mode.machine as u32,
            family: source.family,
            pausable: source.pausable,
            ..Self::default()
        }
    }
}
