//! Annealing on single operations, for the goals that trade one job's delivery against another's.
//!
//! Every operation has a *rank*, and each machine runs its own by rising rank, so no move can close a cycle. A move
//! gives an operation on a longest path a new rank or machine. Then only what changes is timed again, in rank order.

use super::graph::{Graph, NodeId};
use super::targets::Targets;
use crate::compile::Mode;
use crate::crew::{Halt, Random, exponential, pick, uniform};

/// Ranks are this far apart at first, so that there are free ones between.
const SPACING: usize = 4;
const FREE: NodeId = NodeId::MAX;
/// A move that would drag more operations than this along is given up.
const MOST_MOVED: usize = 24;
/// Making a move and taking it back take about as long as timing so many operations.
const TIMINGS_FOR_A_MOVE: usize = 12;
/// A move whose rise has passed this many times what is allowed is given up, even if some operation is still gaining.
const HOPELESS: f64 = 3.0;

/// What a move may not add to, because it counts before the goal.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Kept {
    pub cost: bool,
    pub setup_time: bool,
}

pub(super) struct Annealer<'a, 'b> {
    pub graph: &'b mut Graph<'a>,
    pub targets: &'b Targets,
    kept: Kept,
    ranks: Vec<u32>,
    /// For each rank, its operation or [`FREE`].
    pub ranked: Vec<NodeId>,
    /// For each machine, the ranks of its operations in order.
    pub queues: Vec<Vec<u32>>,
    /// A bit for each rank whose operation has to be timed again.
    stale: Vec<u64>,
    /// The last operations of the jobs that pay a penalty, and of some that no longer do.
    missing: Vec<NodeId>,
    /// How many ranks lie between two neighbours on a machine, and pass in a step of time.
    pub ranks_per_turn: f64,
    pub ranks_per_step: f64,
    /// What the move on trial has changed, as it was before.
    moved: Vec<Moved>,
    timed: Vec<(NodeId, i64)>,
    /// What it adds.
    added_cost: f64,
    added_setup_time: i64,
}

#[derive(Clone, Copy)]
struct Moved {
    id: NodeId,
    rank: u32,
    mode: Mode,
    hold: i64,
}

impl<'a, 'b> Annealer<'a, 'b> {
    /// The graph's order should follow its times.
    pub fn new(graph: &'b mut Graph<'a>, targets: &'b Targets, kept: Kept, mean_time: f64) -> Self {
        let (count, machines) = (graph.order.len(), graph.problem.shop.machines.len());
        let margin = SPACING * MOST_MOVED;
        let (mut ranks, mut ranked) = (vec![0; count], vec![FREE; SPACING * count + 2 * margin]);
        let mut queues = vec![Vec::new(); machines];
        for (&id, rank) in graph.order.iter().zip((margin as u32..).step_by(SPACING)) {
            (ranks[id as usize], ranked[rank as usize]) = (rank, id);
            queues[graph[id].machine as usize].extend((graph[id].time > 0).then_some(rank));
        }
        let is_missing = |&id: &NodeId| {
            graph[id].urgency > 0.0 || graph[id].is_last && targets.penalty(&graph[id], graph[id].end) > 0.0
        };
        let ranks_per_turn = (SPACING * queues.iter().filter(|queue| !queue.is_empty()).count().max(1)) as f64;
        Self {
            missing: (0..count as NodeId).filter(is_missing).collect(),
            stale: vec![0; ranked.len().div_ceil(64)],
            ranks_per_step: ranks_per_turn / mean_time,
            moved: Vec::new(),
            timed: Vec::new(),
            added_cost: 0.0,
            added_setup_time: 0,
            graph,
            targets,
            kept,
            ranks,
            ranked,
            queues,
            ranks_per_turn,
        }
    }

    /// Tries moves until about `work` operations have been timed, or the penalty has fallen by more than `wanted`.
    pub fn run(mut self, work: usize, temperature: f64, wanted: f64, halt: &Halt, random: &mut Random) {
        let (mut done, mut change) = (0, 0.0);
        for trial in 0.. {
            // A record is worth stopping for, but not at every small step of a steep descent.
            let is_record = change < -wanted && done >= self.ranks.len();
            let is_over = done >= work || is_record || trial % 16 == 0 && halt.is_due(trial / 16);
            let Some(last) = pick(&self.missing, random).filter(|_| !is_over) else { break };
            let is_possible = self.propose(last, random).is_some() && self.keeps_earlier_goals();
            match is_possible.then(|| self.retime(temperature * exponential(random))).flatten() {
                Some(rise) => change += rise,
                None => self.undo(),
            }
            done += TIMINGS_FOR_A_MOVE + self.timed.len();
            self.moved.clear();
            self.timed.clear();
            (self.added_cost, self.added_setup_time) = (0.0, 0);
        }
        self.graph.order.clear();
        self.graph.order.extend(self.ranked.iter().filter(|&&id| id != FREE));
    }

    fn keeps_earlier_goals(&self) -> bool {
        !(self.kept.cost && self.added_cost > 1e-9 || self.kept.setup_time && self.added_setup_time > 0)
    }

    pub(super) fn hold(&mut self, id: NodeId, until: i64) -> Option<()> {
        self.note(id);
        self.graph[id].hold = until.max(0);
        Some(())
    }

    /// Gives `id` the first free rank from `rank` on, and takes along whatever must stay before or after it.
    pub(super) fn shift(&mut self, id: NodeId, rank: i64, mode: Mode, random: &mut Random) -> Option<()> {
        let (old, room) = (self.rank(id), (SPACING * (MOST_MOVED - self.moved.len().min(MOST_MOVED))) as i64);
        if self.graph[id].fixed || self.moved.len() >= MOST_MOVED {
            return None;
        }
        let mut rank = rank.clamp(room, self.ranked.len() as i64 - 1 - room);
        let is_later = rank > old;
        while rank != old && *self.ranked.get(rank as usize)? != FREE {
            rank += if is_later { 1 } else { -1 };
        }
        self.note(id);
        self.put(id, rank as u32, mode);
        let arcs = if is_later { self.graph[id].successors.clone() } else { self.graph[id].predecessors.clone() };
        for arc in arcs {
            let other = self.graph.arcs[arc as usize].node;
            if (self.rank(other) < rank) == is_later {
                let time = self.graph[if is_later { id } else { other }].time as f64;
                let apart = 1 + (self.ranks_per_step * time * 2.0 * uniform(random)).min(1e9) as i64;
                self.shift(other, if is_later { rank + apart } else { rank - apart }, self.graph.mode(other), random)?;
                ((self.rank(other) > rank) == is_later).then_some(())?;
            }
        }
        Some(())
    }

    #[inline]
    pub(super) fn rank(&self, id: NodeId) -> i64 {
        self.ranks[id as usize].into()
    }

    #[inline]
    fn note(&mut self, id: NodeId) {
        self.moved.push(Moved {
            id,
            rank: self.ranks[id as usize],
            mode: self.graph.mode(id),
            hold: self.graph[id].hold,
        });
        // The operation that follows it now has to be timed again, wherever that is by then.
        let next = self.graph[id].next;
        if self.graph[id].time > 0 && self.graph.is_operation(next) {
            self.timed.push((next, self.graph[next].end));
        }
    }

    #[inline]
    fn put(&mut self, id: NodeId, rank: u32, mode: Mode) {
        let old = std::mem::replace(&mut self.ranks[id as usize], rank);
        self.ranked[old as usize] = FREE;
        self.ranked[rank as usize] = id;
        if mode.time == 0 {
            return;
        }
        self.count_place(id, -1);
        let queue = &mut self.queues[self.graph[id].machine as usize];
        queue.remove(queue.partition_point(|&other| other < old));
        self.graph.unlink(id);

        let queue = &mut self.queues[mode.machine];
        let place = queue.partition_point(|&other| other < rank);
        let after =
            place.checked_sub(1).map_or(self.graph.head(mode.machine), |place| self.ranked[queue[place] as usize]);
        queue.insert(place, rank);
        self.graph.link(id, after);
        (self.graph[id].machine, self.graph[id].time) = (mode.machine as u32, mode.time);
        self.count_place(id, 1);
    }

    /// Counts what an operation adds to the cost and the set-up time where it is, or takes that back.
    #[inline]
    fn count_place(&mut self, id: NodeId, sign: i64) {
        if self.kept.cost {
            let (graph, node, machine) = (&*self.graph, &self.graph[id], self.graph.machine(id));
            let (before, after) = (graph[node.previous].family, graph[node.next].family);
            let setups =
                machine.setup(before, node.family) + machine.setup(node.family, after) - machine.setup(before, after);
            self.added_setup_time += sign * setups;
            self.added_cost += sign as f64 * machine.cost(node.time + setups, node.overtime.min(node.time));
        }
    }

    /// Times what the move has changed, and returns how far the penalty rises, unless that is more than `allowed`.
    #[inline]
    fn retime(&mut self, allowed: f64) -> Option<f64> {
        let (mut word, mut last_word) = (usize::MAX, 0);
        let mut mark = |stale: &mut [u64], rank: u32| {
            stale[rank as usize / 64] |= 1 << (rank % 64);
            (word, last_word) = (word.min(rank as usize / 64), last_word.max(rank as usize / 64));
        };
        let moved = self.moved.iter().flat_map(|moved| [moved.id, self.graph[moved.id].next]);
        for id in moved.chain(self.timed.iter().map(|&(id, _)| id)).filter(|&id| self.graph.is_operation(id)) {
            mark(&mut self.stale, self.ranks[id as usize]);
        }
        // Until this word has been passed, something may still come earlier and make up for the rise.
        let changed_until =
            self.moved.iter().map(|moved| moved.rank.max(self.ranks[moved.id as usize])).max().unwrap_or(0);
        let (mut hope, mut rise, known) = (last_word, 0.0, self.missing.len());
        while word <= last_word {
            let bits = self.stale[word];
            if bits == 0 {
                word += 1;
                if rise > allowed && (word > hope || rise > allowed * HOPELESS) {
                    break;
                }
                continue;
            }
            self.stale[word] = bits & (bits - 1);
            let id = self.ranked[word * 64 + bits.trailing_zeros() as usize];
            let (old, end) = (self.graph[id].end, self.graph.earliest_end(id));
            if end == old {
                continue;
            }
            self.timed.push((id, old));
            self.graph[id].end = end;
            let (graph, node) = (&*self.graph, &self.graph[id]);
            // Past the move, the latest starts are those of the machines' sequences as they are.
            let is_bound = self.ranks[id as usize] > changed_until || node.time > 0 && !graph.is_operation(node.next);
            let by_machine = if node.time > 0 && is_bound { graph[node.next].latest } else { i64::MAX };
            let by_job = if self.ranks[id as usize] > changed_until { node.end_by } else { node.deadline };
            let mut is_out_of_bounds =
                end > old && end > by_job.min(by_machine) || end > by_machine && !graph.is_operation(node.next);
            rise += node.urgency * (end - old) as f64;
            if node.is_last {
                let (target, was, is) =
                    (self.targets.of(node), self.targets.penalty(node, old), self.targets.penalty(node, end));
                is_out_of_bounds |= if end > old { end > target.limit(old) } else { end < target.not_before };
                rise += is - was;
                self.missing.extend((was == 0.0 && is > 0.0).then_some(id));
            }
            if is_out_of_bounds {
                rise = f64::INFINITY;
                break;
            }
            let next = Some(node.next).filter(|&next| node.time > 0 && graph.is_operation(next));
            for follower in graph.successors(id).iter().map(|arc| arc.node).chain(next) {
                let rank = self.ranks[follower as usize] as usize;
                self.stale[rank / 64] |= 1 << (rank % 64);
                last_word = last_word.max(rank / 64);
                hope = hope.max(if end < old { rank / 64 } else { 0 });
            }
        }
        if word <= last_word {
            self.stale[word..=last_word].fill(0);
        }
        if rise > allowed {
            self.missing.truncate(known);
        }
        (rise <= allowed).then_some(rise)
    }

    fn undo(&mut self) {
        for &(id, end) in self.timed.iter().rev() {
            self.graph[id].end = end;
        }
        while let Some(Moved { id, rank, mode, hold }) = self.moved.pop() {
            self.put(id, rank, mode);
            self.graph[id].hold = hold;
        }
    }
}
