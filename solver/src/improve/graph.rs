//! A schedule as a graph of operations, for the moves of single operations.
//!
//! Each machine's sequence is a linked list from a *head* node to a *tail* node, which take no time. They say when the
//! machine is free and by when it must be free again, so the inner loops have no edge cases.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Index, IndexMut, Range};

use crate::compile::{Machine, Mode, NEVER, UNUSED};
use crate::search::{Genome, SearchProblem, Traits};
use crate::timing::{Gap, Run, Work};

/// A place in [`Graph::nodes`].
pub(super) type NodeId = u32;

/// Nothing ends after this, unless it runs past the end of its calendar.
pub(super) const LAST_END: i64 = NEVER / 4;

#[derive(Clone, Debug, Default)]
pub(super) struct Node {
    pub end: i64,
    /// The latest start that keeps every deadline behind it, and the latest end that its successors allow.
    pub latest: i64,
    pub end_by: i64,
    pub time: i64,
    /// The overtime that it, and its set-up, may buy.
    pub overtime: i64,
    pub setup_overtime: i64,
    /// Its own bounds: on its start by its terms, on its start by the search's choice, and on its end.
    pub release: i64,
    pub hold: i64,
    pub deadline: i64,
    /// While its job is being rushed: what each step of its own end counts for.
    pub urgency: f64,
    /// Its places in [`Graph::arcs`].
    pub predecessors: Range<u32>,
    pub successors: Range<u32>,
    pub previous: NodeId,
    pub next: NodeId,
    pub machine: u32,
    pub family: u32,
    pub operation: u32,
    pub job: u32,
    pub pausable: bool,
    pub is_last: bool,
    /// It keeps its machine, its overtime, and its turn among the others that do.
    pub fixed: bool,
    /// Its job pays for being early, so it may be held back.
    pub is_held: bool,
    pub passed: bool,
}

/// A precedence, as seen from one of its two nodes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Arc {
    pub node: NodeId,
    pub lag: i64,
}

#[derive(Clone)]
pub(super) struct Graph<'a> {
    pub problem: &'a SearchProblem,
    /// The operations, then a head for each machine, then a tail for each.
    pub nodes: Vec<Node>,
    /// The operations, each after all that it waits for.
    pub order: Vec<NodeId>,
    pub arcs: Vec<Arc>,
}

impl Index<NodeId> for Graph<'_> {
    type Output = Node;

    #[inline]
    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }
}

impl IndexMut<NodeId> for Graph<'_> {
    #[inline]
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id as usize]
    }
}

impl<'a> Graph<'a> {
    /// `genome` must have every operation of the problem. Each runs as early as it can.
    pub fn new(problem: &'a SearchProblem, genome: &Genome) -> Self {
        let shop = &problem.shop;
        let node = |(machine, traits): (u32, Traits)| {
            let (operation, machine) = (traits.operation as usize, machine as usize);
            let mode = *shop.mode_on(operation, machine).unwrap_or(&shop.modes_of(operation)[0]);
            let (source, is_last) = (&shop.operations[operation], shop.is_last(operation));
            let (job, terms) = (&shop.jobs[source.job], &problem.terms[source.job]);
            let pays_if_early = problem.objective.punishes_earliness() && job.earliest > 0 && job.early_weight > 0.0;
            Node {
                time: mode.time,
                overtime: traits.overtime,
                setup_overtime: traits.setup_overtime,
                release: problem.release(operation, mode),
                hold: traits.release,
                deadline: problem.anchors[operation].map_or(LAST_END, |anchor| anchor.deadline.min(LAST_END)),
                machine: mode.machine as u32,
                family: source.family,
                operation: traits.operation,
                job: source.job as u32,
                pausable: source.pausable,
                is_last,
                fixed: terms.fixed || is_last && terms.earliest_delivery > 0,
                is_held: is_last && pays_if_early,
                ..Node::default()
            }
        };
        let nodes = after_predecessors(problem, genome.iter().map(node).collect());
        let mut ids = vec![0; shop.operations.len()];
        nodes.iter().zip(0..).for_each(|(node, id)| ids[node.operation as usize] = id);
        let precedences = nodes.iter().zip(0..).flat_map(|(node, id)| {
            let ids = &ids;
            shop.predecessors(node.operation as usize).map(move |(before, lag)| (ids[before], id, lag))
        });
        let precedences = precedences.collect();
        let heads = shop.machines.iter().map(|machine| Node {
            end: machine.free_from,
            family: machine.family,
            ..Node::default()
        });
        let tails = shop.machines.iter().map(|_| Node { latest: LAST_END, family: UNUSED, ..Node::default() });
        Self::assemble(problem, nodes, precedences, heads.chain(tails))
    }

    /// From operations in an order in which they can run, and the precedences between their places.
    pub fn assemble(
        problem: &'a SearchProblem,
        mut nodes: Vec<Node>,
        mut precedences: Vec<(NodeId, NodeId, i64)>,
        heads_and_tails: impl Iterator<Item = Node>,
    ) -> Self {
        let (count, mut arcs) = (nodes.len(), Vec::with_capacity(2 * precedences.len()));
        nodes.iter_mut().for_each(|node| (node.predecessors, node.successors) = (0..0, 0..0));
        for forward in [false, true] {
            let ends = |&(from, to, _): &(NodeId, NodeId, i64)| if forward { (from, to) } else { (to, from) };
            precedences.sort_by_key(|precedence| ends(precedence).0);
            for group in precedences.chunk_by(|one, other| ends(one).0 == ends(other).0) {
                let (node, first) = (&mut nodes[ends(&group[0]).0 as usize], arcs.len() as u32);
                arcs.extend(group.iter().map(|precedence| Arc { node: ends(precedence).1, lag: precedence.2 }));
                *if forward { &mut node.successors } else { &mut node.predecessors } = first..arcs.len() as u32;
            }
        }
        nodes.extend(heads_and_tails);
        let mut graph = Self { problem, nodes, order: (0..count as NodeId).collect(), arcs };
        for machine in 0..problem.shop.machines.len() {
            graph.join(graph.head(machine), graph.tail(machine));
        }
        for id in 0..count as NodeId {
            if graph[id].time > 0 {
                graph.link(id, graph[graph.tail(graph[id].machine as usize)].previous);
            }
        }
        graph.time_ends();
        graph
    }

    #[inline]
    pub fn head(&self, machine: usize) -> NodeId {
        (self.order.len() + machine) as NodeId
    }

    #[inline]
    pub fn tail(&self, machine: usize) -> NodeId {
        self.head(self.problem.shop.machines.len() + machine)
    }

    #[inline]
    pub fn is_operation(&self, id: NodeId) -> bool {
        (id as usize) < self.order.len()
    }

    pub fn operations(&self) -> &[Node] {
        &self.nodes[..self.order.len()]
    }

    #[inline]
    pub fn predecessors(&self, id: NodeId) -> &[Arc] {
        &self.arcs[self[id].predecessors.start as usize..self[id].predecessors.end as usize]
    }

    #[inline]
    pub fn successors(&self, id: NodeId) -> &[Arc] {
        &self.arcs[self[id].successors.start as usize..self[id].successors.end as usize]
    }

    #[inline]
    pub fn machine(&self, id: NodeId) -> &'a Machine {
        &self.problem.shop.machines[self[id].machine as usize]
    }

    #[inline]
    pub fn modes(&self, id: NodeId) -> &'a [Mode] {
        self.problem.shop.modes_of(self[id].operation as usize)
    }

    #[inline]
    pub fn mode(&self, id: NodeId) -> Mode {
        let Node { machine, time, .. } = self[id];
        Mode { machine: machine as usize, time, cost: self.machine(id).cost(time, 0) }
    }

    #[inline]
    fn join(&mut self, previous: NodeId, next: NodeId) {
        (self[previous].next, self[next].previous) = (next, previous);
    }

    #[inline]
    pub fn link(&mut self, id: NodeId, after: NodeId) {
        self.join(id, self[after].next);
        self.join(after, id);
    }

    #[inline]
    pub fn unlink(&mut self, id: NodeId) {
        self.join(self[id].previous, self[id].next);
    }

    /// When its terms and its predecessors let it start.
    #[inline]
    pub fn ready(&self, id: NodeId) -> i64 {
        self.predecessors(id).iter().fold(self[id].release, |ready, arc| ready.max(self[arc.node].end + arc.lag))
    }

    /// An operation where it is, as the timing sees it. One of no length is on no machine's list.
    #[inline]
    pub fn placement(&self, id: NodeId) -> (Work, Gap) {
        let node = &self[id];
        let (free, family) =
            if node.time > 0 { (self[node.previous].end, self[node.previous].family) } else { (0, UNUSED) };
        let work =
            Work { time: node.time, pausable: node.pausable, setup: self.machine(id).setup(family, node.family) };
        (work, Gap { free, ready: self.ready(id).max(node.hold) })
    }

    #[inline]
    pub fn earliest_end(&self, id: NodeId) -> i64 {
        let ((work, gap), node, machine) = (self.placement(id), &self[id], self.machine(id));
        machine.finish(machine.ready_in(gap, work.setup, node.setup_overtime), work.time, work.pausable, node.overtime)
    }

    /// The operation that it has to wait for longest, if it waits for one.
    #[inline]
    pub fn blocker(&self, id: NodeId) -> Option<NodeId> {
        let node = &self[id];
        let by_machine = (if node.time > 0 { self[node.previous].end } else { 0 }, node.previous);
        let by_job = self.predecessors(id).iter().map(|arc| (self[arc.node].end + arc.lag, arc.node));
        let (end, blocker) = by_job.fold(by_machine, Ord::max);
        (self.is_operation(blocker) && end >= node.release.max(node.hold).max(1)).then_some(blocker)
    }

    pub fn run(&self, id: NodeId) -> Run {
        let (work, gap) = self.placement(id);
        self.machine(id).earliest_run(work, gap, (self[id].overtime, self[id].setup_overtime))
    }

    pub fn time_ends(&mut self) {
        for place in 0..self.order.len() {
            let id = self.order[place];
            self[id].end = self.earliest_end(id);
        }
    }

    /// The time by which `machine` must be free if `next` is to follow work of `family`, and the set-up between them.
    #[inline]
    pub fn free_by(&self, machine: &Machine, family: u32, next: NodeId) -> (i64, i64) {
        let setup = machine.setup(family, self[next].family);
        (machine.begin(self[next].latest, setup, true, self[next].setup_overtime), setup)
    }

    /// Works out the latest starts. `limit` gives each operation a further bound on its end. No bound counts as earlier
    /// than the operation ends now, so the schedule as it is always keeps them.
    #[inline]
    pub fn time_latest_starts(&mut self, mut limit: impl FnMut(&Node) -> i64) {
        for place in (0..self.order.len()).rev() {
            let id = self.order[place];
            let (node, machine) = (&self[id], self.machine(id));
            let own = node.deadline.min(limit(node));
            let end_by = self.successors(id).iter().fold(own, |by, arc| by.min(self[arc.node].latest - arc.lag));
            let by_machine = if node.time > 0 { self.free_by(machine, node.family, node.next).0 } else { NEVER };
            let latest = machine.begin(end_by.min(by_machine).max(node.end), node.time, node.pausable, node.overtime);
            (self[id].end_by, self[id].latest) = (end_by.max(node.end), latest);
        }
    }

    /// Puts the order in line with `key`, which must not fall along any arc or machine.
    pub fn sort_by(&mut self, keys: &mut Vec<(i64, NodeId)>, key: impl Fn(&Node) -> i64) {
        keys.clear();
        keys.extend(self.order.iter().map(|&id| (key(&self[id]), id)));
        keys.sort_by_key(|&(key, _)| key);
        self.order.iter_mut().zip(keys).for_each(|(id, (_, sorted))| *id = *sorted);
    }

    #[inline]
    pub fn delivery(&self, last: &Node) -> i64 {
        last.end + self.problem.shop.delivery_lag(last.operation as usize)
    }
}

/// The same order, except that an operation which comes before one that it waits for is put off until after that.
fn after_predecessors(problem: &SearchProblem, nodes: Vec<Node>) -> Vec<Node> {
    let shop = &problem.shop;
    let (mut is_placed, mut sorted) = (vec![false; shop.operations.len()], Vec::with_capacity(nodes.len()));
    // For each operation, the places of the nodes that were last seen to wait for it.
    let mut waiting: Vec<Vec<usize>> = Vec::new();
    let mut due = BinaryHeap::new();
    for place in 0..nodes.len() {
        due.push(Reverse(place));
        while let Some(Reverse(place)) = due.pop() {
            let operation = nodes[place].operation as usize;
            if let Some((missing, _)) = shop.predecessors(operation).find(|&(before, _)| !is_placed[before]) {
                waiting.resize(shop.operations.len(), Vec::new());
                waiting[missing].push(place);
            } else {
                is_placed[operation] = true;
                sorted.push(nodes[place].clone());
                due.extend(waiting.get_mut(operation).map(std::mem::take).into_iter().flatten().map(Reverse));
            }
        }
    }
    sorted
}
