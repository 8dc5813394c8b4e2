//! The serial GA of He and Yu, section 2, which each island runs.

use std::ops::Range;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use crate::crew::Random;
use crate::papers::task::Score;
use crate::papers::timetable::Choice;
use crate::papers::{Task, Timetable};

/// Section 4.1.1.
const POPULATION: usize = 50;
const CROSSOVER: f64 = 0.8;
const MUTATION: f64 = 0.25;
/// The δ of section 2.4.1: the fittest is picked so many times as often as the one in the middle.
const BIAS: f64 = 2.0;

/// A job, and its machine as a place among those that can make it.
pub(super) type Gene = (u32, u32);

#[derive(Clone, Debug)]
pub(super) struct Individual {
    pub genes: Vec<Gene>,
    pub score: Score,
}

pub(super) struct Decoder<'a> {
    pub table: Timetable<'a>,
    /// For each job.
    machines: Vec<u32>,
}

pub(super) struct Island<'a> {
    decoder: Decoder<'a>,
    population: Vec<Individual>,
    /// The best that it has ever had, which rank selection alone may lose.
    pub best: Individual,
}

impl<'a> Island<'a> {
    /// Section 2.2: jobs in random orders, on random machines.
    pub fn found(task: &'a Task, random: &mut Random) -> Self {
        let mut decoder = Decoder::new(task);
        let mut draw = |_| {
            let gene = |&job: &usize| (job as u32, random.random_range(0..machines_for(task, job as u32)));
            let mut genes: Vec<Gene> = task.jobs.iter().map(gene).collect();
            genes.shuffle(random);
            decoder.judge(genes)
        };
        let mut population: Vec<Individual> = (0..POPULATION).map(&mut draw).collect();
        fittest_first(&mut population);
        Self { decoder, best: population[0].clone(), population }
    }

    /// One generation, which says whether it found a better plan.
    pub fn breed(&mut self, random: &mut Random) -> bool {
        let mut pool = Vec::with_capacity(3 * POPULATION);
        for _ in 0..POPULATION / 2 {
            if random.random_bool(CROSSOVER) {
                let [mother, father] = [(); 2].map(|()| &self.population[random.random_range(0..POPULATION)].genes);
                let [one, other] = [(); 2].map(|()| random.random_range(0..=mother.len()));
                for (own, foreign) in [(mother, father), (father, mother)] {
                    pool.push(self.decoder.judge(cross(own, foreign, one.min(other)..one.max(other))));
                }
            }
        }
        for _ in 0..POPULATION {
            if let Some(parent) = self.population.choose(random).filter(|parent| !parent.genes.is_empty())
                && random.random_bool(MUTATION)
            {
                pool.extend(self.decoder.mutate(&parent.genes, random.random_range(0..parent.genes.len())));
            }
        }
        pool.append(&mut self.population);
        fittest_first(&mut pool);
        self.population.extend((0..POPULATION).map(|_| pool[rank(pool.len(), random.random())].clone()));

        let is_better = pool[0].score < self.best.score;
        if is_better {
            self.best = pool.swap_remove(0);
        }
        is_better
    }

    /// Step 5 of section 3: the master's best replaces the least fit.
    pub fn welcome(&mut self, migrant: Individual) {
        if let Some(worst) = self.population.iter_mut().max_by(|a, b| a.score.compare(&b.score)) {
            *worst = migrant;
        }
    }

    /// Of the objective's measure, over the population.
    pub fn mean(&self) -> f64 {
        self.population.iter().map(|individual| individual.score.measure).sum::<f64>() / POPULATION as f64
    }
}

impl<'a> Decoder<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self { table: Timetable::new(task), machines: vec![0; task.terms.len()] }
    }

    /// Section 2.1: each machine makes its jobs in the order of their genes, with no idle time put in.
    pub fn judge(&mut self, genes: Vec<Gene>) -> Individual {
        genes.iter().for_each(|&(job, machine)| self.machines[job as usize] = machine);
        let (task, machines) = (self.table.task, &self.machines);
        // A cell may have promised longer jobs before it was set to this search. Their operations go side by side.
        let steps = |&(job, _): &Gene| task.shop().jobs[job as usize].operations.clone().map(move |_| job as usize);
        let mode = |job: usize, step| (step == 0).then_some(machines[job] as usize);
        let choose = |job, step| Choice { shop: 0, mode: mode(job, step), thrifty: task.is_thrifty() };
        self.table.lay_out(genes.iter().flat_map(steps), choose);
        Individual { genes, score: self.table.score() }
    }

    /// The same for genes from another process, if they have each job once, on a machine that can make it.
    pub fn admit(&mut self, genes: Vec<Gene>) -> Option<Individual> {
        let task = self.table.task;
        let mut jobs: Vec<usize> = genes.iter().map(|&(job, _)| job as usize).collect();
        jobs.sort_unstable();
        let is_sound = jobs == task.jobs && genes.iter().all(|&(job, machine)| machine < machines_for(task, job));
        is_sound.then(|| self.judge(genes))
    }

    /// Section 2.4.3: the best of the chromosomes that give one gene each of its other machines.
    fn mutate(&mut self, genes: &[Gene], place: usize) -> Option<Individual> {
        let (job, own) = genes[place];
        let others = (0..machines_for(self.table.task, job)).filter(|&machine| machine != own);
        let neighbours = others.map(|machine| {
            let mut genes = genes.to_vec();
            genes[place] = (job, machine);
            self.judge(genes)
        });
        neighbours.min_by(|a, b| a.score.compare(&b.score))
    }
}

fn machines_for(task: &Task, job: u32) -> u32 {
    task.shop().modes_of(task.shop().jobs[job as usize].operations.start).len() as u32
}

/// Section 2.3, with α = 1.
fn fitness(penalty: f64, beta: f64) -> f64 {
    (-beta * penalty).exp()
}

/// The paper leaves β open. One over the worst penalty keeps every fitness clear of 0. Cost breaks ties.
fn fittest_first(pool: &mut Vec<Individual>) {
    let beta = 1.0 / pool.iter().map(|individual| individual.score.shortfall()).fold(1.0, f64::max);
    let mut rated: Vec<_> = pool.drain(..).map(|one| (fitness(one.score.shortfall(), beta), one)).collect();
    rated.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.score.compare(&b.1.score)));
    pool.extend(rated.into_iter().map(|(_, individual)| individual));
}

/// Section 2.4.1: the rank that linear selection picks among `size`, for a `draw` from 0 to below 1.
fn rank(size: usize, draw: f64) -> usize {
    let share = (BIAS - (BIAS * BIAS - 4.0 * (BIAS - 1.0) * draw).sqrt()) / 2.0 / (BIAS - 1.0);
    ((size as f64 * share) as usize).min(size - 1)
}

/// Section 2.4.2: two-point crossover. The paper's own example repeats jobs, so each repeat outside the cut is
/// replaced by one of the genes that the child has lost.
fn cross(own: &[Gene], foreign: &[Gene], cut: Range<usize>) -> Vec<Gene> {
    let mut is_taken = vec![false; own.iter().map(|&(job, _)| job as usize + 1).max().unwrap_or(0)];
    foreign[cut.clone()].iter().for_each(|&(job, _)| is_taken[job as usize] = true);
    let mut lost = own[cut.clone()].iter().filter(|&&(job, _)| !is_taken[job as usize]);
    let gene = |place: usize| match own[place] {
        _ if cut.contains(&place) => foreign[place],
        gene if is_taken[gene.0 as usize] => lost.next().copied().unwrap_or(gene),
        gene => gene,
    };
    (0..own.len()).map(gene).collect()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::papers::test_shops::{makespan_task, shop};

    fn genes(jobs: [u32; 7], machines: [u32; 7]) -> Vec<Gene> {
        jobs.into_iter().zip(machines).collect()
    }

    #[test]
    fn the_papers_crossover_example_is_repaired_to_have_each_job_once() {
        let (a, b) =
            (genes([1, 3, 2, 4, 7, 5, 6], [2, 1, 3, 2, 1, 3, 2]), genes([1, 2, 3, 4, 5, 6, 7], [2, 2, 1, 2, 1, 2, 3]));
        // The paper prints the jobs 1 3 3 4 5 5 6 and 1 2 2 4 7 6 7.
        assert_eq!(cross(&a, &b, 2..5), genes([1, 2, 3, 4, 5, 7, 6], [2, 3, 1, 2, 1, 1, 2]));
        assert_eq!(cross(&b, &a, 2..5), genes([1, 3, 2, 4, 7, 6, 5], [2, 1, 3, 2, 1, 2, 1]));
    }

    #[test]
    fn rank_selection_picks_the_fittest_twice_as_often_as_the_middle_one() {
        let picks = |wanted| (0..100_000).filter(|&draw| rank(100, f64::from(draw) / 1e5) == wanted).count() as f64;
        assert!((picks(0) / picks(50) - 2.0).abs() < 0.02);
    }

    #[test]
    fn fitness_falls_exponentially_with_the_penalty() {
        assert_eq!(fitness(0.0, 0.5), 1.0);
        assert!((fitness(6.0, 0.5) - fitness(3.0, 0.5).powi(2)).abs() < 1e-12);
    }

    #[test]
    fn the_mutation_takes_the_best_other_machine_even_if_that_is_worse() {
        let shops = shop(&[&[&[(0, 2), (1, 9), (2, 4)]], &[&[(0, 1)]]]);
        let task = makespan_task(&shops);
        let mutant = Decoder::new(&task).mutate(&[(0, 0), (1, 0)], 0).unwrap();
        assert_eq!((mutant.genes, mutant.score.measure), (vec![(0, 2), (1, 0)], 4.0));
    }

    #[test]
    fn a_migrant_replaces_the_least_fit_and_must_be_sound() {
        let shops = shop(&[&[&[(0, 2), (1, 9)]], &[&[(0, 1)]]]);
        let task = makespan_task(&shops);
        let (mut island, mut decoder) = (Island::found(&task, &mut Random::seed_from_u64(1)), Decoder::new(&task));
        let before = island.mean();
        island.welcome(decoder.admit(vec![(1, 0), (0, 0)]).unwrap());
        assert!((before - island.mean() - (9.0 - 3.0) / 50.0).abs() < 1e-9);
        for unsound in [vec![(0, 0)], vec![(0, 0), (0, 0)], vec![(0, 0), (1, 1)], vec![(0, 0), (7, 0)]] {
            assert!(decoder.admit(unsound).is_none());
        }
    }
}
