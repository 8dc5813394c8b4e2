//! Lowers lateness in a large schedule where it is: stretches of time around late jobs are heated up and cooled again.

use std::ops::Range;

use super::Candidate;
use super::cooling::Cooling;
use super::graph::Graph;
use super::stage::Stage;
use super::stretch::Slack;
use super::targets::Targets;
use crate::compile::NEVER;
use crate::crew::{Crew, Halt, Random, below, between, pick, uniform};
use crate::search::{Genome, Score};

/// The operations in a stretch, for each machine. To take in all of its late job, it may reach back by `REACH` more.
const SIZE: (f64, f64) = (3.0, 20.0);
const REACH: usize = 30;
/// The rounds of cooling, and the warmth that they start at.
const ROUNDS: u64 = 20;
const WARMTH: (f64, f64) = (0.1, 1.0);
/// The chance that a stretch is first pushed out of its local optimum.
const UNSETTLE: f64 = 0.7;
/// Each generation has a stretch for every so many operations, and two for each thread.
const OPERATIONS_FOR_A_STRETCH: usize = 5_000;
/// After so many stretches in vain for each late job, the search ends.
const PATIENCE: usize = 100;

impl<'a> Stage<'a> {
    /// Each generation works on several stretches side by side.
    pub fn reheat(&self, start: Candidate, crew: &Crew) -> Candidate {
        let (mut best, mut stalled) = (start, 0);
        let count = 2 * crew.threads() + self.problem.shop.operations.len() / OPERATIONS_FOR_A_STRETCH;
        for generation in (0..).take_while(|&generation| !crew.is_spent(generation)) {
            let (graph, targets) = self.with_latest_starts(&best);
            let stretches = stretches(&graph, &targets, count, &mut crew.random(generation, usize::MAX));
            // With few late jobs, several threads try the same stretch.
            let found = crew.run(
                generation,
                crew.round_up(stretches.len()),
                |_| false,
                |rank, halt, random| {
                    self.reheat_one((&graph, &targets), stretches[rank % stretches.len()].clone(), halt, random)
                },
            );
            let mut gains: Vec<Option<(f64, Genome)>> = vec![None; stretches.len()];
            for (rank, found) in found.into_iter().enumerate() {
                let kept = &mut gains[rank % stretches.len()];
                *kept = kept.take().into_iter().chain(found).max_by(|one, other| one.0.total_cmp(&other.0));
            }
            let found = || stretches.iter().zip(&gains).filter_map(|(places, found)| Some((places, found.as_ref()?)));
            let with = |found: &mut dyn Iterator<Item = (&Range<usize>, &(f64, Genome))>| {
                let genome = graph.genome_with(found.map(|(places, (_, genome))| (places.clone(), genome)));
                Some(Candidate::new(self.problem, &genome))
                    .filter(|new| new.score.compare_up_to(&best.score, self.goal).is_le())
            };
            // Two stretches may have used up the same slack. The best one alone is safe.
            let mut alone = found().max_by(|one, other| one.1.0.total_cmp(&other.1.0)).into_iter();
            let new = with(&mut found()).or_else(|| with(&mut alone));
            let has_gained = new.as_ref().is_some_and(|new| new.score.compare_up_to(&best.score, self.goal).is_lt());
            (best, stalled) = (new.unwrap_or(best), if has_gained { 0 } else { stalled + count });
            if self.is_optimal(&best.score) || stalled > PATIENCE * (2 + best.late_jobs(self.problem).len()) {
                break;
            }
        }
        best
    }

    /// The graph of `start`, made ready for cutting out stretches that make no later job pay more.
    fn with_latest_starts(&self, start: &Candidate) -> (Graph<'a>, Targets) {
        let graph = Graph::new(self.problem, &start.genome);
        let targets = self.targets(&graph, &start.score);
        let mut graph = Cooling::new(*self, graph, targets.clone(), 1.0).graph;
        graph.sort_by(&mut Vec::new(), |node| node.end - node.time);
        graph.time_latest_starts(|node| if node.is_last { targets.latest_end(node, 0.0) } else { NEVER });
        (graph, targets)
    }

    /// How much less the stretch's jobs pay, with its new genome, unless they pay more.
    fn reheat_one(
        &self,
        (graph, targets): (&Graph<'a>, &Targets),
        places: Range<usize>,
        halt: &Halt,
        random: &mut Random,
    ) -> Option<(f64, Genome)> {
        let stretch = graph.stretch(places, Slack::Taken);
        let before = stretch.score();
        let mut cooling = Cooling::new(*self, stretch, targets.clone(), between(WARMTH, random));
        if uniform(random) < UNSETTLE {
            cooling.unsettle(ROUNDS / 2, halt, random);
        }
        let progress = |round: u64| round as f64 / ROUNDS as f64;
        let (genome, after) = cooling.run(before, &Score::default(), &progress, halt, random)?;
        Some((before[self.goal] - after[self.goal], genome))
    }
}

/// Up to `count` stretches in order, each around the end of a job that pays a penalty, and none over another.
fn stretches(graph: &Graph, targets: &Targets, count: usize, random: &mut Random) -> Vec<Range<usize>> {
    let (all, machines) = (graph.order.len(), graph.problem.shop.machines.len().max(10));
    let (late, mut stretches) = (targets.places_of_penalties(graph), Vec::<Range<usize>>::new());
    for _ in 0..4 * count {
        let Some(place) = pick(&late, random).filter(|_| stretches.len() < count) else { break };
        let size = ((machines as f64 * between(SIZE, random)) as usize).min(all);
        let end = (place + 1 + below(size * 2 / 3, random)).clamp(size, all);
        // A job may have to be rushed all the way from its first operation.
        let (job, mut reach) =
            (graph[graph.order[place]].job, (end - size).saturating_sub(REACH * machines)..end - size);
        let first = reach.find(|&place| graph[graph.order[place]].job == job).filter(|_| below(4, random) > 0);
        let start = first.map_or(end - size, |first| first.saturating_sub(machines));
        if stretches.iter().all(|other| other.end <= start || end <= other.start) {
            stretches.push(start..end);
        }
    }
    stretches.sort_by_key(|places| places.start);
    stretches
}
