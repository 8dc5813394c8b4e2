//! The shop's rules, each on a small case with a known answer, and all together on random shops.

use std::sync::atomic::AtomicBool;

use cellbid_solver::{Bound, Budget, Limit, Settings, Unplannable, solve};
use common::{Decimal, Job, Money, Objective, Rate, Refusal, Setup, Shift, Span, TimeUnit, Weekday, WeightedLength};

use crate::shops::{Recipe, at, job, minutes, shop, solved};

#[test]
fn every_mix_of_rules_gives_a_valid_plan_that_respects_its_bound() {
    for (seed, objective) in (0..32).flat_map(|seed| Objective::ALL.map(|objective| (seed, objective))) {
        let [flexible, lags, setups, breaks, instants] = [1, 2, 4, 8, 16].map(|bit| seed & bit > 0);
        let recipe = Recipe { flexible, lags, setups, breaks, instants, ..Recipe::new(6, 1 + seed as usize % 5, 3) };
        let (solution, figures) = solved(&recipe.make(objective, seed), 1);
        let holds = match solution.bound {
            Some(Bound::Makespan(bound)) => bound <= figures.makespan,
            Some(Bound::Weighted(bound)) if objective.punishes_earliness() => bound <= figures.earliness_tardiness,
            Some(Bound::Weighted(bound)) => bound <= figures.tardiness,
            Some(Bound::Misses(bound)) => bound <= figures.window_misses,
            None => breaks && objective.punishes_earliness(),
        };
        assert!(holds, "{objective}, {recipe:?}: {:?} against {figures:?}", solution.bound);
    }
}

#[test]
fn a_plan_that_meets_its_bound_is_proven() {
    let problem = shop(Objective::Makespan, 2, vec![job("a", &[(0, 5), (1, 2)]), job("b", &[(0, 1), (1, 6)])]);
    let (solution, figures) = solved(&problem, u32::MAX);
    assert_eq!(
        (figures.makespan, solution.bound, solution.proven),
        (minutes(9), Some(Bound::Makespan(minutes(9))), true)
    );
}

#[test]
fn an_operation_of_no_length_does_not_wait_for_its_machine() {
    let jobs = vec![job("long", &[(0, 20)]), job("passing", &[(1, 10), (0, 0), (1, 10)]), job("none", &[(0, 0)])];
    assert_eq!(solved(&shop(Objective::Makespan, 2, jobs), 3).1.makespan, minutes(20));
}

#[test]
fn a_job_that_ends_on_an_operation_of_no_length_waits_for_its_window_on_no_machine() {
    let window = |job| Job { earliest: Some(at(50)), due: Some(at(50)), ..job };
    let jobs = vec![window(job("a", &[(0, 10), (0, 0)])), window(job("b", &[(0, 10)]))];
    assert_eq!(solved(&shop(Objective::EarlinessTardiness, 1, jobs), 3).1.earliness_tardiness, WeightedLength::ZERO);
}

#[test]
fn jobs_of_one_family_run_together_to_save_set_ups() {
    let jobs = (0..6).map(|n| Job { family: Some(format!("{}", n % 2)), ..job(&format!("J{n}"), &[(0, 5)]) });
    let mut problem = shop(Objective::Makespan, 1, jobs.collect());
    problem.plants[0].machines[0].setups = vec![Setup { from: None, to: None, time: minutes(7) }];
    assert_eq!(solved(&problem, 3).1.makespan, minutes(37));
}

#[test]
fn an_operation_that_may_not_pause_takes_the_opening_that_it_fills() {
    let mut problem = shop(Objective::Makespan, 1, vec![job("short", &[(0, 4)]), job("long", &[(0, 10)])]);
    problem.jobs.iter_mut().for_each(|job| job.operations[0].pausable = false);
    problem.plants[0].closed = vec![Span::new(at(10), at(20))];
    assert_eq!(solved(&problem, 3).1.makespan, minutes(24));
}

#[test]
fn overtime_is_bought_only_where_it_shortens_the_makespan() {
    let mut problem = shop(Objective::Makespan, 2, vec![job("long", &[(0, 300)]), job("short", &[(1, 30)])]);
    let shift = |from: &str, to: &str, overtime| Shift {
        days: vec![Weekday::Thursday],
        from: from.parse().unwrap(),
        to: to.parse().unwrap(),
        overtime,
    };
    problem.plants[0].shifts = Some(vec![shift("00:00", "01:00", true), shift("01:00", "09:00", false)]);
    for machine in &mut problem.plants[0].machines {
        machine.overtime_rate = Rate::per(TimeUnit::Minute, Decimal::ONE).unwrap();
    }
    let (_, figures) = solved(&problem, 3);
    assert_eq!((figures.makespan, figures.cost), (minutes(300), Money::from(Decimal::whole(60))));
}

#[test]
fn an_assembly_waits_for_its_part() {
    let jobs = vec![Job { after: vec!["part".into()], ..job("whole", &[(0, 5)]) }, job("part", &[(1, 7)])];
    assert_eq!(solved(&shop(Objective::Makespan, 2, jobs), 3).1.makespan, minutes(12));
}

#[test]
fn times_too_long_for_the_tight_arrays_are_still_planned() {
    let jobs = vec![job("a", &[(0, 300_000_001)]), job("b", &[(0, 300_000_000)])];
    assert_eq!(solved(&shop(Objective::Makespan, 1, jobs), 1).1.makespan, minutes(600_000_001));
}

#[test]
fn no_jobs_make_an_empty_plan() {
    assert_eq!(solved(&shop(Objective::Makespan, 1, Vec::new()), 1).0.plan.jobs, []);
}

#[test]
fn a_job_that_no_machine_can_make_is_named() {
    let problem = shop(Objective::Makespan, 1, vec![job("fine", &[(0, 5)]), job("odd", &[(0, 5), (7, 5)])]);
    let cancel = AtomicBool::new(false);
    let budget = Budget::start(Limit::Iterations(1), &cancel);
    let error = solve(&problem.plants[0], &problem.jobs, &problem.frame, Settings::new(problem.objective), &budget);
    let refusal = Refusal::MissingProcess { operation: 1, processes: vec!["M7".into()] };
    assert_eq!(error, Err(Unplannable(vec![("odd".into(), refusal)])));
}
