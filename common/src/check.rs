//! The plan checker. It shares no timing code with the solver: it only measures what a plan claims.

use std::collections::HashMap;
use std::fmt;

use crate::{
    Calendar, Figures, Job, JobId, Length, Machine, Money, Operation, Plan, PlannedJob, PlannedOperation, Plant,
    Problem, Span, Time,
};

/// A rule that a plan breaks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub job: JobId,
    /// Counted from 0.
    pub operation: Option<usize>,
    pub rule: String,
}

/// Checks a plan against its problem and works out its figures.
///
/// # Errors
///
/// Every rule that the plan breaks.
pub fn check(problem: &Problem, plan: &Plan) -> Result<Figures, Vec<Violation>> {
    let mut found = Findings::default();
    let jobs: HashMap<&JobId, &Job> = problem.jobs.iter().map(|job| (&job.id, job)).collect();
    let mut deliveries = HashMap::new();
    let mut by_plant = vec![Vec::new(); problem.plants.len()];
    for planned in &plan.jobs {
        let repeated = deliveries.insert(&planned.id, planned.delivery).is_some();
        match (jobs.get(&planned.id), problem.plants.iter().position(|plant| plant.id == planned.cell)) {
            _ if repeated => found.add(&planned.id, None, "is planned twice".into()),
            (None, _) => found.add(&planned.id, None, "is not in the problem".into()),
            (_, None) => found.add(&planned.id, None, format!("is in cell {}, which does not exist", planned.cell)),
            (Some(&job), Some(plant)) => by_plant[plant].push((job, problem.frame.tick, planned)),
        }
    }
    for job in problem.jobs.iter().filter(|job| !deliveries.contains_key(&job.id)) {
        found.add(&job.id, None, "is not planned".into());
    }

    let mut figures = Figures::default();
    for (plant, schedule) in problem.plants.iter().zip(&by_plant) {
        figures.cost = figures.cost + found.schedule(plant, schedule, Time::from_micros(i64::MIN)).into_iter().sum();
        for &(job, _, planned) in schedule {
            figures.add_delivery(job, planned.delivery, problem.frame.start);
            if planned.start() < problem.frame.start {
                found.add(&job.id, Some(0), "starts before the problem does".into());
            }
            for part in job.after.iter().filter(|part| deliveries.get(part).is_none_or(|&at| at > planned.start())) {
                found.add(&job.id, Some(0), format!("starts before its part {part} is delivered"));
            }
        }
    }
    found.or(figures)
}

/// Checks one plant's schedule, given as each job with its tick and its place, and returns what each job costs.
/// Parts may come from other cells, so `after` is not checked here. What began before `since` is history: it is not
/// judged, and only holds up what follows.
///
/// # Errors
///
/// Every rule that the schedule breaks.
pub fn check_schedule(
    plant: &Plant,
    schedule: &[(&Job, Length, &PlannedJob)],
    since: Time,
) -> Result<Vec<Money>, Vec<Violation>> {
    let mut found = Findings::default();
    let costs = found.schedule(plant, schedule, since);
    found.or(costs)
}

#[derive(Default)]
struct Findings(Vec<Violation>);

/// An operation in its machine's queue.
#[derive(Clone)]
struct Queued<'a> {
    place: usize,
    job: &'a Job,
    step: usize,
    planned: &'a PlannedOperation,
}

impl Findings {
    fn add(&mut self, job: &JobId, operation: Option<usize>, rule: String) {
        self.0.push(Violation { job: job.clone(), operation, rule });
    }

    fn or<T>(self, value: T) -> Result<T, Vec<Violation>> {
        if self.0.is_empty() { Ok(value) } else { Err(self.0) }
    }

    fn schedule(&mut self, plant: &Plant, schedule: &[(&Job, Length, &PlannedJob)], since: Time) -> Vec<Money> {
        let (mut queues, places) = (vec![Vec::new(); plant.machines.len()], plant.places());
        for (place, &(job, _, planned)) in schedule.iter().enumerate() {
            if planned.operations.len() != job.operations.len() {
                let (planned, needed) = (planned.operations.len(), job.operations.len());
                self.add(&job.id, None, format!("has {planned} operations planned, and needs {needed}"));
                continue;
            }
            self.route(plant, job, planned, since);
            for (step, planned) in planned.operations.iter().enumerate() {
                match places.get(&planned.machine) {
                    Some(&machine) => queues[machine].push(Queued { place, job, step, planned }),
                    None if planned.start < since => {}
                    None => self.add(&job.id, Some(step), format!("{} is not in {}", planned.machine, plant.id)),
                }
            }
        }

        let mut costs = vec![plant.delivery_cost; schedule.len()];
        for (machine, queue) in plant.machines.iter().zip(&mut queues) {
            queue.sort_by_key(|queued| queued.planned.span());
            // Work of no length needs no open time, and may lie centuries from the rest.
            let lasting = queue.iter().map(|queued| queued.planned).filter(|planned| planned.start < planned.end);
            let from = lasting.clone().map(PlannedOperation::taken_from).min().unwrap_or_default();
            let until = lasting.map(|planned| planned.end).max().unwrap_or_default();
            let floor = Floor { machine, calendar: Calendar::new(plant, machine, Span::new(from, until)), since };
            let mut before = None;
            for queued in &*queue {
                let mut broken = |rule: String| {
                    if queued.planned.start >= since {
                        self.add(&queued.job.id, Some(queued.step), rule);
                    }
                };
                let tick = schedule[queued.place].1;
                let running = floor.run(queued, &queued.job.operations[queued.step], tick, &mut broken);
                costs[queued.place] = costs[queued.place] + running;
                if queued.planned.start < queued.planned.end {
                    costs[queued.place] = costs[queued.place] + floor.change_over(before, queued, &mut broken);
                    before = Some(queued);
                }
            }
        }
        costs
    }

    fn route(&mut self, plant: &Plant, job: &Job, planned: &PlannedJob, since: Time) {
        let mut ready = job.release.unwrap_or(Time::from_micros(i64::MIN));
        for (step, (operation, planned)) in job.operations.iter().zip(&planned.operations).enumerate() {
            if planned.start < ready && planned.start >= since {
                let cause = if step == 0 { "its release" } else { "the operation before it and its wait are over" };
                self.add(&job.id, Some(step), format!("starts {} before {cause}", ready - planned.start));
            }
            ready = planned.end + operation.wait;
        }
        let is_history = planned.operations.last().is_none_or(|last| last.start < since);
        if planned.delivery != ready + plant.delivery_time && !is_history {
            let off = planned.delivery - (ready + plant.delivery_time);
            self.add(&job.id, None, format!("claims a delivery that is off by {off}"));
        }
    }
}

/// A machine with its open time.
struct Floor<'a> {
    machine: &'a Machine,
    calendar: Calendar,
    since: Time,
}

impl Floor<'_> {
    fn run(&self, queued: &Queued, operation: &Operation, tick: Length, broken: &mut impl FnMut(String)) -> Money {
        let (planned, id) = (queued.planned, &self.machine.id);
        let (length, cost) = self.occupy(planned.stretches(), broken);
        match self.machine.run_time(operation, queued.job.quantity, tick) {
            None => broken(format!("{id} offers none of its processes")),
            Some((_, needed)) if needed != length => broken(format!("runs for {length}, and needs {needed} on {id}")),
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
            } else if self.calendar.open_time(pause).0 > Length::ZERO {
                broken(format!("pauses while {id} is open"));
            }
        }
        cost
    }

    fn change_over(&self, before: Option<&Queued>, next: &Queued, broken: &mut impl FnMut(String)) -> Money {
        let (setup, id) = (&next.planned.setup, &self.machine.id);
        let (length, cost) = self.occupy(setup.iter().copied(), broken);
        let Some(before) = before else { return cost };
        let needed = self.machine.setup_time(before.job.family.as_deref(), next.job.family.as_deref());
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
            let open = self.calendar.open_time(run);
            (regular, overtime, length) = (regular + open.0, overtime + open.1, length + run.length());
            reached = Some(run.end);
        }
        if regular + overtime < length {
            broken(format!("uses {} while it is closed", self.machine.id));
        }
        (length, self.machine.rate.over(regular) + self.machine.overtime_rate.over(overtime))
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.operation {
            Some(step) => write!(f, "job {}, operation {}: {}", self.job, step + 1, self.rule),
            None => write!(f, "job {}: {}", self.job, self.rule),
        }
    }
}
