//! One island of the GA: a small population, a crossover by time window, and annealing on every child.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::insert::Inserter;
use super::schedule::{Schedule, ScheduledJob};
use super::settle::Balance;
use crate::budget::Budget;
use crate::compile::NEVER;
use crate::crew::Random;
use crate::search::{Genome, SearchProblem};

const POPULATION: usize = 8;
/// Attempts to place a job in the annealing of one child.
const STEPS_PER_CHILD: u64 = 400;
/// A move tries up to so many new jobs, and takes out up to so many: usually, and in a deep ruin.
const NEWCOMERS: usize = 2;
const RUIN: usize = 3;
const DEEP_RUIN: usize = 12;
/// In a schedule with more slots than this, even one child takes long enough to watch the clock.
const LARGE: usize = 2_000;

/// A member of the population.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub balance: Balance,
    pub genome: Genome,
}

#[derive(Clone, Debug)]
pub(crate) struct Island {
    /// The schedule that is being improved, and the one that a failed move goes back to.
    pub current: Schedule,
    accepted: Schedule,
    pub balance: Balance,
    /// The best schedules seen under the present terms, each with other jobs, and those of the terms before.
    pub population: Vec<Member>,
    pub elders: Vec<Member>,
    inserter: Inserter,
    pub random: Random,
    /// The optional jobs that could earn something, the most rewarding first.
    pub wanted: Vec<usize>,
    outside: Vec<usize>,
    nearness: Vec<(i64, usize)>,
    steps: u64,
}

impl Island {
    pub fn new(problem: &SearchProblem, schedule: Schedule, seed: u64) -> Self {
        Self {
            balance: schedule.balance(problem),
            accepted: schedule.clone(),
            current: schedule,
            population: Vec::new(),
            elders: Vec::new(),
            inserter: Inserter::default(),
            random: Random::seed_from_u64(seed),
            wanted: Vec::new(),
            outside: Vec::new(),
            nearness: Vec::new(),
            steps: 0,
        }
    }

    /// Breeds and improves children for about `steps` attempts to place a job.
    pub fn evolve(&mut self, problem: &SearchProblem, steps: u64, temperature: f64, budget: &Budget) {
        self.take_up_terms(problem);
        self.fill(problem, budget);
        self.breed(problem, steps, temperature, &|| budget.is_interrupted());
    }

    /// The same with the jobs and the elders that it has.
    pub fn breed(&mut self, problem: &SearchProblem, steps: u64, temperature: f64, is_interrupted: &dyn Fn() -> bool) {
        self.steps = 0;
        while self.steps < steps && !is_interrupted() {
            self.cross_over(problem, temperature, is_interrupted);
            let child_done = steps.min(self.steps + STEPS_PER_CHILD);
            while self.steps < child_done && (self.current.slots.len() < LARGE || !is_interrupted()) {
                self.mutate(problem, temperature, is_interrupted);
            }
        }
    }

    pub fn adopt(&mut self, problem: &SearchProblem, schedule: Schedule) {
        self.current = schedule;
        self.current.settle(problem, &mut self.random);
        self.balance = self.current.balance(problem);
        self.accepted.copy_from(&self.current);
    }

    pub fn insert(&mut self, problem: &SearchProblem, job: usize, is_interrupted: &dyn Fn() -> bool) -> bool {
        self.steps += 1;
        self.inserter.insert(&mut self.current, problem, job, is_interrupted, &mut self.random)
    }

    fn take_up_terms(&mut self, problem: &SearchProblem) {
        self.elders.append(&mut self.population);
        self.elders.drain(..self.elders.len().saturating_sub(2 * POPULATION));
        let margin = |job: usize| {
            let (terms, floor) = (problem.terms[job], problem.least(job)?.cost);
            (!terms.required && terms.ceiling >= floor).then(|| (terms.ceiling + 1e-3) / (floor + 1e-3))
        };
        let mut wanted: Vec<(f64, usize)> =
            (0..problem.terms.len()).filter_map(|job| Some((margin(job)?, job))).collect();
        wanted.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        self.wanted = wanted.into_iter().map(|(_, job)| job).collect();
        self.balance = self.current.balance(problem);
        self.note(problem, self.balance);
    }

    /// Tries every wanted job once, so that a short search leaves no easy gain behind.
    fn fill(&mut self, problem: &SearchProblem, budget: &Budget) {
        let mut failures = 0;
        for place in 0..self.wanted.len() {
            let job = self.wanted[place];
            if self.current.find(job).is_none() {
                failures = if self.insert(problem, job, &|| budget.is_interrupted()) { 0 } else { failures + 1 };
            }
            if failures > 100 || (place % 64 == 63 || self.current.slots.len() >= LARGE) && budget.is_interrupted() {
                break;
            }
        }
        self.judge(problem, 0.0);
    }

    /// The child has the current schedule's jobs outside a window of time, and a mate's jobs, in its order, inside.
    fn cross_over(&mut self, problem: &SearchProblem, temperature: f64, is_interrupted: &dyn Fn() -> bool) {
        let Some(mate) = self.elders.choose(&mut self.random) else { return };
        let order: Vec<usize> = mate.genome.jobs(problem).collect();
        let Some(first) = (!order.is_empty()).then(|| self.random.random_range(0..order.len())) else { return };
        let inherited = &order[first..order.len().min(first + self.random.random_range(2..=8))];
        self.outside.clear();
        let time = self.time_of(problem, inherited[inherited.len() / 2]);
        inherited.iter().for_each(|&job| self.take_out(problem, job));
        let unknown = inherited.len().saturating_sub(self.outside.len());
        self.ruin(problem, unknown, time);
        self.outside.retain(|job| !inherited.contains(job));
        self.outside.splice(..0, inherited.iter().copied().filter(|&job| !problem.terms[job].fixed));
        self.recreate(problem, temperature, is_interrupted);
    }

    /// Takes out a few jobs that lie near each other in time, and puts them back among some new ones.
    fn mutate(&mut self, problem: &SearchProblem, temperature: f64, is_interrupted: &dyn Fn() -> bool) {
        self.steps += 1;
        self.outside.clear();
        for _ in 0..self.wanted.len().min(NEWCOMERS) {
            let job = self.wanted[(self.random.random::<f64>().powi(2) * self.wanted.len() as f64) as usize];
            if self.current.find(job).is_none() && !self.outside.contains(&job) {
                self.outside.push(job);
            }
        }
        let newcomer = self.outside.first().copied();
        let Some(anchor) = newcomer.or_else(|| Some(self.current.held.choose(&mut self.random)?.job)) else { return };
        // A job that earns far more than it costs has found no place for long: it goes in first, after a deep ruin.
        let pressing = newcomer
            .zip(problem.least(anchor))
            .is_some_and(|(job, floor)| problem.terms[job].ceiling > 2.0 * floor.cost);
        let deep = self.random.random_ratio(1, if pressing { 3 } else { 32 });
        let count = self.random.random_range(1..=if deep { DEEP_RUIN } else { RUIN });
        self.ruin(problem, count, self.time_of(problem, anchor));
        if self.balance.penalties > 0.0 && self.random.random_ratio(1, 2) {
            self.current.loosen(problem, problem.job_time, &mut self.random);
        }
        let first = usize::from(newcomer.is_some() && (deep || self.random.random_ratio(1, 2)));
        self.outside[first..].shuffle(&mut self.random);
        self.recreate(problem, temperature, is_interrupted);
    }

    /// Where a job lies, or would lie, on the time line.
    fn time_of(&self, problem: &SearchProblem, job: usize) -> i64 {
        let (due, held) = (problem.on_time(job), self.current.find(job));
        let delivery = held.map(|held| self.current.earliest_delivery(problem, held));
        delivery.map_or(due, |delivery| if due > NEVER / 2 || delivery > due { delivery } else { (delivery + due) / 2 })
    }

    fn ruin(&mut self, problem: &SearchProblem, count: usize, time: i64) {
        let spread = problem.job_time * [0.5, 1.5, 5.0][self.random.random_range(0..3)];
        let time = match self.current.held.choose(&mut self.random) {
            Some(held) if time > NEVER / 2 || self.random.random_ratio(1, 8) => self.time_of(problem, held.job),
            _ => time,
        };
        let mut nearness = std::mem::take(&mut self.nearness);
        nearness.clear();
        for place in 0..self.current.held.len() {
            let ScheduledJob { job, .. } = self.current.held[place];
            nearness
                .push(((self.time_of(problem, job) - time).abs() + (spread * self.random.random::<f64>()) as i64, job));
        }
        if count < nearness.len() {
            nearness.select_nth_unstable(count);
        }
        nearness.iter().take(count).for_each(|&(_, job)| self.take_out(problem, job));
        self.nearness = nearness;
        self.current.retime(problem);
    }

    /// An assembly leaves with its part.
    fn take_out(&mut self, problem: &SearchProblem, job: usize) {
        if self.current.find(job).is_some() && !problem.terms[job].fixed {
            self.current.unlink(problem, job);
            self.outside.push(job);
            problem.shop.jobs[job].assemblies.iter().for_each(|&assembly| self.take_out(problem, assembly));
        }
    }

    /// Inserts the jobs that are outside, in their order but with parts first, and keeps the result or goes back.
    fn recreate(&mut self, problem: &SearchProblem, temperature: f64, is_interrupted: &dyn Fn() -> bool) {
        let mut place = 0;
        while let Some(&job) = self.outside.get(place) {
            place += 1;
            if problem.shop.jobs[job].parts.iter().any(|&part| self.current.find(part).is_none()) {
                self.outside.push(job);
            } else if !self.insert(problem, job, is_interrupted) && problem.terms[job].required {
                return self.current.copy_from(&self.accepted);
            }
        }
        self.judge(problem, temperature);
    }

    fn judge(&mut self, problem: &SearchProblem, temperature: f64) {
        self.current.settle(problem, &mut self.random);
        let balance = self.current.balance(problem);
        self.note(problem, balance);
        if balance.gain_over(&self.balance) >= temperature * self.random.random::<f64>().ln() {
            self.balance = balance;
            self.accepted.copy_from(&self.current);
        } else {
            self.current.copy_from(&self.accepted);
        }
    }

    /// Admits the current schedule to the population, if it is the best with its jobs and better than the worst.
    fn note(&mut self, problem: &SearchProblem, balance: Balance) {
        let twin = self.population.iter().position(|member| member.balance.set == balance.set);
        let rival = twin.or((self.population.len() >= POPULATION).then(|| self.population.len() - 1));
        if balance.burden.is_finite()
            && rival.is_none_or(|rival| balance.gain_over(&self.population[rival].balance) > 1e-6)
        {
            rival.map(|rival| self.population.remove(rival));
            let rank = self.population.partition_point(|member| balance.gain_over(&member.balance) <= 0.0);
            self.population.insert(rank, Member { balance, genome: Genome::of(&self.current, problem) });
        }
    }
}

/// Runs `work` on every island, each on a thread of its own.
pub(crate) fn in_parallel(islands: &mut [Island], work: impl Fn(&mut Island) + Sync) {
    let Some((first, others)) = islands.split_first_mut() else { return };
    std::thread::scope(|threads| {
        for island in others {
            threads.spawn(|| work(island));
        }
        work(first);
    });
}
