//! What one goal asks of each job's last operation: the ends that cost nothing, and the end that it must not pass.

use common::Objective;

use super::graph::{Graph, LAST_END, Node};
use crate::crew::{Random, below, between, pick};
use crate::search::{Goal, Score};

/// For the end of a job's last operation.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Target {
    pub earliest: i64,
    pub due: i64,
    /// 0 where the goal does not count it.
    pub early_weight: f64,
    pub late_weight: f64,
    /// A later end would break a promise, or be worse by an earlier goal.
    limit: i64,
    /// Past this end the job adds to the measure with every step. Once that is an earlier goal, it may not end later.
    firm_due: i64,
    /// A sooner end would be worse by an earlier goal.
    pub not_before: i64,
}

#[derive(Clone, Debug)]
pub(super) struct Targets {
    /// For each job.
    targets: Vec<Target>,
    /// A job pays its weight for a miss of any size.
    pub per_miss: bool,
}

impl Target {
    /// The end that a job's last operation must not pass, if it ends at `end` now.
    #[inline]
    pub fn limit(&self, end: i64) -> i64 {
        self.limit.min(self.firm_due.max(end))
    }
}

impl Targets {
    /// The targets of `goal` for schedules that are to be no worse than `graph`, with its `score`, by earlier goals.
    /// Where the goal is the last delivery, every job is due `margin` before it.
    pub fn new(graph: &Graph, score: &Score, goal: Goal, margin: i64) -> Self {
        let problem = graph.problem;
        let by_makespan = problem.objective == Objective::Makespan;
        let mut targets = vec![Target::default(); problem.shop.jobs.len()];
        for node in graph.operations().iter().filter(|node| node.is_last) {
            let (number, delivery) = (node.job as usize, graph.delivery(node));
            let (job, terms, lag) = (&problem.shop.jobs[number], &problem.terms[number], delivery - node.end);
            let (last_delivery, counts) = (score[Goal::LastDelivery] as i64, terms.planned.is_none());
            let limit = match goal {
                Goal::Measure => terms.promise,
                _ if by_makespan && counts => (score[Goal::Measure] as i64).min(terms.promise),
                _ if by_makespan || job.weight == 0.0 => terms.promise,
                _ => problem.deadline_for(number, delivery),
            };
            let limit = if goal > Goal::LastDelivery { limit.min(last_delivery) } else { limit };
            let (due, late_weight) = match goal {
                Goal::Measure if by_makespan => (score[Goal::Measure] as i64 - margin, f64::from(counts)),
                Goal::Measure => (job.due, job.weight),
                Goal::LastDelivery => (last_delivery - margin, 1.0),
                Goal::Deliveries => (0, 1.0),
                Goal::Cost | Goal::SetupTime => (limit, 0.0),
            };
            let is_paid_by_the_step = !by_makespan && problem.objective != Objective::WindowMisses && job.weight > 0.0;
            let is_held = |in_this_goal: bool| node.is_held && in_this_goal;
            targets[number] = Target {
                earliest: job.earliest - lag,
                due: due.min(LAST_END) - lag,
                early_weight: if is_held(goal == Goal::Measure) { job.early_weight } else { 0.0 },
                late_weight,
                limit: limit.min(LAST_END) - lag,
                firm_due: if goal > Goal::Measure && is_paid_by_the_step {
                    job.due.min(LAST_END) - lag
                } else {
                    LAST_END
                },
                not_before: if is_held(goal > Goal::Measure) { node.end.min(job.earliest - lag) } else { 0 },
            };
        }
        Self { targets, per_miss: goal == Goal::Measure && problem.objective == Objective::WindowMisses }
    }

    /// Makes a few of the jobs that are late in `graph` weigh much more, and a few other jobs much less.
    pub fn bias(&mut self, graph: &Graph, random: &mut Random) {
        let late = self.places_of_penalties(graph);
        let any: Vec<usize> = (0..graph.order.len()).filter(|&place| graph[graph.order[place]].is_last).collect();
        let mut scale = |places: &[usize], by: f64, random: &mut Random| {
            if let Some(place) = pick(places, random) {
                self.targets[graph[graph.order[place]].job as usize].late_weight *= by;
            }
        };
        for _ in 0..=below(2, random) {
            scale(&late, between((2.0, 20.0), random), random);
        }
        for _ in 0..below(3, random) {
            scale(if below(2, random) == 0 { &late } else { &any }, 0.01, random);
        }
    }

    /// The places in the order of `graph` of the last operations whose jobs pay a penalty.
    pub fn places_of_penalties(&self, graph: &Graph) -> Vec<usize> {
        let pays = |node: &Node| node.is_last && self.penalty(node, node.end) > 0.0;
        (0..graph.order.len()).filter(|&place| pays(&graph[graph.order[place]])).collect()
    }

    #[inline]
    pub fn of(&self, last: &Node) -> &Target {
        &self.targets[last.job as usize]
    }

    /// The last end of a job's last operation that adds no more than `rise` to what the job pays now.
    #[inline]
    pub fn latest_end(&self, last: &Node, rise: f64) -> i64 {
        let target = self.of(last);
        let margin = match self.per_miss {
            true if last.end > target.due || rise >= target.late_weight => LAST_END,
            true => 0,
            false if target.late_weight > 0.0 => ((rise / target.late_weight) as i64).min(LAST_END),
            false => LAST_END,
        };
        (last.end.max(target.due) + margin).min(target.limit(last.end))
    }

    /// What a job pays if its last operation ends at `end`.
    #[inline]
    pub fn penalty(&self, last: &Node, end: i64) -> f64 {
        let (target, most) = (self.of(last), if self.per_miss { 1 } else { i64::MAX });
        let (late, early) = ((end - target.due).clamp(0, most), (target.earliest - end).clamp(0, most));
        target.late_weight * late as f64 + target.early_weight * early as f64
    }
}
