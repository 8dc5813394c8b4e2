//! The moves that annealing tries: each changes an operation on a longest path to a job that misses its target.

use super::anneal::Annealer;
use super::graph::NodeId;
use crate::compile::Mode;
use crate::crew::{Random, below, between, exponential, pick, uniform};

/// The chance that the operation is any one, and not on a longest path.
const ANY_OPERATION: f64 = 0.1;
/// How many operations back along that path it lies on average. Each move draws its own mean.
const WALK: (f64, f64) = (1.5, 20.0);
/// The chances of a move to another machine, of a change of machines with another operation, and of a jump in time.
/// All other moves pass neighbours on the machine.
const TRANSFER: f64 = 0.35;
const EXCHANGE: f64 = 0.25;
const JUMP: f64 = 0.1;
/// How many turns on a machine a jump passes.
const JUMP_TURNS: (f64, f64) = (1.0, 150.0);
/// How many neighbours beyond the first are passed on average.
const FURTHER: f64 = 0.7;

impl Annealer<'_, '_> {
    /// Makes a move for the sake of the job that ends with `last`.
    #[inline]
    pub(super) fn propose(&mut self, last: NodeId, random: &mut Random) -> Option<()> {
        let target = *self.targets.of(&self.graph[last]);
        if target.early_weight > 0.0 && self.graph[last].is_last && self.graph[last].end < target.earliest {
            return self.put_off(last, target.earliest, random);
        }
        let id = match uniform(random) < ANY_OPERATION {
            true => below(self.graph.order.len(), random) as NodeId,
            false => self.on_longest_path(last, random),
        };
        let node = &self.graph[id];
        if node.is_held && node.hold > 0 && below(2, random) == 0 {
            let sooner = (self.graph[last].end - target.due).max(1);
            return self.hold(
                id,
                node.hold - if below(2, random) == 0 { sooner } else { (sooner as f64 * uniform(random)) as i64 },
            );
        } else if node.time == 0 {
            return None;
        }
        let (mode, rank, kind) = (self.graph.mode(id), self.rank(id), uniform(random));
        let other = pick(self.graph.modes(id), random).filter(|other| other.machine != mode.machine && other.time > 0);
        match other {
            Some(other) if kind < TRANSFER => {
                let rank = rank + (self.ranks_per_turn * (2.0 * uniform(random) - 1.0)) as i64;
                self.shift(id, rank, other, random)
            }
            Some(other) if kind < TRANSFER + EXCHANGE => self.exchange(id, other, random),
            _ if kind > 1.0 - JUMP => {
                let turns = between(JUMP_TURNS, random) * if below(2, random) == 0 { 1.0 } else { -1.0 };
                self.shift(id, rank + (self.ranks_per_turn * turns) as i64, mode, random)
            }
            _ if below(2, random) == 0 => {
                let passed = self.neighbour::<false>(id, random)?;
                self.shift(id, self.rank(passed) - 1, mode, random)
            }
            _ => {
                let blocker = Some(self.graph[id].previous).filter(|&blocker| self.graph.is_operation(blocker))?;
                let passed = self.neighbour::<true>(blocker, random)?;
                self.shift(blocker, self.rank(passed) + 1, self.graph.mode(blocker), random)
            }
        }
    }

    /// An operation on a longest path to `id`, mostly one near its end.
    #[inline]
    fn on_longest_path(&self, mut id: NodeId, random: &mut Random) -> NodeId {
        let graph = &*self.graph;
        let length = exponential(random) * if graph[id].urgency > 0.0 { WALK.0 } else { between(WALK, random) };
        for _ in 0..length as usize {
            let Some(blocker) = graph.blocker(id) else { break };
            id = blocker;
        }
        id
    }

    /// One of the operations that follow `id` on its machine, or precede it: mostly the nearest.
    #[inline]
    fn neighbour<const LATER: bool>(&self, id: NodeId, random: &mut Random) -> Option<NodeId> {
        let step = |&id: &NodeId| {
            Some(if LATER { self.graph[id].next } else { self.graph[id].previous })
                .filter(|&id| self.graph.is_operation(id))
        };
        std::iter::successors(step(&id), step).take(1 + (FURTHER * exponential(random)) as usize).last()
    }

    /// Lets `id` change machines with an operation that runs on the other at about the same time.
    fn exchange(&mut self, id: NodeId, mode: Mode, random: &mut Random) -> Option<()> {
        let (queue, rank, home) = (&self.queues[mode.machine], self.rank(id), self.graph[id].machine as usize);
        let place = (queue.partition_point(|&other| i64::from(other) < rank) + below(4, random)).checked_sub(2)?;
        let other = self.ranked[*queue.get(place)? as usize];
        let shop = &self.graph.problem.shop;
        let other_mode = *shop.mode_on(self.graph[other].operation as usize, home).filter(|mode| mode.time > 0)?;
        let ranks = if below(2, random) == 0 { (rank, self.rank(other)) } else { (self.rank(other), rank) };
        self.shift(id, ranks.0, mode, random)?;
        self.shift(other, ranks.1, other_mode, random)
    }

    /// Holds an early job back for longer, or moves its last operation out of the way of others.
    fn put_off(&mut self, last: NodeId, earliest: i64, random: &mut Random) -> Option<()> {
        let (end, kind) = (self.graph[last].end, below(4, random));
        if kind > 1 && self.graph[last].time > 0 {
            let mode = pick(self.graph.modes(last), random).filter(|mode| mode.time > 0)?;
            let ranks = 2.0 * self.ranks_per_step * (earliest - end) as f64 + self.ranks_per_turn;
            self.shift(last, self.rank(last) + (ranks * uniform(random)) as i64, mode, random)?;
        }
        let end = if kind == 0 { end + 1 + ((earliest - end) as f64 * uniform(random)) as i64 } else { earliest };
        let node = &self.graph[last];
        self.hold(last, self.graph.machine(last).start_to_end_at(end, node.time, node.pausable, node.overtime))
    }
}
