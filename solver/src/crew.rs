//! The threads of one search. They work in rounds, and each task draws its own random numbers from the seed, its
//! round and its rank, so that no result depends on which thread was quicker.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

pub(crate) use genetic::Random;
use rand::{RngExt, SeedableRng};

use crate::budget::{Budget, Limit};

pub(crate) struct Crew<'a> {
    budget: &'a Budget<'a>,
    seed: u64,
    threads: usize,
}

/// Tells a task when to stop short: the budget is spent, or a task of lower rank has ended the search.
pub(crate) struct Halt<'a> {
    budget: &'a Budget<'a>,
    rank: usize,
    winner: &'a AtomicUsize,
}

impl<'a> Crew<'a> {
    /// A search that counts iterations is sized as if it had this many seconds.
    const NOMINAL_SECONDS: f64 = 10.0;
    const MOST_THREADS: usize = 256;

    pub fn new(budget: &'a Budget<'a>, seed: u64, threads: usize) -> Self {
        Self { budget, seed, threads: threads.clamp(1, Self::MOST_THREADS) }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The least number of tasks, from `count` up, that keeps every thread busy to the end of a round.
    pub fn round_up(&self, count: usize) -> usize {
        count.next_multiple_of(self.threads)
    }

    pub fn core_seconds(&self) -> f64 {
        let seconds = match self.budget.limit {
            Limit::Time(time) => time.as_secs_f64(),
            Limit::Iterations(_) => Self::NOMINAL_SECONDS,
        };
        seconds * self.threads as f64
    }

    pub fn progress(&self, rounds: u32) -> f64 {
        self.budget.progress(rounds).clamp(0.0, 1.0)
    }

    /// The same in the midst of a round.
    pub fn progress_within(&self, rounds: f64) -> f64 {
        let (before, after) = (self.progress(rounds as u32), self.progress(rounds as u32 + 1));
        before + (after - before) * rounds.fract()
    }

    pub fn is_spent(&self, rounds: u32) -> bool {
        self.budget.progress(rounds) >= 1.0
    }

    pub fn random(&self, round: u32, rank: usize) -> Random {
        let spread = |number: u64| number.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
        Random::seed_from_u64(spread(spread(self.seed) ^ u64::from(round)) ^ rank as u64)
    }

    /// Runs `count` tasks and returns their results by rank, up to the first that `is_final`. Tasks that the budget
    /// leaves no time for are skipped, but never the first.
    pub fn run<T: Send>(
        &self,
        round: u32,
        count: usize,
        is_final: impl Fn(&T) -> bool + Sync,
        task: impl Fn(usize, &Halt, &mut Random) -> T + Sync,
    ) -> Vec<T> {
        self.run_at_least(round, (1, count), is_final, task)
    }

    /// The same, but no task is skipped.
    pub fn run_all<T: Send>(
        &self,
        round: u32,
        count: usize,
        task: impl Fn(usize, &Halt, &mut Random) -> T + Sync,
    ) -> Vec<T> {
        self.run_at_least(round, (count, count), |_| false, task)
    }

    fn run_at_least<T: Send>(
        &self,
        round: u32,
        (least, count): (usize, usize),
        is_final: impl Fn(&T) -> bool + Sync,
        task: impl Fn(usize, &Halt, &mut Random) -> T + Sync,
    ) -> Vec<T> {
        let (next, winner) = (AtomicUsize::new(0), AtomicUsize::new(usize::MAX));
        let work = || {
            let mut results = Vec::new();
            loop {
                let halt = Halt { budget: self.budget, rank: next.fetch_add(1, Relaxed), winner: &winner };
                if halt.rank >= count || (halt.rank >= least && halt.is_due(0)) {
                    return results;
                }
                let result = task(halt.rank, &halt, &mut self.random(round, halt.rank));
                if is_final(&result) {
                    winner.fetch_min(halt.rank, Relaxed);
                }
                results.push((halt.rank, result));
            }
        };
        let mut results = thread::scope(|scope| {
            // If the system refuses a thread, the others do its share.
            let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
            let others: Vec<_> = (1..self.threads.min(count)).filter_map(spawn).collect();
            let mut results = work();
            for other in others {
                results.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            results
        });
        results.retain(|&(rank, _)| rank <= winner.load(Relaxed));
        results.sort_by_key(|&(rank, _)| rank);
        results.into_iter().map(|(_, result)| result).collect()
    }
}

impl Halt<'_> {
    const STEPS_BETWEEN_LOOKS: u64 = 16;

    /// Cheap enough to ask at every `step`.
    #[inline]
    pub fn is_due(&self, step: u64) -> bool {
        step.is_multiple_of(Self::STEPS_BETWEEN_LOOKS)
            && (self.winner.load(Relaxed) < self.rank || self.budget.is_interrupted())
    }
}

/// One of `items` by lot, with no branch to mispredict.
#[inline]
pub(crate) fn pick<T: Copy>(items: &[T], random: &mut Random) -> Option<T> {
    items.get(below(items.len(), random)).copied()
}

/// A whole number from 0 up to, but not with, `count`. It is 0 if `count` is.
#[inline]
pub(crate) fn below(count: usize, random: &mut Random) -> usize {
    ((u64::from(random.random::<u32>()) * count as u64) >> 32) as usize
}

/// A number from 0 up to 1.
#[inline]
pub(crate) fn uniform(random: &mut Random) -> f64 {
    random.random()
}

/// A number above 0 with a mean of 1, which passes x with a chance of exp(-x). A table saves the logarithm.
#[inline]
pub(crate) fn exponential(random: &mut Random) -> f64 {
    const SIZE: usize = 2048;
    static QUANTILES: LazyLock<[f32; SIZE]> =
        LazyLock::new(|| std::array::from_fn(|place| -((place as f32 + 0.5) / SIZE as f32).ln()));
    QUANTILES[random.random::<u32>() as usize % SIZE].into()
}

/// A number between two positive ones, each ratio as likely as any other.
pub(crate) fn between((least, most): (f64, f64), random: &mut Random) -> f64 {
    least * (most / least).powf(random.random())
}
