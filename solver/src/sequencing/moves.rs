//! The moves that may shorten a critical path, each with an estimate of the makespan after it, in constant time.
//!
//! Within a block these are N7 (Zhang, Li, Guan and Rao): to or from either end of the block. Between machines they
//! are the insertions of Mastrolilli and Gambardella.

use super::graph::{Graph, Move};
use super::model::{Mode, Ticks};
use super::rules::Rules;

/// Whoever chooses among the moves.
pub(crate) trait Chooser {
    /// Moves with a higher estimate are of no interest.
    fn cutoff(&self) -> Ticks;
    /// What counts against a move, beside its estimate, for the work that it adds to the shop.
    fn toll(&self, added_work: Ticks) -> Ticks;
    /// A move within a machine, in which the node passes the nodes `passed`, to come `later` than them or sooner.
    fn shift(&mut self, step: Move, estimate: Ticks, passed: &[usize], later: bool);
    /// A move to another machine.
    fn transfer(&mut self, step: Move, estimate: Ticks, toll: Ticks);
}

/// Operations in a row on one machine, summed up so that two rows join in constant time.
#[derive(Clone, Copy)]
struct Row {
    first: usize,
    last: usize,
    /// From its start to its end, with no idle time.
    time: Ticks,
    /// Its earliest end, for all that its jobs say.
    end: Ticks,
    /// The longest path from its start that leaves it along a job.
    tail: Ticks,
    /// The longest path that both enters and leaves it along a job.
    through: Ticks,
}

/// Operations that follow each other on a critical path and on one machine.
pub(crate) struct Block<'a, R> {
    graph: &'a Graph<'a, R>,
    machine: usize,
    nodes: &'a [usize],
}

impl<'a, R: Rules> Block<'a, R> {
    pub fn new(graph: &'a Graph<'a, R>, nodes: &'a [usize]) -> Self {
        Self { graph, machine: graph.machine[nodes[0]] as usize, nodes }
    }

    /// Offers the moves within the block.
    #[inline]
    pub fn shifts(&self, chooser: &mut impl Chooser) {
        let (graph, nodes) = (self.graph, self.nodes);
        let &[first, .., last] = nodes else { return };
        if R::LAGS && !graph.model.machines[self.machine].setups.is_empty() {
            // Any change of order may save a set-up.
            return (0..nodes.len() - 1).for_each(|from| self.shifts_at_front(&nodes[from..], chooser));
        }
        // Nothing can start sooner than a block that its machine begins with, and likewise at the other end.
        let anchor = graph.model.anchor(self.machine);
        let opens = !R::CALENDARS && graph.end[first] - graph.time[first] == graph.end[anchor];
        let closes = !R::CALENDARS && graph.tail[last] - graph.time[last] == graph.tail[anchor];
        if !opens {
            self.shifts_at_front(nodes, chooser);
        }
        if !closes {
            self.shifts_at_back(if opens { nodes } else { &nodes[1..] }, chooser);
        }
    }

    /// The first of `nodes` goes behind each other one, and each other one before the first.
    #[inline]
    fn shifts_at_front(&self, nodes: &[usize], chooser: &mut impl Chooser) {
        let (first, before) = (self.row(nodes[0]), self.graph.before(nodes[0]));
        let mut between: Option<Row> = None;
        for (index, &node) in nodes.iter().enumerate().skip(1) {
            let (this, after) = (self.row(node), self.graph.after(node));
            if let Some(between) = between {
                let estimate = self.estimate(before, self.join(this, self.join(first, between)), after);
                self.offer_sooner(&nodes[..=index], estimate, chooser);
            }
            let passed = between.map_or(this, |between| self.join(between, this));
            self.offer_later(&nodes[..=index], self.estimate(before, self.join(passed, first), after), chooser);
            between = Some(passed);
        }
    }

    /// The last of `nodes` goes before each other one, and each other one behind the last.
    #[inline]
    fn shifts_at_back(&self, nodes: &[usize], chooser: &mut impl Chooser) {
        let Some((&last, others)) = nodes.split_last() else { return };
        let (last, after) = (self.row(last), self.graph.after(last));
        let mut between: Option<Row> = None;
        for (index, &node) in others.iter().enumerate().rev() {
            let (this, before) = (self.row(node), self.graph.before(node));
            if let Some(between) = between {
                let estimate = self.estimate(before, self.join(self.join(between, last), this), after);
                self.offer_later(&nodes[index..], estimate, chooser);
            }
            let passed = between.map_or(this, |between| self.join(this, between));
            self.offer_sooner(&nodes[index..], self.estimate(before, self.join(last, passed), after), chooser);
            between = Some(passed);
        }
    }

    /// Offers to put the first of `nodes` behind the last, unless its job's next operation may lead there.
    #[inline(always)]
    fn offer_later(&self, nodes: &[usize], estimate: Ticks, chooser: &mut impl Chooser) {
        let (node, last) = (nodes[0], nodes[nodes.len() - 1]);
        if estimate <= chooser.cutoff() && !self.graph.any_successor(node, |next| self.may_reach(next, last)) {
            chooser.shift(Move { node, mode: self.graph.mode(node), after: last }, estimate, &nodes[1..], true);
        }
    }

    /// Offers to put the last of `nodes` before the first, unless that may lead to its job's previous operation.
    #[inline(always)]
    fn offer_sooner(&self, nodes: &[usize], estimate: Ticks, chooser: &mut impl Chooser) {
        let (graph, first, node) = (self.graph, nodes[0], nodes[nodes.len() - 1]);
        if estimate <= chooser.cutoff() && !graph.any_predecessor(node, |before| self.may_reach(first, before)) {
            let step = Move { node, mode: graph.mode(node), after: graph.before(first) };
            chooser.shift(step, estimate, &nodes[..nodes.len() - 1], false);
        }
    }

    #[inline]
    fn may_reach(&self, from: usize, to: usize) -> bool {
        let graph = self.graph;
        (from == to) | (graph.may_reach(from, to) & (graph.tail[from] - graph.time[from] >= graph.tail[to]))
    }

    #[inline]
    fn row(&self, node: usize) -> Row {
        let (time, tail) = (self.graph.time[node], self.graph.job_tail(self.machine, node));
        let end = self.graph.job_head(self.machine, node) + time;
        Row { first: node, last: node, time, end, tail: time + tail, through: end + tail }
    }

    #[inline]
    fn join(&self, front: Row, back: Row) -> Row {
        let setup = R::setup(self.graph.model, self.machine, front.last, back.first);
        Row {
            first: front.first,
            last: back.last,
            time: front.time + setup + back.time,
            end: back.end.max(front.end + setup + back.time),
            tail: front.tail.max(front.time + setup + back.tail),
            through: front.through.max(back.through).max(front.end + setup + back.tail),
        }
    }

    /// The longest path through `row`, if it runs between the nodes `before` and `after`.
    #[inline]
    fn estimate(&self, before: usize, row: Row, after: usize) -> Ticks {
        let head = self.graph.machine_head(self.machine, before, row.first);
        let tail = self.graph.machine_tail(self.machine, row.last, after);
        row.through.max(head + row.tail).max(row.end.max(head + row.time) + tail)
    }

    /// Offers the best place on each other machine for each operation. `cursors` holds a node of each machine near
    /// to where the last look ended.
    #[inline]
    pub fn transfers(&self, cursors: &mut [usize], chooser: &mut impl Chooser) {
        let graph = self.graph;
        for &node in self.nodes {
            for &mode in graph.model.modes(node).iter().filter(|mode| mode.machine as usize != self.machine) {
                let (machine, toll) = (mode.machine as usize, chooser.toll(mode.time - graph.time[node]));
                let by_job_alone = graph.job_head(machine, node) + mode.time + graph.job_tail(machine, node);
                if by_job_alone + toll <= chooser.cutoff() {
                    let (estimate, after) = best_place(graph, node, mode, &mut cursors[machine]);
                    if estimate + toll <= chooser.cutoff() {
                        chooser.transfer(Move { node, mode, after }, estimate, toll);
                    }
                }
            }
        }
    }
}

/// The shortest longest path through `node` on another machine, and the node to put it after for that.
///
/// It must follow all that ends before it is ready and has a longer tail, since its ancestors are among those, and
/// precede the first with a shorter tail, since its descendants are. Each place between is safe.
#[inline]
fn best_place<R: Rules>(graph: &Graph<R>, node: usize, mode: Mode, cursor: &mut usize) -> (Ticks, usize) {
    let (machine, anchor) = (mode.machine as usize, graph.model.anchor(mode.machine as usize));
    let (ready, rest) = (graph.end[node - 1], graph.tail[node + 1]);
    let must_follow = |other: usize| graph.end[other] <= ready && graph.tail[other] > rest;
    let mut before = *cursor;
    while before != anchor && !must_follow(before) {
        before = graph.before(before);
    }
    while graph.after(before) != anchor && must_follow(graph.after(before)) {
        before = graph.after(before);
    }
    *cursor = before;

    let (job_head, job_tail) = (graph.job_head(machine, node), graph.job_tail(machine, node));
    let mut best = (Ticks::MAX, before);
    loop {
        let after = graph.after(before);
        let head = job_head.max(graph.machine_head(machine, before, node));
        let estimate = head + mode.time + job_tail.max(graph.machine_tail(machine, node, after));
        if estimate < best.0 {
            best = (estimate, before);
        }
        if after == anchor || graph.tail[after] <= rest {
            return best;
        }
        before = after;
    }
}
