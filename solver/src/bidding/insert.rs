//! Puts a job into a schedule along its cheapest route, making no other job later than its deadline.

use rand::RngExt;

use super::book::Book;
use super::route::{Leg, Request, Router};
use super::schedule::{NONE, Schedule, Slot, SlotId};
use crate::crew::Random;
use crate::shop::{NEVER, Way};

/// The chance that the router takes a machine for dearer than it is.
const NOISE: f64 = 0.06;

/// Working space for insertions, so that they allocate nothing.
#[derive(Clone, Debug, Default)]
pub(super) struct Inserter {
    router: Router,
    /// For each leg of the route, the latest end that leaves the later legs their gaps.
    ends_by: Vec<i64>,
}

impl Inserter {
    /// Adds `job` on time if it can, or else as little late as it can, within what its terms allow.
    pub fn insert(&mut self, schedule: &mut Schedule, book: &Book, job: usize, random: &mut Random) -> bool {
        let (terms, Some(floor)) = (book.terms[job], book.floor(job)) else { return false };
        let on_time = Request {
            operation: book.shop.jobs[job].operations.start,
            ready: book.shop.jobs[job].release.max(schedule.parts_delivered(book, job)),
            deliver_by: book.on_time(job),
            max_cost: terms.allowance().min(terms.max_price) + 1e-7,
            noise: NOISE,
        };
        let late = Request { deliver_by: book.last_affordable(job, terms.allowance() - floor.cost), ..on_time };
        self.follow(schedule, book, on_time, random)
            || late.deliver_by > on_time.deliver_by && self.follow(schedule, book, late, random)
    }

    /// Places a job operation by operation. One may push the gap of a later one shut: then the rest is routed anew.
    fn follow(&mut self, schedule: &mut Schedule, book: &Book, mut request: Request, random: &mut Random) -> bool {
        let job = book.shop.operations[request.operation].job;
        let (mut last, end) = (NONE, book.shop.jobs[job].operations.end);
        while request.operation < end {
            let first = request.operation;
            if self.router.search(schedule, book, request, random) {
                self.find_latest_ends(schedule, book, first);
                for (leg, &end_by) in self.router.route.iter().zip(&self.ends_by) {
                    let Some(id) = place(schedule, book, &request, leg, end_by, last, random) else { break };
                    schedule.time_ends(book);
                    request.operation += 1;
                    request.ready = schedule[id].end + schedule[id].wait;
                    request.max_cost -= book.shop.ways[leg.way as usize].cost;
                    last = id;
                }
            }
            if request.operation == first {
                schedule.unlink(book, job);
                schedule.retime(book);
                return false;
            }
        }
        let delivery = request.ready + book.shop.delivery_time;
        schedule.set_deadline(book, last, book.deadline_for(job, delivery));
        schedule.retime(book);
        true
    }

    fn find_latest_ends(&mut self, schedule: &Schedule, book: &Book, first: usize) {
        let (route, shop) = (&self.router.route, &book.shop);
        let job = shop.operations[first].job;
        let delivery = route.last().map_or(0, |leg| leg.ready) + shop.delivery_time;
        let mut ready_by = book.deadline_for(job, delivery).min(NEVER / 2) - shop.delivery_time;
        self.ends_by.resize(route.len(), 0);
        for (step, leg) in route.iter().enumerate().rev() {
            let (way, operation) = (shop.ways[leg.way as usize], first + step);
            let end_by = ready_by - shop.operations[operation].wait;
            self.ends_by[step] = end_by;
            let start_in = |end: i64| {
                let overtime = if leg.overtime { way.time } else { 0 };
                shop.machines[way.machine].begin(end, way.time, shop.operations[operation].pausable, overtime)
            };
            let ready = step.checked_sub(1).map_or(0, |earlier| route[earlier].ready);
            ready_by = if way.time == 0 {
                end_by
            } else if is_anchored(book, operation, way, leg) {
                start_in(end_by.min(schedule[leg.next].latest))
            } else {
                let mut gaps = (0..=schedule.first_gap(way.machine, end_by - way.time)).rev();
                let open = gaps.find_map(|position| {
                    let (previous, next) = schedule.gap(way.machine, position);
                    Some(start_in(end_by.min(schedule[next].latest))).filter(|&start| start >= schedule[previous].end)
                });
                open.unwrap_or(ready)
            }
            .max(ready);
        }
    }
}

/// Whether the router's choice of gap had a price, and so must stand.
fn is_anchored(book: &Book, operation: usize, way: Way, leg: &Leg) -> bool {
    let is_last = || operation + 1 == book.shop.jobs[book.shop.operations[operation].job].operations.end;
    leg.overtime || book.shop.machines[way.machine].has_setups() || book.objective.punishes_earliness() && is_last()
}

/// Links one operation. Where it is free to choose, it takes a roomy gap, which leaves the most freedom to others.
fn place(
    schedule: &mut Schedule,
    book: &Book,
    request: &Request,
    leg: &Leg,
    end_by: i64,
    before: SlotId,
    random: &mut Random,
) -> Option<SlotId> {
    let (operation, way) = (request.operation, book.shop.ways[leg.way as usize]);
    let mut slot = Slot::new(book, operation, way, before);
    let ready = request.ready.max(slot.release);
    if way.time == 0 {
        return (ready <= end_by).then(|| schedule.link(book, slot, 0));
    }
    let anchored = is_anchored(book, operation, way, leg);
    let mut best = None;
    for position in schedule.first_gap(way.machine, ready)..=schedule.queues[way.machine].len() {
        let gap = schedule.gap(way.machine, position);
        if schedule[gap.0].end + way.time > end_by {
            break;
        } else if anchored && gap.1 != leg.next {
            continue;
        }
        let fit = schedule.fit(book, operation, way, gap, ready, leg.overtime);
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
    best.map(|(position, _)| schedule.link(book, slot, position))
}

impl Slot {
    pub(super) fn new(book: &Book, operation: usize, way: Way, before: SlotId) -> Self {
        let source = &book.shop.operations[operation];
        let job = &book.shop.jobs[source.job];
        let (is_last, anchor) = (operation + 1 == job.operations.end, book.anchors[operation]);
        let linger = if is_last { book.start_for(operation, way, book.terms[source.job].linger) } else { 0 };
        Self {
            time: way.time,
            wait: source.wait,
            release: job.release.max(linger).max(anchor.map_or(0, |anchor| anchor.release)),
            deadline: anchor.map_or(NEVER, |anchor| anchor.deadline),
            before,
            operation: operation as u32,
            job: source.job as u32,
            machine: way.machine as u32,
            family: job.family,
            pausable: source.pausable,
            ..Self::default()
        }
    }
}
