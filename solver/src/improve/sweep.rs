//! Sweeps: moves of single operations that are each judged in constant time, however large the schedule is.
//!
//! A pass backward gives every operation its latest start. A pass forward then takes the operations one by one. Each
//! may go to another machine, change machines with the operation that is next there, or let its follower go first.
//! The ends behind it are exact, and a move changes no latest start ahead of it. So whatever keeps those latest
//! starts keeps every deadline, and nothing has to be timed again.

use super::graph::{Graph, Node, NodeId};
use crate::compile::{Mode, NEVER};
use crate::crew::{Random, below, exponential};
use crate::timing::{ALL_OVERTIME, Gap, Run, Work};

/// How many other machines an operation tries in one sweep, at most.
const MODES_TRIED: usize = 3;

/// What a move is judged by. One that adds 1 in all is made with a chance of 1/e.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Weights {
    /// For a unit of money. With 0, all overtime that saves time is bought.
    pub cost: f64,
    /// For a step of set-up time.
    pub setup: f64,
    /// For an arc with no slack. It halves at `slack_scale` steps of slack.
    pub tightness: f64,
    pub slack_scale: f64,
    /// An operation that buys all the overtime that saves time, whatever it costs. Others may then need less, and the
    /// next sweep gives back what they did not use. Without this, overtime could not move from one operation to another.
    pub buyer: Option<NodeId>,
}

/// Working space for sweeps, so that they allocate nothing.
#[derive(Default)]
pub(super) struct Sweeper {
    order: Vec<NodeId>,
    /// For each machine, the last node that has been passed.
    passed: Vec<NodeId>,
}

/// An operation as it would run in one place.
#[derive(Clone, Copy)]
struct Trial {
    mode: Mode,
    work: Work,
    gap: Gap,
    run: Run,
    /// Its cost, set-ups and tightness, by their weights.
    load: f64,
}

/// What lies before a place on a machine: when it ends, and its family.
type Before = (i64, u32);

struct Pass<'a, 'b> {
    graph: &'b mut Graph<'a>,
    space: &'b mut Sweeper,
    weights: Weights,
    has_commitments: bool,
    random: &'b mut Random,
}

impl Sweeper {
    /// The pass forward. The latest starts must be fresh.
    pub fn sweep(&mut self, graph: &mut Graph, weights: Weights, has_commitments: bool, random: &mut Random) {
        self.passed.clear();
        self.passed.extend((0..graph.problem.shop.machines.len()).map(|machine| graph.head(machine)));
        self.order.clear();
        let count = graph.order.len();
        graph.nodes[..count].iter_mut().for_each(|node| node.passed = false);
        let mut pass = Pass { graph, space: self, weights, has_commitments, random };
        for place in 0..count {
            let id = pass.graph.order[place];
            if !pass.graph[id].passed {
                pass.take(id);
            }
        }
        std::mem::swap(&mut graph.order, &mut self.order);
    }
}

impl Pass<'_, '_> {
    #[inline]
    fn take(&mut self, id: NodeId) {
        let (node, ready) = (&self.graph[id], self.graph.ready(id));
        let stay = (node.time > 0 && !node.fixed).then(|| self.stay(id, ready)).flatten();
        let Some(stay) = stay else { return self.pass_unchanged(id) };
        if !is_movable(node) {
            return self.pass(id, stay);
        }
        let modes = self.graph.modes(id);
        for _ in 0..(modes.len() - 1).min(MODES_TRIED) {
            let mode = modes[below(modes.len(), self.random)];
            let is_other = mode.machine != stay.mode.machine && mode.time > 0;
            if is_other && (self.transfer(id, ready, &stay, mode) || self.exchange(id, ready, &stay, mode)) {
                return;
            }
        }
        if below(2, self.random) == 0 || !self.swap(id, ready, &stay) {
            self.pass(id, stay);
        }
    }

    /// The operation where it is. It must be the first on its machine that has not been passed.
    #[inline]
    fn stay(&self, id: NodeId, ready: i64) -> Option<Trial> {
        let (node, mode) = (&self.graph[id], self.graph.mode(id));
        let ready = if node.is_held { ready.max(node.hold) } else { ready };
        self.trial(id, ready, mode, self.before(mode.machine), node.next)
    }

    /// Moves the operation to another machine, ahead of all that has not been passed there.
    #[inline]
    fn transfer(&mut self, id: NodeId, ready: i64, stay: &Trial, mode: Mode) -> bool {
        let allowed = stay.load + exponential(self.random);
        if self.weights.cost * mode.cost > allowed + self.weights.tightness {
            return false;
        }
        let next = self.front(mode.machine);
        let Some(trial) = self.trial(id, ready, mode, self.before(mode.machine), next) else { return false };
        let (left, taken) =
            (self.empty_load(stay.mode.machine, self.graph[id].next), self.empty_load(mode.machine, next));
        let is_made = left.is_finite() && trial.load + left <= allowed + taken.min(f64::MAX);
        if is_made {
            self.pass(id, trial);
        }
        is_made
    }

    /// Lets the operation change machines with the one that is next on the other.
    #[inline]
    fn exchange(&mut self, id: NodeId, ready: i64, stay: &Trial, mode: Mode) -> bool {
        let (graph, home) = (&*self.graph, stay.mode.machine);
        let other = self.front(mode.machine);
        let is_in_reach =
            graph.is_operation(other) && ready + mode.time <= graph[id].end_by.min(graph[graph[other].next].latest);
        let other_mode = is_in_reach.then(|| graph.problem.shop.mode_on(graph[other].operation as usize, home));
        let Some(&other_mode) = other_mode.flatten().filter(|mode| mode.time > 0) else { return false };
        let allowed = stay.load + exponential(self.random);
        let by_modes = mode.cost + other_mode.cost - graph.mode(other).cost;
        let may_save_more = graph[other].overtime > 0 || graph.machine(other).has_setups();
        if !may_save_more && self.weights.cost * by_modes > allowed + self.weights.tightness {
            return false;
        }
        let Some(other_ready) = self.ready_to_move(other) else { return false };
        let trials = || {
            let there = self.trial(id, ready, mode, self.before(mode.machine), graph[other].next)?;
            let here = self.trial(other, other_ready, other_mode, self.before(home), graph[id].next)?;
            Some((there, here, self.stay(other, other_ready)?))
        };
        let Some((there, here, other_stay)) = trials() else { return false };
        let is_made = there.load + here.load <= allowed + other_stay.load;
        if is_made {
            self.pass(id, there);
            self.pass(other, here);
        }
        is_made
    }

    /// Lets the operation's follower on its machine go first.
    #[inline]
    fn swap(&mut self, id: NodeId, ready: i64, stay: &Trial) -> bool {
        let (graph, other) = (&*self.graph, self.graph[id].next);
        let Some(other_ready) = self.ready_to_move(other) else { return false };
        let (before, other_mode, next) = (self.before(stay.mode.machine), graph.mode(other), graph[other].next);
        let trials = || {
            // The pair may spend again the overtime that it has now.
            let overtime = graph[id].overtime.max(graph[other].overtime);
            let first = self.first_of_pair(other, other_ready, other_mode, before, overtime)?;
            let second = self.trial(id, ready, stay.mode, (first.run.end, graph[other].family), next)?;
            let old_first = self.weigh(id, stay.mode, stay.work, stay.gap, stay.run, (NEVER, 0));
            let old_second = self.trial(other, other_ready, other_mode, (stay.run.end, graph[id].family), next)?;
            Some((first, second, old_first.load + old_second.load))
        };
        let Some((first, second, old_load)) = trials() else { return false };
        let is_made = first.load + second.load <= old_load + exponential(self.random);
        if is_made {
            self.pass(other, first);
            self.pass(id, second);
        }
        is_made
    }

    #[inline]
    fn before(&self, machine: usize) -> Before {
        let last = &self.graph[self.space.passed[machine]];
        (last.end, last.family)
    }

    /// The first node on a machine that has not been passed.
    #[inline]
    fn front(&self, machine: usize) -> NodeId {
        self.graph[self.space.passed[machine]].next
    }

    /// When it is ready, if it is an operation that may move and waits for nothing that is still to be passed.
    #[inline]
    fn ready_to_move(&self, id: NodeId) -> Option<i64> {
        let graph = &*self.graph;
        let is_free = || is_movable(&graph[id]) && graph.predecessors(id).iter().all(|arc| graph[arc.node].passed);
        (graph.is_operation(id) && is_free()).then(|| graph.ready(id))
    }

    /// How the operation would run between `before` and the node `next`, if it keeps every latest start there.
    #[inline(always)]
    fn trial(&self, id: NodeId, ready: i64, mode: Mode, before: Before, next: NodeId) -> Option<Trial> {
        let (graph, node) = (&*self.graph, &self.graph[id]);
        if ready.max(before.0) + mode.time > node.end_by.min(graph[next].latest) {
            return None;
        }
        let (machine, (work, gap)) =
            (&graph.problem.shop.machines[mode.machine], self.placement(id, ready, mode, before));
        let behind = graph.free_by(machine, node.family, next);
        let end_by = node.end_by.min(behind.0);
        let run = match self.weights.cost > 0.0 {
            true => machine.cheapest_run(work, gap, end_by)?,
            false => Some(machine.fastest_run(work, gap)).filter(|run| run.end <= end_by)?,
        };
        Some(self.weigh(id, mode, work, gap, run, behind))
    }

    /// The same, ahead of an operation that is tried next.
    #[inline]
    fn first_of_pair(&self, id: NodeId, ready: i64, mode: Mode, before: Before, overtime: i64) -> Option<Trial> {
        let (machine, (work, gap)) = (self.graph.machine(id), self.placement(id, ready, mode, before));
        let run = match self.weights.cost > 0.0 {
            true => machine.earliest_run(work, gap, (overtime, 0)),
            false => machine.fastest_run(work, gap),
        };
        (run.end <= self.graph[id].end_by).then(|| self.weigh(id, mode, work, gap, run, (NEVER, 0)))
    }

    #[inline(always)]
    fn placement(&self, id: NodeId, ready: i64, mode: Mode, (free, family): Before) -> (Work, Gap) {
        let node = &self.graph[id];
        let setup = self.graph.problem.shop.machines[mode.machine].setup(family, node.family);
        (Work { time: mode.time, pausable: node.pausable, setup }, Gap { free, ready })
    }

    /// `behind` is when the machine must be free for the next node, and the set-up that this then needs.
    #[inline(always)]
    fn weigh(&self, id: NodeId, mode: Mode, work: Work, gap: Gap, run: Run, behind: (i64, i64)) -> Trial {
        let (problem, node, setups) = (self.graph.problem, &self.graph[id], work.setup + behind.1);
        let mut load = self.weights.setup * setups as f64
            + self.tightness(node.end_by - run.end)
            + self.tightness(behind.0 - run.end);
        if self.weights.cost > 0.0 {
            let machine = &problem.shop.machines[mode.machine];
            let mut cost = mode.cost + machine.cost(setups, run.overtime + run.setup_overtime);
            if self.has_commitments {
                cost += problem.price_of_moving(node.operation as usize, mode.machine as u32, run.end - mode.time);
            }
            load += self.weights.cost * cost;
        }
        Trial { mode, work, gap, run, load }
    }

    /// The load of a machine's front if `next` follows the last passed node at once. Infinite if it cannot.
    #[inline]
    fn empty_load(&self, machine: usize, next: NodeId) -> f64 {
        let ((free, family), machine) = (self.before(machine), &self.graph.problem.shop.machines[machine]);
        let (free_by, setup) = self.graph.free_by(machine, family, next);
        if free_by < free {
            return f64::INFINITY;
        }
        self.weights.cost * machine.cost(setup, 0) + self.weights.setup * setup as f64 + self.tightness(free_by - free)
    }

    #[inline]
    fn tightness(&self, slack: i64) -> f64 {
        let Weights { tightness, slack_scale, .. } = self.weights;
        tightness * slack_scale / (slack_scale + slack as f64)
    }

    /// Makes a trial true.
    #[inline]
    fn pass(&mut self, id: NodeId, Trial { mode, work, gap, mut run, .. }: Trial) {
        let machine = &self.graph.problem.shop.machines[mode.machine];
        if self.weights.buyer == Some(id) && !self.graph[id].is_held {
            run = machine.earliest_run(work, gap, (ALL_OVERTIME, ALL_OVERTIME));
        }
        let price = self.weights.cost * machine.premium;
        let last = std::mem::replace(&mut self.space.passed[mode.machine], id);
        if self.graph[id].previous != last {
            self.graph.unlink(id);
            self.graph.link(id, last);
        }
        let node = &mut self.graph[id];
        (node.machine, node.time, node.end) = (mode.machine as u32, mode.time, run.end);
        (node.overtime, node.setup_overtime, node.passed) = (run.overtime, run.setup_overtime, true);
        if !node.is_held || !node.pausable {
            let is_placed_by_price = price > 0.0 && run.overtime > 0 && !node.pausable;
            node.hold = if is_placed_by_price {
                run.end - node.time
            } else if node.is_held {
                node.hold
            } else {
                0
            };
        }
        self.space.order.push(id);
    }

    fn pass_unchanged(&mut self, id: NodeId) {
        (self.graph[id].end, self.graph[id].passed) = (self.graph.earliest_end(id), true);
        if self.graph[id].time > 0 {
            self.space.passed[self.graph[id].machine as usize] = id;
        }
        self.space.order.push(id);
    }
}

#[inline]
fn is_movable(node: &Node) -> bool {
    !node.fixed && !node.is_held
}
