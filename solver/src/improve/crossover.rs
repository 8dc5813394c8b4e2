//! A child of two schedules: each operation gets a date from its parents, and all are placed anew in that order.

use super::Candidate;
use crate::construct::{Constructor, Draft, Rule};
use crate::crew::{Random, below, pick, uniform};
use crate::search::SearchProblem;

/// The most jobs that move as a whole in a child of one parent. In a child of two, at most one does.
const MOST_MOVED: usize = 3;
/// The chances that such a job is a late one, and that every operation chooses its machine anew.
const LATE_JOB: f64 = 0.6;
const ANY_MACHINE: f64 = 0.3;

/// Each job goes some share of the way from its times in the mother to those in the father, and keeps the machines of
/// the nearer. A few jobs also move as a whole, and choose their machines anew. Parts go with their assemblies.
pub(super) fn child(
    problem: &SearchProblem,
    parents @ [mother, _]: [&Candidate; 2],
    constructor: &Constructor,
    rule: &Rule,
    random: &mut Random,
) -> Draft {
    let shop = &problem.shop;
    let jobs = 0..shop.jobs.len();
    let (mut shares, moved): (Vec<f64>, usize) = match below(3, random) {
        0 => (jobs.map(|_| uniform(random)).collect(), below(2, random)),
        1 => {
            // Lateness in one week has little to do with that in another, so each parent may be better in its own.
            let (cut, takes_later) = (pick(&mother.ends, random), below(2, random) == 0);
            (
                jobs.map(|job| f64::from((mother.delivery(problem, job) > cut) == takes_later)).collect(),
                below(2, random),
            )
        }
        _ => (vec![0.0; shop.jobs.len()], 1 + below(MOST_MOVED, random)),
    };
    let (mut shifts, late) = (vec![0.0; shop.jobs.len()], mother.late_jobs(problem));
    for _ in 0..moved {
        match pick(&late, random).filter(|_| uniform(random) < LATE_JOB) {
            Some((job, lateness)) => shifts[job] = constructor.shift_of_late_job(lateness, random),
            None => shifts[below(shop.jobs.len(), random)] = 2.0 * constructor.shift_of_late_job(0, random).abs(),
        }
    }
    for &job in constructor.parts_first.iter().rev() {
        if let Some(&assembly) = shop.jobs[job].assemblies.first() {
            (shares[job], shifts[job]) = (shares[assembly], shifts[job] + shifts[assembly]);
        }
    }

    let (machines, job_of) = (parents.map(Candidate::machines), |operation: usize| shop.operations[operation].job);
    let date = |operation: usize| {
        let [from, to] = [0, 1].map(|parent| {
            let time = shop.mode_on(operation, machines[parent][operation] as usize).map_or(0, |mode| mode.time);
            (parents[parent].ends[operation] - time) as f64
        });
        from + shares[job_of(operation)] * (to - from) + shifts[job_of(operation)]
    };
    let keeps_machines = uniform(random) >= ANY_MACHINE;
    let kept = |operation: usize| {
        let job = job_of(operation);
        (keeps_machines && shifts[job] == 0.0).then(|| machines[usize::from(shares[job] > 0.5)][operation] as usize)
    };
    constructor.draft((0..shop.operations.len()).map(date).collect(), kept, rule)
}
