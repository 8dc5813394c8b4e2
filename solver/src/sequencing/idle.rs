//! The best idle time for given sequences in a job shop.
//!
//! Only a job's last operation gains by waiting, and it drags along the jobs that it has a path to. Which early jobs
//! to hold back is therefore a choice of gains that bring costs with them: a minimum cut.

use super::genome::Genome;
use super::graph::Graph;
use super::model::{Job, Model, Ticks};
use super::rules::Rules;
use crate::crew::Halt;
use crate::penalty::{Charge, Window};

/// With more jobs than this the cuts take too long, and the holds that annealing found have to do.
const MOST_JOBS: usize = 200;

const NO_PATH: Ticks = Ticks::MIN / 2;

/// The sequences of `genome` with the ends that cost least, unless there are too many jobs or the search is halted.
pub(crate) fn settle<R: Rules>(model: &Model, genome: &Genome, charge: Charge, halt: &Halt) -> Option<Genome> {
    if model.jobs.len() > MOST_JOBS {
        return None;
    }
    let mut graph = Graph::<R>::new(model, genome);
    let windows: Vec<Window> = model.jobs.iter().map(|job| job.window).collect();
    let mut ends: Vec<i64> = model.jobs.iter().map(|job| graph.end[job.last()].into()).collect();
    let mut lags = Vec::new();
    for (job, &end) in model.jobs.iter().zip(&ends) {
        if halt.is_due(0) {
            return None;
        }
        lags.push(if job.window.is_early(end) { lags_from(&mut graph, job) } else { Vec::new() });
    }
    match charge {
        Charge::PerMiss => hold_for_misses(&windows, &lags, &mut ends),
        Charge::PerTick => while !halt.is_due(0) && push_later(&windows, &lags, &mut ends) {},
    }

    let mut holds = vec![0; model.nodes.len()];
    model.jobs.iter().zip(ends).for_each(|(job, end)| holds[job.last()] = end as Ticks);
    graph.end.iter_mut().zip(&model.nodes).for_each(|(end, node)| *end = node.ready);
    graph.update_held_ends(graph.places(), |node, end| end.max(holds[node]));
    Some(graph.genome(graph.penalty(charge)))
}

/// The longest path from the end of `job` to the end of each job: hugely negative if there is none.
fn lags_from<R: Rules>(graph: &mut Graph<R>, job: &Job) -> Vec<i64> {
    graph.end.fill(NO_PATH);
    graph.end[job.last()] = 0;
    graph.update_ends(graph.place[job.last()] as usize + 1..graph.order.len());
    let lag = |other: &Job| Some(graph.end[other.last()].into()).filter(|&lag| lag >= 0).unwrap_or(i64::MIN / 2);
    graph.model.jobs.iter().map(lag).collect()
}

/// A job that waits for its window gains its early weight, and costs the weights of the jobs that it makes late.
fn hold_for_misses(windows: &[Window], lags: &[Vec<i64>], ends: &mut [i64]) {
    let is_on_time = |job: usize| ends[job] <= windows[job].due;
    let makes_late =
        |held: usize, job: usize| is_on_time(job) && windows[held].earliest + lags[held][job] > windows[job].due;
    for held in Trade::new(windows, ends, makes_late).best() {
        ends[held] = windows[held].earliest;
    }
}

/// Pushes the set of jobs that gains most by it, as far as that gain stays the same. The penalty is convex, so once
/// no set gains, the ends are the best.
fn push_later(windows: &[Window], lags: &[Vec<i64>], ends: &mut [i64]) -> bool {
    let slack = |pushed: usize, job: usize| ends[job] - ends[pushed] - lags[pushed][job];
    let pushed =
        Trade::new(windows, ends, |pushed, job| slack(pushed, job) == 0 && ends[job] >= windows[job].due).best();
    let Some(slacks) =
        (0..ends.len()).map(|job| pushed.iter().map(|&by| slack(by, job)).min()).collect::<Option<Vec<_>>>()
    else {
        return false;
    };
    let room = |job: usize| match slacks[job] {
        0 => [windows[job].earliest, windows[job].due]
            .into_iter()
            .map(|edge| edge - ends[job])
            .filter(|&by| by > 0)
            .min(),
        slack => Some(slack),
    };
    let step = (0..ends.len()).filter_map(room).min().unwrap_or(0);
    ends.iter_mut().zip(&slacks).filter(|&(_, &slack)| slack == 0).for_each(|(end, _)| *end += step);
    step > 0
}

/// A flow from the early jobs' gains to the late weights of the jobs that they burden.
struct Trade {
    gains: Vec<i64>,
    costs: Vec<i64>,
    burdens: Vec<Vec<usize>>,
    /// For each burdened job, the flow from each early one.
    flows: Vec<Vec<i64>>,
    seen: Vec<bool>,
}

impl Trade {
    fn new(windows: &[Window], ends: &[i64], burdens: impl Fn(usize, usize) -> bool) -> Self {
        let count = windows.len();
        let gain = |job: usize| if windows[job].is_early(ends[job]) { windows[job].early_weight } else { 0 };
        let burdened = |early: usize| (0..count).filter(|&job| gain(early) > 0 && burdens(early, job)).collect();
        Self {
            gains: (0..count).map(gain).collect(),
            costs: windows.iter().map(|window| window.late_weight).collect(),
            burdens: (0..count).map(burdened).collect(),
            flows: vec![vec![0; count]; count],
            seen: vec![false; count],
        }
    }

    /// The smallest set of early jobs whose gains exceed their costs by most: those that the greatest flow leaves
    /// a gain to, and those that it could still be shifted to.
    fn best(mut self) -> Vec<usize> {
        let count = self.gains.len();
        for early in 0..count {
            while self.gains[early] > 0 {
                self.seen.fill(false);
                match self.send(early, self.gains[early]) {
                    0 => break,
                    sent => self.gains[early] -= sent,
                }
            }
        }
        self.seen.fill(false);
        for early in 0..count {
            self.send(early, self.gains[early]);
        }
        (0..count).filter(|&job| self.seen[job]).collect()
    }

    /// Sends up to `most` from an early job along one path to a cost that is not yet covered.
    fn send(&mut self, early: usize, most: i64) -> i64 {
        if most == 0 || std::mem::replace(&mut self.seen[early], true) {
            return 0;
        }
        for index in 0..self.burdens[early].len() {
            let job = self.burdens[early][index];
            let mut sent = most.min(self.costs[job]);
            self.costs[job] -= sent;
            for other in 0..self.gains.len() {
                if sent == 0 {
                    sent = self.send(other, most.min(self.flows[job][other]));
                    self.flows[job][other] -= sent;
                }
            }
            if sent > 0 {
                self.flows[job][early] += sent;
                return sent;
            }
        }
        0
    }
}
