//! How two complete schedules compare, and what none can beat.

use std::cmp::Ordering;

use common::Objective;

use super::SearchProblem;
use crate::compile::NEVER;
use crate::timing::ALL_OVERTIME;

/// Sums of floats that differ by less than this share are equal.
const ROUNDING: f64 = 1e-11;

/// What a search lowers. Each goal counts only between schedules that are equal by all the goals before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Goal {
    /// The objective's own measure: lateness, missed windows or the makespan.
    Measure,
    /// With the price of moving promised work.
    Cost,
    LastDelivery,
    SetupTime,
    /// Their sum.
    Deliveries,
}

/// Lower is better. Times count steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Score {
    /// How far promises, pins and the end of the calendars are passed. It counts before any goal.
    pub broken: f64,
    by_goal: [f64; Goal::ALL.len()],
}

impl Goal {
    pub const ALL: [Self; 5] = [Self::Measure, Self::Cost, Self::LastDelivery, Self::SetupTime, Self::Deliveries];
}

impl std::ops::Index<Goal> for Score {
    type Output = f64;

    fn index(&self, goal: Goal) -> &f64 {
        &self.by_goal[goal as usize]
    }
}

impl std::ops::IndexMut<Goal> for Score {
    fn index_mut(&mut self, goal: Goal) -> &mut f64 {
        &mut self.by_goal[goal as usize]
    }
}

impl Score {
    pub fn add_delivery(&mut self, problem: &SearchProblem, job: usize, delivery: i64) {
        self.broken += (delivery - problem.terms[job].promise.min(NEVER / 2)).max(0) as f64;
        self[Goal::Deliveries] += delivery as f64;
        self[Goal::LastDelivery] = self[Goal::LastDelivery].max(delivery as f64);
        self[Goal::Measure] = match problem.objective {
            Objective::Makespan if problem.terms[job].planned.is_some() => self[Goal::Measure],
            Objective::Makespan => self[Goal::Measure].max(delivery as f64),
            _ => self[Goal::Measure] + problem.miss(job, delivery),
        };
    }

    /// By the goals up to and with `last`.
    pub fn compare_up_to(&self, other: &Self, last: Goal) -> Ordering {
        let by_goal = self.by_goal.into_iter().zip(other.by_goal).take(last as usize + 1);
        let mut pairs = [(self.broken, other.broken)].into_iter().chain(by_goal);
        pairs.find(|&(one, other)| differ(one, other)).map_or(Ordering::Equal, |(one, other)| one.total_cmp(&other))
    }

    pub fn beats(&self, other: &Self) -> bool {
        self.compare_up_to(other, Goal::Deliveries).is_lt()
    }

    /// Whether `goal` can be lowered no further.
    pub fn meets(&self, bound: &Self, goal: Goal) -> bool {
        self.broken == 0.0 && (self[goal] < bound[goal] || !differ(self[goal], bound[goal]))
    }

    /// What no schedule can beat in any goal: each job alone in the shop, at its cheapest and at its soonest.
    pub fn bound(problem: &SearchProblem) -> Self {
        let mut bound = Self::default();
        for (job, soonest) in problem.soonest_deliveries().into_iter().enumerate() {
            let Some(least) = problem.least(job) else { continue };
            bound[Goal::Cost] += least.cost;
            bound.add_delivery(problem, job, problem.best_delivery(job, soonest));
        }
        Self { broken: 0.0, ..bound }
    }
}

fn differ(one: f64, other: f64) -> bool {
    (one - other).abs() > ROUNDING * (1.0 + one.abs().min(other.abs()))
}

impl SearchProblem {
    /// For each job, its first delivery if no other job is in its way, or in that of its parts.
    pub fn soonest_deliveries(&self) -> Vec<i64> {
        let shop = &self.shop;
        let mut soonest = vec![0; shop.jobs.len()];
        for place in shop.parts_first() {
            let job = &shop.jobs[place];
            let mut ready = job.parts.iter().map(|&part| soonest[part]).fold(job.release, i64::max);
            for operation in job.operations.clone() {
                let pausable = shop.operations[operation].pausable;
                let ends = shop.modes_of(operation).iter().map(|mode| {
                    let machine = &shop.machines[mode.machine];
                    let free = if mode.time > 0 { machine.free_from } else { 0 };
                    machine.finish(ready.max(free), mode.time, pausable, ALL_OVERTIME)
                });
                ready = (ends.min().unwrap_or(ready) + shop.operations[operation].wait).min(NEVER);
            }
            soonest[place] = if job.operations.is_empty() { 0 } else { ready + shop.delivery_time };
        }
        soonest
    }

    /// Of the jobs of a schedule with this `score`, those that add to its measure by being late, each with how late.
    pub fn late_jobs(&self, deliveries: impl Iterator<Item = (usize, i64)>, score: &Score) -> Vec<(usize, i64)> {
        let last = (self.objective == Objective::Makespan).then_some(score[Goal::Measure] as i64 - 1);
        let lateness = deliveries.map(|(job, delivery)| (job, delivery - last.unwrap_or(self.on_time(job))));
        lateness.filter(|&(_, lateness)| lateness > 0).collect()
    }

    /// The first of the best deliveries of a job that cannot be delivered before `soonest`.
    pub fn best_delivery(&self, job: usize, soonest: i64) -> i64 {
        let dates = &self.shop.jobs[job];
        let candidates = [soonest, dates.earliest.min(dates.due).max(soonest), dates.earliest.max(soonest)];
        candidates.into_iter().min_by(|&a, &b| self.miss(job, a).total_cmp(&self.miss(job, b))).unwrap_or(soonest)
    }
}
