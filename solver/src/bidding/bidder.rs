//! A cell's side of one negotiation: the search that answers a leader's calls, and remembers what it offered.

mod published;

use std::collections::{HashMap, HashSet};
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use common::protocol::{Call, Dates, Estimate, JobIndex, LeftOut, OfferId, Promise, Standing, Tender};
use common::{Length, Money, Objective, PlannedJob, Plant, Refusal};
use rand::{RngExt, SeedableRng};

use super::book::{Book, Terms};
use super::genome::Genome;
use super::island::{Island, Member, in_parallel};
use super::route::{Request, Router};
use super::schedule::Schedule;
use super::settle::Worth;
use super::started::{Commitment, Inertia, Started};
use crate::budget::{Budget, Limit};
use crate::crew::{Crew, Random};
use crate::shop::{Demand, NEVER, Shop};

/// How often, and with how many attempts to place a job, a set of promises is tried before it is given up.
const FITTING_TRIES: u32 = 20;
const FITTING_STEPS: u64 = 1_000;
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
    pub(super) book: Book,
    tendered: usize,
    /// Each commitment as it is planned, and how many of its operations have started.
    committed: Vec<(PlannedJob, usize)>,
    /// The commitments alone.
    base: Genome,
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
        let shop = Shop::under_way(plant, &demands, &started.busy(), tender.not_before);

        let (base, grid) = (started.genome(&shop, tender.jobs.len()), shop.grid);
        let optional = tender
            .jobs
            .iter()
            .map(|job| Terms { max_price: job.max_price.map_or(f64::INFINITY, Money::to_f64), ..Terms::OPTIONAL });
        let required = commitments.iter().map(|&Commitment { job, planned, promise, pinned, inertia, .. }| Terms {
            promise: promise.map_or(NEVER, |promise| grid.floor(promise.max(planned.delivery))),
            linger: job.earliest.map_or(0, |earliest| grid.floor(earliest.min(planned.delivery))),
            planned: Some(grid.floor(planned.delivery)),
            inertia: if let Inertia::Priced(price) = inertia { price } else { 0.0 },
            rooted: inertia == Inertia::RightShift || !pinned.is_empty(),
            ..Terms::REQUIRED
        });
        let anchors = started.anchors(&shop, tender.jobs.len());
        let book = Book { anchors, ..Book::new(shop, tender.objective, optional.chain(required).collect()) };
        let island = |number: u64| Island::new(&book, base.express(&book, |_| true), tender.seed.wrapping_add(number));
        Self {
            islands: (0..threads.max(1) as u64).map(island).collect(),
            tendered: tender.jobs.len(),
            committed: commitments.iter().map(|commitment| commitment.planned.clone()).zip(started.counts).collect(),
            book,
            base,
            offers: Vec::new(),
            offered: HashMap::new(),
        }
    }

    /// The bounds for each job of the tender, alone on the machines that are free.
    pub fn survey(&self) -> Vec<Result<Estimate, Refusal>> {
        let (book, empty) = (&self.book, Schedule::empty(&self.book));
        let (mut router, mut random) = (Router::default(), Random::seed_from_u64(0));
        let mut estimate = |job: usize| {
            let source = &book.shop.jobs[job];
            let never = || source.refusal.clone().unwrap_or(Refusal::NoOpenTime { operation: 0 });
            let floor = book.floor(job).ok_or_else(never)?;
            let (operation, ready) = (source.operations.start, source.release);
            let any = Request { operation, ready, deliver_by: NEVER, max_cost: f64::INFINITY, noise: 0.0 };
            router.search(&empty, book, any, &mut random).then_some(()).ok_or_else(never)?;
            let ends = router.ends();
            let price = |cost: f64| Money::from_f64(cost + book.shop.delivery_cost).rounded();
            let on_time = ends.iter().filter(|leg| leg.ready + book.shop.delivery_time <= source.due);
            Ok(Estimate {
                cheapest: Money::from_f64(floor.cost).rounded(),
                on_time: on_time.map(|leg| price(leg.cost)).min(),
                fastest: book.shop.grid.time(ends[0].ready + book.shop.delivery_time),
            })
        };
        (0..self.tendered).map(&mut estimate).collect()
    }

    /// Takes in a call's new ceilings, dates and standing, without searching.
    pub fn hear(&mut self, call: &Call) {
        let per_step = self.book.shop.grid.step.micros() as f64 / Length::SECOND.micros() as f64;
        self.book.penalty = call.penalty * if self.book.objective == Objective::WindowMisses { 1.0 } else { per_step };
        for &(job, ceiling) in call.ceilings.iter().filter(|&&(job, _)| (job as usize) < self.tendered) {
            self.book.terms[job as usize].ceiling = ceiling;
        }
        let standing = call.standing.as_ref().and_then(|standing| self.schedule_of(standing));
        let dated = call.dates.iter().filter(|dates| (dates.job as usize) < self.tendered);
        if dated.clone().next().is_some() {
            let genomes: Vec<Genome> = (self.islands.iter())
                .map(|island| Genome::of(standing.as_ref().unwrap_or(&island.current), &self.book))
                .collect();
            let put_off = dated.filter(|dates| redate(&mut self.book, dates)).map(|dates| dates.job as usize);
            // With no search to reorder them, an assembly that lay before its part would push that ahead for ever.
            let placed_anew: HashSet<usize> = put_off.filter(|_| call.steps == 0).collect();
            self.offered.clear();
            for (island, genome) in self.islands.iter_mut().zip(genomes) {
                let schedule = genome.express(&self.book, |job| !placed_anew.contains(&job));
                island.adopt(&self.book, sound_or(&self.book, schedule, &self.base));
            }
        } else if let Some(standing) = standing {
            let standing = sound_or(&self.book, standing, &self.base);
            self.islands.iter_mut().for_each(|island| island.adopt(&self.book, standing.clone()));
        }
    }

    /// A bid by the cell's own GA, which goes on from its last round.
    fn bid(&mut self, call: &Call, cancel: &AtomicBool) -> Vec<(OfferId, Bundle)> {
        let budget = Budget::start(Limit::Time(call.within.unwrap_or(Duration::MAX)), cancel);
        if self.book.objective == Objective::Makespan
            && let Some(offer) = self.shortest(call, &budget)
        {
            return vec![offer];
        }
        if self.has_only_commitments() {
            return Vec::new();
        }
        let book = &self.book;
        in_parallel(&mut self.islands, |island| island.evolve(book, call.steps, call.heat, &budget));

        let mut members: Vec<Member> = self.islands.iter().flat_map(|island| island.population.clone()).collect();
        members.sort_by(|a, b| a.worth.loss().total_cmp(&b.worth.loss()));
        let mut bundles = Vec::new();
        // Spelling out and checking an offer takes about as long as a step for every four of its operations.
        let size = members.first().map_or(0, |member| member.genome.genes.len());
        let affordable = 1 + call.steps as usize / size.max(1);
        for Member { worth, genome } in members {
            if bundles.len() == affordable {
                break;
            }
            bundles.extend(self.open_offer(genome, worth, bundles.is_empty()));
        }
        bundles
    }

    /// A bundle that is no better than an open offer of the same jobs is passed over, unless it is the favourite.
    fn open_offer(&mut self, genome: Genome, worth: Worth, is_favourite: bool) -> Option<(OfferId, Bundle)> {
        let id = match self.offered.get(&worth.set).filter(|&&(_, burden)| burden <= worth.burden + 1e-6) {
            Some(&(id, _)) => is_favourite.then_some(id)?,
            None => {
                self.offered.insert(worth.set, (self.offers.len() as OfferId, worth.burden));
                self.offers.push(genome);
                self.offers.len() as OfferId - 1
            }
        };
        Some((id, self.bundle(self.offers[id as usize].express(&self.book, |_| true))))
    }

    /// Whether a search could do no more than shuffle promised work, since no ceiling pays for its job.
    fn has_only_commitments(&self) -> bool {
        let is_in_play = |job: usize| {
            let pays = self.book.floor(job).is_some_and(|floor| self.book.terms[job].ceiling >= floor.cost);
            pays || self.islands.iter().any(|island| island.current.find(job).is_some())
        };
        !self.committed.is_empty() && !(0..self.tendered).any(is_in_play)
    }

    /// The one bundle that the ceilings ask for, packed by tabu search, if that suits the shop.
    fn shortest(&mut self, call: &Call, budget: &Budget) -> Option<(OfferId, Bundle)> {
        let (book, threads) = (&self.book, self.islands.len());
        let island = self.islands.first_mut().filter(|_| book.suits_tabu_search())?;
        island.evolve(book, call.steps / 64, call.heat, budget);
        let crew = Crew::new(budget, island.random.random(), threads);
        let schedule = island.current.shortened(book, call.steps * TABU_STEPS, &crew)?.express(book, |_| true);
        island.adopt(book, schedule.clone());
        self.offers.push(Genome::of(&schedule, book));
        Some((self.offers.len() as OfferId - 1, self.bundle(schedule)))
    }

    /// When the most rewarding jobs that `offer` leaves out could be delivered beside it, within their ceilings.
    pub fn left_out(&self, offer: OfferId) -> Vec<LeftOut> {
        let (book, Some(genome)) = (&self.book, self.offers.get(offer as usize)) else { return Vec::new() };
        let (schedule, mut router, mut random) =
            (genome.express(book, |_| true), Router::default(), Random::seed_from_u64(0));
        let outside = self.islands[0].wanted.iter().filter(|&&job| schedule.find(job).is_none()).take(LEFT_OUT);
        let mut soonest = |job: usize| {
            let (operation, ready) = (book.shop.jobs[job].operations.start, book.shop.jobs[job].release);
            let request =
                Request { operation, ready, deliver_by: NEVER, max_cost: book.terms[job].ceiling, noise: 0.0 };
            router
                .search(&schedule, book, request, &mut random)
                .then(|| router.ends()[0].ready + book.shop.delivery_time)
        };
        outside
            .filter_map(|&job| Some(LeftOut { job: job as JobIndex, delivery: book.shop.grid.time(soonest(job)?) }))
            .collect()
    }

    /// A schedule that keeps `promises` and all earlier ones: that of `offer` if it does, or else a new one. A job
    /// with no date in its promise is made as little late as it can be.
    pub fn fit(mut self, offer: Option<OfferId>, promises: &[Promise]) -> Option<Bundle> {
        self.book.terms[..self.tendered].fill(Terms::OPTIONAL);
        for promise in promises {
            let (job, grid) = (promise.job as usize, self.book.shop.grid);
            let by = promise.by.map_or(NEVER, |by| grid.floor(by));
            *self.book.terms[..self.tendered].get_mut(job)? = Terms { promise: by, ..Terms::REQUIRED };
            self.book.shop.jobs[job].release = promise.release.map_or(0, |release| grid.ceil(release).max(0));
            self.book.shop.jobs[job].due = self.book.shop.jobs[job].due.min(by);
        }
        let book = &self.book;
        let offered = offer.and_then(|offer| self.offers.get(offer as usize)).unwrap_or(&self.base);
        let mut island = Island::new(book, Schedule::empty(book), 0);
        island.adopt(book, offered.express(book, |job| book.terms[job].required));
        let is_whole =
            |schedule: &Schedule| promises.iter().all(|promise| schedule.find(promise.job as usize).is_some());
        if !island.worth.burden.is_finite() || !is_whole(&island.current) {
            island = self.refit(promises);
        }
        (island.worth.burden.is_finite() && is_whole(&island.current)).then(|| self.bundle(island.current))
    }

    /// Bids for the promised jobs anew, as if each were worth a fortune.
    fn refit(&mut self, promises: &[Promise]) -> Island {
        for job in promises.iter().map(|promise| promise.job as usize) {
            self.book.terms[job] = Terms { ceiling: FORTUNE, required: false, ..self.book.terms[job] };
        }
        self.book.penalty = 1e6 / self.book.job_time.max(1.0);
        let mut island = Island::new(&self.book, self.base.express(&self.book, |_| true), 0);
        let never = AtomicBool::new(false);
        for _ in 0..FITTING_TRIES {
            island.evolve(&self.book, FITTING_STEPS, 0.0, &Budget::start(Limit::Iterations(1), &never));
            if promises.iter().all(|promise| island.current.find(promise.job as usize).is_some()) {
                break;
            }
        }
        island
    }

    fn schedule_of(&self, standing: &Standing) -> Option<Schedule> {
        let mut kept = standing.jobs.clone();
        kept.sort_unstable();
        let keep = |job: usize| job >= self.tendered || kept.binary_search(&(job as u32)).is_ok();
        Some(self.offers.get(standing.offer as usize)?.express(&self.book, keep))
    }

    pub(super) fn bundle(&self, schedule: Schedule) -> Bundle {
        let mut tendered = schedule.realise(&self.book);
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
fn redate(book: &mut Book, dates: &Dates) -> bool {
    let (grid, job) = (book.shop.grid, &mut book.shop.jobs[dates.job as usize]);
    let released = job.release;
    job.release = dates.release.map_or(0, |release| grid.ceil(release).max(0));
    job.due = dates.due.map_or(NEVER, |due| grid.floor(due));
    job.weight = dates.weight.to_f64();
    job.release > released
}

/// A later release, or a longer set-up where a job was dropped, can break a promise: then the search starts afresh.
fn sound_or(book: &Book, schedule: Schedule, base: &Genome) -> Schedule {
    if schedule.worth(book).burden.is_finite() { schedule } else { base.express(book, |_| true) }
}
