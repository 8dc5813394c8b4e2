//! Shops to test on, and a `solve` that checks its plan.

use std::sync::atomic::AtomicBool;

use cellbid_solver::{Budget, Limit, Settings, Solution, solve};
use common::{Decimal, Figures, Job, Length, Machine, Objective, Operation, Plant, Problem, Setup, Span, Time, check};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub fn minutes(count: i64) -> Length {
    Length::MINUTE.times(count)
}

pub fn at(minute: i64) -> Time {
    Time::EPOCH + minutes(minute)
}

/// A job from its steps, each a machine's number and its minutes there.
pub fn job(id: &str, steps: &[(usize, i64)]) -> Job {
    Job::new(id, steps.iter().map(|&(machine, time)| Operation::new(&format!("M{machine}"), minutes(time))).collect())
}

pub fn shop(objective: Objective, machines: usize, jobs: Vec<Job>) -> Problem {
    let machines = (0..machines).map(|number| Machine::new(&format!("M{number}"))).collect();
    Problem { objective, plants: vec![Plant::new("shop", machines)], jobs, ..Problem::default() }
}

pub fn solved_with(problem: &Problem, settings: Settings, budget: &Budget) -> (Solution, Figures) {
    let solution = solve(&problem.plants[0], &problem.jobs, &problem.frame, settings, budget).unwrap();
    let figures = check(problem, &solution.plan).unwrap();
    (solution, figures)
}

pub fn solved(problem: &Problem, generations: u32) -> (Solution, Figures) {
    let cancel = AtomicBool::new(false);
    solved_with(problem, Settings::new(problem.objective), &Budget::start(Limit::Iterations(generations), &cancel))
}

/// The recipe of a random shop.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recipe {
    pub jobs: usize,
    pub steps: usize,
    pub machines: usize,
    pub flexible: bool,
    /// Releases, waits and a delivery time.
    pub lags: bool,
    pub setups: bool,
    /// Closed spans, and operations that may not pause.
    pub breaks: bool,
    /// Operations of no length.
    pub instants: bool,
}

impl Recipe {
    pub fn new(jobs: usize, steps: usize, machines: usize) -> Self {
        Self { jobs, steps, machines, ..Self::default() }
    }

    pub fn make(self, objective: Objective, seed: u64) -> Problem {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut problem =
            shop(objective, self.machines, (0..self.jobs).map(|number| self.job(number, random)).collect());
        problem.plants[0].delivery_time = minutes(if self.lags { 2 } else { 0 });
        for machine in &mut problem.plants[0].machines {
            for to in ["a", "b", "c"].into_iter().filter(|_| self.setups) {
                let rules = [Some("a".into()), None].map(|from| (from, minutes(random.random_range(0..12))));
                machine.setups.extend(rules.map(|(from, time)| Setup { from, to: Some(to.into()), time }));
            }
            let breaks = (0..20).map(|turn| turn * 25 + random.random_range(0..10)).filter(|_| self.breaks);
            machine.closed = breaks.map(|start| Span::new(at(start), at(start + 6))).collect();
        }
        problem
    }

    fn job(self, number: usize, random: &mut Xoshiro256PlusPlus) -> Job {
        let operations = (0..self.steps).map(|_| self.operation(random)).collect();
        let earliest = random.random_range(0..(4 * self.steps + 5 * self.jobs * self.steps / self.machines) as i64);
        Job {
            family: Some(["a", "b", "c"][random.random_range(0..3)].into()),
            release: self.lags.then(|| at(random.random_range(0..10))),
            earliest: Some(at(earliest)),
            due: Some(at(earliest + random.random_range(0..4))),
            weight: Decimal::whole(random.random_range(1..5)),
            early_weight: Decimal::whole(random.random_range(0..5)),
            ..Job::new(format!("J{number}"), operations)
        }
    }

    fn operation(self, random: &mut Xoshiro256PlusPlus) -> Operation {
        let way = |_| {
            let time = if self.instants && random.random_bool(0.2) { 0 } else { random.random_range(1..10) };
            (format!("M{}", random.random_range(0..self.machines)), minutes(time))
        };
        Operation {
            work: (0..if self.flexible { 2 } else { 1 }).map(way).collect(),
            wait: minutes(if self.lags { random.random_range(0..4) } else { 0 }),
            pausable: !self.breaks || random.random(),
            ..Operation::new("", Length::ZERO)
        }
    }
}
