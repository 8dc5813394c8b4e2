//! The makespan as a species: dispatched founders, path relinking, and tabu search on the whole and on slices.

use std::cmp::Ordering;
use std::marker::PhantomData;

use rand::RngExt;

use super::bound::makespan_bound;
use super::dispatch::{dispatch, slopes, work_left};
use super::genome::Genome;
use super::graph::Graph;
use super::model::{Model, Ticks};
use super::rules::Rules;
use super::slice::{self, Cutter, Slice};
use super::tabu;
use crate::crew::{Crew, Halt, Random};
use crate::memetic::{Pace, Species, best_founder};

/// Steps of tabu search for each child, on the whole and on each slice.
const STEPS: u64 = 1_500;
/// The operations in a slice: so many in all or for each machine, whichever is more.
const SLICE: usize = 300;
const SLICE_PER_MACHINE: usize = 12;
/// In a founder's priorities: the most that a job's slope counts, and the most that chance does, as a multiple of
/// the job's work.
const MOST_SLOPE: f64 = 150.0;
const WHIM: f64 = 2.0;
/// Polishing starts from the best of so many founders. It gives each slice `POLISH_STEPS` more steps in each round,
/// up to `STEPS`, since the first gains come cheaply.
const DRAFTS: usize = 6;
const POLISH_STEPS: u64 = 50;

pub(crate) struct Makespan<'a, R> {
    model: &'a Model,
    pub bound: i64,
    work_left: Vec<Ticks>,
    slopes: Vec<f64>,
    slice_size: usize,
    rules: PhantomData<R>,
}

impl<'a, R: Rules> Makespan<'a, R> {
    pub fn new(model: &'a Model) -> Self {
        let (bound, work_left, slopes) = (makespan_bound(model), work_left(model), slopes(model));
        let slice_size =
            SLICE.max(SLICE_PER_MACHINE * model.machines.len()).min(model.operation_count() * 3 / 5).max(2);
        Self { model, bound, work_left, slopes, slice_size, rules: PhantomData }
    }

    /// Improves one schedule of a shop that is too large to breed. In each round every thread takes its own part
    /// of it, and goes through that slice by slice.
    pub fn polish(&self, crew: &Crew) -> Genome {
        let mut best = best_founder(self, crew, DRAFTS);
        let parts = crew.threads().min(self.model.operation_count() / self.slice_size).max(1);
        for round in (1..).take_while(|&round| !crew.is_spent(round - 1)) {
            if best.value <= self.bound {
                break;
            }
            let graph = Graph::<R>::centred(self.model, &best);
            let (count, mut cutter) = (graph.order.len(), Cutter::new(self.model));
            let offset = crew.random(round, parts).random_range(0..=count / parts / 4);
            let edge = |part: usize| {
                if part.is_multiple_of(parts) { count * part / parts } else { count * part / parts - offset }
            };
            let mut slices: Vec<Slice> =
                (0..parts).map(|part| cutter.cut(&graph, edge(part)..edge(part + 1))).collect();
            let effort = (self.slice_size, STEPS.min(POLISH_STEPS * u64::from(round)));
            let improved = crew.run(
                round,
                parts,
                |_| false,
                |part, halt, random| {
                    slice::search::<R>(&slices[part].model, &slices[part].genome, effort, self.bound, halt, random)
                },
            );
            slices.iter_mut().zip(improved).for_each(|(slice, genome)| slice.genome = genome);
            // Two parts may have used up the same slack. One part alone is always safe.
            let alone = slices.iter().min_by_key(|slice| slice.genome.value);
            best = best.better(self.join(&graph, alone)).better(self.join(&graph, &slices));
        }
        best
    }

    fn join<'s>(&self, graph: &Graph<R>, slices: impl IntoIterator<Item = &'s Slice>) -> Genome {
        let (mut order, mut machines) = (graph.order.clone(), graph.machine.clone());
        slices.into_iter().for_each(|slice| slice.write(&mut order, &mut machines));
        let graph = Graph::<R>::in_order(self.model, order, machines);
        graph.genome(graph.makespan().into())
    }

    /// Roughly how long one core takes for a step on the whole and on each slice.
    fn step_seconds(&self) -> f64 {
        let choice = self.model.modes.len() as f64 / self.model.operation_count() as f64;
        40e-9 * self.model.operation_count() as f64 * choice.sqrt() * if R::CALENDARS { 3.0 } else { 1.0 }
    }
}

impl<R: Rules> Species for Makespan<'_, R> {
    type Genome = Genome;

    /// Dispatches by most work left and steepest slope, with each job favoured or slighted at random. Founders that
    /// followed one rule would share its mistakes, and no relinking would mend those.
    fn found(&self, rank: usize, _: &Halt, random: &mut Random) -> Genome {
        let model = self.model;
        let (by_slope, whim) = if rank == 0 { (0.0, 0.0) } else { (MOST_SLOPE * random.random::<f64>(), WHIM) };
        let mut urgency = vec![0.0; model.nodes.len()];
        for (job, slope) in model.jobs.iter().zip(&self.slopes) {
            let bias = whim * random.random::<f64>() * f64::from(self.work_left[job.nodes.start]) - by_slope * slope;
            job.nodes.clone().for_each(|node| urgency[node] = bias - f64::from(self.work_left[node]));
        }
        let graph = Graph::<R>::new(model, &dispatch(model, &urgency, random));
        graph.genome(graph.makespan().into())
    }

    fn cross(&self, mother: &Genome, father: &Genome, _: &Halt, random: &mut Random) -> Genome {
        mother.relink(father, self.model, random)
    }

    fn improve(&self, start: &Genome, steps: u64, halt: &Halt, random: &mut Random) -> Genome {
        let mut best = tabu::search::<R>(self.model, start, steps, self.bound, halt, random);
        if best.value > self.bound {
            let sliced = slice::search::<R>(self.model, &best, (self.slice_size, steps), self.bound, halt, random);
            best = best.better(sliced);
        }
        Graph::<R>::new(self.model, &best).centred_genome()
    }

    fn compare(&self, one: &Genome, other: &Genome) -> Ordering {
        one.value.cmp(&other.value)
    }

    fn distance(&self, one: &Genome, other: &Genome) -> f64 {
        one.distance(other)
    }

    fn is_optimal(&self, genome: &Genome) -> bool {
        genome.value <= self.bound
    }

    fn pace(&self, core_seconds: f64) -> Pace {
        let modes = self.model.modes.len() as u64;
        Pace::new(core_seconds, self.step_seconds(), STEPS.min(10 * modes), modes.saturating_pow(3))
    }
}
