//! Seeded random networks with everything that the model has. Every plan must pass the checker.

use std::sync::atomic::AtomicBool;

use cellbid_sim::{Algorithm, Limit, Planned, Settings, plan};
use common::{
    Decimal, Job, Length, Machine, Objective, Operation, Plant, Problem, Rate, Setup, Shift, Span, TimeUnit, Weekday,
    check,
};
use jiff::civil::time;
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::money;
use crate::world::{World, minute};

const PROCESSES: [&str; 3] = ["saw", "mill", "paint"];
const FAMILIES: [Option<&str>; 3] = [None, Some("red"), Some("white")];

pub fn minutes(rng: &mut Rng, most: i64) -> Length {
    Length::MINUTE.times(rng.random_range(0..=most))
}

fn family(rng: &mut Rng) -> Option<String> {
    FAMILIES.choose(rng).unwrap().map(str::to_owned)
}

fn random_machine(rng: &mut Rng, number: usize) -> Machine {
    let rate = rng.random_range(0..4);
    let [rate, overtime_rate] = [rate, 2 * rate].map(|rate| Rate::per(TimeUnit::Minute, Decimal::whole(rate)).unwrap());
    let setup = |rng: &mut Rng| Setup { from: family(rng), to: family(rng), time: minutes(rng, 45) };
    let closes = minute(rng.random_range(0..900));
    Machine {
        id: format!("M{number}").into(),
        processes: [PROCESSES[number % 3], PROCESSES.choose(rng).unwrap()]
            .map(|process| (process.to_owned(), ["0.8", "1", "1.5"].choose(rng).unwrap().parse().unwrap()))
            .into(),
        rate,
        overtime_rate,
        setups: (0..rng.random_range(0..6_i32) - 2).map(|_| setup(rng)).collect(),
        shifts: None,
        closed: rng.random_bool(0.3).then(|| Span::new(closes, closes + minutes(rng, 200))).into_iter().collect(),
        maintenance: None,
    }
}

pub fn random_plant(rng: &mut Rng, number: usize) -> Plant {
    let days: Vec<Weekday> = Weekday::Monday.cycle_forward().take(rng.random_range(4..=7)).collect();
    let shift =
        |from, to, overtime| Shift { days: days.clone(), from: time(from, 0, 0, 0), to: time(to, 0, 0, 0), overtime };
    let mut shifts = vec![shift(1, 5, false), shift(6, 10, false), shift(10, 13, true), shift(23, 1, true)];
    shifts.truncate(rng.random_range(1..=4));
    Plant {
        delivery_time: minutes(rng, 30),
        delivery_cost: money(rng.random_range(0..20)),
        shifts: rng.random_bool(0.7).then_some(shifts),
        ..Plant::new(format!("cell-{number}"), (0..rng.random_range(3..6)).map(|m| random_machine(rng, m)).collect())
    }
}

pub fn random_job(rng: &mut Rng, number: usize) -> Job {
    let operation = |rng: &mut Rng| Operation {
        wait: if rng.random_bool(0.2) { minutes(rng, 60) } else { Length::ZERO },
        pausable: rng.random_bool(0.7),
        ..Operation::new(
            PROCESSES.choose(rng).unwrap(),
            if rng.random_bool(0.1) { Length::ZERO } else { minutes(rng, 90) },
        )
    };
    let due = minute(rng.random_range(100..2000));
    Job {
        quantity: Decimal::whole(rng.random_range(1..=2)),
        family: family(rng),
        release: rng.random_bool(0.3).then(|| minute(rng.random_range(0..400))),
        earliest: rng.random_bool(0.5).then(|| due - minutes(rng, 90)),
        due: rng.random_bool(0.9).then_some(due),
        weight: Decimal::whole(rng.random_range(0..4)),
        after: (0..number).filter(|_| rng.random_bool(0.06)).map(|part| format!("J{part}").into()).collect(),
        ..Job::new(format!("J{number}"), (0..rng.random_range(1..=4)).map(|_| operation(rng)).collect())
    }
}

pub fn random_problem(seed: u64) -> Problem {
    let rng = &mut Rng::seed_from_u64(seed);
    Problem {
        objective: Objective::ALL[seed as usize % 5],
        plants: (0..rng.random_range(1..=3)).map(|number| random_plant(rng, number)).collect(),
        jobs: (0..rng.random_range(1..=9)).map(|number| random_job(rng, number)).collect(),
        ..Problem::default()
    }
}

fn planned(problem: &Problem, iterations: u32, threads: usize, cancelled: bool) -> Planned {
    let settings = Settings { limit: Limit::Iterations(iterations), threads, ..Settings::default() };
    plan(problem, &settings, &AtomicBool::new(cancelled), &mut |_| {})
}

#[test]
fn every_plan_passes_the_checker() {
    for seed in 0..100 {
        let problem = random_problem(seed);
        let iterations = if problem.plants.len() == 1 { 2 } else { 20 };
        assert_eq!(check(&problem, &planned(&problem, iterations, 1, false).plan).err(), None, "seed {seed}");
    }
}

#[test]
fn the_papers_negotiation_the_central_ga_and_bids_by_other_methods_give_plans_that_pass_the_checker() {
    let ways = [(true, None), (false, Some("ga")), (false, Some("lifo")), (true, Some("edd")), (true, Some("spt"))];
    for (seed, (paper, algorithm)) in (400..410).zip(ways.into_iter().cycle()) {
        let (problem, algorithm) = (random_problem(seed), algorithm.map(|name| name.parse().unwrap()));
        let settings = Settings { limit: Limit::Iterations(3), threads: 1, paper, algorithm, ..Settings::default() };
        let planned = plan(&problem, &settings, &AtomicBool::new(false), &mut |_| {});
        assert_eq!(check(&problem, &planned.plan).err(), None, "seed {seed}");
    }
}

#[test]
fn there_is_a_complete_plan_however_soon_the_search_is_stopped() {
    for seed in 100..200 {
        let problem = random_problem(seed);
        assert_eq!(check(&problem, &planned(&problem, 1000, 1, true).plan).err(), None, "seed {seed}");
    }
}

#[test]
fn a_seed_gives_the_same_plan_on_several_threads() {
    for problem in (200..212).map(random_problem).filter(|problem| problem.plants.len() > 1) {
        assert_eq!(planned(&problem, 12, 4, false).plan, planned(&problem, 12, 4, false).plan);
    }
}

#[test]
fn later_orders_move_nothing_that_has_started_and_break_no_promise() {
    for seed in 300..355 {
        let Problem { plants, jobs, .. } = random_problem(seed);
        let algorithm: Option<Algorithm> = (seed >= 340).then(|| "lpt".parse().unwrap());
        let mut world = World::with(plants, cell::Settings { algorithm, ..cell::Settings::default() });
        for order in jobs.chunks(2) {
            let before: Vec<_> =
                world.commitments().into_iter().map(|job| (world.award(job.id.as_str()).promise, job)).collect();
            world.order(order.to_vec());
            for (promise, was) in before {
                let is = world.planned(was.id.as_str());
                assert!(promise.is_none_or(|promise| is.delivery <= promise), "seed {seed}: {} is late", is.id);
                for (was, is) in was.operations.iter().zip(&is.operations) {
                    let started = was.taken_from() < world.now.floor;
                    assert!(
                        if started { was == is } else { is.taken_from() >= world.now.floor },
                        "seed {seed}: {is:?}"
                    );
                }
            }
            world.pass(70);
        }
    }
}
