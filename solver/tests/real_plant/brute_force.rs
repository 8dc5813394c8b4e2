//! Tiny plants, against the best plan that trying every order, machine and amount of overtime gives, minute by minute.

use common::{Decimal, Figures, Length, Machine, Money, Objective, Problem};

use crate::plants::{SHORT_SHIFTS, at, minutes, solved, tiny};

/// The objective's measure, the cost and the last delivery.
type Rank = (i128, Money, Length);

/// A plan in the making. Times count minutes.
#[derive(Clone, Default)]
struct Partial<'a> {
    /// Each job's next step, and when it is ready for it, or delivered.
    jobs: Vec<(usize, i64)>,
    /// When each machine falls free, and in which family.
    machines: Vec<Option<(i64, Option<&'a str>)>>,
    figures: Figures,
}

fn rank(figures: &Figures, objective: Objective) -> Rank {
    let (measure, cost) = figures.rank(objective);
    (measure, cost, figures.makespan)
}

/// Whether this minute is overtime on the machine at `place`. `None` if it is closed.
fn kind_of(place: usize, minute: i64) -> Option<bool> {
    let minute = minute - 2 * place as i64;
    SHORT_SHIFTS.iter().find(|&&(from, to, _)| (from..to).contains(&minute)).map(|&(.., overtime)| overtime)
}

/// The end and the cost of each way to run `time` minutes from `ready` on.
fn runs(machine: &Machine, place: usize, ready: i64, time: i64, pausable: bool) -> Vec<(i64, Money)> {
    let cost =
        |overtime: i64| machine.rate.over(minutes(time - overtime)) + machine.overtime_rate.over(minutes(overtime));
    let paused = |most_overtime: i64| {
        let (mut minute, mut left, mut bought) = (ready, time, 0);
        while left > 0 {
            let is_used = kind_of(place, minute).is_some_and(|overtime| !overtime || bought < most_overtime);
            bought += i64::from(is_used && kind_of(place, minute) == Some(true));
            (minute, left) = (minute + 1, left - i64::from(is_used));
        }
        Some((minute, cost(bought)))
    };
    let unbroken = |start: i64| {
        let overtime: Option<i64> = (start..start + time).map(|minute| kind_of(place, minute).map(i64::from)).sum();
        Some((start + time, cost(overtime?)))
    };
    let mut runs: Vec<_> = if pausable {
        (0..=time).filter_map(paused).collect()
    } else {
        (ready..ready + 40).filter_map(unbroken).collect()
    };
    runs.sort();
    runs.dedup_by(|later, sooner| later.1 >= sooner.1);
    runs
}

/// Operations are added in the order of their ends, so none ends before `now`.
fn extend<'a>(problem: &'a Problem, partial: &Partial<'a>, now: i64, best: &mut Rank) {
    let (plant, reached) = (&problem.plants[0], rank(&partial.figures, problem.objective));
    let is_done = |job: usize| partial.jobs[job].0 == problem.jobs[job].operations.len();
    if reached >= *best || (0..problem.jobs.len()).all(is_done) {
        *best = reached.min(*best);
        return;
    }
    for (index, job) in problem.jobs.iter().enumerate().filter(|&(index, _)| !is_done(index)) {
        let parts = || job.after.iter().filter_map(|part| problem.jobs.iter().position(|job| job.id == *part));
        let (step, ready) = partial.jobs[index];
        let ready = parts().map(|part| partial.jobs[part].1).fold(ready, i64::max);
        let (operation, family) = (&job.operations[step], job.family.as_deref());
        for (place, machine) in plant.machines.iter().enumerate().filter(|_| parts().all(is_done)) {
            let Some((_, time)) = machine.run_time(operation, Decimal::ONE, Length::MINUTE) else { continue };
            let whole = |length: Length| length.micros() / Length::MINUTE.micros();
            let (free, setup) =
                partial.machines[place].map_or((0, 0), |(free, last)| (free, whole(machine.setup_time(last, family))));
            for (set_up, setup_cost) in runs(machine, place, free, setup, true) {
                for (end, cost) in runs(machine, place, ready.max(set_up), whole(time), operation.pausable) {
                    let (mut next, is_last) = (partial.clone(), step + 1 == job.operations.len());
                    let ready = end + whole(operation.wait) + if is_last { whole(plant.delivery_time) } else { 0 };
                    (next.jobs[index], next.machines[place]) = ((step + 1, ready), Some((end, family)));
                    next.figures.cost = next.figures.cost + setup_cost + cost;
                    if is_last {
                        next.figures.add_delivery(job, at(ready), at(0));
                    }
                    if end >= now {
                        extend(problem, &next, end, best);
                    }
                }
            }
        }
    }
}

fn optimum(problem: &Problem) -> Rank {
    let release = |job: &common::Job| (job.release.unwrap_or(at(0)) - at(0)).micros() / Length::MINUTE.micros();
    let jobs = problem.jobs.iter().map(|job| (0, release(job))).collect();
    let mut best = (i128::MAX, Money::ZERO, Length::ZERO);
    extend(problem, &Partial { jobs, machines: vec![None; 3], ..Partial::default() }, 0, &mut best);
    best
}

fn reaches_every_optimum(objective: Objective) {
    let missed = (0..100).filter_map(|seed| {
        let problem = tiny(objective, seed);
        let (found, best) = (rank(&solved(&problem, 30).1, objective), optimum(&problem));
        (found != best).then(|| format!("seed {seed}: {found:?}, and the best is {best:?}"))
    });
    assert_eq!(missed.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn finds_the_least_lateness_then_the_least_cost_then_the_earliest_end() {
    reaches_every_optimum(Objective::Cost);
}

#[test]
fn finds_the_shortest_makespan_at_its_least_cost() {
    reaches_every_optimum(Objective::Makespan);
}

#[test]
fn finds_the_fewest_missed_dates_at_their_least_cost() {
    reaches_every_optimum(Objective::WindowMisses);
}
