//! Random plants with every rule at once, and a `solve` that checks its plan.

use std::sync::atomic::AtomicBool;

use cellbid_solver::{Budget, Limit, Settings, Solution, solve};
use common::{
    Decimal, Figures, Job, Length, Machine, Objective, Operation, Plant, Problem, Rate, Setup, Shift, Time, TimeUnit,
    Weekday, check,
};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

pub fn minutes(count: i64) -> Length {
    Length::MINUTE.times(count)
}

pub fn at(minute: i64) -> Time {
    Time::EPOCH + minutes(minute)
}

pub fn rate(whole: i32) -> Rate {
    Rate::per(TimeUnit::Minute, Decimal::whole(whole)).unwrap()
}

/// A shift of every day, between two minutes of the day.
pub fn shift(from: i64, to: i64, overtime: bool) -> Shift {
    let time = |minute: i64| format!("{:02}:{:02}", minute / 60, minute % 60).parse().unwrap();
    let days = Weekday::Monday.cycle_forward().take(7).collect();
    Shift { days, from: time(from), to: time(to), overtime }
}

pub fn solved_with(problem: &Problem, settings: Settings, limit: Limit) -> (Solution, Figures) {
    let cancel = AtomicBool::new(false);
    let budget = Budget::start(limit, &cancel);
    let solution = solve(&problem.plants[0], &problem.jobs, &problem.frame, settings, &budget).unwrap();
    let figures = check(problem, &solution.plan).unwrap();
    (solution, figures)
}

pub fn solved(problem: &Problem, generations: u32) -> (Solution, Figures) {
    solved_with(problem, Settings::new(problem.objective), Limit::Iterations(generations))
}

/// The shifts of a tiny plant, as their first and last minute and whether they are overtime. Machine `n` works them
/// `2n` minutes later.
pub const SHORT_SHIFTS: [(i64, i64, bool); 5] =
    [(0, 5, false), (5, 8, true), (12, 18, false), (18, 20, true), (26, 900, false)];

/// Three jobs of five operations in all, on three machines.
pub fn tiny(objective: Objective, seed: u64) -> Problem {
    let random = &mut Random::seed_from_u64(seed);
    let machine = |number: i64| {
        let cost = random.random_range(1..4);
        Machine {
            rate: rate(cost),
            overtime_rate: rate(cost + random.random_range(1..4)),
            shifts: Some(
                SHORT_SHIFTS.map(|(from, to, overtime)| shift(from + 2 * number, to + 2 * number, overtime)).into(),
            ),
            setups: (number == 0).then(|| Setup { from: None, to: None, time: minutes(2) }).into_iter().collect(),
            ..Machine::new(&format!("M{number}"))
        }
    };
    let plant = Plant { delivery_time: minutes(1), ..Plant::new("plant", (0..3).map(machine).collect()) };
    let mut job = |(number, steps): (usize, usize)| {
        let operations = (0..steps).map(|_| Operation {
            work: (0..2)
                .map(|_| (format!("M{}", random.random_range(0..3)), minutes(random.random_range(2..7))))
                .collect(),
            wait: minutes(random.random_range(0..2)),
            pausable: random.random_bool(0.8),
            ..Operation::new("", Length::ZERO)
        });
        let job = Job::new(format!("J{number}"), operations.collect());
        Job {
            family: Some(["red", "blue"][random.random_range(0..2)].into()),
            release: Some(at(random.random_range(0..4))),
            due: Some(at(random.random_range(8..32))),
            weight: Decimal::whole(random.random_range(1..4)),
            after: if number == 2 { vec!["J0".into()] } else { Vec::new() },
            ..job
        }
    };
    let jobs = [2, 2, 1].into_iter().enumerate().map(&mut job).collect();
    Problem { objective, plants: vec![plant], jobs, ..Problem::default() }
}

/// Nine machines on a day shift with overtime, and about eight jobs a day. Each is due `days` after its release.
pub fn plant(objective: Objective, jobs: usize, days: f64, seed: u64) -> Problem {
    let random = &mut Random::seed_from_u64(seed);
    let processes = ["cut", "mill", "paint"];
    let machine = |number: usize| {
        let (process, speed) = (processes[number / 3], 1 + number as i32 % 3);
        Machine {
            processes: [(process.into(), Decimal::whole(speed))].into(),
            rate: rate(speed * speed),
            overtime_rate: rate(2 * speed * speed),
            setups: (process == "paint")
                .then(|| Setup { from: None, to: None, time: minutes(15) })
                .into_iter()
                .collect(),
            ..Machine::new(&format!("{process}-{speed}"))
        }
    };
    let shifts = Some(vec![shift(360, 690, false), shift(720, 900, false), shift(900, 1020, true)]);
    let plant = Plant { shifts, delivery_time: minutes(30), ..Plant::new("plant", (0..9).map(machine).collect()) };
    let job = |number: usize| {
        let operations = processes.map(|process| Operation {
            pausable: process != "paint",
            wait: minutes(if process == "paint" { 60 } else { 0 }),
            ..Operation::new(process, minutes(random.random_range(60..330)))
        });
        let release = number as i64 / 8 * 1440;
        let due = release + (days * 1440.0) as i64;
        Job {
            family: Some(["red", "blue", "grey"][random.random_range(0..3)].into()),
            release: Some(at(release)),
            earliest: Some(at(due - 600)),
            due: Some(at(due)),
            weight: Decimal::whole(random.random_range(1..4)),
            after: if number % 4 == 3 { vec![format!("J{}", number - 1).into()] } else { Vec::new() },
            ..Job::new(format!("J{number}"), operations.into())
        }
    };
    Problem { objective, plants: vec![plant], jobs: (0..jobs).map(job).collect(), ..Problem::default() }
}
