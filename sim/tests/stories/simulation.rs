//! Seeded random networks live through random incidents. Every trace must be sound, and blind to the future.

use std::sync::atomic::AtomicBool;

use cellbid_sim::{Arrivals, Limit, Scenario, Settings, Stops, Trace, simulate};
use common::order::Change;
use common::{Incident, IncidentKind, Length, Maintenance, Objective, Policy, Problem, check};
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::properties::{minutes, random_job, random_plant, random_problem};
use crate::world::minute;
use crate::{job, plant};

fn random_scenario(seed: u64) -> Scenario {
    let (mut problem, rng) = (random_problem(seed), &mut Rng::seed_from_u64(seed));
    if seed.is_multiple_of(4) {
        problem.plants[0].machines[0].maintenance = Some(Maintenance { after: Length::HOUR, takes: Length::HOUR });
    }
    let (mut known, mut at, mut incidents) = (problem.clone(), minute(0), Vec::new());
    for _ in 0..12 {
        at = at + minutes(rng, 120);
        let (cell, job) = (known.plants.choose(rng).unwrap(), known.jobs.choose(rng).unwrap().id.clone());
        let kind = match rng.random_range(0..12) {
            0..4 => IncidentKind::Arrival(random_job(rng, known.jobs.len())),
            4..8 => {
                let (machine, until) =
                    (cell.machines.choose(rng).unwrap().id.clone(), at + Length::MINUTE + minutes(rng, 300));
                IncidentKind::Breakdown { cell: cell.id.clone(), machine, until }
            }
            8 => IncidentKind::Cancel(job),
            9 => IncidentKind::Change(job, Change { due: Some(minute(rng.random_range(2000..2500))), weight: None }),
            10 => IncidentKind::Join(random_plant(rng, known.plants.len())),
            _ => IncidentKind::Leave(cell.id.clone()),
        };
        incidents.push(Incident { at, kind });
        known.undergo(&incidents[incidents.len() - 1]);
    }
    Scenario { problem, incidents, arrivals: None, stops: None }
}

fn played(scenario: &Scenario, policy: Policy) -> Trace {
    let running = cell::Settings { policy, ..cell::Settings::default() };
    let settings = Settings { limit: Limit::Iterations(8), threads: 2, running, ..Settings::default() };
    simulate(scenario, &settings, &AtomicBool::new(false), &mut |_| {})
}

#[test]
fn every_trace_passes_the_checker_and_no_revision_rewrites_the_past() {
    for seed in 0..90 {
        let trace = played(&random_scenario(seed), Policy::ALL[seed as usize % 3]);
        assert_eq!(check(&trace.problem, &trace.plan).err(), None, "seed {seed}");
        for pair in trace.revisions.windows(2) {
            for new in &pair[1].plan.jobs {
                let old = pair[0].plan.jobs.iter().find(|old| old.id == new.id);
                for (step, is) in new.operations.iter().enumerate() {
                    let was =
                        old.map(|old| (&old.cell, &old.operations[step])).filter(|(_, was)| was.start < pair[1].at);
                    let stays = was.is_some_and(|(cell, was)| {
                        (cell, &was.machine, was.start) == (&new.cell, &is.machine, is.start)
                    });
                    let may_start_over =
                        || !trace.problem.jobs.iter().find(|job| job.id == new.id).unwrap().operations[step].pausable;
                    assert!(
                        stays || is.start >= pair[1].at && (was.is_none() || may_start_over()),
                        "seed {seed}: {is:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn cutting_off_later_events_changes_no_earlier_revision() {
    for seed in 100..112 {
        let mut scenario = random_scenario(seed);
        let whole = played(&scenario, Policy::Hybrid);
        let cut = scenario.incidents[6].at;
        scenario.incidents.retain(|incident| incident.at < cut);
        let before_the_cut =
            |trace: Trace| trace.revisions.into_iter().filter(|plan| plan.at < cut).collect::<Vec<_>>();
        let earlier = before_the_cut(whole);
        assert!(earlier.len() > 1 && earlier == before_the_cut(played(&scenario, Policy::Hybrid)), "seed {seed}");
    }
}

#[test]
fn the_generators_keep_to_their_means() {
    let (plants, jobs) = (vec![plant("shop", 1, &["mill", "idle"])], vec![job("model", 9000, &[("mill", 10)])]);
    let scenario = Scenario {
        problem: Problem { objective: Objective::Cost, plants, jobs, ..Problem::default() },
        incidents: Vec::new(),
        arrivals: Some(Arrivals { count: 200, gap: Length::HOUR }),
        stops: Some(Stops { between: Length::MINUTE.times(20), repair: Length::MINUTE.times(5) }),
    };
    let Trace { problem, plan, .. } = played(&scenario, Policy::RightShift);
    assert_eq!((check(&problem, &plan).err(), plan.jobs.len()), (None, 201));
    let (last_arrival, machines) = (problem.jobs[200].release.unwrap(), &problem.plants[0].machines);
    assert!((minute(9500)..minute(14_500)).contains(&last_arrival), "{last_arrival}");
    assert!((70..130).contains(&machines[0].closed.len()) && machines[1].closed.is_empty(), "{machines:?}");
}
