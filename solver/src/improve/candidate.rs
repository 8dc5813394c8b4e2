//! A complete schedule with its score: what the population holds.

use common::PlannedJob;

use super::graph::Graph;
use crate::search::{Genome, Score, SearchProblem, Traits};

#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub genome: Genome,
    pub score: Score,
    /// For each operation.
    pub ends: Vec<i64>,
}

impl Candidate {
    pub fn new(problem: &SearchProblem, genome: &Genome) -> Self {
        let graph = Graph::new(problem, genome);
        Self::of(&graph, graph.score())
    }

    fn of(graph: &Graph, score: Score) -> Self {
        let mut ends = vec![0; graph.problem.shop.operations.len()];
        graph.operations().iter().for_each(|node| ends[node.operation as usize] = node.end);
        Self { genome: graph.genome(), score, ends }
    }

    /// Becomes the schedule of `graph`, which has this `score`, if that is better.
    pub(super) fn replace_by(&mut self, graph: &Graph, score: Score) {
        if score.beats(&self.score) {
            *self = Self::of(graph, score);
        }
    }

    pub fn better(self, other: Self) -> Self {
        if other.score.beats(&self.score) { other } else { self }
    }

    /// `None` for a job with no operations left.
    pub fn delivery(&self, problem: &SearchProblem, job: usize) -> Option<i64> {
        let last = problem.shop.jobs[job].operations.clone().next_back()?;
        Some(self.ends[last] + problem.shop.delivery_lag(last))
    }

    pub fn late_jobs(&self, problem: &SearchProblem) -> Vec<(usize, i64)> {
        let deliveries = (0..problem.shop.jobs.len()).filter_map(|job| Some((job, self.delivery(problem, job)?)));
        problem.late_jobs(deliveries, &self.score)
    }

    /// For each operation.
    pub fn machines(&self) -> Vec<u32> {
        let mut machines = vec![0; self.ends.len()];
        self.genome.genes.iter().for_each(|gene| machines[gene.operation as usize] = gene.machine);
        machines
    }

    /// A genome that keeps these times even in a problem that knows nothing of parts and assemblies.
    pub fn without_links(&self, problem: &SearchProblem) -> Genome {
        let mut genome = Genome::default();
        for (machine, traits) in self.genome.iter() {
            let job = &problem.shop.jobs[problem.shop.operations[traits.operation as usize].job];
            let parts = job.parts.iter().filter(|_| job.operations.start == traits.operation as usize);
            let release = parts.filter_map(|&part| self.delivery(problem, part)).fold(traits.release, i64::max);
            genome.push(machine, Traits { release, ..traits });
        }
        genome
    }

    /// All the jobs, in the shop's order.
    pub fn realise(&self, problem: &SearchProblem) -> Vec<PlannedJob> {
        Graph::new(problem, &self.genome).realise()
    }
}
