//! The published methods, each in a module that follows its paper.
//!
//! | Module | Paper |
//! |---|---|
//! | [`ga`] | Wang, Yan, Zhu and Yin: a genetic algorithm for distributed manufacturing |
//! | [`pso`] | He, Liu, Xie and Liu: a particle swarm for the job shop |
//! | [`parallel_ga`] | He and Yu: islands for parallel machines with due windows |
//! | [`mode`] | Zhu, Qiu, Zhang and Jin: differential evolution for robust and stable replanning |
//! | [`rules`] | The dispatch rules that those compare themselves with |
//!
//! Each is given a [`Task`], and decodes its own kind of individual into a [`Timetable`].

mod effort;
mod ga;
mod mode;
mod parallel_ga;
mod pso;
mod rules;
mod task;
#[cfg(test)]
mod test_shops;
mod timetable;

use common::{Length, Objective, Plan, Problem};

pub(crate) use self::effort::Effort;
pub use self::mode::Tradeoff;
pub use self::parallel_ga::{Epoch, IslandFigures, IslandReport, RemoteIsland, serve_island};
pub(crate) use self::task::{Former, Task, Terms};
pub(crate) use self::timetable::Timetable;
use crate::algorithm::{Algorithm, Rule};
use crate::budget::Budget;
use crate::compile::Shop;
use crate::search::Genome;
use crate::solve::{Settings, Solution, Unplannable, within_horizon};

/// What a method has found.
pub(crate) struct Found<'a> {
    pub best: Timetable<'a>,
    /// For a bid: good plans that make other jobs than the best does.
    pub others: Vec<Timetable<'a>>,
    pub front: Vec<Tradeoff>,
    pub islands: Option<IslandFigures>,
}

impl<'a> From<Timetable<'a>> for Found<'a> {
    fn from(best: Timetable<'a>) -> Self {
        Self { best, others: Vec::new(), front: Vec::new(), islands: None }
    }
}

/// Runs a published method, and nothing for Cellbid's own searches.
pub(crate) fn search<'a>(algorithm: Algorithm, task: &'a Task, effort: &Effort) -> Option<Found<'a>> {
    Some(match algorithm {
        Algorithm::Memetic | Algorithm::LocalSearch => return None,
        Algorithm::Ga => ga::search(task, effort),
        Algorithm::Pso => pso::search(task, effort),
        Algorithm::ParallelGa => parallel_ga::search(task, effort),
        Algorithm::SerialGa => parallel_ga::search_alone(task, effort),
        Algorithm::ModeL => mode::search(task, effort, true),
        Algorithm::ModeNl => mode::search(task, effort, false),
        Algorithm::Rule(rule) => rules::search(task, rule),
    })
}

/// The schedule that a dispatch rule gives all the jobs of an idle shop.
pub(crate) fn dispatched(shop: &Shop, objective: Objective, rule: Rule) -> Genome {
    rules::search(&Task::new(std::slice::from_ref(shop), objective, Length::MINUTE), rule).best.genome()
}

/// Plans a whole problem by a published method: in all its plants by `ga`, and in the first by any other.
pub(crate) fn plan(
    problem: &Problem,
    settings: Settings,
    remote: &[&dyn RemoteIsland],
    budget: &Budget,
) -> Result<Solution, Unplannable> {
    let shops = compile(problem, settings.algorithm)?;
    let task = Task::new(&shops, settings.objective, problem.frame.unit.length());
    let remote = if settings.algorithm == Algorithm::ParallelGa { remote } else { &[] };
    remote
        .iter()
        .zip(1..)
        .for_each(|(island, number)| island.settle(problem, settings.seed.wrapping_add(number << 32)));
    let effort = Effort { islands: settings.islands, remote, ..Effort::new(budget, settings.seed, settings.threads) };
    let found = search(settings.algorithm, &task, &effort);
    let (jobs, islands) = found.map(|found| (found.best.realise(), found.islands)).unwrap_or_default();
    Ok(Solution { plan: within_horizon(Plan { jobs })?, bound: None, proven: false, islands })
}

fn compile(problem: &Problem, algorithm: Algorithm) -> Result<Vec<Shop>, Unplannable> {
    let Problem { plants, jobs, frame, .. } = problem;
    let plants = plants.iter().take(if algorithm == Algorithm::Ga { usize::MAX } else { 1 });
    let shops: Vec<Shop> = plants.map(|plant| Shop::new(plant, jobs, frame.start, frame.tick)).collect();
    let refused = jobs.iter().enumerate().filter_map(|(place, job)| {
        let everywhere = || shops.iter().map(|shop| shop.jobs[place].refusal.clone()).collect::<Option<Vec<_>>>();
        Some((job.id.clone(), algorithm.refusal(job).or_else(|| everywhere()?.pop())?))
    });
    let refused: Vec<_> = refused.collect();
    if refused.is_empty() { Ok(shops) } else { Err(Unplannable(refused)) }
}
