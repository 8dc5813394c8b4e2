//! The entry point for one shop: what to ask, what comes back, and which search gets the work.

use common::{
    Decimal, Figures, Frame, Job, JobId, Length, Objective, Plan, Plant, Problem, Refusal, Time, WeightedLength,
};

use crate::algorithm::Algorithm;
use crate::budget::Budget;
use crate::compile::Shop;
use crate::improve::{Found, Search, Until};
use crate::papers::{self, Effort, IslandFigures, RemoteIsland};
use crate::search::{Goal, SearchProblem, Terms};

/// How to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    pub objective: Objective,
    pub algorithm: Algorithm,
    pub seed: u64,
    /// How many threads to keep busy, the caller's among them.
    pub threads: usize,
    /// How many islands the parallel GA has in this process.
    pub islands: usize,
}

/// The best plan that a search found.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    /// The jobs in the order that they were given in.
    pub plan: Plan,
    /// What no plan can beat, if the search knows.
    pub bound: Option<Bound>,
    /// Whether the plan meets the bound and, unless the objective is the makespan, no tie can be broken in favour of
    /// another plan: by cost, then the last delivery, then the set-up time, then the sum of the deliveries.
    pub proven: bool,
    /// How the search went, if it was that of He and Yu.
    pub islands: Option<IslandFigures>,
}

/// A lower bound, in the measure of its objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    Makespan(Length),
    /// On the weighted lateness, with the weighted earliness if the objective counts it.
    Weighted(WeightedLength),
    Misses(Decimal),
}

/// The jobs that the plant cannot make, each with the reason. There is at least one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.iter().map(|(job, refusal)| format!("job \"{job}\": {refusal}")).collect::<Vec<_>>().join("; "))]
pub struct Unplannable(pub Vec<(JobId, Refusal)>);

impl Settings {
    /// The memetic search on one thread, with seed 1.
    pub fn new(objective: Objective) -> Self {
        Self { objective, algorithm: Algorithm::default(), seed: 1, threads: 1, islands: Effort::ISLANDS }
    }
}

/// Plans all `jobs` in `plant`, from the start of `frame` on.
///
/// It returns when `budget` is spent, when the plan meets its bound, or when more search is plainly useless. However
/// small the budget, the plan is complete and valid.
///
/// # Errors
///
/// The plant cannot make some of the jobs at all.
pub fn solve(
    plant: &Plant,
    jobs: &[Job],
    frame: &Frame,
    settings: Settings,
    budget: &Budget,
) -> Result<Solution, Unplannable> {
    let Settings { objective, algorithm, seed, threads, .. } = settings;
    if algorithm.is_published() {
        let problem = Problem { objective, frame: frame.clone(), plants: vec![plant.clone()], jobs: jobs.to_vec() };
        return papers::plan(&problem, settings, &[], budget);
    }
    let shop = Shop::new(plant, jobs, frame.start, frame.tick);
    let refused: Vec<_> = shop.jobs.iter().filter_map(|job| Some((job.id.clone(), job.refusal.clone()?))).collect();
    if !refused.is_empty() {
        return Err(Unplannable(refused));
    }
    let terms = vec![Terms::REQUIRED; jobs.len()];
    let problem = SearchProblem::new(shop, objective, terms);
    let Found { best, bound } =
        Search { problem: &problem, algorithm, seed, threads, until: Until::Spent }.run(None, budget);
    let plan = within_horizon(Plan { jobs: best.realise(&problem) })?;

    // Under the makespan only the last delivery counts. Otherwise a plan is not the best while a tie could be broken.
    let goals = if objective == Objective::Makespan { &Goal::ALL[..1] } else { &Goal::ALL[..] };
    let proven = goals.iter().all(|&goal| best.score.meets(&bound, goal));
    Ok(Solution { plan, bound: Some(Bound::new(&problem, jobs, bound[Goal::Measure])), proven, islands: None })
}

/// Like [`solve`] on the first plant of `problem`, which must have one. But [`Algorithm::Ga`] plans all its plants
/// centrally, and [`Algorithm::ParallelGa`] also breeds on the `remote` islands.
///
/// # Errors
///
/// Some of the jobs cannot be made, or do not suit the algorithm.
pub fn solve_problem(
    problem: &Problem,
    settings: Settings,
    remote: &[&dyn RemoteIsland],
    budget: &Budget,
) -> Result<Solution, Unplannable> {
    match settings.algorithm.is_published() {
        true => papers::plan(problem, settings, remote, budget),
        false => solve(&problem.plants[0], &problem.jobs, &problem.frame, settings, budget),
    }
}

/// Jobs that each fit before the horizon may not do so together.
pub(crate) fn within_horizon(plan: Plan) -> Result<Plan, Unplannable> {
    let Some(job) = plan.jobs.iter().find(|job| job.delivery > Time::LAST) else { return Ok(plan) };
    let reason = "with the other jobs it would end beyond the horizon; check the times, or plan fewer jobs".into();
    Err(Unplannable(vec![(job.id.clone(), Refusal::Unsuited { reason })]))
}

impl Bound {
    /// From a bound in steps, or in weighted steps or misses. It counts each job alone, or is the makespan.
    fn new(problem: &SearchProblem, jobs: &[Job], measure: f64) -> Self {
        let (grid, mut alone) = (problem.shop.grid, Figures::default());
        for (place, soonest) in problem.soonest_deliveries().into_iter().enumerate() {
            alone.add_delivery(&jobs[place], grid.time(problem.best_delivery(place, soonest)), grid.origin);
        }
        match problem.objective {
            Objective::Makespan => Self::Makespan(grid.step.times(measure as i64)),
            Objective::Cost | Objective::Tardiness => Self::Weighted(alone.tardiness),
            Objective::EarlinessTardiness => Self::Weighted(alone.earliness_tardiness),
            Objective::WindowMisses => Self::Misses(alone.window_misses),
        }
    }
}
