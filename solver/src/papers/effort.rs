//! How long a method runs. The papers count generations; under a time limit a run that has stalled begins anew.

use super::{Found, RemoteIsland};
use crate::budget::{Budget, Limit};
use crate::crew::{Crew, Random};

pub(crate) struct Effort<'a> {
    pub budget: &'a Budget<'a>,
    pub crew: Crew<'a>,
    pub runs: Runs,
    /// For the parallel GA: how many islands live in this process, and those that live elsewhere.
    pub islands: usize,
    pub remote: &'a [&'a dyn RemoteIsland],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Runs {
    /// One on each thread, of so many generations.
    Counted(u32),
    /// One on each thread, as long as its paper has it.
    AsPublished,
    UntilTimeIsUp,
}

impl<'a> Effort<'a> {
    /// The cluster of He and Yu has four nodes.
    pub const ISLANDS: usize = 4;

    pub fn new(budget: &'a Budget<'a>, seed: u64, threads: usize) -> Self {
        let runs = match budget.limit {
            Limit::Iterations(generations) => Runs::Counted(generations),
            Limit::Time(_) => Runs::UntilTimeIsUp,
        };
        Self { budget, crew: Crew::new(budget, seed, threads), runs, islands: Self::ISLANDS, remote: &[] }
    }

    /// For a bid or a replanning, which should take no longer than it needs.
    pub fn once(budget: &'a Budget<'a>, seed: u64, threads: usize) -> Self {
        let effort = Self::new(budget, seed, threads);
        Self { runs: if effort.runs == Runs::UntilTimeIsUp { Runs::AsPublished } else { effort.runs }, ..effort }
    }

    pub fn is_out_of_time(&self) -> bool {
        self.budget.is_interrupted()
    }

    /// How many generations a run has, if that is known beforehand.
    pub(super) fn generations(&self, published: u32) -> Option<u32> {
        match self.runs {
            Runs::Counted(generations) => Some(generations),
            Runs::AsPublished => Some(published),
            Runs::UntilTimeIsUp => None,
        }
    }

    /// Calls `generation`, which says whether it found a better plan, until the run is over. A run of no set length
    /// has stalled after as many generations without one as its paper runs in all.
    pub(super) fn run(&self, published: u32, mut generation: impl FnMut() -> bool) {
        let (mut done, mut stalled) = (0, 0);
        while self.generations(published).map_or(stalled < published, |all| done < all) && !self.is_out_of_time() {
            stalled = if generation() { 0 } else { stalled + 1 };
            done += 1;
        }
    }

    /// Whether to begin another run, given the best so far.
    pub(super) fn runs_again(&self, best: &Found) -> bool {
        self.runs == Runs::UntilTimeIsUp && !self.is_out_of_time() && !best.best.score().is_perfect()
    }

    /// The best of independent runs on all threads.
    pub(super) fn best_of<'t>(&self, run: impl Fn(&mut Random) -> Found<'t> + Sync) -> Found<'t> {
        let better = |one: Found<'t>, other: Found<'t>| if other.best.score() < one.best.score() { other } else { one };
        let on_one_thread = |random: &mut Random| {
            let mut best = run(random);
            while self.runs_again(&best) {
                best = better(best, run(random));
            }
            best
        };
        let mut found = self.crew.run(0, self.crew.threads(), |_| false, |_, _, random| on_one_thread(random));
        let first = found.remove(0);
        found.into_iter().fold(first, better)
    }
}
