//! Complete replanning: the general search on a cell's commitments alone, with what has started held still.

use common::protocol::Tender;
use common::{PlannedJob, Plant, Time};

use super::Bidder;
use super::island::{Member, in_parallel};
use super::started::Commitment;
use crate::algorithm::Algorithm;
use crate::budget::{Budget, Limit};
use crate::papers::Tradeoff;

/// A timed search cools in so many rounds, from and to these shares of a mean job's cost.
const ROUNDS: u32 = 40;
const HEAT: (f64, f64) = (0.03, 0.002);
/// Attempts to place a job in a round, for each job that can move.
const STEPS_PER_JOB: u64 = 15;
/// The least lateness that there can be counts for so many mean jobs' costs.
const LATENESS_OVER_COST: f64 = 100.0;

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
            Some((self.search(budget)?, Vec::new()))
        }
    }

    /// By the cell's own GA.
    fn search(self, budget: &Budget) -> Option<Vec<PlannedJob>> {
        let Self(mut bidder) = self;
        let costs: Vec<f64> =
            (0..bidder.book.terms.len()).filter_map(|job| Some(bidder.book.floor(job)?.cost)).collect();
        let mean_cost = (costs.iter().sum::<f64>() / costs.len().max(1) as f64).max(0.01);
        bidder.book.penalty = LATENESS_OVER_COST * mean_cost;

        let rounds = if let Limit::Iterations(rounds) = budget.limit { rounds.min(ROUNDS) } else { ROUNDS };
        let (book, mut best) = (&bidder.book, None::<Member>);
        for round in (0..rounds).take_while(|&round| round == 0 || !budget.is_interrupted()) {
            let progress = budget.progress(round).max(f64::from(round) / f64::from(rounds));
            let heat = mean_cost * HEAT.0 * (HEAT.1 / HEAT.0).powf(progress);
            let steps = STEPS_PER_JOB * costs.len() as u64;
            in_parallel(&mut bidder.islands, |island| island.evolve(book, steps, heat, budget));
            let found = bidder.islands.iter().flat_map(|island| island.population.first().cloned());
            best = best.into_iter().chain(found).min_by(|a, b| a.worth.burden.total_cmp(&b.worth.burden));
        }
        let best = best.filter(|_| !costs.is_empty())?;
        Some(bidder.bundle(best.genome.express(book, |_| true)).committed)
    }
}
