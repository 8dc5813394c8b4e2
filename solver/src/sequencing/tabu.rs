//! Tabu search for the makespan: at each step, the best move on one critical path that undoes no recent move.

use std::ops::Range;

use rand::RngExt;

use super::genome::Genome;
use super::graph::{Graph, Move};
use super::model::{Model, Ticks};
use super::moves::{Block, Chooser};
use super::rules::Rules;
use crate::crew::{Halt, Random};

/// For how many steps a move may not be undone. The jobs for each machine add to it, up to `MOST_CROWDING`.
const TENURE: Range<u32> = 2..10;
const MOST_CROWDING: usize = 10;
/// The toll on added work, in sixteenths, and none if negative. Shops that are short of capacity need one and others
/// suffer from it, so each search draws its own.
const THRIFT: Range<i64> = -6..17;

/// The best schedule within `steps` moves of `start`. It ends early at `bound`.
pub(crate) fn search<R: Rules>(
    model: &Model,
    start: &Genome,
    steps: u64,
    bound: i64,
    halt: &Halt,
    random: &mut Random,
) -> Genome {
    let mut graph = Graph::<R>::new(model, start);
    let mut best = graph.genome(graph.makespan().into());
    graph.set_horizon(best.value as Ticks);
    let mut memory = Memory::new(model);
    let (mut path, mut cursors) = (Vec::new(), Vec::new());
    let mut last = critical_exit(&graph, random).0;
    let thrift = random.random_range(THRIFT).max(0);
    let is_flexible = model.is_flexible();

    while u64::from(memory.now) < steps && best.value > bound && !halt.is_due(memory.now.into()) {
        graph.trace(last, random, &mut path);
        let mut choice = Choice::new(&memory, best.value as Ticks, thrift, random);
        let blocks = || path.chunk_by(|&one, &other| graph.after(one) == other).map(|nodes| Block::new(&graph, nodes));
        blocks().for_each(|block| block.shifts(&mut choice));
        if is_flexible {
            cursors.clear();
            cursors.extend(model.anchor(0)..model.nodes.len());
            blocks().for_each(|block| block.transfers(&mut cursors, &mut choice));
        }
        let Some(step) = choice.allowed.or(choice.forbidden) else { break };
        memory.forbid_undoing(&graph, step, path.len(), random);
        let stale = graph.apply(step);
        graph.update_ends(stale.start..graph.order.len());
        graph.update_tails(0..stale.end);

        let makespan;
        (last, makespan) = critical_exit(&graph, random);
        if i64::from(makespan) <= best.value {
            graph.save(makespan.into(), &mut best);
            if R::CALENDARS && makespan < graph.horizon {
                graph.set_horizon(makespan);
            }
        }
    }
    best
}

/// The last node of a critical path, by lot among equals, and the makespan.
#[inline]
fn critical_exit<R: Rules>(graph: &Graph<R>, random: &mut Random) -> (usize, Ticks) {
    let lot: u32 = random.random();
    let ranked = graph.exits().map(|(node, makespan)| i64::from(makespan) << 32 | i64::from(node as u32 ^ lot));
    let highest = ranked.fold(0, i64::max);
    ((highest as u32 ^ lot) as usize, (highest >> 32) as Ticks)
}

/// The step until which each order of two operations, and each machine for an operation, is forbidden.
struct Memory {
    now: u32,
    /// A row for each node, and a column for each job that it may not precede. In large shops jobs share columns.
    orders: Vec<u32>,
    column: Vec<u8>,
    columns: usize,
    /// A row for each node, and a column for each machine. In large shops machines share columns too.
    machines: Vec<u32>,
    tenure: Range<u32>,
}

impl Memory {
    const MOST_COLUMNS: usize = 128;
    const MACHINE_COLUMNS: usize = 64;

    fn new(model: &Model) -> Self {
        let columns = model.jobs.len().min(Self::MOST_COLUMNS);
        let crowding = (model.jobs.len() / model.machines.len()).min(MOST_CROWDING) as u32;
        Self {
            now: 0,
            orders: vec![0; model.nodes.len() * columns],
            column: model.nodes.iter().map(|node| (node.job as usize % columns) as u8).collect(),
            columns,
            machines: vec![0; if model.is_flexible() { model.nodes.len() * Self::MACHINE_COLUMNS } else { 0 }],
            tenure: TENURE.start + crowding..TENURE.end + crowding,
        }
    }

    #[inline]
    fn order(&self, first: usize, second: usize) -> usize {
        first * self.columns + usize::from(self.column[second])
    }

    #[inline]
    fn assignment(node: usize, machine: u32) -> usize {
        node * Self::MACHINE_COLUMNS + machine as usize % Self::MACHINE_COLUMNS
    }

    /// Call this before the move is made.
    fn forbid_undoing<R: Rules>(&mut self, graph: &Graph<R>, step: Move, path_length: usize, random: &mut Random) {
        self.now += 1;
        let Move { node, mode, after } = step;
        let until = self.now + random.random_range(self.tenure.clone());
        if mode.machine != graph.machine[node] {
            let longer = random.random_range(0..=path_length as u32 * 2 / 5);
            self.machines[Self::assignment(node, graph.machine[node])] = until + longer;
        } else if graph.is_operation(after) && graph.place[after] > graph.place[node] {
            let mut passed = node;
            while passed != after {
                passed = graph.after(passed);
                let order = self.order(node, passed);
                self.orders[order] = until;
            }
        } else {
            let mut passed = graph.after(after);
            while passed != node {
                let order = self.order(passed, node);
                self.orders[order] = until;
                passed = graph.after(passed);
            }
        }
    }
}

/// The best allowed move so far, and a forbidden one to fall back on, each by lot among its equals.
struct Choice<'a> {
    memory: &'a Memory,
    /// A move that promises to beat this is allowed in any case.
    record: Ticks,
    /// The toll on added work, in sixteenths.
    thrift: i64,
    random: &'a mut Random,
    allowed: Option<Move>,
    estimate: Ticks,
    equals: u32,
    forbidden: Option<Move>,
    forbidden_seen: u32,
}

impl<'a> Choice<'a> {
    fn new(memory: &'a Memory, record: Ticks, thrift: i64, random: &'a mut Random) -> Self {
        Self {
            memory,
            record,
            thrift,
            random,
            allowed: None,
            estimate: Ticks::MAX,
            equals: 0,
            forbidden: None,
            forbidden_seen: 0,
        }
    }

    #[inline]
    fn consider(&mut self, step: Move, estimate: Ticks, is_forbidden: bool) {
        if !is_forbidden {
            self.equals = if estimate < self.estimate { 1 } else { self.equals + 1 };
            self.estimate = estimate;
            if self.draws(self.equals) {
                self.allowed = Some(step);
            }
        } else if self.allowed.is_none() {
            self.forbidden_seen += 1;
            if self.draws(self.forbidden_seen) {
                self.forbidden = Some(step);
            }
        }
    }

    /// True once in `count` times.
    #[inline]
    fn draws(&mut self, count: u32) -> bool {
        count == 1 || u64::from(self.random.random::<u32>()) * u64::from(count) < 1 << 32
    }
}

impl Chooser for Choice<'_> {
    #[inline]
    fn cutoff(&self) -> Ticks {
        self.estimate
    }

    #[inline]
    fn toll(&self, added_work: Ticks) -> Ticks {
        (i64::from(added_work) * self.thrift / 16) as Ticks
    }

    #[inline]
    fn shift(&mut self, step: Move, estimate: Ticks, passed: &[usize], later: bool) {
        let memory = self.memory;
        let new_order = |&other| if later { memory.order(other, step.node) } else { memory.order(step.node, other) };
        let undoes = || passed.iter().map(new_order).any(|order| memory.orders[order] > memory.now);
        self.consider(step, estimate, estimate >= self.record && undoes());
    }

    #[inline]
    fn transfer(&mut self, step: Move, estimate: Ticks, toll: Ticks) {
        let until = self.memory.machines[Memory::assignment(step.node, step.mode.machine)];
        self.consider(step, estimate + toll, estimate >= self.record && until > self.memory.now);
    }
}
