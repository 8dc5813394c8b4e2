//! How large an input may be. Files and the API are held to the same limits, which `docs/limits.md` lists.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use crate::{Catalogue, Decimal, Job, Length, Operation, Plant, Problem, Time, TimeUnit};

/// In characters.
pub const LONGEST_NAME: usize = 200;
/// In bytes. The id of a lot joins several names, and must still fit in a database's index.
pub(crate) const LONGEST_JOB_ID: usize = 2_000;
/// The years 1970 to 2999, in any time zone.
pub const DATES: Range<Time> = Time::from_micros(-2 * DAY)..Time::from_micros(376_202 * DAY);
/// How far ahead shifts are laid out.
pub const HORIZON: Length = Length::DAY.times(7 * 52 * 50);
/// The longest that any calendar's shifts run: the horizon, and as much again for what is past.
pub const REACH: Length = HORIZON.times(2);

const DAY: i64 = Length::DAY.micros();
/// A little less than an amount in millionths can hold.
const LARGEST_SUM: f64 = 9e12;
const SPLIT: &str = "split it";

pub const JOBS: Limit = Limit { most: 100_000, of: "jobs and order lines", remedy: SPLIT };
pub const OPERATIONS: Limit = Limit { most: 1_000_000, of: "operations", remedy: SPLIT };
pub const OPERATIONS_OF_A_JOB: Limit =
    Limit { most: 10_000, of: "operations in one routing", remedy: "make several jobs of it, linked by after" };
pub const PROCESSES: Limit = Limit { most: 2_000_000, of: "processes in all its operations", remedy: SPLIT };
pub const TEXT: Limit = Limit { most: 32 << 20, of: "bytes of names", remedy: "shorten them, or split it" };
/// What one tender may hold, with room to spare in a message of 64 MiB.
pub const TENDER: Limit = Limit { most: 60 << 20, of: "bytes of jobs to send to the cells", remedy: SPLIT };
pub const PRODUCTS: Limit = Limit { most: 100_000, of: "products", remedy: "leave out those that are not ordered" };
pub const EVENTS: Limit = Limit { most: 100_000, of: "events", remedy: "simulate a shorter time" };
pub const CELLS: Limit = Limit { most: 1_000, of: "cells", remedy: SPLIT };
pub const MACHINES: Limit = Limit { most: 50_000, of: "machines", remedy: SPLIT };
pub const MACHINES_OF_A_CELL: Limit =
    Limit { most: 2_000, of: "machines in one cell", remedy: "make several cells of it" };
pub const CHOICES: Limit = Limit {
    most: 50_000_000,
    of: "pairs of an operation and a machine that can do it",
    remedy: "plan fewer jobs at once",
};
const RULES: Limit = Limit {
    most: 5_000_000,
    of: "weekly shifts and closed spans, counted for each machine that keeps them",
    remedy: "remove those that are past, and join those that touch",
};
const CHANGE_OVERS: Limit = Limit {
    most: 25_000_000,
    of: "pairs of families in its machines' set-ups",
    remedy: "join families that are set up alike",
};

/// The most that there may be of something.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub most: usize,
    pub of: &'static str,
    pub remedy: &'static str,
}

/// A limit that an input passes.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{fault}; {remedy}")]
pub struct Excess {
    /// With no subject, as in `has more than 1000 cells`.
    pub fault: String,
    pub remedy: &'static str,
}

/// What jobs or routings come to together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    jobs: usize,
    operations: usize,
    processes: usize,
    text: usize,
}

impl Limit {
    /// # Errors
    ///
    /// `count` is above the limit.
    pub fn check(self, count: usize) -> Result<(), Excess> {
        let Self { most, of, remedy } = self;
        if count <= most { Ok(()) } else { Err(Excess { fault: format!("has more than {most} {of}"), remedy }) }
    }
}

/// # Errors
///
/// The name is too long.
pub fn check_name(name: &str) -> Result<(), Excess> {
    let limit = Limit { most: LONGEST_NAME, of: "characters", remedy: "shorten it" };
    limit.check(name.chars().take(LONGEST_NAME + 1).count())
}

impl Size {
    pub fn of<'a>(jobs: impl IntoIterator<Item = &'a Job>) -> Self {
        let mut size = Self::default();
        jobs.into_iter().for_each(|job| size.add(job));
        size
    }

    pub fn add(&mut self, job: &Job) {
        // Each link to a part takes a few bytes beside its name.
        let parts: usize = job.after.iter().map(|part| part.as_str().len() + 3).sum();
        self.jobs += 1;
        self.text += job.id.as_str().len() + job.family.as_ref().map_or(0, String::len) + parts;
        self.add_routing(&job.operations);
    }

    pub(crate) fn add_routing(&mut self, operations: &[Operation]) {
        self.operations += operations.len();
        for Operation { name, work, .. } in operations {
            self.processes += work.len();
            self.text += name.iter().chain(work.keys()).map(String::len).sum::<usize>();
        }
    }

    /// No less than the jobs take in a message.
    pub fn bytes(self) -> usize {
        self.text + 160 * self.jobs + 42 * self.operations + 22 * self.processes
    }

    /// # Errors
    ///
    /// The first limit that it passes.
    pub fn check(self) -> Result<(), Excess> {
        JOBS.check(self.jobs)?;
        OPERATIONS.check(self.operations)?;
        PROCESSES.check(self.processes)?;
        TEXT.check(self.text)
    }
}

/// The routings themselves are judged once they are jobs.
///
/// # Errors
///
/// The first limit that the catalogue passes.
pub fn check_catalogue(catalogue: &Catalogue) -> Result<(), Excess> {
    let mut size = Size::default();
    for product in &catalogue.products {
        size.add_routing(&product.operations);
        size.text += product.id.len() + product.parts.iter().map(|part| part.product.len()).sum::<usize>();
    }
    PRODUCTS.check(catalogue.products.len()).and(size.check())
}

/// # Errors
///
/// The calendars or the set-up tables of these plants would be too large to lay out.
pub fn check_plants<'a>(plants: impl IntoIterator<Item = &'a Plant>) -> Result<(), Excess> {
    let (mut rules, mut change_overs) = (0, 0);
    for (plant, machine) in plants.into_iter().flat_map(|plant| plant.machines.iter().map(move |m| (plant, m))) {
        let families: HashSet<_> = machine.setups.iter().flat_map(|setup| [&setup.from, &setup.to]).flatten().collect();
        rules += plant.weekly_shifts(machine) + plant.closed.len() + machine.closed.len();
        change_overs = families.len().saturating_pow(2).saturating_add(change_overs);
        RULES.check(rules).and(CHANGE_OVERS.check(change_overs))?;
    }
    Ok(())
}

/// # Errors
///
/// The problem is too large to search, or the figures of some plan for it could not be added up.
pub fn check_problem(problem: &Problem) -> Result<(), Excess> {
    Size::of(&problem.jobs).check()?;
    let mut offers: HashMap<&str, Offers> = HashMap::new();
    for (plant, machine) in problem.plants.iter().flat_map(|plant| plant.machines.iter().map(move |m| (plant, m))) {
        let rate = machine.rate.max(machine.overtime_rate).over(Length::DAY).to_f64() * (1.0 + plant.margin.to_f64());
        let setup = machine.setups.iter().map(|setup| setup.time).max().unwrap_or_default();
        for (process, &speed) in &machine.processes {
            offers.entry(process).or_default().add(rate, speed, setup + problem.frame.tick);
        }
    }
    let deliveries = problem.plants.iter().map(|plant| plant.delivery_cost.to_f64() * (1.0 + plant.margin.to_f64()));
    let (mut choices, mut cost) = (0, deliveries.fold(0.0, f64::max) * problem.jobs.len() as f64);
    for (job, operation) in problem.jobs.iter().flat_map(|job| job.operations.iter().map(move |step| (job, step))) {
        let ways = operation.work.iter().filter_map(|(process, &work)| Some((offers.get(process.as_str())?, work)));
        choices = ways.clone().map(|(offers, _)| offers.machines).fold(choices, usize::saturating_add);
        cost += ways.map(|(offers, work)| offers.dearest(work, job.quantity, operation.fixed)).fold(0.0, f64::max);
    }
    CHOICES.check(choices)?;
    let weight: f64 = problem.jobs.iter().map(|job| job.weight.to_f64() + job.early_weight.to_f64()).sum();
    let too_large = |sum: &str, remedy| Err(Excess { fault: format!("{sum} more than {LARGEST_SUM}"), remedy });
    match () {
        () if cost > LARGEST_SUM => too_large("could cost", "check the rates, or count money in a larger unit"),
        () if weight > LARGEST_SUM => too_large("has weights that add up to", "scale them down"),
        () => Ok(()),
    }
}

/// The machines that offer one process, and the most that any of them asks.
#[derive(Default)]
struct Offers {
    machines: usize,
    for_a_day: f64,
    for_a_day_of_work: f64,
    /// For the longest set-up, and for rounding up to a tick.
    to_begin: f64,
}

impl Offers {
    fn add(&mut self, rate: f64, speed: Decimal, to_begin: Length) {
        self.machines += 1;
        self.for_a_day = self.for_a_day.max(rate);
        self.for_a_day_of_work = self.for_a_day_of_work.max(rate / speed.to_f64());
        self.to_begin = self.to_begin.max(rate * to_begin.in_units(TimeUnit::Day));
    }

    fn dearest(&self, work: Length, quantity: Decimal, fixed: Length) -> f64 {
        let work = work.in_units(TimeUnit::Day) * quantity.to_f64();
        self.to_begin + self.for_a_day * fixed.in_units(TimeUnit::Day) + self.for_a_day_of_work * work
    }
}
