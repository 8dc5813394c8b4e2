//! Limits, seeds and threads.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use cellbid_solver::{Algorithm, Budget, Limit, Settings};
use common::{Objective, Problem};

use crate::shops::{Recipe, solved, solved_with};

fn measure(problem: &Problem, settings: Settings, limit: Limit, cancelled: bool) -> i128 {
    let cancel = AtomicBool::new(cancelled);
    solved_with(problem, settings, &Budget::start(limit, &cancel)).1.rank(problem.objective).0
}

#[test]
fn iterations_and_a_seed_give_the_same_plan_on_several_threads() {
    for objective in Objective::ALL {
        let problem = Recipe { flexible: true, ..Recipe::new(8, 6, 6) }.make(objective, 1);
        let (cancel, settings) = (AtomicBool::new(false), Settings { threads: 3, seed: 7, ..Settings::new(objective) });
        let plan = || solved_with(&problem, settings, &Budget::start(Limit::Iterations(2), &cancel)).0;
        assert_eq!(plan(), plan(), "{objective}");
    }
}

#[test]
fn both_methods_improve_on_the_plan_of_a_search_that_had_no_time() {
    for objective in [Objective::Makespan, Objective::Tardiness, Objective::EarlinessTardiness] {
        let (problem, settings) = (Recipe::new(12, 12, 12).make(objective, 2), Settings::new(objective));
        let first = measure(&problem, settings, Limit::Time(Duration::ZERO), false);
        for algorithm in [Algorithm::Memetic, Algorithm::LocalSearch] {
            assert!(
                measure(&problem, Settings { algorithm, ..settings }, Limit::Iterations(1), false) < first,
                "{algorithm}"
            );
        }
    }
}

#[test]
fn a_cancelled_search_returns_its_first_plan() {
    let (problem, settings) =
        (Recipe::new(30, 20, 20).make(Objective::Tardiness, 3), Settings::new(Objective::Tardiness));
    let first = measure(&problem, settings, Limit::Time(Duration::ZERO), false);
    assert_eq!(measure(&problem, settings, Limit::Iterations(u32::MAX), true), first);
}

#[test]
fn a_small_shop_returns_unproven_when_more_search_is_useless() {
    let (solution, _) = solved(&Recipe::new(5, 3, 2).make(Objective::Tardiness, 4), u32::MAX);
    assert!(!solution.proven);
}

#[test]
fn a_shop_too_large_to_breed_improves_in_parts_and_repeatably() {
    let recipe = Recipe { lags: true, setups: true, ..Recipe::new(100, 400, 40) };
    let (problem, settings) =
        (recipe.make(Objective::Makespan, 5), Settings { threads: 2, ..Settings::new(Objective::Makespan) });
    let after = |rounds| measure(&problem, settings, Limit::Iterations(rounds), false);
    assert!(after(2) < after(1));
    assert_eq!(after(2), after(2));
}
