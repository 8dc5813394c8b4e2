//! The makespan as a species: dispatched founders, path relinking, and tabu search on the whole and on slices.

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
use crate::memetic::{Pace, Species};

pub(crate) struct Makespan<'a, R> {
    model: &'a Model,
    bound: i64,
    work_left: Vec<Ticks>,
    slopes: Vec<f64>,
    slice_size: usize,
    rules: PhantomData<R>,
}

impl<'a, R: Rules> Makespan<'a, R> {
    pub fn new(model: &'a Model) -> Self {
        let (bound, work_left, slopes) = (makespan_bound(model), work_left(model), slopes(model));
        let slice_size =
            (300.0_f64 as usize).max(12 * model.machines.len()).min(model.operation_count() * 3 / 5).max(2);
        Self { model, bound, work_left, slopes, slice_size, rules: PhantomData }
    }

    /// Whether there is time for too few children to be worth breeding.
    pub fn is_too_large_to_breed(&self, crew: &Crew) -> bool {
        crew.core_seconds() < 40.0_f64 * 500.0 * self.step_seconds()
    }

    /// Improves one schedule. In each round every thread takes its own part of it, and goes through that slice
    /// by slice.
    pub fn polish(&self, crew: &Crew) -> Genome {
        let is_optimal = |genome: &Genome| genome.value <= self.bound;
        let drafts = crew.run(0, crew.round_up(4), is_optimal, |rank, _, random| self.found(rank, random));
        let mut best = drafts.into_iter().reduce(Genome::better).expect("the first task always runs");
        let parts = crew.threads().min(self.model.operation_count() / self.slice_size).max(1);
        for round in (1..).take_while(|&round| !crew.is_spent(round)) {
            if is_optimal(&best) {
                break;
            }
            let graph = Graph::<R>::centred(self.model, &best);
            let (count, mut cutter) = (graph.order.len(), Cutter::new(self.model));
            let offset = crew.random(round, parts).random_range(0..=count / parts / 4);
            let edge =
                |part: usize| if part % parts == 0 { count * part / parts } else { count * part / parts - offset };
            let mut slices: Vec<Slice> =
                (0..parts).map(|part| cutter.cut(&graph, edge(part)..edge(part + 1))).collect();
            let effort = (self.slice_size, 100.0_f64 as u64 * (u64::from(round).min(20) + 1));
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
        let choice = self.model.ways.len() as f64 / self.model.operation_count() as f64;
        35e-9 * self.model.operation_count() as f64 * choice.sqrt() * if R::CALENDARS { 3.0 } else { 1.0 }
    }
}

impl<R: Rules> Species for Makespan<'_, R> {
    type Genome = Genome;

    /// Dispatches by a random blend of two rules: most work left, and steepest slope.
    fn found(&self, rank: usize, random: &mut Random) -> Genome {
        let model = self.model;
        let by_slope = if rank == 0 { 0.0 } else { 30.0_f64 * random.random::<f64>().powf(2.0_f64) };
        let noise = 2.0_f64 * model.mean_time();
        let urgency = model.nodes.iter().zip(&self.work_left).map(|(node, &left)| {
            noise * random.random::<f64>() - f64::from(left) - by_slope * self.slopes[node.job as usize]
        });
        let graph = Graph::<R>::new(model, &dispatch(model, &urgency.collect::<Vec<_>>(), random));
        graph.genome(graph.makespan().into())
    }

    fn cross(&self, mother: &Genome, father: &Genome, random: &mut Random) -> Genome {
        let mut child = mother.relink(father, self.model, random);
        if random.random::<f64>() < 0.0_f64 {
            child.move_job(self.model, random);
        }
        child
    }

    fn improve(&self, start: &Genome, steps: u64, halt: &Halt, random: &mut Random) -> Genome {
        let mut best = tabu::search::<R>(self.model, start, (steps as f64 * 1.0_f64) as u64, self.bound, halt, random);
        for _ in 0..1.0_f64 as usize {
            if best.value > self.bound {
                let sliced = slice::search::<R>(self.model, &best, (self.slice_size, steps), self.bound, halt, random);
                best = best.better(sliced);
            }
        }
        Graph::<R>::new(self.model, &best).centred_genome()
    }

    fn value(genome: &Genome) -> i64 {
        genome.value
    }

    fn distance(&self, one: &Genome, other: &Genome) -> f64 {
        one.distance(other)
    }

    fn bound(&self) -> i64 {
        self.bound
    }

    fn pace(&self, _core_seconds: f64) -> Pace {
        let size = self.model.ways.len() as u64;
        Pace {
            population: 12.0_f64 as usize,
            steps: 800.0_f64 as u64,
            patience: size.saturating_pow(3) / 2,
            spacing: 0.4_f64,
        }
    }
}
