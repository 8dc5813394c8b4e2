//! The papers' methods and the dispatch rules, seen from outside.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use cellbid_solver::{Algorithm, Budget, Limit, Rule, Settings, Solution, Unplannable, solve_problem};
use common::{Decimal, Figures, Job, Money, Objective, Plant, Problem, Rate, Refusal, Shift, TimeUnit, Weekday, check};

use crate::shops::{Recipe, at, job, minutes, shop};

fn published() -> impl Iterator<Item = Algorithm> {
    Algorithm::ALL.into_iter().filter(|algorithm| algorithm.is_published())
}

fn attempt(problem: &Problem, algorithm: Algorithm, limit: Limit) -> Result<Solution, Unplannable> {
    let (settings, cancel) = (Settings { algorithm, ..Settings::new(problem.objective) }, AtomicBool::new(false));
    solve_problem(problem, settings, &[], &Budget::start(limit, &cancel))
}

fn figures(problem: &Problem, algorithm: Algorithm, generations: u32) -> Figures {
    let solution = attempt(problem, algorithm, Limit::Iterations(generations)).unwrap();
    check(problem, &solution.plan).unwrap_or_else(|broken| panic!("{algorithm}: {broken:?}"))
}

/// Half an hour of overtime, then an hour of regular time, every day.
fn with_short_shifts(plant: &mut Plant) {
    use Weekday::{Friday, Monday, Saturday, Sunday, Thursday, Tuesday, Wednesday};
    let shift = |from: &str, to: &str, overtime| Shift {
        days: vec![Monday, Tuesday, Wednesday, Thursday, Friday, Saturday, Sunday],
        from: from.parse().unwrap(),
        to: to.parse().unwrap(),
        overtime,
    };
    plant.shifts = Some(vec![shift("00:00", "00:30", true), shift("00:30", "01:30", false)]);
}

#[test]
fn every_method_keeps_every_mix_of_rules() {
    for seed in 0..64 {
        let [flexible, lags, setups, breaks, instants, shifts] = [1, 2, 4, 8, 16, 32].map(|bit| seed & bit > 0);
        let recipe = Recipe { flexible, lags, setups, breaks, instants, ..Recipe::new(6, 1 + seed as usize % 3, 3) };
        let mut problem = recipe.make(Objective::ALL[seed as usize % 5], seed);
        problem.jobs[0].after = vec!["J4".into(), "J1".into()];
        problem.jobs[1].after = vec!["J5".into()];
        if shifts {
            with_short_shifts(&mut problem.plants[0]);
        }
        for algorithm in published().filter(|algorithm| algorithm.refusal(&problem.jobs[0]).is_none()) {
            figures(&problem, algorithm, 1);
        }
    }
}

#[test]
fn every_search_improves_on_its_first_individuals_and_repeats_with_its_seed() {
    let problem = Recipe { flexible: true, ..Recipe::new(25, 1, 4) }.make(Objective::EarlinessTardiness, 1);
    for algorithm in published().filter(|algorithm| !matches!(algorithm, Algorithm::Rule(_))) {
        let [first, later, again] = [0, 20, 20].map(|generations| figures(&problem, algorithm, generations));
        assert!(later.earliness_tardiness < first.earliness_tardiness, "{algorithm}");
        assert_eq!(later, again, "{algorithm}");
    }
}

#[test]
fn a_method_that_has_no_time_still_gives_a_whole_plan() {
    let problem = Recipe::new(5, 1, 2).make(Objective::Makespan, 1);
    for algorithm in published() {
        let solution = attempt(&problem, algorithm, Limit::Time(Duration::ZERO)).unwrap();
        assert_eq!(check(&problem, &solution.plan).err(), None, "{algorithm}");
    }
}

#[test]
fn the_parallel_ga_says_that_it_does_not_suit_a_job_of_two_operations() {
    let problem = shop(Objective::Makespan, 2, vec![job("one", &[(0, 5)]), job("two", &[(0, 5), (1, 5)])]);
    let Unplannable(refused) = attempt(&problem, Algorithm::ParallelGa, Limit::Iterations(1)).unwrap_err();
    assert!(matches!(&refused[..], [(job, Refusal::Unsuited { .. })] if job.as_str() == "two"), "{refused:?}");
}

#[test]
fn the_ga_gives_the_dear_cell_only_what_the_cheap_one_cannot_make_in_time() {
    let due = |job| Job { due: Some(at(60)), ..job };
    let assembly = Job { after: vec!["short".into()], ..job("assembly", &[(0, 10)]) };
    let mut problem =
        shop(Objective::Cost, 1, vec![due(job("long", &[(0, 60)])), due(job("short", &[(0, 50)])), assembly]);
    problem.plants.push(Plant { id: "dear".into(), delivery_time: minutes(5), ..problem.plants[0].clone() });
    for (plant, rate) in problem.plants.iter_mut().zip([1, 3]) {
        plant.machines[0].rate = Rate::per(TimeUnit::Minute, Decimal::whole(rate)).unwrap();
    }
    let figures = figures(&problem, Algorithm::Ga, 5);
    assert_eq!((figures.late_jobs, figures.cost), (0, Money::from(Decimal::whole(60 + 3 * 50 + 10))));
}

#[test]
fn under_the_cost_objective_overtime_is_bought_only_to_keep_a_date() {
    for (due, cost) in [(45, 20), (50, 0)] {
        let mut problem = shop(Objective::Cost, 1, vec![Job { due: Some(at(due)), ..job("only", &[(0, 20)]) }]);
        with_short_shifts(&mut problem.plants[0]);
        problem.plants[0].machines[0].overtime_rate = Rate::per(TimeUnit::Minute, Decimal::ONE).unwrap();
        let figures = figures(&problem, Algorithm::Rule(Rule::Edd), 1);
        assert_eq!((figures.late_jobs, figures.cost), (0, Money::from(Decimal::whole(cost))));
    }
}
