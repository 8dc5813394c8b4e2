//! A schedule as a graph: each machine's sequence, a topological order that is repaired after each move, and the
//! longest paths to and from every node.

use std::marker::PhantomData;
use std::ops::Range;

use rand::RngExt;

use super::genome::Genome;
use super::model::{Link, Mode, Model, Ticks};
use super::rules::Rules;
use crate::crew::Random;
use crate::penalty::Charge;

/// Takes `node` out of its sequence and puts it on `way.machine`, right after the node `after`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub node: usize,
    pub mode: Mode,
    pub after: usize,
}

pub(crate) struct Graph<'a, R> {
    pub model: &'a Model,
    /// The operations, each after its job's and its machine's previous one.
    pub order: Vec<u32>,
    /// Each operation's place in `order`.
    pub place: Vec<u32>,
    pub machine: Vec<u32>,
    pub time: Vec<Ticks>,
    /// Each machine's sequence is a ring through its anchor.
    pub previous: Vec<u32>,
    pub next: Vec<u32>,
    /// The earliest end.
    pub end: Vec<Ticks>,
    /// From the latest start to `horizon`.
    pub tail: Vec<Ticks>,
    /// The makespan that tails count back from. It matters only with calendars.
    pub horizon: Ticks,
    dragged: Vec<bool>,
    aside: Vec<u32>,
    rules: PhantomData<R>,
}

impl<'a, R: Rules> Graph<'a, R> {
    /// The sequences of `genome`, with ends but no tails yet.
    pub fn new(model: &'a Model, genome: &Genome) -> Self {
        Self::in_order(model, genome.order(model), genome.machine.clone())
    }

    /// The sequences that a topological order gives on these machines, with ends but no tails yet.
    pub fn in_order(model: &'a Model, order: Vec<u32>, machine: Vec<u32>) -> Self {
        let size = model.nodes.len();
        let mut graph = Self {
            model,
            order,
            place: vec![0; size],
            time: vec![0; size],
            machine,
            previous: (0..size as u32).collect(),
            next: (0..size as u32).collect(),
            end: model.nodes.iter().map(|node| node.ready).collect(),
            tail: model.nodes.iter().map(|node| node.rest).collect(),
            horizon: 0,
            dragged: vec![false; size],
            aside: vec![0; size],
            rules: PhantomData,
        };
        graph.relink(graph.places(), &mut (model.anchor(0)..size).collect::<Vec<_>>());
        graph.update_ends(graph.places());
        graph
    }

    /// The sequences of `genome` with ends and tails, in the order of [`Self::centred_genome`].
    pub fn centred(model: &'a Model, genome: &Genome) -> Self {
        let mut graph = Self::new(model, &Self::new(model, genome).centred_genome());
        graph.set_horizon(graph.makespan());
        graph
    }

    /// Makes the sequences agree with what `order` and `machine` now say at `places`, where each machine goes on
    /// from its node in `last`.
    pub fn relink(&mut self, places: Range<usize>, last: &mut [usize]) {
        places.clone().for_each(|place| self.unlink(self.order[place] as usize));
        for place in places {
            let node = self.order[place] as usize;
            (self.place[node], self.time[node]) = (place as u32, self.model.time_on(node, self.machine[node]));
            self.link(node, std::mem::replace(&mut last[self.machine[node] as usize], node));
        }
    }

    pub fn places(&self) -> Range<usize> {
        0..self.order.len()
    }

    /// What the jobs pay for missing their windows.
    pub fn penalty(&self, charge: Charge) -> i64 {
        self.model.jobs.iter().map(|job| job.window.penalty(self.end[job.last()].into(), charge)).sum()
    }

    pub fn genome(&self, value: i64) -> Genome {
        Genome { machine: self.machine.clone(), end: self.end.clone(), value }
    }

    /// The same, with each end midway between the earliest and the latest, which says more of where an operation
    /// belongs than either does.
    pub fn centred_genome(&mut self) -> Genome {
        self.set_horizon(self.makespan());
        let mut genome = self.genome(self.horizon.into());
        for node in self.model.operations() {
            genome.end[node] = self.end[node].midpoint(self.horizon - self.tail[node] + self.time[node]);
        }
        genome
    }

    pub fn save(&self, value: i64, genome: &mut Genome) {
        genome.machine.copy_from_slice(&self.machine);
        genome.end.copy_from_slice(&self.end);
        genome.value = value;
    }

    #[inline]
    pub fn before(&self, node: usize) -> usize {
        self.previous[node] as usize
    }

    #[inline]
    pub fn after(&self, node: usize) -> usize {
        self.next[node] as usize
    }

    #[inline]
    pub fn mode(&self, node: usize) -> Mode {
        Mode { machine: self.machine[node], time: self.time[node] }
    }

    #[inline]
    pub fn is_operation(&self, node: usize) -> bool {
        self.time[node] > 0
    }

    /// When the job is ready for `node`, in the open time of `machine`.
    #[inline]
    pub fn job_head(&self, machine: usize, node: usize) -> Ticks {
        R::open_time(self.model, machine, self.end[node - 1] + R::wait(self.model, node - 1))
    }

    /// When `machine` is ready for `node` if it follows `before`, in open time.
    #[inline]
    pub fn machine_head(&self, machine: usize, before: usize, node: usize) -> Ticks {
        R::open_time(self.model, machine, self.end[before]) + R::setup(self.model, machine, before, node)
    }

    /// The longest path from the end of `node` through the rest of its job, in the open time of `machine`.
    #[inline]
    pub fn job_tail(&self, machine: usize, node: usize) -> Ticks {
        self.open_tail(machine, self.tail[node + 1] + R::wait(self.model, node))
    }

    /// The longest path from the end of `node` through `after`, if that follows it on `machine`, in open time.
    #[inline]
    pub fn machine_tail(&self, machine: usize, node: usize, after: usize) -> Ticks {
        self.open_tail(machine, self.tail[after]) + R::setup(self.model, machine, node, after)
    }

    #[inline]
    fn open_tail(&self, machine: usize, tail: Ticks) -> Ticks {
        self.horizon - R::open_time(self.model, machine, self.horizon - tail)
    }

    /// Times the operations at `places`.
    pub fn update_ends(&mut self, places: Range<usize>) {
        self.update_held_ends(places, |_, end| end);
    }

    /// The same, but `hold` may put off each node's end.
    #[inline]
    pub fn update_held_ends(&mut self, places: Range<usize>, hold: impl Fn(usize, Ticks) -> Ticks) {
        let (model, end) = (self.model, &mut self.end[..]);
        // With one length for all, one bounds check serves them all.
        let (time, previous, machine) =
            (&self.time[..end.len()], &self.previous[..end.len()], &self.machine[..end.len()]);
        for &node in &self.order[places] {
            let node = node as usize;
            let (machine, before) = (machine[node] as usize, previous[node] as usize);
            if let parts @ [_, ..] = R::parts(model, node) {
                end[node - 1] =
                    parts.iter().fold(model.nodes[node - 1].ready, |at, part| at.max(end[part.node] + part.lag));
            }
            let job = R::open_time(model, machine, end[node - 1] + R::wait(model, node - 1));
            let free = R::open_time(model, machine, end[before]) + R::setup(model, machine, before, node);
            end[node] = hold(node, R::end(model, machine, node, job.max(free), time[node]));
        }
    }

    /// Works out the tails of the operations at `places`.
    pub fn update_tails(&mut self, places: Range<usize>) {
        let (model, horizon, tail) = (self.model, if R::CALENDARS { self.horizon } else { 0 }, &mut self.tail[..]);
        let (time, next, machine) = (&self.time[..tail.len()], &self.next[..tail.len()], &self.machine[..tail.len()]);
        let open_tail = |machine, tail| horizon - R::open_time(model, machine, horizon - tail);
        for &node in self.order[places].iter().rev() {
            let node = node as usize;
            let (machine, after) = (machine[node] as usize, next[node] as usize);
            if let assemblies @ [_, ..] = R::assemblies(model, node) {
                let tails = assemblies.iter().map(|assembly| assembly.lag + tail[assembly.node]);
                tail[node + 1] = tails.fold(model.nodes[node + 1].rest, Ticks::max);
            }
            let job = open_tail(machine, tail[node + 1] + R::wait(model, node));
            let queue = open_tail(machine, tail[after]) + R::setup(model, machine, node, after);
            tail[node] = horizon - R::start(model, machine, node, horizon - job.max(queue), time[node]);
        }
    }

    /// Counts all tails back from a new `horizon`.
    pub fn set_horizon(&mut self, horizon: Ticks) {
        self.horizon = horizon;
        self.update_tails(self.places());
    }

    /// Each job's and each machine's last node, with the makespan that it makes.
    #[inline]
    pub fn exits(&self) -> impl Iterator<Item = (usize, Ticks)> {
        let rest = |gap: usize| if R::ASSEMBLIES { self.model.nodes[gap].rest } else { self.tail[gap] };
        let jobs = self.model.jobs.iter().map(move |job| (job.last(), self.end[job.last()] + rest(job.nodes.end)));
        let anchors = (0..self.model.machines.len()).map(|machine| (machine, self.model.anchor(machine)));
        let followed = anchors.filter(|&(_, anchor)| self.tail[anchor] > 0 && self.before(anchor) != anchor);
        jobs.chain(followed.map(|(machine, anchor)| {
            let last = self.before(anchor);
            (last, self.end[last] + R::setup(self.model, machine, last, anchor) + self.tail[anchor])
        }))
    }

    pub fn makespan(&self) -> Ticks {
        self.exits().map(|(_, makespan)| makespan).max().unwrap_or(0)
    }

    /// The node that holds up `node`: its job's or its machine's previous one, by lot if both do.
    #[inline]
    pub fn blocker(&self, node: usize, coin: bool) -> usize {
        let (machine, before) = (self.machine[node] as usize, self.before(node));
        let by_job = self.job_head(machine, node) + Ticks::from(coin) > self.machine_head(machine, before, node);
        let is_last_part = |part: &&Link| by_job && self.end[part.node] + part.lag == self.end[node - 1];
        let part = R::parts(self.model, node).iter().find(is_last_part);
        part.map_or(if by_job { node - 1 } else { before }, |part| part.node)
    }

    /// One longest path that ends at `node`, in running order.
    pub fn trace(&self, mut node: usize, random: &mut Random, path: &mut Vec<usize>) {
        let mut coins: u64 = random.random();
        path.clear();
        while self.is_operation(node) {
            path.push(node);
            coins = coins.rotate_left(1);
            node = self.blocker(node, coins & 1 == 1);
        }
        path.reverse();
    }

    /// Whether a path may lead from one node to the other, judged by their ends and places. `false` is certain.
    #[inline]
    pub fn may_reach(&self, from: usize, to: usize) -> bool {
        let in_order = (self.end[from] <= self.end[to] - self.time[to]) & (self.place[from] < self.place[to]);
        (from == to) | (in_order & self.is_operation(from))
    }

    /// Whether `test` holds for a node that follows `node` in its job or in an assembly. It may be asked of a gap.
    #[inline]
    pub fn any_successor(&self, node: usize, test: impl Fn(usize) -> bool) -> bool {
        test(node + 1) || R::assemblies(self.model, node).iter().any(|assembly| test(assembly.node))
    }

    /// Whether `test` holds for an operation that `node` waits for, in its job or in a part.
    #[inline]
    pub fn any_predecessor(&self, node: usize, test: impl Fn(usize) -> bool) -> bool {
        self.is_operation(node - 1) && test(node - 1) || R::parts(self.model, node).iter().any(|part| test(part.node))
    }

    /// Makes a move that closes no cycle. Ends are stale from the start of the returned places on, and tails before
    /// their end.
    pub fn apply(&mut self, Move { node, mode, after }: Move) -> Range<usize> {
        self.unlink(node);
        (self.machine[node], self.time[node]) = (mode.machine, mode.time);
        self.link(node, after);

        let (place, follower) = (self.place[node] as usize, self.after(node));
        if self.is_operation(after) && self.place[after] as usize > place {
            self.reorder::<true>(node, place..self.place[after] as usize + 1)
        } else if self.is_operation(follower) && (self.place[follower] as usize) < place {
            self.reorder::<false>(node, self.place[follower] as usize..place + 1)
        } else {
            place..place + 1
        }
    }

    /// Swaps two neighbours on a machine, and leaves the order and the times to the caller.
    #[inline]
    pub fn swap_with_next(&mut self, node: usize) {
        let after = self.after(node);
        self.unlink(node);
        self.link(node, after);
    }

    /// Goes back to an earlier `next`, and leaves the order and the times to the caller.
    pub fn set_sequences(&mut self, next: Vec<u32>) {
        self.next = next;
        for (node, &after) in self.next.iter().enumerate() {
            self.previous[after as usize] = node as u32;
        }
    }

    fn unlink(&mut self, node: usize) {
        let (before, after) = (self.before(node), self.after(node));
        (self.next[before], self.previous[after]) = (after as u32, before as u32);
    }

    fn link(&mut self, node: usize, after: usize) {
        let follower = self.after(after);
        (self.previous[node], self.next[node]) = (after as u32, follower as u32);
        (self.next[after], self.previous[follower]) = (node as u32, node as u32);
    }

    /// Takes `moved` from one end of `places` to the other, with everything there that depends on it (if it goes
    /// `LATER`) or that it depends on. The loop has no branch to mispredict: it writes each node to both lists.
    fn reorder<const LATER: bool>(&mut self, moved: usize, places: Range<usize>) -> Range<usize> {
        let order = &mut self.order[places.clone()];
        let count = order.len();
        let nth = |index: usize| if LATER { index } else { count - 1 - index };
        let (dragged, aside) = (&mut self.dragged[..], &mut self.aside[..]);
        let neighbour = if LATER { &self.previous[..] } else { &self.next[..] };
        (dragged[moved], aside[0]) = (true, moved as u32);
        let (mut kept, mut set_aside) = (0, 1);
        for index in 1..count {
            let node = order[nth(index)] as usize;
            let links = if LATER { R::parts(self.model, node) } else { R::assemblies(self.model, node) };
            let is_dragged = dragged[if LATER { node - 1 } else { node + 1 }]
                | dragged[neighbour[node] as usize]
                | links.iter().any(|link| dragged[link.node]);
            (dragged[node], aside[set_aside], order[nth(kept)]) = (is_dragged, node as u32, node as u32);
            set_aside += usize::from(is_dragged);
            kept += usize::from(!is_dragged);
        }
        for (index, &node) in (kept..).zip(&aside[..set_aside]) {
            (order[nth(index)], dragged[node as usize]) = (node, false);
        }
        for (place, &node) in places.clone().zip(&*order) {
            self.place[node as usize] = place as u32;
        }
        places
    }
}
