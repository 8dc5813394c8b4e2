//! One long cooling, for a schedule that is too large to breed. All threads work on it, each on a stretch of time.

use super::Candidate;
use super::cooling::Cooling;
use super::graph::Graph;
use super::stage::Stage;
use super::stretch::Slack;
use super::targets::Targets;
use crate::crew::{Crew, uniform};
use crate::search::Goal;

/// A search of usual length has so many generations, after each of which the threads' work is put together.
const GENERATIONS: f64 = 40.0;
/// Putting it together takes about as long as a sweep, so a generation has at least so many.
const FEWEST_SWEEPS: f64 = 6.0;
/// A part with fewer operations than this is hemmed in too much by its cuts.
const SMALLEST_PART: usize = 400;
/// With time for fewer rounds than these, lateness is annealed from a temperature that is so much lower.
const ROUNDS_TO_COOL: f64 = 300.0;
/// How far the cuts move from one generation to the next, as a share of a part.
const SWAY: f64 = 0.5;

impl Stage<'_> {
    pub fn cool_large(&self, start: Candidate, crew: &Crew) -> Candidate {
        // The last delivery depends on all parts at once, so each thread then has the whole schedule.
        let can_be_cut = self.goal == Goal::Cost || self.is_local();
        let parts = if can_be_cut { (start.ends.len() / SMALLEST_PART).clamp(1, crew.threads()) } else { 1 };
        let rounds = crew.core_seconds() / crew.threads() as f64 * parts as f64 / self.round_seconds();
        let (fewest, warmth) = if self.trades_deliveries() {
            (1.0, (rounds / ROUNDS_TO_COOL).clamp(1e-3, 1.0))
        } else {
            (FEWEST_SWEEPS, 1.0)
        };
        let per_generation = (rounds / GENERATIONS).max(fewest);
        if parts > 1 {
            return self.cool_in_parts(start, (parts, per_generation as u64), warmth, crew);
        }
        let progress = |round: u64| crew.progress_within(round as f64 / per_generation);
        let is_optimal = |found: &Candidate| self.is_optimal(&found.score);
        let found = crew.run(0, crew.threads(), is_optimal, |_, halt, random| {
            self.cool(start.clone(), warmth, &progress, halt, random)
        });
        found.into_iter().fold(start, Candidate::better)
    }

    fn cool_in_parts(&self, start: Candidate, (parts, rounds): (usize, u64), warmth: f64, crew: &Crew) -> Candidate {
        let (first, mut graph) = (start.score, Graph::new(self.problem, &start.genome));
        let (targets, count, mut best) = (self.targets(&graph, &first), graph.order.len(), start);
        for generation in (0..).take_while(|&generation| !crew.is_spent(generation)) {
            graph.sort_by(&mut Vec::new(), |node| node.end - node.time);
            let cuts = cuts(&graph, &targets, parts, uniform(&mut crew.random(generation, parts)));
            let places = |part: usize| cuts[part]..cuts[part + 1];
            let genomes = crew.run_all(generation, parts, |part, halt, random| {
                let mut cooling =
                    Cooling::new(*self, graph.stretch(places(part), Slack::Left), targets.clone(), warmth);
                // A short part gets more rounds, so that no thread waits long for another.
                let rounds = (rounds * (count / parts) as u64 / places(part).len() as u64).max(1);
                for round in (1..=rounds).take_while(|_| !halt.is_due(0)) {
                    cooling.round(
                        crew.progress_within(f64::from(generation) + round as f64 / rounds as f64),
                        halt,
                        random,
                    );
                }
                cooling.graph.genome()
            });
            let joined = Graph::new(self.problem, &graph.genome_with((0..parts).map(places).zip(&genomes)));
            // A set-up across a cut can take longer than either part allowed for.
            let score = joined.score();
            if score.broken <= first.broken && (self.is_local() || score.compare_up_to(&first, Goal::Measure).is_le()) {
                graph = joined;
                best.replace_by(&graph, score);
            }
            if self.is_optimal(&best.score) {
                break;
            }
        }
        best
    }
}

/// The places in the order at which each part begins, and the last one ends. The parts have about as many late jobs
/// each or, with few of those, as many operations. `lot`, from 0 to 1, moves the cuts.
fn cuts(graph: &Graph, targets: &Targets, parts: usize, lot: f64) -> Vec<usize> {
    let (count, late) = (graph.order.len(), targets.places_of_penalties(graph));
    let cut = |part: usize| {
        let share = (part as f64 + SWAY * (lot - 0.5)) / parts as f64;
        let by_late_jobs = late.get((share * late.len() as f64) as usize).filter(|_| late.len() >= 10 * parts);
        // No part is empty.
        by_late_jobs.copied().unwrap_or((share * count as f64) as usize).clamp(part, count - parts + part)
    };
    [0].into_iter().chain((1..parts).map(cut)).chain([count]).collect()
}
