//! Planning a set of jobs that the leader has fixed, with the whole of the general search.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use common::protocol::{Call, OfferId, Promise};
use rand::RngExt;

use super::{Bidder, Bundle, FORTUNE};
use crate::algorithm::Algorithm;
use crate::budget::{Budget, Limit};
use crate::compile::NEVER;
use crate::construct::{Constructor, Rule};
use crate::improve::reinsert::{Island, Schedule};
use crate::improve::{Search, Until};
use crate::search::{Genome, SearchProblem, Terms};

/// The generations of a final plan that has no deadline, and of a search for a schedule that keeps new promises.
const GENERATIONS: u32 = 4;
/// Attempts to place a job, with which the schedule for new promises is first made cheap.
const FITTING_STEPS: u64 = 1_000;
/// About how many slots may be timed to put jobs in one by one, where that cannot be interrupted.
const MOST_INSERTING: usize = 3_000_000;
/// What is kept back from the search for each operation, to spell the offer out, check it and send it.
const TO_OFFER_AN_OPERATION: Duration = Duration::from_micros(4);

impl Bidder {
    /// The one offer for a call that leaves no choice of jobs, and asks for a first plan or for the final one.
    pub(super) fn plan_fixed_jobs(
        &mut self,
        algorithm: Algorithm,
        call: &Call,
        cancel: &AtomicBool,
    ) -> Option<(OfferId, Bundle)> {
        let (problem, is_final) = (&self.problem, call.steps == Call::FINAL_PLAN);
        let is_open = |&job: &usize| problem.terms[job].ceiling >= 0.0 && problem.least(job).is_some();
        let jobs: Vec<usize> = (0..self.tendered).filter(is_open).collect();
        let is_forced =
            |&job: &usize| problem.terms[job].ceiling >= FORTUNE && problem.terms[job].max_price.is_infinite();
        if jobs.is_empty() || !jobs.iter().all(is_forced) || !(is_final || call.steps == 0) {
            return None;
        }
        let to_offer = TO_OFFER_AN_OPERATION * problem.shop.operations.len() as u32;
        let limit = match call.within {
            _ if !is_final => Limit::Time(Duration::ZERO),
            Some(within) => Limit::Time(within.saturating_sub(to_offer)),
            None => Limit::Iterations(GENERATIONS),
        };
        let budget = Budget::start(limit, cancel);
        let offered = call.standing.as_ref().and_then(|standing| self.offers.get(standing.offer as usize));
        let known = offered.unwrap_or(&self.base).clone();
        let genome = self.plan(&jobs, &known, Until::Spent, algorithm, is_final, &budget)?;
        let schedule = genome.decode(&self.problem, |_| true);
        self.offers.push(genome);
        self.islands.iter_mut().for_each(|island| island.adopt(&self.problem, schedule.clone()));
        Some((self.offers.len() as OfferId - 1, self.bundle(schedule)))
    }

    /// A schedule that keeps `promises` and all earlier ones: that of `offer` if it does, or else a new one. A job
    /// with no date in its promise is made as little late as it can be.
    pub fn fit(self, offer: Option<OfferId>, promises: &[Promise]) -> Option<Bundle> {
        self.fit_until(offer, promises, &AtomicBool::new(false))
    }

    /// The same, but setting `cancel` ends the search for a new schedule. It may then find none although there is one.
    pub fn fit_until(mut self, offer: Option<OfferId>, promises: &[Promise], cancel: &AtomicBool) -> Option<Bundle> {
        self.problem.terms[..self.tendered].fill(Terms::OPTIONAL);
        for promise in promises {
            let (job, grid) = (promise.job as usize, self.problem.shop.grid);
            let by = promise.by.map_or(NEVER, |by| grid.floor(by));
            *self.problem.terms[..self.tendered].get_mut(job)? = Terms { promise: by, ..Terms::REQUIRED };
            self.problem.shop.jobs[job].release = promise.release.map_or(0, |release| grid.ceil(release).max(0));
            self.problem.shop.jobs[job].due = self.problem.shop.jobs[job].due.min(by);
        }
        let jobs: Vec<usize> = (0..self.tendered).filter(|&job| self.problem.terms[job].required).collect();
        let offered = offer.and_then(|offer| self.offers.get(offer as usize)).unwrap_or(&self.base).clone();
        let kept = self.kept_by(&offered, &jobs).or_else(|| {
            let genome = self.refit(&jobs, &Budget::start(Limit::Iterations(GENERATIONS), cancel))?;
            self.kept_by(&genome, &jobs)
        });
        kept.map(|schedule| self.bundle(schedule))
    }

    /// The schedule of `genome` with no more overtime than it needs, if that has the `jobs` and keeps every promise.
    fn kept_by(&self, genome: &Genome, jobs: &[usize]) -> Option<Schedule> {
        let problem = &self.problem;
        let mut island = Island::new(problem, Schedule::empty(problem), 0);
        island.adopt(problem, genome.decode(problem, |job| problem.terms[job].required));
        let is_whole = jobs.iter().all(|&job| island.current.find(job).is_some());
        (is_whole && island.balance.burden.is_finite()).then_some(island.current)
    }

    /// Bids for the promised jobs anew, as if each were worth a fortune. If some find no room, the whole search makes it.
    fn refit(&mut self, jobs: &[usize], budget: &Budget) -> Option<Genome> {
        let terms = self.problem.terms.clone();
        jobs.iter()
            .for_each(|&job| self.problem.terms[job] = Terms { ceiling: FORTUNE, required: false, ..terms[job] });
        self.problem.penalty = 1e6 / self.problem.job_time.max(1.0);
        let mut island = Island::new(&self.problem, self.base.decode(&self.problem, |_| true), 0);
        island.evolve(&self.problem, FITTING_STEPS, 0.0, budget);
        let known = Genome::of(&island.current, &self.problem);
        self.problem.terms = terms;
        if jobs.iter().all(|&job| island.current.find(job).is_some()) {
            return Some(known);
        }
        // The promises carry the hand-overs.
        self.links.clear();
        self.plan(jobs, &known, Until::PromisesKept, Algorithm::Memetic, false, budget)
    }

    /// The best schedule for the commitments and these tendered `jobs`, unless it breaks a promise. The search starts
    /// from what the `known` schedule has of them.
    fn plan(
        &mut self,
        jobs: &[usize],
        known: &Genome,
        until: Until,
        algorithm: Algorithm,
        keeps_hand_overs: bool,
        budget: &Budget,
    ) -> Option<Genome> {
        let all: Vec<usize> = jobs.iter().copied().chain(self.tendered..self.problem.terms.len()).collect();
        let (mut part, renumbering) = self.problem.only(&all, &self.links);
        let known = with_all_their_parts(&part, &renumbering.to_part(known));
        let leaving =
            self.links.iter().filter(|(_, assembly)| keeps_hand_overs && jobs.binary_search(assembly).is_err());
        for job in leaving.filter_map(|(part, _)| jobs.binary_search(part).ok()) {
            let delivery = known.find(job).map_or(0, |held| known.earliest_delivery(&part, held));
            part.terms[job].promise = part.shop.jobs[job].due.max(delivery);
        }
        let start = completed(&mut part, &known);
        let (seed, threads) = (self.islands[0].random.random(), self.islands.len());
        let search = Search { problem: &part, algorithm, seed, threads, until };
        let best = (start.is_some() || !part.has_commitments()).then(|| search.run(start, budget))?.best;
        (best.score.broken == 0.0).then(|| renumbering.to_whole(&best.without_links(&part)))
    }
}

/// The schedule of `genome`, without the assemblies of parts that it lacks.
fn with_all_their_parts(problem: &SearchProblem, genome: &Genome) -> Schedule {
    let mut is_kept = vec![false; problem.terms.len()];
    genome.jobs(problem).for_each(|job| is_kept[job] = true);
    for job in problem.shop.parts_first() {
        let is_there = |&part: &usize| is_kept[part] || problem.least(part).is_none();
        is_kept[job] &= problem.shop.jobs[job].parts.iter().all(is_there);
    }
    genome.decode(problem, |job| is_kept[job])
}

/// `schedule` with the jobs that it lacks, each where it disturbs no other's promise. If there are too many to put in
/// one by one, they go behind the others, and with no commitments a rule does better.
fn completed(problem: &mut SearchProblem, schedule: &Schedule) -> Option<Genome> {
    let mut missing = problem.shop.parts_first();
    missing.retain(|&job| schedule.find(job).is_none() && problem.least(job).is_some());
    let sizes = || missing.iter().map(|&job| problem.shop.jobs[job].operations.len());
    let all = schedule.slots.len() + sizes().sum::<usize>();
    if sizes().map(|size| all + 20 * size * size).sum::<usize>() > MOST_INSERTING {
        missing.sort_unstable();
        let (alone, renumbering) = Some(&*problem).filter(|problem| problem.has_commitments())?.only(&missing, &[]);
        let behind = renumbering.to_whole(&Constructor::new(&alone).build(&Rule::plain(missing.len())));
        let mut genome = Genome::of(schedule, problem);
        behind.iter().for_each(|(machine, traits)| genome.push(machine, traits));
        return Some(genome);
    }
    // Their own promises are for the search to reach.
    let terms = problem.terms.clone();
    missing.iter().for_each(|&job| problem.terms[job].promise = NEVER);
    missing.sort_by_key(|&job| if problem.shop.jobs[job].parts.is_empty() { problem.on_time(job) } else { i64::MAX });
    let mut island = Island::new(problem, schedule.clone(), 0);
    let is_whole = missing.into_iter().all(|job| island.insert(problem, job, &|| false));
    let genome = is_whole.then(|| Genome::of(&island.current, problem));
    problem.terms = terms;
    genome
}
