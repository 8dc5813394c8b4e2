//! One goal of one problem, with the scales that its temperatures and its work are measured in.

use common::Objective;

use super::Candidate;
use super::cooling::Cooling;
use super::graph::Graph;
use super::targets::Targets;
use crate::compile::Mode;
use crate::crew::{Halt, Random};
use crate::search::{Goal, Score, SearchProblem};

/// The first temperature and the last, in typical rises: where deliveries are traded, and for the other goals.
const TRADING_TEMPERATURES: (f64, f64) = (0.3, 0.007);
const TEMPERATURES: (f64, f64) = (0.6, 0.012);
/// Promised work is searched at this share of those, since most of it should stay where it is.
const CALM: f64 = 0.3;
/// How many operations a round of annealing times, for each in the schedule.
const TIMINGS: f64 = 20.0;
/// Roughly what one core takes for an operation in a sweep, and for timing one.
const SWEEP_SECONDS: f64 = 0.4e-6;
const TIMING_SECONDS: f64 = 25e-9;

#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    pub problem: &'a SearchProblem,
    pub goal: Goal,
    pub bound: Score,
    /// Of an operation in its quickest mode.
    pub mean_time: f64,
    /// The size of a typical move, in money and in the goal's own unit.
    pub typical_cost: f64,
    typical_rise: f64,
    /// How many jobs a delay of one operation may make later: those that are late, within limits.
    crowding: f64,
    pub has_commitments: bool,
}

impl<'a> Stage<'a> {
    pub fn new(problem: &'a SearchProblem, goal: Goal, bound: Score, start: &Candidate) -> Self {
        let shop = &problem.shop;
        let mean = |of: &dyn Fn(&[Mode]) -> f64| {
            (0..shop.operations.len()).map(|operation| of(shop.modes_of(operation))).sum::<f64>()
                / shop.operations.len().max(1) as f64
        };
        let mean_time = mean(&|modes| modes.iter().map(|mode| mode.time).min().unwrap_or(0) as f64).max(1.0);
        // What a dearer machine adds, with a little for overtime and set-ups, so that one machine has a scale too.
        let typical_cost = mean(&|modes| {
            let least = modes.iter().map(|mode| mode.cost).fold(f64::MAX, f64::min);
            let extras =
                |mode: &Mode| 0.1 * shop.machines[mode.machine].premium.abs() * mode.time as f64 + 0.01 * mode.cost;
            modes.iter().map(|mode| mode.cost - least + extras(mode)).sum::<f64>() / modes.len() as f64
        })
        .max(1e-6);
        let mut weights: Vec<f64> = shop.jobs.iter().map(|job| job.weight).filter(|&weight| weight > 0.0).collect();
        weights.sort_by(f64::total_cmp);
        let usual_weight = weights.get(weights.len() * 2 / 3).copied().unwrap_or(1.0);
        let typical_rise = match (goal, problem.objective) {
            (Goal::Measure, Objective::WindowMisses) => 0.3 * usual_weight,
            (Goal::Measure, Objective::Makespan) | (Goal::LastDelivery | Goal::Deliveries, _) => 0.3 * mean_time,
            (Goal::Measure, _) => usual_weight * mean_time,
            (Goal::Cost, _) => typical_cost,
            (Goal::SetupTime, _) => 0.1 * mean_time,
        };
        let late = if goal == Goal::Deliveries { shop.jobs.len() } else { start.late_jobs(problem).len() };
        let crowding = late.clamp(4, 200) as f64;
        Self {
            problem,
            goal,
            bound,
            crowding,
            mean_time,
            typical_cost,
            typical_rise,
            has_commitments: problem.has_commitments(),
        }
    }

    /// Whether it weighs one job's delivery against another's.
    pub fn trades_deliveries(&self) -> bool {
        !matches!(self.goal, Goal::Cost | Goal::SetupTime)
    }

    pub fn is_by_last_delivery(&self) -> bool {
        self.goal == Goal::LastDelivery || self.goal == Goal::Measure && self.problem.objective == Objective::Makespan
    }

    /// Whether it is a sum over jobs that each have their own dates, so that a gain anywhere is a gain for the whole.
    pub fn is_local(&self) -> bool {
        self.goal == Goal::Measure && !self.is_by_last_delivery()
    }

    pub fn is_optimal(&self, score: &Score) -> bool {
        score.meets(&self.bound, self.goal)
    }

    /// The usual first temperature and last.
    pub fn temperatures(&self) -> (f64, f64) {
        let (hot, cold) = match (self.trades_deliveries(), TRADING_TEMPERATURES) {
            (true, (hot, cold)) => (hot * self.crowding.powf(0.25), cold * self.crowding.sqrt()),
            (false, _) => TEMPERATURES,
        };
        let scale = self.typical_rise * if self.has_commitments { CALM } else { 1.0 };
        (hot * scale, cold * scale)
    }

    /// For each operation of the schedule. A move takes longer to judge the more jobs are late.
    pub fn timings_per_round(&self) -> f64 {
        if self.trades_deliveries() { TIMINGS * self.crowding.powf(0.25) } else { 0.0 }
    }

    /// Roughly how long one core takes for a round on the whole schedule. It is a formula, so that runs can be repeated.
    pub fn round_seconds(&self) -> f64 {
        self.problem.shop.operations.len() as f64 * (SWEEP_SECONDS + self.timings_per_round() * TIMING_SECONDS)
    }

    /// A last delivery is brought forward by half an operation at a time.
    pub fn targets(&self, graph: &Graph, score: &Score) -> Targets {
        Targets::new(graph, score, self.goal, (self.mean_time / 2.0).ceil() as i64)
    }

    /// The schedule after a few rounds so warm that any move which keeps the promises is made.
    pub fn shuffle(&self, start: &Candidate, halt: &Halt, random: &mut Random) -> Candidate {
        let graph = Graph::new(self.problem, &start.genome);
        let targets = self.targets(&graph, &start.score);
        let mut cooling = Cooling::new(*self, graph, targets, 100.0);
        (0..3).for_each(|_| cooling.round(0.0, halt, random));
        Candidate::new(self.problem, &cooling.graph.genome())
    }

    /// Cools the whole schedule, as [`Cooling::run`] does.
    pub fn cool(
        &self,
        start: Candidate,
        warmth: f64,
        progress: &dyn Fn(u64) -> f64,
        halt: &Halt,
        random: &mut Random,
    ) -> Candidate {
        let graph = Graph::new(self.problem, &start.genome);
        let targets = self.targets(&graph, &start.score);
        let best = Cooling::new(*self, graph, targets, warmth).run(start.score, &self.bound, progress, halt, random);
        best.map_or(start, |(best, _)| Candidate::new(self.problem, &best))
    }
}
