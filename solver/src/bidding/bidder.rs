//! A cell's side of one negotiation: the search that answers a leader's calls, and remembers what it offered.

mod published;
mod survey;
mod whole;

use std::collections::{HashMap, HashSet};
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use common::protocol::{Call, Dates, JobIndex, LeftOut, OfferId, Standing, Tender};
use common::{Length, Money, Objective, PlannedJob, Plant};
use rand::{RngExt, SeedableRng};

use super::started::{Commitment, Inertia, Started};
use crate::algorithm::Algorithm;
use crate::budget::{Budget, Limit};
use crate::compile::{Demand, NEVER, Shop};
use crate::crew::{Crew, Random};
use crate::improve::reinsert::{Balance, Island, Member, Request, Router, Schedule, in_parallel};
use crate::search::{Genome, SearchProblem, Terms};

/// How many steps of tabu search stand for one attempt to place a job.
const TABU_STEPS: u64 = 4;
/// A ceiling that outweighs any cost and penalty.
const FORTUNE: f64 = 1e13;
/// For how many of the jobs that it cannot fit a bid says when it could deliver.
const LEFT_OUT: usize = 8;

/// Searches for the bundles that earn most under a leader's ceilings, around what the cell has promised.
#[derive(Debug)]
pub struct Bidder {
    /// The tender's jobs, then the commitments.
    pub(super) problem: SearchProblem,
    tendered: usize,
    /// The tender's parts, each with an assembly. While jobs come and go, the leader's hand-overs stand in for these.
    links: Vec<(usize, usize)>,
    /// Each commitment as it is planned, and how many of its operations have started.
    committed: Vec<(PlannedJob, usize)>,
    /// The commitments alone.
    pub(super) base: Genome,
    pub(super) islands: Vec<Island>,
    offers: Vec<Genome>,
    /// The best offer so far for each set of jobs, under the present dates, with its burden.
    offered: HashMap<u64, (OfferId, f64)>,
}

/// A whole schedule for the cell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bundle {
    /// The tender's jobs that it makes, with their places in the tender.
    pub tendered: Vec<(usize, PlannedJob)>,
    /// Every commitment, in the order given, with what has started unchanged.
    pub committed: Vec<PlannedJob>,
}

impl Bidder {
    /// Runs one island of the GA on each of `threads`.
    pub fn new(plant: &Plant, tender: &Tender, commitments: &[Commitment], threads: usize) -> Self {
        let started = Started::at(tender.not_before, plant, commitments);
        let tendered = tender.jobs.iter().map(|job| Demand::whole(job, tender.tick));
        let demands: Vec<Demand> = tendered.chain(started.demands()).collect();
        let mut shop = Shop::under_way(plant, &demands, &started.busy(), tender.not_before);
        let mut links = Vec::new();
        for (part, job) in shop.jobs[..tender.jobs.len()].iter_mut().enumerate() {
            job.parts.clear();
            links.extend(job.assemblies.drain(..).map(|assembly| (part, assembly)));
        }

        let (base, grid) = (started.genome(&shop, tender.jobs.len()), shop.grid);
        let optional = tender
            .jobs
            .iter()
            .map(|job| Terms { max_price: job.max_price.map_or(f64::INFINITY, Money::to_f64), ..Terms::OPTIONAL });
        let required = commitments.iter().map(|&Commitment { job, planned, promise, pinned, inertia, .. }| Terms {
            promise: promise.map_or(NEVER, |promise| grid.floor(promise.max(planned.delivery))),
            earliest_delivery: job.earliest.map_or(0, |earliest| grid.floor(earliest.min(planned.delivery))),
            planned: Some(grid.floor(planned.delivery)),
            inertia: if let Inertia::Priced(price) = inertia { price } else { 0.0 },
            fixed: inertia == Inertia::RightShift || !pinned.is_empty(),
            ..Terms::REQUIRED
        });
        let anchors = started.anchors(&shop, tender.jobs.len());
        let problem =
            SearchProblem { anchors, ..SearchProblem::new(shop, tender.objective, optional.chain(required).collect()) };
        let island =
            |number: u64| Island::new(&problem, base.decode(&problem, |_| true), tender.seed.wrapping_add(number));
        Self {
            islands: (0..threads.max(1) as u64).map(island).collect(),
            tendered: tender.jobs.len(),
            committed: commitments.iter().map(|commitment| commitment.planned.clone()).zip(started.counts).collect(),
            links,
            problem,
            base,
            offers: Vec::new(),
            offered: HashMap::new(),
        }
    }

    /// Takes in a call's new ceilings, dates and standing, without searching.
    pub fn hear(&mut self, call: &Call) {
        let per_step = self.problem.shop.grid.step.micros() as f64 / Length::SECOND.micros() as f64;
        self.problem.penalty =
            call.penalty * if self.problem.objective == Objective::WindowMisses { 1.0 } else { per_step };
        for &(job, ceiling) in call.ceilings.iter().filter(|&&(job, _)| (job as usize) < self.tendered) {
            self.problem.terms[job as usize].ceiling = ceiling;
        }
        let standing = call.standing.as_ref().and_then(|standing| self.schedule_of(standing));
        let dated = call.dates.iter().filter(|dates| (dates.job as usize) < self.tendered);
        if dated.clone().next().is_some() {
            let genomes: Vec<Genome> = (self.islands.iter())
                .map(|island| Genome::of(standing.as_ref().unwrap_or(&island.current), &self.problem))
                .collect();
            let put_off = dated.filter(|dates| redate(&mut self.problem, dates)).map(|dates| dates.job as usize);
            // With no search to reorder them, an assembly that lay before its part would push that ahead for ever.
            let placed_anew: HashSet<usize> = put_off.filter(|_| call.steps == 0).collect();
            self.offered.clear();
            for (island, genome) in self.islands.iter_mut().zip(genomes) {
                let schedule = genome.decode(&self.problem, |job| !placed_anew.contains(&job));
                island.adopt(&self.problem, sound_or(&self.problem, schedule, &self.base));
            }
        } else if let Some(standing) = standing {
            let standing = sound_or(&self.problem, standing, &self.base);
            self.islands.iter_mut().for_each(|island| island.adopt(&self.problem, standing.clone()));
        }
    }

    /// A bid by the cell's own GA, which goes on from its last round.
    fn bid(&mut self, algorithm: Algorithm, call: &Call, cancel: &AtomicBool) -> Vec<(OfferId, Bundle)> {
        let fixed = self.plan_fixed_jobs(algorithm, call, cancel);
        if fixed.is_some() || call.steps == Call::FINAL_PLAN {
            return fixed.into_iter().collect();
        }
        let budget = Budget::start(Limit::Time(call.within.unwrap_or(Duration::MAX)), cancel);
        if self.problem.objective == Objective::Makespan
            && let Some(offer) = self.shortest(call, &budget)
        {
            return vec![offer];
        }
        if self.has_only_commitments() {
            return Vec::new();
        }
        let problem = &self.problem;
        in_parallel(&mut self.islands, |island| island.evolve(problem, call.steps, call.heat, &budget));

        let mut members: Vec<Member> = self.islands.iter().flat_map(|island| island.population.clone()).collect();
        members.sort_by(|a, b| a.balance.loss().total_cmp(&b.balance.loss()));
        let mut bundles = Vec::new();
        // Spelling out and checking an offer takes about as long as a step for every four of its operations.
        let size = members.first().map_or(0, |member| member.genome.genes.len());
        let affordable = 1 + call.steps as usize / size.max(1);
        for Member { balance, genome } in members {
            if bundles.len() == affordable {
                break;
            }
            bundles.extend(self.open_offer(genome, balance, bundles.is_empty()));
        }
        bundles
    }

    /// A bundle that is no better than an open offer of the same jobs is passed over, unless it is the favourite.
    fn open_offer(&mut self, genome: Genome, balance: Balance, is_favourite: bool) -> Option<(OfferId, Bundle)> {
        let id = match self.offered.get(&balance.set).filter(|&&(_, burden)| burden <= balance.burden + 1e-6) {
            Some(&(id, _)) => is_favourite.then_some(id)?,
            None => {
                self.offered.insert(balance.set, (self.offers.len() as OfferId, balance.burden));
                self.offers.push(genome);
                self.offers.len() as OfferId - 1
            }
        };
        Some((id, self.bundle(self.offers[id as usize].decode(&self.problem, |_| true))))
    }

    /// Whether a search could do no more than shuffle promised work, since no ceiling pays for its job.
    fn has_only_commitments(&self) -> bool {
        let is_in_play = |job: usize| {
            let pays = self.problem.least(job).is_some_and(|floor| self.problem.terms[job].ceiling >= floor.cost);
            pays || self.islands.iter().any(|island| island.current.find(job).is_some())
        };
        !self.committed.is_empty() && !(0..self.tendered).any(is_in_play)
    }

    /// The one bundle that the ceilings ask for, packed by tabu search, if that suits the shop.
    fn shortest(&mut self, call: &Call, budget: &Budget) -> Option<(OfferId, Bundle)> {
        let (problem, threads) = (&self.problem, self.islands.len());
        let island = self.islands.first_mut().filter(|_| problem.suits_tabu_search())?;
        island.evolve(problem, call.steps / 64, call.heat, budget);
        let crew = Crew::new(budget, island.random.random(), threads);
        let schedule = island.current.shortened(problem, call.steps * TABU_STEPS, &crew)?.decode(problem, |_| true);
        island.adopt(problem, schedule.clone());
        self.offers.push(Genome::of(&schedule, problem));
        Some((self.offers.len() as OfferId - 1, self.bundle(schedule)))
    }

    /// When the most rewarding jobs that `offer` leaves out could be delivered beside it, within their ceilings.
    pub fn left_out(&self, offer: OfferId) -> Vec<LeftOut> {
        let (problem, Some(genome)) = (&self.problem, self.offers.get(offer as usize)) else { return Vec::new() };
        let (schedule, mut router, mut random) =
            (genome.decode(problem, |_| true), Router::default(), Random::seed_from_u64(0));
        let outside = self.islands[0].wanted.iter().filter(|&&job| schedule.find(job).is_none()).take(LEFT_OUT);
        let mut soonest = |job: usize| {
            let (operation, ready) = (problem.shop.jobs[job].operations.start, problem.shop.jobs[job].release);
            let request =
                Request { operation, ready, deliver_by: NEVER, max_cost: problem.terms[job].ceiling, noise: 0.0 };
            router
                .search(&schedule, problem, request, &mut random)
                .then(|| router.ends()[0].ready + problem.shop.delivery_time)
        };
        outside
            .filter_map(|&job| Some(LeftOut { job: job as JobIndex, delivery: problem.shop.grid.time(soonest(job)?) }))
            .collect()
    }

    fn schedule_of(&self, standing: &Standing) -> Option<Schedule> {
        let mut kept = standing.jobs.clone();
        kept.sort_unstable();
        let keep = |job: usize| job >= self.tendered || kept.binary_search(&(job as u32)).is_ok();
        Some(self.offers.get(standing.offer as usize)?.decode(&self.problem, keep))
    }

    pub(super) fn bundle(&self, schedule: Schedule) -> Bundle {
        let mut tendered = schedule.realise(&self.problem);
        let mut committed: Vec<PlannedJob> = self.committed.iter().map(|(planned, _)| planned.clone()).collect();
        for (job, rest) in tendered.split_off(tendered.partition_point(|&(job, _)| job < self.tendered)) {
            let (planned, started) = (&mut committed[job - self.tendered], self.committed[job - self.tendered].1);
            planned.operations.splice(started.., rest.operations);
            planned.delivery = rest.delivery;
        }
        Bundle { tendered, committed }
    }
}

/// True if the job's release is put off.
fn redate(problem: &mut SearchProblem, dates: &Dates) -> bool {
    let (grid, job) = (problem.shop.grid, &mut problem.shop.jobs[dates.job as usize]);
    let released = job.release;
    job.release = dates.release.map_or(0, |release| grid.ceil(release).max(0));
    job.due = dates.due.map_or(NEVER, |due| grid.floor(due));
    job.weight = dates.weight.to_f64();
    job.release > released
}

/// A later release, or a longer set-up where a job was dropped, can break a promise: then the search starts afresh.
fn sound_or(problem: &SearchProblem, schedule: Schedule, base: &Genome) -> Schedule {
    if schedule.balance(problem).burden.is_finite() { schedule } else { base.decode(problem, |_| true) }
}
