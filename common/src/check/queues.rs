//! The rules for the work on each machine: run times, pauses, set-ups and open time, and what that work costs.

use std::collections::HashMap;

use super::Violation;
use super::open_time::{OpenTime, ShiftHours, end_of_shifts};
use super::run_time::run_time;
use super::setup_time::SetupTimes;
use super::span_set::SpanSet;
use crate::{Job, Length, Machine, Money, PlannedOperation, Plant, Shift, Span, Time};

/// An operation in its machine's queue.
#[derive(Clone)]
pub(super) struct Queued<'a> {
    /// The place of its job in the schedule.
    pub place: usize,
    pub job: &'a Job,
    pub step: usize,
    pub tick: Length,
    pub planned: &'a PlannedOperation,
}

/// Checks the queue of each machine, and adds what its operations cost to the `costs` of their jobs.
pub(super) fn check_queues(
    plant: &Plant,
    queues: &mut [Vec<Queued>],
    since: Time,
    costs: &mut [Money],
) -> Vec<Violation> {
    let mut by_own_shifts: HashMap<Option<&[Shift]>, Vec<usize>> = HashMap::new();
    for (place, queue) in queues.iter_mut().enumerate().filter(|(_, queue)| !queue.is_empty()) {
        queue.sort_by_key(|queued| queued.planned.span());
        by_own_shifts.entry(plant.machines[place].shifts.as_deref()).or_default().push(place);
    }

    let plant_closed = SpanSet::union(plant.closed.iter().copied());
    let mut found = Vec::new();
    for (own_shifts, places) in by_own_shifts {
        let wanted = places.iter().flat_map(|&place| {
            let last = end_of_shifts(first_use(&queues[place]));
            uses(&queues[place]).map(move |span| Span::new(span.start.min(last), span.end.min(last)))
        });
        let shifts = own_shifts.or(plant.shifts.as_deref());
        let hours = shifts.map(|shifts| ShiftHours::new(shifts, &plant.time_zone, wanted));
        for place in places {
            let (machine, queue) = (&plant.machines[place], &queues[place]);
            let open_time = OpenTime::new(machine, hours.as_ref(), &plant_closed, first_use(queue));
            let rules =
                MachineRules { machine, open_time, setup_times: SetupTimes::new(&machine.setups, queue.len()), since };
            rules.check(queue, costs, |violation| found.push((place, violation)));
        }
    }
    found.sort_by_key(|&(place, _)| place);
    found.into_iter().map(|(_, violation)| violation).collect()
}

/// When each operation has the machine, with its set-up. Work of no length needs no open time, and may lie centuries
/// from the rest.
fn uses<'a>(queue: &'a [Queued]) -> impl Iterator<Item = Span> + 'a {
    let lasting = queue.iter().map(|queued| queued.planned).filter(|planned| planned.start < planned.end);
    lasting.map(|planned| Span::new(planned.taken_from().min(planned.start), planned.end))
}

/// The queue must be sorted.
fn first_use(queue: &[Queued]) -> Time {
    uses(queue).next().unwrap_or_default().start
}

/// What the work on one machine is checked against.
struct MachineRules<'a> {
    machine: &'a Machine,
    open_time: OpenTime<'a>,
    setup_times: SetupTimes<'a>,
    since: Time,
}

impl<'a> MachineRules<'a> {
    fn check(&self, queue: &[Queued<'a>], costs: &mut [Money], mut report: impl FnMut(Violation)) {
        let mut before = None;
        for queued in queue {
            let mut broken = |rule: String| {
                if queued.planned.start >= self.since {
                    report(Violation { job: queued.job.id.clone(), operation: Some(queued.step), rule });
                }
            };
            let cost = &mut costs[queued.place];
            *cost = *cost + self.run(queued, &mut broken);
            if queued.planned.start < queued.planned.end {
                *cost = *cost + self.change_over(before, queued, &mut broken);
                before = Some(queued);
            }
        }
    }

    fn run(&self, queued: &Queued, broken: &mut impl FnMut(String)) -> Money {
        let (planned, operation, id) = (queued.planned, &queued.job.operations[queued.step], &self.machine.id);
        let (length, cost) = self.occupy(planned.stretches(), broken);
        match run_time(self.machine, operation, queued.job.quantity, queued.tick) {
            None => broken(format!("{id} offers none of its processes")),
            Some(needed) if needed != length => broken(format!("runs for {length}, and needs {needed} on {id}")),
            Some(_) => {}
        }
        let ends = planned.runs.first().zip(planned.runs.last());
        if ends.is_some_and(|(first, last)| Span::new(first.start, last.end) != planned.span()) {
            broken("its runs do not reach from its start to its end".into());
        }
        let pauses = planned.runs.windows(2).map(|pair| Span::new(pair[0].end, pair[1].start));
        for pause in pauses.filter(|pause| pause.start < pause.end) {
            if !operation.pausable {
                broken("pauses, and may not".into());
            } else if self.open_time.within(pause).0 > Length::ZERO {
                broken(format!("pauses while {id} is open"));
            }
        }
        cost
    }

    fn change_over(&self, before: Option<&Queued<'a>>, next: &Queued<'a>, broken: &mut impl FnMut(String)) -> Money {
        let (setup, id) = (&next.planned.setup, &self.machine.id);
        let (length, cost) = self.occupy(setup.iter().copied(), broken);
        let Some(before) = before else {
            if setup.iter().any(|run| run.end > next.planned.start) {
                broken(format!("its set-up does not lie before it on {id}"));
            }
            return cost;
        };
        let needed = self.setup_times.between(before.job.family.as_deref(), next.job.family.as_deref());
        if before.planned.end > next.planned.start {
            broken(format!("overlaps job {} on {id}", before.job.id));
        } else if setup.iter().any(|run| run.start < before.planned.end || run.end > next.planned.start) {
            broken(format!("its set-up does not lie between it and job {} on {id}", before.job.id));
        }
        if length != needed && next.planned.taken_from() >= self.since {
            broken(format!("has a set-up of {length}, and needs {needed} after job {} on {id}", before.job.id));
        }
        cost
    }

    /// The length and the cost of `runs`, which must follow each other in open time.
    fn occupy(&self, runs: impl Iterator<Item = Span>, broken: &mut impl FnMut(String)) -> (Length, Money) {
        let (mut regular, mut overtime, mut length) = (Length::ZERO, Length::ZERO, Length::ZERO);
        let mut reached = None;
        for run in runs {
            if run.end < run.start || reached.is_some_and(|reached| run.start < reached) {
                broken("its runs are out of order".into());
            }
            let open = self.open_time.within(run);
            (regular, overtime, length) = (regular + open.0, overtime + open.1, length + run.length());
            reached = Some(run.end);
        }
        if regular + overtime < length {
            broken(format!("uses {} while it is closed", self.machine.id));
        }
        (length, self.machine.rate.over(regular) + self.machine.overtime_rate.over(overtime))
    }
}
