//! Annealing for due dates. Each move changes the longest path to a job that misses its window, and is timed exactly.
//!
//! Where earliness is punished, each job's last operation also has a *hold*: a time before which it does not end.

use rand::RngExt;

use super::genome::Genome;
use super::graph::{Graph, Move};
use super::model::{Job, Model, Ticks};
use super::rules::Rules;
use crate::crew::{Halt, Random, pick};
use crate::penalty::{Charge, Cooling};

/// The chance that an operation which has passed one neighbour passes the next too.
const FURTHER: f32 = 0.4;

pub(crate) struct Annealer<'a, R, const HOLDS: bool> {
    graph: Graph<'a, R>,
    charge: Charge,
    value: i64,
    holds: Vec<Ticks>,
    /// The ends before the move on trial.
    ends: Vec<Ticks>,
    /// The jobs that pay a penalty.
    missing: Vec<usize>,
    /// For each job, the operations on its longest path that are worth moving, if they are known.
    paths: Vec<Vec<usize>>,
    is_flexible: bool,
}

enum Change {
    Move(Move),
    Hold { node: usize, until: Ticks },
}

impl<'a, R: Rules, const HOLDS: bool> Annealer<'a, R, HOLDS> {
    pub fn new(model: &'a Model, start: &Genome, charge: Charge) -> Self {
        let mut holds = vec![0; model.nodes.len()];
        for job in model.jobs.iter().filter(|job| HOLDS && job.window.early_weight > 0) {
            holds[job.last()] = start.end[job.last()].min(job.window.earliest as Ticks);
        }
        let (graph, paths) = (Graph::new(model, start), vec![Vec::new(); model.jobs.len()]);
        let (ends, is_flexible) = (graph.end.clone(), model.is_flexible());
        let mut annealer = Self { graph, charge, value: 0, holds, ends, missing: Vec::new(), paths, is_flexible };
        let value = annealer.retime(0);
        annealer.accept(value);
        annealer
    }

    pub fn genome(&self) -> Genome {
        self.graph.genome(self.value)
    }

    /// The best schedule that it meets while it cools. It ends early at `bound`.
    pub fn run(mut self, mut cooling: Cooling, bound: i64, halt: &Halt, random: &mut Random) -> Genome {
        let mut best = self.genome();
        while best.value > bound && cooling.goes_on(halt) {
            let Some(change) = self.propose(random) else { continue };
            let (undo, stale) = self.make(change);
            let value = self.retime(stale);
            if cooling.accepts(value - self.value, random) {
                self.accept(value);
                if value < best.value {
                    self.graph.save(value, &mut best);
                }
            } else {
                self.make(undo);
                self.graph.end.copy_from_slice(&self.ends);
            }
        }
        best
    }

    /// Returns the change that undoes this one, and the place from which ends are stale.
    #[inline]
    fn make(&mut self, change: Change) -> (Change, usize) {
        match change {
            Change::Move(step) => {
                let undo = Move { mode: self.graph.mode(step.node), after: self.graph.before(step.node), ..step };
                (Change::Move(undo), self.graph.apply(step).start)
            }
            Change::Hold { node, until } => {
                let until = std::mem::replace(&mut self.holds[node], until);
                (Change::Hold { node, until }, self.graph.place[node] as usize)
            }
        }
    }

    #[inline]
    fn retime(&mut self, from: usize) -> i64 {
        let holds = &self.holds[..];
        self.graph
            .update_held_ends(from..self.graph.order.len(), |node, end| if HOLDS { end.max(holds[node]) } else { end });
        self.graph.model.jobs.iter().map(|job| self.penalty(job)).sum()
    }

    #[inline]
    fn penalty(&self, job: &Job) -> i64 {
        let (end, window) = (i64::from(self.graph.end[job.last()]), &job.window);
        if HOLDS { window.penalty(end, self.charge) } else { window.late_weight * (end - window.due).max(0) }
    }

    fn accept(&mut self, value: i64) {
        self.value = value;
        self.ends.copy_from_slice(&self.graph.end);
        self.paths.iter_mut().for_each(Vec::clear);
        let jobs = &self.graph.model.jobs;
        self.missing.resize(jobs.len(), 0);
        let mut count = 0;
        for (index, job) in jobs.iter().enumerate() {
            self.missing[count] = index;
            count += usize::from(self.penalty(job) > 0);
        }
        self.missing.truncate(count);
    }

    #[inline]
    fn propose(&mut self, random: &mut Random) -> Option<Change> {
        let index = pick(&self.missing, random)?;
        let job = &self.graph.model.jobs[index];
        let end = self.graph.end[job.last()];
        if HOLDS && job.window.is_early(end.into()) {
            return self.put_off(job, random);
        }
        if self.paths[index].is_empty() {
            self.trace(index, random);
        }
        let node = pick(&self.paths[index], random)?;
        if self.is_held(node) {
            let lateness = (i64::from(end) - job.window.due).min(self.holds[node].into()) as Ticks;
            let sooner = if random.random() { lateness } else { random.random_range(1..=lateness.max(1)) };
            Some(Change::Hold { node, until: self.holds[node] - sooner })
        } else if self.graph.model.modes(node).len() > 1 && random.random() {
            self.reinsert(node, random).map(Change::Move)
        } else if random.random() {
            let blocker = Some(self.graph.before(node)).filter(|&before| self.graph.is_operation(before))?;
            self.defer(blocker, random).map(Change::Move)
        } else {
            self.advance(node, random).map(Change::Move)
        }
    }

    /// Notes the operations on a job's longest path that wait for their machine, have a choice of machines, or
    /// are held.
    #[inline]
    fn trace(&mut self, job: usize, random: &mut Random) {
        let (mut node, mut coins) = (self.graph.model.jobs[job].last(), random.random::<u64>());
        let mut path = std::mem::take(&mut self.paths[job]);
        while self.graph.is_operation(node) {
            coins = coins.rotate_left(1);
            let blocker = self.graph.blocker(node, coins & 1 == 1);
            path.push(node);
            if self.is_held(node) {
                break;
            }
            let has_choice = self.is_flexible && self.graph.model.modes(node).len() > 1;
            path.truncate(
                path.len() - usize::from((blocker != self.graph.before(node) || blocker == node - 1) & !has_choice),
            );
            node = blocker;
        }
        self.paths[job] = path;
    }

    #[inline]
    fn is_held(&self, node: usize) -> bool {
        HOLDS && self.holds[node] == self.graph.end[node]
    }

    /// Puts `node` before its machine's previous operation, or before several.
    #[inline]
    fn advance(&self, node: usize, random: &mut Random) -> Option<Move> {
        let graph = &self.graph;
        let may_pass = |other: usize| {
            graph.is_operation(other) && !graph.any_predecessor(node, |before| graph.may_reach(other, before))
        };
        let mut after = graph.before(node);
        if !may_pass(after) {
            return None;
        }
        after = graph.before(after);
        while random.random::<f32>() < FURTHER && may_pass(after) {
            after = graph.before(after);
        }
        Some(Move { node, mode: graph.mode(node), after })
    }

    /// Puts `node` behind its machine's next operation, or behind several.
    #[inline]
    fn defer(&self, node: usize, random: &mut Random) -> Option<Move> {
        let graph = &self.graph;
        let may_pass =
            |other: usize| graph.is_operation(other) && !graph.any_successor(node, |next| graph.may_reach(next, other));
        let mut after = Some(graph.after(node)).filter(|&other| may_pass(other))?;
        while random.random::<f32>() < FURTHER && may_pass(graph.after(after)) {
            after = graph.after(after);
        }
        Some(Move { node, mode: graph.mode(node), after })
    }

    /// Puts `node` on another machine, behind all that ends there by some time between its job's previous end and
    /// its own. The ends still rise along every arc then, so there is no cycle.
    fn reinsert(&self, node: usize, random: &mut Random) -> Option<Move> {
        let graph = &self.graph;
        let mode = pick(graph.model.modes(node), random).filter(|mode| mode.machine != graph.machine[node])?;
        let time = random.random_range(graph.end[node - 1]..=graph.end[node]);
        let mut after = graph.model.anchor(mode.machine as usize);
        while graph.is_operation(graph.after(after)) && graph.end[graph.after(after)] <= time {
            after = graph.after(after);
        }
        Some(Move { node, mode, after })
    }

    /// Holds an early job for longer, or moves its last operation out of the way of others.
    fn put_off(&self, job: &Job, random: &mut Random) -> Option<Change> {
        let (node, earliest) = (job.last(), job.window.earliest as Ticks);
        match random.random_range(0..4) {
            0 => Some(Change::Hold { node, until: earliest }),
            1 => Some(Change::Hold { node, until: random.random_range(self.graph.end[node] + 1..=earliest) }),
            2 => self.reinsert(node, random).map(Change::Move),
            _ => self.defer(node, random).map(Change::Move),
        }
    }
}
