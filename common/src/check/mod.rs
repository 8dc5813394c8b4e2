//! The plan checker. It only measures what a plan claims.
//!
//! It has its own statement of open time, run time and set-up time, so that a mistake in the solver's cannot hide
//! here too. Only `agreement`, a test, may call both.

#[cfg(test)]
mod agreement;
mod open_time;
mod queues;
mod run_time;
mod setup_time;
mod span_set;

use std::collections::HashMap;
use std::fmt;

use self::queues::{Queued, check_queues};
use crate::{Figures, Job, JobId, Length, Money, Plan, PlannedJob, Plant, Problem, Time};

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
    let plants: HashMap<_, _> =
        problem.plants.iter().enumerate().rev().map(|(place, plant)| (&plant.id, place)).collect();
    let mut deliveries = HashMap::with_capacity(plan.jobs.len());
    let mut by_plant = vec![Vec::new(); problem.plants.len()];
    for planned in &plan.jobs {
        let repeated = deliveries.insert(&planned.id, planned.delivery).is_some();
        match (jobs.get(&planned.id), plants.get(&planned.cell)) {
            _ if repeated => found.add(&planned.id, None, "is planned twice".into()),
            (None, _) => found.add(&planned.id, None, "is not in the problem".into()),
            (_, None) => found.add(&planned.id, None, format!("is in cell {}, which does not exist", planned.cell)),
            (Some(&job), Some(&plant)) => by_plant[plant].push((job, problem.frame.tick, planned)),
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

impl Findings {
    fn add(&mut self, job: &JobId, operation: Option<usize>, rule: String) {
        self.0.push(Violation { job: job.clone(), operation, rule });
    }

    fn or<T>(self, value: T) -> Result<T, Vec<Violation>> {
        if self.0.is_empty() { Ok(value) } else { Err(self.0) }
    }

    fn schedule(&mut self, plant: &Plant, schedule: &[(&Job, Length, &PlannedJob)], since: Time) -> Vec<Money> {
        let (mut queues, places) = (vec![Vec::new(); plant.machines.len()], plant.places());
        for (place, &(job, tick, planned)) in schedule.iter().enumerate() {
            if planned.operations.len() != job.operations.len() {
                let (planned, needed) = (planned.operations.len(), job.operations.len());
                self.add(&job.id, None, format!("has {planned} operations planned, and needs {needed}"));
                continue;
            }
            self.route(plant, job, planned, since);
            for (step, planned) in planned.operations.iter().enumerate() {
                match places.get(&planned.machine) {
                    Some(&machine) => queues[machine].push(Queued { place, job, step, tick, planned }),
                    None if planned.start < since => {}
                    None => self.add(&job.id, Some(step), format!("{} is not in {}", planned.machine, plant.id)),
                }
            }
        }

        let mut costs = vec![plant.delivery_cost; schedule.len()];
        self.0.extend(check_queues(plant, &mut queues, since, &mut costs));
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

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.operation {
            Some(step) => write!(f, "job {}, operation {}: {}", self.job, step + 1, self.rule),
            None => write!(f, "job {}: {}", self.job, self.rule),
        }
    }
}
