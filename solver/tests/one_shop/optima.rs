//! Tiny shops, against the optimum that trying every plan gives.

use common::{Decimal, Figures, Length, Objective, Problem, Time};

use crate::shops::{Recipe, at, minutes, solved};

/// A plan in the making.
#[derive(Clone)]
struct Partial<'a> {
    /// Each job's next step, and when it is ready for it.
    jobs: Vec<(usize, Time)>,
    /// When each machine falls free, and in which family.
    machines: Vec<Option<(Time, Option<&'a str>)>>,
    figures: Figures,
}

/// The best measure over every order, every choice of machines and, where earliness counts, every minute at which a
/// job's last operation may end.
fn optimum(problem: &Problem) -> i128 {
    let jobs = problem.jobs.iter().map(|job| (0, job.release.unwrap_or(at(0)))).collect();
    let machines = vec![None; problem.plants[0].machines.len()];
    let mut best = i128::MAX;
    extend(problem, &Partial { jobs, machines, figures: Figures::default() }, at(0), &mut best);
    best
}

/// Operations are added in the order of their ends, so none ends before `now`.
fn extend<'a>(problem: &'a Problem, partial: &Partial<'a>, now: Time, best: &mut i128) {
    let (plant, measure) = (&problem.plants[0], partial.figures.rank(problem.objective).0);
    let open: Vec<_> =
        (0..problem.jobs.len()).filter(|&job| partial.jobs[job].0 < problem.jobs[job].operations.len()).collect();
    if measure >= *best || open.is_empty() {
        *best = measure.min(*best);
        return;
    }
    for (index, place) in open.into_iter().flat_map(|job| (0..plant.machines.len()).map(move |place| (job, place))) {
        let (job, machine, (step, ready)) = (&problem.jobs[index], &plant.machines[place], partial.jobs[index]);
        let (operation, family) = (&job.operations[step], job.family.as_deref());
        let Some((_, time)) = machine.run_time(operation, Decimal::ONE, Length::MINUTE) else { continue };
        let free = partial.machines[place].map_or(at(0), |(free, last)| free + machine.setup_time(last, family));
        let (is_last, rest) = (step + 1 == job.operations.len(), operation.wait + plant.delivery_time);
        let soonest = ready.max(free) + time;
        let latest = job.earliest.filter(|_| is_last && problem.objective.punishes_earliness()).map(|time| time - rest);
        let ends = (0..).map(|delay| soonest + minutes(delay)).take_while(|&end| end == soonest || Some(end) <= latest);
        for end in ends.filter(|&end| end >= now) {
            let mut next = partial.clone();
            (next.jobs[index], next.machines[place]) = ((step + 1, end + operation.wait), Some((end, family)));
            if is_last {
                next.figures.add_delivery(job, end + rest, at(0));
            }
            extend(problem, &next, end, best);
        }
    }
}

fn reaches_every_optimum(objective: Objective, size: Recipe) {
    for seed in 0..16 {
        let recipe = Recipe { flexible: seed & 1 > 0, lags: seed & 2 > 0, setups: seed & 4 > 0, ..size };
        let problem = recipe.make(objective, seed);
        let (_, figures) = solved(&problem, 5);
        assert_eq!(figures.rank(objective).0, optimum(&problem), "seed {seed}, {recipe:?}");
    }
}

#[test]
fn finds_the_shortest_makespan() {
    reaches_every_optimum(Objective::Makespan, Recipe::new(3, 3, 3));
}

#[test]
fn finds_the_least_weighted_tardiness() {
    reaches_every_optimum(Objective::Tardiness, Recipe::new(3, 3, 3));
    reaches_every_optimum(Objective::Tardiness, Recipe::new(6, 1, 2));
}

#[test]
fn finds_the_best_idle_time_on_one_machine_and_on_parallel_ones() {
    for objective in [Objective::EarlinessTardiness, Objective::WindowMisses] {
        reaches_every_optimum(objective, Recipe::new(5, 1, 1));
        reaches_every_optimum(objective, Recipe::new(5, 1, 2));
    }
}

#[test]
fn finds_the_best_idle_time_in_a_job_shop() {
    for objective in [Objective::EarlinessTardiness, Objective::WindowMisses] {
        reaches_every_optimum(objective, Recipe::new(4, 2, 2));
    }
}
