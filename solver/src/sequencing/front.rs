//! A front that moves through a schedule in time order, timing each operation as it passes.
//!
//! A swap at the front changes no end behind it and no tail ahead of it. So a sweep can judge and make any number
//! of swaps for the price of timing the schedule once.

use std::hint::select_unpredictable;

use super::graph::Graph;
use super::model::Ticks;
use super::rules::Rules;

pub(crate) struct Front {
    /// Each job's next node: an operation, or the gap after its last.
    pub jobs: Vec<u32>,
    /// Each machine's next node: an operation, or its anchor.
    pub machines: Vec<u32>,
    /// For each machine, the end of its next operation and then its own number, as the bits of a float: those sort
    /// the same way, and have a quicker minimum. There is a multiple of four.
    keys: Vec<f64>,
    passed: usize,
    /// For each job, how many of its parts have not been passed.
    awaited: Vec<u32>,
}

impl Front {
    /// The key of a machine whose next operation waits for its job.
    const BLOCKED: f64 = f64::MAX;
    /// Keeps keys among the normal floats.
    const EXPONENT: u64 = 1 << 52;

    pub fn new<R: Rules>(graph: &Graph<R>) -> Self {
        let (jobs, machines) = (graph.model.jobs.len(), graph.model.machines.len());
        let keys = vec![Self::BLOCKED; machines.next_multiple_of(4)];
        Self { jobs: vec![0; jobs], machines: vec![0; machines], keys, passed: 0, awaited: vec![0; jobs] }
    }

    pub fn rewind<R: Rules>(&mut self, graph: &mut Graph<R>) {
        self.passed = 0;
        for (next, job) in self.jobs.iter_mut().zip(&graph.model.jobs) {
            *next = job.nodes.start as u32;
        }
        for (awaited, job) in self.awaited.iter_mut().zip(&graph.model.jobs).filter(|_| R::ASSEMBLIES) {
            *awaited = graph.model.parts(job.nodes.start).len() as u32;
            graph.end[job.nodes.start - 1] = graph.model.release(job);
        }
        for machine in 0..self.machines.len() {
            self.machines[machine] = graph.next[graph.model.anchor(machine)];
            self.look_at(graph, machine);
        }
    }

    /// The operation at the front that ends first, and its end.
    #[inline(always)]
    pub fn next(&self) -> Option<(usize, Ticks)> {
        let min = |one: f64, other: f64| if one < other { one } else { other };
        let fours = self.keys.as_chunks::<4>().0.iter().map(|&[a, b, c, d]| min(min(a, c), min(b, d)));
        let key = fours.fold(Self::BLOCKED, min).to_bits() - Self::EXPONENT;
        self.machines.get(key as u32 as usize).map(|&node| (node as usize, (key >> 32) as Ticks))
    }

    /// Whether `node` is an operation whose job has come as far as it.
    #[inline(always)]
    pub fn has_reached<R: Rules>(&self, graph: &Graph<R>, node: usize) -> bool {
        let job = graph.model.nodes[node].job as usize;
        graph.is_operation(node) & (self.jobs[job] as usize == node) & (!R::ASSEMBLIES || self.awaited[job] == 0)
    }

    /// Moves past `node`, which is next for both its job and its machine.
    #[inline(always)]
    pub fn pass<R: Rules>(&mut self, graph: &mut Graph<R>, node: usize, end: Ticks) {
        (graph.end[node], graph.order[self.passed]) = (end, node as u32);
        self.passed += 1;
        let machine = graph.machine[node] as usize;
        self.jobs[graph.model.nodes[node].job as usize] = node as u32 + 1;
        self.machines[machine] = graph.next[node];
        self.look_at(graph, machine);
        self.look_at(graph, graph.machine[node + 1] as usize);
        for assembly in R::assemblies(graph.model, node) {
            self.awaited[graph.model.nodes[assembly.node].job as usize] -= 1;
            graph.end[assembly.node - 1] = graph.end[assembly.node - 1].max(end + assembly.lag);
            self.look_at(graph, graph.machine[assembly.node] as usize);
        }
    }

    #[inline(always)]
    fn look_at<R: Rules>(&mut self, graph: &Graph<R>, machine: usize) {
        let node = self.machines[machine] as usize;
        let start = graph.job_head(machine, node).max(graph.machine_head(machine, graph.before(node), node));
        let key = (u64::from((start + graph.time[node]) as u32) << 32 | machine as u64) + Self::EXPONENT;
        self.keys[machine] =
            f64::from_bits(select_unpredictable(self.has_reached(graph, node), key, Self::BLOCKED.to_bits()));
    }
}
