//! Where lateness and cost are equal: the earlier last delivery, then less set-up time, then earlier deliveries.

use common::{Job, Length, Machine, Objective, Operation, Plan, Plant, Problem, Setup};

use crate::plants::{at, minutes, solved};

/// Each job is its steps, and each step a machine's number and its minutes there. Nothing costs anything.
fn shop(jobs: &[&[(usize, i64)]]) -> Problem {
    let step = |&(machine, time): &(usize, i64)| Operation::new(&format!("M{machine}"), minutes(time));
    let job = |(number, steps): (usize, &&[_])| Job::new(format!("J{number}"), steps.iter().map(step).collect());
    let machines = (0..2).map(|number| Machine::new(&format!("M{number}"))).collect();
    let jobs = jobs.iter().enumerate().map(job).collect();
    Problem { objective: Objective::Cost, plants: vec![Plant::new("shop", machines)], jobs, ..Problem::default() }
}

fn deliveries(plan: &Plan) -> Vec<Length> {
    plan.jobs.iter().map(|job| job.delivery - at(0)).collect()
}

#[test]
fn with_no_dates_and_no_rates_the_last_delivery_is_as_early_as_it_can_be() {
    let problem = shop(&[&[(0, 4), (1, 5)], &[(0, 5), (1, 1)], &[(0, 1), (1, 5)]]);
    assert_eq!(solved(&problem, 5).1.makespan, minutes(12));
}

#[test]
fn a_due_date_counts_before_the_last_delivery() {
    let mut problem = shop(&[&[(0, 4), (1, 5)], &[(0, 5), (1, 1)], &[(0, 1), (1, 5)]]);
    problem.jobs[1].due = Some(at(6));
    let (_, figures) = solved(&problem, 5);
    assert_eq!((figures.late_jobs, figures.makespan), (0, minutes(16)));
}

#[test]
fn set_ups_are_saved_before_deliveries_are_brought_forward() {
    // The long job on the other machine sets the last delivery. Shortest first would change the family three times.
    let mut problem = shop(&[&[(0, 1)], &[(0, 2)], &[(0, 20)], &[(0, 30)], &[(1, 100)]]);
    problem.plants[0].machines[0].setups = vec![Setup { from: None, to: None, time: minutes(1) }];
    for (job, family) in problem.jobs.iter_mut().zip(["red", "blue", "red", "blue"]) {
        job.family = Some(family.into());
    }
    assert_eq!(deliveries(&solved(&problem, 5).0.plan), [1, 24, 21, 54, 100].map(minutes));
}

#[test]
fn short_jobs_go_first_when_nothing_else_tells_plans_apart() {
    let (solution, _) = solved(&shop(&[&[(0, 9)], &[(0, 2)], &[(0, 5)], &[(0, 1)]]), 5);
    assert_eq!(deliveries(&solution.plan), [17, 3, 8, 1].map(minutes));
    assert!(!solution.proven, "nothing shows that the deliveries cannot come sooner");
}

#[test]
fn a_plan_is_proven_when_no_tie_can_be_broken() {
    assert!(solved(&shop(&[&[(0, 9)], &[(1, 2)]]), 5).0.proven);
}
