//! What holds for the general search at every size.

use std::time::Duration;

use cellbid_solver::{Algorithm, Limit, Settings};
use common::{Job, Length, Objective, Operation};

use crate::plants::{at, minutes, plant, solved, solved_with};

#[test]
fn even_with_no_time_it_is_no_worse_than_any_dispatch_rule() {
    for (seed, objective) in (0..4).flat_map(|seed| Objective::ALL.map(|objective| (seed, objective))) {
        let (problem, settings) = (plant(objective, 30, 0.8 + seed as f64, seed), Settings::new(objective));
        let rank = |algorithm| {
            solved_with(&problem, Settings { algorithm, ..settings }, Limit::Time(Duration::ZERO)).1.rank(objective)
        };
        for rule in Algorithm::ALL.into_iter().filter(|algorithm| matches!(algorithm, Algorithm::Rule(_))) {
            assert!(rank(Algorithm::Memetic) <= rank(rule), "{objective}, {rule}, seed {seed}");
        }
    }
}

#[test]
fn every_objective_improves_on_its_first_plan_and_repeats() {
    for objective in Objective::ALL {
        let (problem, settings) = (plant(objective, 24, 0.6, 1), Settings { threads: 2, ..Settings::new(objective) });
        let first = solved_with(&problem, settings, Limit::Time(Duration::ZERO)).1;
        let [(plan, figures), (again, _)] = [(); 2].map(|()| solved_with(&problem, settings, Limit::Iterations(1)));
        assert!(figures.rank(objective) < first.rank(objective), "{objective}");
        assert_eq!(plan, again, "{objective}");
    }
}

#[test]
fn a_plant_too_large_to_breed_gets_cheaper_in_parts_and_stays_on_time() {
    let (problem, settings) =
        (plant(Objective::Cost, 400, 4.0, 2), Settings { threads: 2, ..Settings::new(Objective::Cost) });
    let [first, searched] =
        [Limit::Time(Duration::ZERO), Limit::Iterations(2)].map(|limit| solved_with(&problem, settings, limit).1);
    assert_eq!(searched.late_jobs, 0);
    assert!(searched.cost.to_f64() < 0.9 * first.cost.to_f64(), "{} against {}", searched.cost, first.cost);
}

#[test]
fn an_overloaded_plant_too_large_to_breed_gets_less_late_and_repeats() {
    let (problem, settings) =
        (plant(Objective::Cost, 3_000, 1.2, 3), Settings { threads: 2, ..Settings::new(Objective::Cost) });
    let first = solved_with(&problem, settings, Limit::Time(Duration::ZERO)).1;
    let [(plan, figures), (again, _)] = [(); 2].map(|()| solved_with(&problem, settings, Limit::Iterations(1)));
    assert!(figures.tardiness < first.tardiness);
    assert!(plan == again);
}

#[test]
fn jobs_of_a_thousand_operations_are_planned() {
    let mut problem = plant(Objective::Cost, 3, 1.0, 4);
    for job in &mut problem.jobs {
        job.operations = job.operations.iter().cycle().take(1_000).cloned().collect();
    }
    let first = solved_with(&problem, Settings::new(Objective::Cost), Limit::Time(Duration::ZERO)).1;
    assert!(solved(&problem, 1).1.rank(Objective::Cost) < first.rank(Objective::Cost));
}

#[test]
fn times_that_have_to_be_rounded_for_the_fast_path_still_give_the_best_order() {
    // Johnson's rule gives the order c, a, b, which ends after 12 units and the odd minutes.
    let unit = 30_000_000;
    let job = |id: &str, cut: i64, mill: i64| {
        let operations =
            vec![Operation::new("cut-1", minutes(cut * unit + 1)), Operation::new("mill-1", minutes(mill * unit))];
        Job { release: Some(at(0)), ..Job::new(id, operations) }
    };
    let machines = ["cut-1", "mill-1"].map(common::Machine::new);
    let problem = common::Problem {
        objective: Objective::Makespan,
        plants: vec![common::Plant::new("shop", machines.into())],
        jobs: vec![job("a", 4, 5), job("b", 5, 1), job("c", 1, 5)],
        ..common::Problem::default()
    };
    assert_eq!(solved(&problem, 2).1.makespan, minutes(12 * unit) + Length::MINUTE);
}
