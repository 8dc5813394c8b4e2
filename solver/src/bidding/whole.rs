//! Plans a shop that must make all its jobs, under any objective.

use common::{Objective, PlannedJob};

use super::book::{Book, Terms};
use super::genome::{Gene, Genome, Traits};
use super::island::{Island, Member, in_parallel};
use super::schedule::Schedule;
use crate::budget::Budget;
use crate::shop::{NEVER, Shop};

/// Attempts to place a job, on each island, in one generation.
const GENERATION: u64 = 2_000;
/// The first cooling takes so many attempts for each job, and each later one half as many again.
const FIRST_COOLING: f64 = 1_500.0;
/// So many coolings in a row that find nothing better end the search.
const PATIENCE: u32 = 5;
/// The heat at the start and at the end of a cooling, as shares of a job's mean burden.
const HEAT: (f64, f64) = (0.06, 0.002);

/// The best plan that `threads` islands find within `budget`, in the shop's order. No job may be a refused one.
pub(crate) fn plan_whole(
    shop: Shop,
    objective: Objective,
    budget: &Budget,
    seed: u64,
    threads: usize,
) -> Vec<PlannedJob> {
    let mut search = Search::new(shop, objective, seed, threads);
    let (mut generations, mut idle_coolings) = (0, 0);
    let mut length = FIRST_COOLING * search.book.shop.jobs.len() as f64 / GENERATION as f64;
    while idle_coolings < PATIENCE && budget.progress(generations) < 1.0 && !search.is_unbeatable() {
        let (first, began, before) = (generations, budget.progress(generations), search.best_score);
        loop {
            let by_budget = (budget.progress(generations) - began) / (1.0 - began);
            let cooled = by_budget.max(f64::from(generations - first) / length);
            if cooled >= 1.0 || search.is_unbeatable() {
                break;
            }
            search.generation(cooled, budget);
            generations += 1;
        }
        idle_coolings = if search.best_score < before { 0 } else { idle_coolings + 1 };
        length *= 1.5;
    }
    search.finish()
}

struct Search {
    book: Book,
    islands: Vec<Island>,
    best: Genome,
    /// The last delivery if that is the objective, then the burden.
    best_score: (i64, f64),
    least_cost: f64,
}

impl Search {
    fn new(mut shop: Shop, objective: Objective, seed: u64, threads: usize) -> Self {
        if objective == Objective::Makespan {
            shop.jobs.iter_mut().for_each(|job| (job.due, job.weight) = (0, 1.0));
        }
        let terms = vec![Terms::REQUIRED; shop.jobs.len()];
        let mut book = Book::new(shop, objective, terms);
        let least_cost: f64 = (0..book.terms.len()).filter_map(|job| Some(book.floor(job)?.cost)).sum();
        let least_weight =
            book.shop.jobs.iter().map(|job| job.weight).filter(|&weight| weight > 0.0).fold(1.0, f64::min);
        book.penalty = 100.0 * (1.0 + least_cost / book.terms.len().max(1) as f64) / least_weight;

        let best = dispatch(&book);
        let island =
            |number: u64| Island::new(&book, Schedule::empty(&book), seed.wrapping_mul(1009).wrapping_add(number));
        let mut islands: Vec<Island> = (0..threads.max(1) as u64).map(island).collect();
        let first = best.express(&book, |_| true);
        islands.iter_mut().for_each(|island| island.adopt(&book, first.clone()));
        let mut search = Self { book, islands, best, best_score: (NEVER, f64::INFINITY), least_cost };
        search.consider(Genome::of(&search.islands[0].current, &search.book));
        search
    }

    /// Lateness is annealed first, on its own scale; the last of each cooling, or all of it, goes to cost.
    fn generation(&mut self, cooled: f64, budget: &Budget) {
        let (book, jobs) = (&self.book, self.book.terms.len() as f64);
        let penalties = match book.objective {
            Objective::Makespan => book.penalty * book.job_time * jobs,
            Objective::WindowMisses => book.penalty * 4.0 * jobs,
            _ => 3.0 * (self.best_score.1 - self.least_cost) * f64::from(self.islands[0].worth.penalties > 0.0),
        };
        let scale = if penalties > 0.0 && cooled < 0.85 { penalties } else { self.least_cost };
        let heat = scale / jobs * HEAT.0 * (HEAT.1 / HEAT.0).powf(cooled);
        in_parallel(&mut self.islands, |island| island.evolve(book, GENERATION, heat, budget));

        let champions: Vec<Member> =
            self.islands.iter().filter_map(|island| island.population.first().cloned()).collect();
        for (place, champion) in champions.into_iter().enumerate() {
            let neighbour = (place + 1) % self.islands.len();
            self.islands[neighbour].elders.push(champion.clone());
            if champion.worth.burden < self.best_score.1 - 1e-6 || self.book.objective == Objective::Makespan {
                self.consider(champion.genome);
            }
        }
        if cooled > 0.85 && self.islands[0].worth.burden > self.best_score.1 + 20.0 * heat {
            self.islands[0].adopt(&self.book, self.best.express(&self.book, |_| true));
        }
    }

    /// Keeps `genome` if it is the best so far. A shorter makespan tightens the common due date.
    fn consider(&mut self, genome: Genome) {
        let schedule = genome.express(&self.book, |_| true);
        let deliveries = schedule.held.iter().map(|&held| schedule.earliest_delivery(&self.book, held));
        let makespan = deliveries.max().filter(|_| self.book.objective == Objective::Makespan);
        if let Some(makespan) = makespan.filter(|&makespan| makespan < self.best_score.0) {
            self.book.shop.jobs.iter_mut().for_each(|job| job.due = makespan - 1);
            for island in &mut self.islands {
                let current = std::mem::replace(&mut island.current, Schedule::empty(&self.book));
                island.adopt(&self.book, current);
            }
        }
        let score = (makespan.unwrap_or(0), schedule.worth(&self.book).burden);
        if score < self.best_score {
            (self.best, self.best_score) = (genome, score);
        }
    }

    fn is_unbeatable(&self) -> bool {
        self.book.objective != Objective::Makespan && self.best_score.1 <= self.least_cost + 1e-6
    }

    fn finish(mut self) -> Vec<PlannedJob> {
        let (book, island) = (&mut self.book, &mut self.islands[0]);
        let mut schedule = self.best.express(book, |_| true);
        if book.objective == Objective::Makespan {
            book.shop.jobs.iter_mut().for_each(|job| job.due = self.best_score.0);
            schedule.settle(book, &mut island.random);
        }
        schedule.realise(book).into_iter().map(|(_, planned)| planned).collect()
    }
}

/// A first plan in one pass: jobs by due date, parts first, each operation last on the machine that ends it soonest.
fn dispatch(book: &Book) -> Genome {
    let shop = &book.shop;
    let mut pending: Vec<usize> = (0..shop.jobs.len()).collect();
    pending.sort_by_key(|&job| std::cmp::Reverse((shop.jobs[job].due, shop.jobs[job].release)));
    let mut machines: Vec<(i64, u32)> =
        shop.machines.iter().map(|machine| (machine.free_from, machine.family)).collect();
    let mut deliveries: Vec<Option<i64>> = vec![None; shop.jobs.len()];
    let mut genome = Genome::default();
    while let Some(place) = pending.pop() {
        let job = &shop.jobs[place];
        if deliveries[place].is_some() {
            continue;
        } else if let Some(&part) = job.parts.iter().find(|&&part| deliveries[part].is_none()) {
            pending.extend([place, part]);
            continue;
        }
        let mut ready = job.parts.iter().filter_map(|&part| deliveries[part]).fold(job.release, i64::max);
        for operation in job.operations.clone() {
            let ends = shop.ways_of(operation).iter().map(|way| {
                let (machine, (free, family)) = (&shop.machines[way.machine], machines[way.machine]);
                let setup = machine.setup(family, job.family);
                let start = if way.time == 0 { ready } else { ready.max(machine.finish(free, setup, true, setup)) };
                (
                    machine.finish(start, way.time, shop.operations[operation].pausable, way.time),
                    way.machine,
                    way.time,
                    setup,
                )
            });
            let Some((end, machine, time, setup)) = ends.min() else { continue };
            let gene = Gene { operation: operation as u32, machine: machine as u32 };
            genome.genes.push(gene);
            if shop.machines[machine].has_overtime() {
                genome.traits.push(Traits {
                    operation: gene.operation,
                    overtime: time,
                    setup_overtime: setup,
                    ..Traits::default()
                });
            }
            if time > 0 {
                machines[machine] = (end, job.family);
            }
            ready = end + shop.operations[operation].wait;
        }
        deliveries[place] = Some(ready + shop.delivery_time);
    }
    genome
}
