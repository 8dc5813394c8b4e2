//! The same search in a cell: for a final plan, for promises, and for replanning.

use std::sync::atomic::AtomicBool;

use cellbid_solver::{Algorithm, Bidder, Budget, Bundle, Commitment, Inertia, Limit, Replanner};
use common::protocol::{Call, Promise, Tender};
use common::{Figures, Length, Money, Objective, Plan, Problem, check};

use crate::plants::{at, plant, solved};

fn bidder(problem: &Problem) -> Bidder {
    let tender = Tender { jobs: problem.jobs.clone().into(), tick: Length::MINUTE, ..Tender::empty(at(0)) };
    Bidder::new(&problem.plants[0], &tender, &[], 1)
}

fn figures(problem: &Problem, bundle: Bundle) -> Figures {
    check(problem, &Plan { jobs: bundle.tendered.into_iter().map(|(_, planned)| planned).collect() }).unwrap()
}

/// The offer for a call that forces every job on the cell.
fn forced(problem: &Problem, steps: u64) -> Figures {
    let ceilings = (0..problem.jobs.len() as u32).map(|job| (job, 1e18)).collect();
    let (dates, negotiation) = (Vec::new(), "own".into());
    let call =
        Call { negotiation, round: 1, ceilings, dates, standing: None, penalty: 1e3, heat: 0.0, steps, within: None };
    let mut bidder = bidder(problem);
    bidder.hear(&call);
    let mut offers = bidder.bid_by(Algorithm::Memetic, &call, &AtomicBool::new(false));
    figures(problem, offers.remove(0).1)
}

#[test]
fn a_final_plan_keeps_the_links_of_assemblies_and_is_about_as_good_as_that_of_one_shop() {
    let problem = plant(Objective::Cost, 16, 2.5, 5);
    let (first, offered, alone) = (forced(&problem, 0), forced(&problem, Call::FINAL_PLAN), solved(&problem, 4).1);
    assert!(offered.rank(Objective::Cost) < first.rank(Objective::Cost));
    assert_eq!(offered.tardiness, alone.tardiness);
    assert!(offered.cost.to_f64() < 1.03 * alone.cost.to_f64(), "{} against {}", offered.cost, alone.cost);
}

#[test]
fn promises_that_a_tight_plan_keeps_are_kept_without_its_offer() {
    let mut problem = plant(Objective::Cost, 24, 1.0, 6);
    problem.jobs.iter_mut().for_each(|job| job.after.clear());
    let tight = solved(&problem, 1).0.plan;
    let promise = |(job, planned): (u32, &common::PlannedJob)| {
        let (release, by) = (problem.jobs[job as usize].release, Some(planned.delivery + Length::HOUR));
        Promise { job, price: Money::ZERO, release, by }
    };
    let promises: Vec<Promise> = (0..).zip(&tight.jobs).map(promise).collect();
    let bundle = bidder(&problem).fit(None, &promises).unwrap();
    assert!(bundle.tendered.iter().all(|(job, planned)| Some(planned.delivery) <= promises[*job].by));
    figures(&problem, bundle);
}

#[test]
fn replanning_lowers_lateness_and_puts_no_job_past_its_promise() {
    let problem = plant(Objective::Cost, 24, 1.0, 7);
    let settings = cellbid_solver::Settings {
        algorithm: "lpt".parse().unwrap(),
        ..cellbid_solver::Settings::new(Objective::Cost)
    };
    let (poor, before) = crate::plants::solved_with(&problem, settings, Limit::Iterations(1));
    let commitment = |(job, planned)| {
        let (tick, inertia) = (Length::MINUTE, Inertia::Priced(0.1));
        Commitment { job, tick, planned, promise: job.due, started: 0, pinned: &[], inertia }
    };
    let commitments: Vec<Commitment> = problem.jobs.iter().zip(&poor.plan.jobs).map(commitment).collect();
    let cancel = AtomicBool::new(false);
    let replanner = Replanner::new(&problem.plants[0], &commitments, at(0), 1, 1);
    let (jobs, _) = replanner.search_by(Algorithm::Memetic, &Budget::start(Limit::Iterations(2), &cancel)).unwrap();
    for ((job, old), new) in problem.jobs.iter().zip(&poor.plan.jobs).zip(&jobs) {
        assert!(Some(new.delivery) <= job.due.max(Some(old.delivery)), "{}", job.id);
    }
    assert!(check(&problem, &Plan { jobs }).unwrap().tardiness < before.tardiness);
}
