//! The memetic algorithm that every single-shop engine runs in: a small population, kept apart by a distance that
//! shrinks to nothing as the budget runs out, with local search on every child.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use rand::RngExt;

use crate::algorithm::Algorithm;
use crate::crew::{Crew, Halt, Random};

/// The distance kept between members at first, as a share of the founders' mean distance.
const SPACING: f64 = 0.4;
const POPULATION: RangeInclusive<usize> = 4..=32;
/// The population is sized so that the budget lasts for about so many generations for each of its members.
const GENERATIONS_PER_MEMBER: f64 = 8.0;
const FEWEST_CHILDREN: f64 = 40.0;
/// The budget that the species' numbers of steps are tuned for. With more, each child gets somewhat more.
const USUAL_CORE_SECONDS: f64 = 20.0;
/// A search with no population starts from the best of so many founders.
const DRAFTS: usize = 48;

/// What the loop needs to know about one kind of problem.
pub(crate) trait Species: Sync {
    type Genome: Send + Sync;

    /// A start for the local search, with its value. The one of `rank` 0 may be all that there is time for.
    fn found(&self, rank: usize, halt: &Halt, random: &mut Random) -> Self::Genome;
    fn cross(&self, mother: &Self::Genome, father: &Self::Genome, halt: &Halt, random: &mut Random) -> Self::Genome;
    /// The best that local search finds from `start` in `steps` steps.
    fn improve(&self, start: &Self::Genome, steps: u64, halt: &Halt, random: &mut Random) -> Self::Genome;
    /// The better one is the lesser.
    fn compare(&self, one: &Self::Genome, other: &Self::Genome) -> Ordering;
    fn distance(&self, one: &Self::Genome, other: &Self::Genome) -> f64;
    /// Whether it is known that no genome is better.
    fn is_optimal(&self, genome: &Self::Genome) -> bool;
    /// How to spend so many seconds of one core.
    fn pace(&self, core_seconds: f64) -> Pace;
}

/// The sizes of one run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// It is 1 if there is time for too few children to be worth breeding.
    pub population: usize,
    /// Steps of local search for each child.
    pub steps: u64,
    /// After so many steps with no better genome, more search is plainly useless.
    pub patience: u64,
}

impl Pace {
    /// Fits a local search to the budget. It does best with about `steps` steps a child, each of which takes one
    /// core about `step_seconds`. That is a formula and not a measurement, so that runs can be repeated.
    pub fn new(core_seconds: f64, step_seconds: f64, steps: u64, patience: u64) -> Self {
        let all_steps = core_seconds / step_seconds;
        let steps = steps as f64 * (core_seconds / USUAL_CORE_SECONDS).powf(0.3);
        let children = all_steps / steps;
        if children < FEWEST_CHILDREN {
            return Self { population: 1, steps: (all_steps / FEWEST_CHILDREN) as u64 + 1, patience };
        }
        let population =
            ((children / GENERATIONS_PER_MEMBER).sqrt() as usize).clamp(*POPULATION.start(), *POPULATION.end());
        Self { population, steps: steps as u64 + 1, patience }
    }
}

/// The best genome that is found with a population, or without one under [`Algorithm::LocalSearch`].
pub(crate) fn search_by<S: Species>(algorithm: Algorithm, species: &S, crew: &Crew) -> S::Genome {
    if algorithm == Algorithm::LocalSearch { climb(species, crew) } else { evolve(species, crew) }
}

/// Breeds until the budget ends, the bound is met or the search has stalled, and returns the best genome.
fn evolve<S: Species>(species: &S, crew: &Crew) -> S::Genome {
    let pace = species.pace(crew.core_seconds());
    if pace.population == 1 {
        return climb(species, crew);
    }
    let size = crew.round_up(pace.population);
    let is_optimal = |genome: &S::Genome| species.is_optimal(genome);

    let mut population = crew.run(0, size, is_optimal, |rank, halt, random| {
        species.improve(&species.found(rank, halt, random), pace.steps, halt, random)
    });
    population.sort_by(|one, other| species.compare(one, other));
    let spacing = SPACING * mean_distance(species, &population);
    let mut stalled = 0;
    for generation in 1.. {
        if is_optimal(&population[0]) || stalled >= pace.patience || crew.is_spent(generation) {
            break;
        }
        let children = crew.run(generation, size, is_optimal, |_, halt, random| {
            let (mother, father) = parents(&population, random);
            species.improve(&species.cross(mother, father, halt, random), pace.steps, halt, random)
        });
        let has_gained = children.iter().any(|child| species.compare(child, &population[0]).is_lt());
        // Children come first, so that they replace parents of the same value and the search drifts over plateaus.
        let candidates = children.into_iter().chain(population).collect();
        population = survivors(species, candidates, size, spacing * (1.0 - crew.progress(generation + 1)));
        stalled = if has_gained { 0 } else { stalled + pace.steps * size as u64 };
    }

    population.swap_remove(0)
}

/// The local search with no population: each thread goes on from the best so far. It serves shops that are too
/// large to breed, and shows what breeding adds.
fn climb<S: Species>(species: &S, crew: &Crew) -> S::Genome {
    let pace = species.pace(crew.core_seconds());
    let is_optimal = |genome: &S::Genome| species.is_optimal(genome);
    let mut best = best_founder(species, crew, DRAFTS);
    let (mut round, mut stalled) = (0, 0);
    while !is_optimal(&best) && stalled < pace.patience && !crew.is_spent(round) {
        let steps = pace.steps * pace.population as u64;
        let found =
            crew.run(round, crew.threads(), is_optimal, |_, halt, random| species.improve(&best, steps, halt, random));
        let Some(found) = found.into_iter().min_by(|one, other| species.compare(one, other)) else { break };
        stalled = if species.compare(&found, &best).is_lt() { 0 } else { stalled + steps };
        best = found;
        round += 1;
    }
    best
}

/// The best of `count` founders, before any local search.
pub(crate) fn best_founder<S: Species>(species: &S, crew: &Crew, count: usize) -> S::Genome {
    let is_optimal = |genome: &S::Genome| species.is_optimal(genome);
    let mut founders = crew.run(u32::MAX, count, is_optimal, |rank, halt, random| species.found(rank, halt, random));
    founders.sort_by(|one, other| species.compare(one, other));
    founders.swap_remove(0)
}

/// Two members of a population that is sorted best first: the better of two draws, and any other.
fn parents<'a, G>(population: &'a [G], random: &mut Random) -> (&'a G, &'a G) {
    let size = population.len();
    let mother = random.random_range(0..size).min(random.random_range(0..size));
    let father = (mother + random.random_range(1..size.max(2))) % size;
    (&population[mother], &population[father])
}

/// Takes the best candidate that is further than `spacing` from all those taken, or else the furthest, until
/// there are `size`.
fn survivors<S: Species>(species: &S, mut candidates: Vec<S::Genome>, size: usize, spacing: f64) -> Vec<S::Genome> {
    candidates.sort_by(|one, other| species.compare(one, other));
    let mut nearest = vec![f64::INFINITY; candidates.len()];
    let mut taken = Vec::with_capacity(size);
    while taken.len() < size && !candidates.is_empty() {
        let furthest = || (0..nearest.len()).max_by(|&a, &b| nearest[a].total_cmp(&nearest[b]));
        let next = nearest.iter().position(|&distance| distance > spacing).or_else(furthest).unwrap_or(0);
        let survivor = candidates.remove(next);
        nearest.remove(next);
        for (candidate, nearest) in candidates.iter().zip(&mut nearest) {
            *nearest = nearest.min(species.distance(candidate, &survivor));
        }
        taken.push(survivor);
    }
    taken.sort_by(|one, other| species.compare(one, other));
    taken
}

fn mean_distance<S: Species>(species: &S, population: &[S::Genome]) -> f64 {
    let total: f64 = population.windows(2).map(|pair| species.distance(&pair[0], &pair[1])).sum();
    total / (population.len().max(2) - 1) as f64
}
