//! Complete replanning: the general search on a cell's commitments alone, with what has started held still.

use common::protocol::Tender;
use common::{PlannedJob, Plant, Time};
use rand::RngExt;

use super::Bidder;
use super::started::Commitment;
use crate::algorithm::Algorithm;
use crate::budget::Budget;
use crate::improve::{Search, Until};
use crate::papers::Tradeoff;

/// Searches for the least weighted lateness, and then the least cost and disturbance together.
#[derive(Debug)]
pub struct Replanner(Bidder);

impl Replanner {
    /// Nothing moves before `not_before`.
    pub fn new(plant: &Plant, commitments: &[Commitment], not_before: Time, seed: u64, threads: usize) -> Self {
        Self(Bidder::new(plant, &Tender { seed, ..Tender::empty(not_before) }, commitments, threads))
    }

    /// A place for each commitment, in their order, that keeps every promise and pin. It may be no better than the
    /// one in force. There is none if nothing can move. With it comes the Pareto front that it was chosen from, if any.
    pub fn search_by(self, algorithm: Algorithm, budget: &Budget) -> Option<(Vec<PlannedJob>, Vec<Tradeoff>)> {
        if algorithm.is_published() {
            self.0.replan_by(algorithm, budget)
        } else {
            Some((self.search(algorithm, budget)?, Vec::new()))
        }
    }

    /// By the general search.
    fn search(self, algorithm: Algorithm, budget: &Budget) -> Option<Vec<PlannedJob>> {
        let Self(mut bidder) = self;
        let start = Some(bidder.base.clone()).filter(|base| !base.genes.is_empty())?;
        let (problem, threads, seed) = (&bidder.problem, bidder.islands.len(), bidder.islands[0].random.random());
        let best = Search { problem, algorithm, seed, threads, until: Until::Spent }.run(Some(start), budget).best;
        (best.score.broken == 0.0).then(|| bidder.bundle(best.genome.decode(problem, |_| true)).committed)
    }
}
