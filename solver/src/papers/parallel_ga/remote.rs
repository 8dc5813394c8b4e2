//! Islands in other processes: what the master says to them, and their side of it. The caller carries the messages.

use std::fmt::Debug;
use std::time::{Duration, Instant};

use common::Problem;
use rand::SeedableRng;

use super::EXCHANGE_EVERY;
use super::island::{Decoder, Individual, Island};
use crate::algorithm::Algorithm;
use crate::crew::Random;
use crate::papers::{Task, compile};
use crate::solve::Unplannable;

/// What an island is to do until the next exchange.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Epoch {
    /// The best of all islands: each job's place in the problem, with its machine's place among those that can make
    /// it. With none, the island founds a new population.
    pub migrant: Option<Vec<(u32, u32)>>,
    pub generations: u32,
}

/// An island's answer to an [`Epoch`].
#[derive(Clone, Debug, PartialEq)]
pub struct IslandReport {
    pub best: Vec<(u32, u32)>,
    /// Of the objective's measure, over its population.
    pub mean: f64,
    /// How long it bred.
    pub took: Duration,
}

/// The master's link to an island in another process. Only [`Self::receive`] may wait.
pub trait RemoteIsland: Debug + Send + Sync {
    /// Comes first, and once.
    fn settle(&self, problem: &Problem, seed: u64);

    fn send(&self, epoch: &Epoch);

    /// The answer to the last epoch, if it comes `within` this time.
    ///
    /// # Errors
    ///
    /// Why it never will.
    fn receive(&self, within: Duration) -> Result<Option<IslandReport>, String>;

    /// The master goes on without it.
    fn give_up(&self, reason: &str);
}

/// Runs an island on the first plant of `problem`, for as long as `epochs` come.
///
/// # Errors
///
/// The problem does not suit the parallel GA, or its plant cannot make some of the jobs.
pub fn serve_island(
    problem: &Problem,
    seed: u64,
    epochs: impl Iterator<Item = Epoch>,
    mut report: impl FnMut(IslandReport),
) -> Result<(), Unplannable> {
    let shops = compile(problem, Algorithm::ParallelGa)?;
    let task = Task::new(&shops, problem.objective, problem.frame.unit.length());
    let (mut place, mut decoder, random) = (None, Decoder::new(&task), &mut Random::seed_from_u64(seed));
    for Epoch { migrant, generations } in epochs {
        let began = Instant::now();
        let island = prepare(&mut place, &task, migrant.and_then(|genes| decoder.admit(genes)), random);
        (0..generations.min(EXCHANGE_EVERY)).for_each(|_| _ = island.breed(random));
        report(IslandReport { best: island.best.genes.clone(), mean: island.mean(), took: began.elapsed() });
    }
    Ok(())
}

/// The island in `place` once it has taken in the migrant, or a new one if there is no migrant.
pub(super) fn prepare<'p, 'a>(
    place: &'p mut Option<Island<'a>>,
    task: &'a Task,
    migrant: Option<Individual>,
    random: &mut Random,
) -> &'p mut Island<'a> {
    place.take_if(|_| migrant.is_none());
    let island = place.get_or_insert_with(|| Island::found(task, random));
    migrant.into_iter().for_each(|migrant| island.welcome(migrant));
    island
}
