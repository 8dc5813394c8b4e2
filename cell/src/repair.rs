//! Right-shift repair. What has happened stays, and everything else keeps its machine and its order and is put off
//! no further than it must be. An operation that still fits is not touched.

use std::collections::HashMap;

use common::floor::Stop;
use common::{Calendar, JobId, Length, Machine, MachineId, PlannedOperation, Plant, Span, Time};
use solver::SingleRun;

use crate::ledger::Entry;
use crate::stretches::{end_at, extend, operation, runs_within};

/// The plant cannot do work that the cell has promised.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "no machine could do operation {} of job \"{job}\", which the cell has promised; keep one that can until the job \
     is done, cancelled or drained away",
    operation + 1
)]
pub struct PlantMismatch {
    job: JobId,
    operation: usize,
}

/// The floor at one moment.
pub(crate) struct Floor<'a> {
    /// With the stops among its closed spans.
    pub plant: &'a Plant,
    pub stops: &'a [Stop],
    pub now: Time,
    pub follow_plan: bool,
}

/// When a machine is free, and the family that it is then set up for.
type Queues = HashMap<MachineId, (Time, Option<String>)>;

/// An operation that has not begun, with all that decides its place.
struct Waiting<'a> {
    entry: &'a Entry,
    step: usize,
    ready: Time,
    queues: &'a Queues,
}

impl Floor<'_> {
    pub fn shift_right(&self, entries: &mut [Entry]) -> Result<(), PlantMismatch> {
        let reported: Vec<(MachineId, Span)> = (entries.iter().flat_map(|e| &e.planned.operations[..e.started]))
            .map(|planned| (planned.machine.clone(), planned.span()))
            .collect();
        let (mut queues, mut waiting) = (Queues::new(), Vec::new());
        for (place, entry) in entries.iter_mut().enumerate() {
            let begun = self.settle_what_has_begun(entry, &reported)?;
            for (step, planned) in entry.planned.operations.iter().enumerate() {
                if step < begun {
                    enqueue(&mut queues, entry, planned)
                } else {
                    waiting.push((turn(entry, planned), step, place))
                }
            }
        }
        waiting.sort_unstable();

        let horizon = Span::new(self.now, waiting.iter().map(|(span, ..)| span.end).fold(self.now, Time::max));
        let calendars: Vec<Calendar> =
            self.plant.machines.iter().map(|machine| Calendar::new(self.plant, machine, horizon)).collect();
        for (_, step, place) in waiting {
            let entry = &entries[place];
            let next = Waiting { entry, step, ready: ready(entry, step).max(self.now), queues: &queues };
            let planned = self.place(&next, &calendars).ok_or_else(|| mismatch(entry, step))?;
            enqueue(&mut queues, entry, &planned);
            entries[place].planned.operations[step] = planned;
        }
        for entry in entries.iter_mut().filter(|entry| !entry.planned.operations.is_empty()) {
            let delivery = ready(entry, entry.planned.operations.len()) + self.plant.delivery_time;
            if delivery.max(entry.planned.delivery) >= self.now || entry.finished > 0 {
                entry.planned.delivery = delivery;
            }
        }
        Ok(())
    }

    /// How many of a job's operations have begun: those that were reported, and those that the clock has passed
    /// unless a report or a stop says that they cannot have run.
    fn settle_what_has_begun(&self, entry: &mut Entry, reported: &[(MachineId, Span)]) -> Result<usize, PlantMismatch> {
        for step in entry.finished..entry.planned.operations.len() {
            let planned = &entry.planned.operations[step];
            let is_taken = |(machine, span): &(MachineId, Span)| {
                *machine == planned.machine && span.overlap(planned.span()) > Length::ZERO
            };
            let by_the_clock = || {
                let is_possible = ready(entry, step) <= planned.start && !reported.iter().any(is_taken);
                self.follow_plan && !entry.withheld && planned.start < self.now && is_possible
            };
            if !(step < entry.started || by_the_clock()) || !self.carry_on(entry, step)? {
                entry.started = entry.started.min(step);
                return Ok(step);
            }
        }
        Ok(entry.planned.operations.len())
    }

    /// Takes a running operation over the stops of its machine. False if it must start over.
    fn carry_on(&self, entry: &mut Entry, step: usize) -> Result<bool, PlantMismatch> {
        let planned = &mut entry.planned.operations[step];
        if !self.follow_plan && planned.end <= self.now {
            end_at(planned, self.soon());
        }
        let Some(machine) = self.machine(&planned.machine) else { return Ok(true) };
        let stops = self.stops.iter().filter(|stop| stop.machine == machine.id);
        let stopped = stops.filter_map(|stop| Some(runs_within(planned, stop.span).first()?.start)).min();
        let calendar = Calendar::new(self.plant, machine, Span::new(self.now.min(planned.end), planned.end));
        if stopped.is_none() && !idles(&calendar, planned) {
            return Ok(true);
        }
        let cut = stopped.map_or(self.now, |stopped| stopped.min(self.now));
        let (mut runs, rest) = (runs_within(planned, Span::new(planned.start, cut)), Span::new(cut, planned.end));
        if !entry.job.operations[step].pausable || runs.is_empty() {
            return Ok(false);
        }
        let rest = runs_within(planned, rest);
        let work = SingleRun::new(rest.iter().map(|run| run.length()).sum(), true, overtime(&calendar, &rest));
        let Some(resumed) = work.earliest_stretches(self.plant, machine, self.now) else {
            return Err(mismatch(entry, step));
        };
        resumed.into_iter().for_each(|run| extend(&mut runs, run));
        *planned = operation(machine.id.clone(), runs, self.now, std::mem::take(&mut planned.setup));
        Ok(true)
    }

    /// Its own machine if that can still do it, and otherwise the one that ends it first.
    fn place(&self, next: &Waiting, calendars: &[Calendar]) -> Option<PlannedOperation> {
        let on = |place: usize| self.place_on(&self.plant.machines[place], &calendars[place], next);
        let own = self.plant.place_of(&next.entry.planned.operations[next.step].machine).and_then(on);
        own.or_else(|| (0..calendars.len()).filter_map(on).min_by_key(|planned| planned.end))
    }

    fn place_on(&self, machine: &Machine, calendar: &Calendar, next: &Waiting) -> Option<PlannedOperation> {
        let Waiting { entry: Entry { job, tick, planned, .. }, step, ready, queues } = *next;
        let (planned, pausable) = (&planned.operations[step], job.operations[step].pausable);
        let (_, length) = machine.run_time(&job.operations[step], job.quantity, *tick)?;
        let is_overdue = !self.follow_plan && planned.start < self.now;
        let ready = ready.max(if is_overdue { self.soon() } else { planned.start });
        let before = queues.get(&machine.id).filter(|_| length > Length::ZERO);
        let free = before.map_or(Time::from_micros(i64::MIN), |&(free, _)| free);
        let change =
            before.map_or(Length::ZERO, |(_, family)| machine.setup_time(family.as_deref(), job.family.as_deref()));

        // The calendar begins now, and a set-up may have begun before.
        let is_open = |run: Span| {
            let (regular, overtime) = calendar.open_time(run);
            regular + overtime == run.end.past(run.start.max(self.now))
        };
        let is_stopped = |run: Span| {
            self.stops.iter().any(|stop| stop.machine == machine.id && stop.span.overlap(run) > Length::ZERO)
        };
        let is_set_up = machine.id == planned.machine
            && planned.setup.iter().map(|run| run.length()).sum::<Length>() == change
            && planned.setup.iter().all(|&run| free <= run.start && is_open(run) && !is_stopped(run));
        let runs_as_planned =
            planned.run_time() == length && planned.stretches().all(is_open) && !idles(calendar, planned);
        if is_set_up && runs_as_planned && ready.max(free) <= planned.start {
            return Some(planned.clone());
        }

        let change_from = |time: Time| {
            let work = SingleRun::new(change, true, overtime(calendar, &planned.setup));
            work.earliest_stretches(self.plant, machine, time.max(free).max(self.now))
        };
        let earliest_setup = if is_set_up { planned.setup.clone() } else { change_from(self.now)? };
        let ready = earliest_setup.last().map_or(free, |run| run.end).max(ready);
        let work = SingleRun::new(length, pausable, overtime(calendar, &planned.stretches().collect::<Vec<_>>()));
        let mut placed =
            operation(machine.id.clone(), work.earliest_stretches(self.plant, machine, ready)?, ready, earliest_setup);
        // A set-up ties its operation down once it begins, so one that has not begun waits for as long as it can.
        if placed.taken_from() >= self.now {
            let in_time = |setup: &Vec<Span>| setup.last().is_none_or(|run| run.end <= placed.start);
            placed.setup = change_from(placed.start - change).filter(in_time).unwrap_or(placed.setup);
        }
        Some(placed)
    }

    /// When work that is overdue is next expected.
    fn soon(&self) -> Time {
        (self.now + Length::SECOND).rounded_up(Length::MINUTE)
    }

    fn machine(&self, id: &MachineId) -> Option<&Machine> {
        self.plant.place_of(id).map(|place| &self.plant.machines[place])
    }
}

/// What decides an operation's place in its queue. An assembly whose parts come later loses the place that it had:
/// if it pushed one of them ahead of itself, the two would put each other off for ever.
fn turn(entry: &Entry, planned: &PlannedOperation) -> Span {
    let released = |time: Time| entry.job.release.map_or(time, |release| release.max(time));
    Span::new(released(planned.start), released(planned.end))
}

/// When a job is ready for one of its operations, or after the last.
fn ready(entry: &Entry, step: usize) -> Time {
    let after = |before: usize| entry.planned.operations[before].end + entry.job.operations[before].wait;
    step.checked_sub(1).map(after).or(entry.job.release).unwrap_or(Time::from_micros(i64::MIN))
}

fn enqueue(queues: &mut Queues, entry: &Entry, planned: &PlannedOperation) {
    let is_last = queues.get(&planned.machine).is_none_or(|&(free, _)| free < planned.end);
    if planned.start < planned.end && is_last {
        queues.insert(planned.machine.clone(), (planned.end, entry.job.family.clone()));
    }
}

/// Whether it pauses in regular open time, as it does when a stop has ended early.
fn idles(calendar: &Calendar, planned: &PlannedOperation) -> bool {
    planned.runs.windows(2).any(|pair| calendar.open_time(Span::new(pair[0].end, pair[1].start)).0 > Length::ZERO)
}

fn overtime(calendar: &Calendar, runs: &[Span]) -> Length {
    runs.iter().map(|&run| calendar.open_time(run).1).sum()
}

fn mismatch(entry: &Entry, operation: usize) -> PlantMismatch {
    PlantMismatch { job: entry.job.id.clone(), operation }
}
