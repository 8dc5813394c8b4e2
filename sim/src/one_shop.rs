//! Plans a single shop with the solver alone, and explains the plan as a leader would.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;

use common::protocol::{Bottleneck, Estimate, Tender};
use common::status::{Cause, Explanation, Lateness};
use common::{Job, JobId, Length, Load, Money, Plan, Plant, Problem, Time, check_schedule, parts_first};
use solver::{Bidder, Budget};

use crate::{Planned, Settings};

pub(crate) fn plan(problem: &Problem, plant: &Plant, settings: &Settings, cancel: &AtomicBool) -> Planned {
    let budget = Budget::start(settings.limit, cancel);
    let mut estimates = HashMap::new();
    let mut rejected: HashMap<&JobId, String> = HashMap::new();
    let survey = Bidder::new(plant, &tender(problem), &[], 1).survey();
    for place in parts_first(&problem.jobs).unwrap_or_default() {
        let job = &problem.jobs[place];
        match (&survey[place], job.after.iter().find(|part| rejected.contains_key(part))) {
            (Err(refusal), _) => drop(rejected.insert(&job.id, refusal.to_string())),
            (_, Some(part)) => drop(rejected.insert(&job.id, format!("its part {part} is rejected"))),
            (Ok(estimate), None) => drop(estimates.insert(&job.id, *estimate)),
        }
    }
    let jobs: Vec<Job> = problem.jobs.iter().filter(|job| estimates.contains_key(&job.id)).cloned().collect();
    let rejected = problem.jobs.iter().filter_map(|job| Some((job.id.clone(), rejected.remove(&job.id)?))).collect();
    if jobs.is_empty() {
        return Planned { rejected, ..Planned::default() };
    }

    let Settings { method, seed, threads, .. } = *settings;
    let search = solver::Settings { objective: problem.objective, method, seed, threads };
    match solver::solve(plant, &jobs, &problem.frame, search, &budget) {
        Ok(solver::Solution { plan, bound, proven }) => {
            let explanations = explain(problem, plant, &jobs, &plan, &estimates);
            Planned { plan, rejected, explanations, bound, proven, rounds: 0 }
        }
        Err(error) => Planned::refusing(problem, &error.to_string()),
    }
}

fn tender(problem: &Problem) -> Tender {
    Tender {
        objective: problem.objective,
        tick: problem.frame.tick,
        jobs: problem.jobs.iter().map(|job| Job { after: Vec::new(), ..job.clone() }).collect(),
        ..Tender::empty(problem.frame.start)
    }
}

fn explain(
    problem: &Problem,
    plant: &Plant,
    jobs: &[Job],
    plan: &Plan,
    estimates: &HashMap<&JobId, Estimate>,
) -> Vec<Explanation> {
    let (start, tick) = (problem.frame.start, problem.frame.tick);
    let schedule: Vec<_> = jobs.iter().zip(&plan.jobs).map(|(job, planned)| (job, tick, planned)).collect();
    let costs = check_schedule(plant, &schedule, start).unwrap_or_default();
    let deliveries: HashMap<&JobId, Time> = plan.jobs.iter().map(|planned| (&planned.id, planned.delivery)).collect();
    let load = Load::new(plant, &plan.jobs);
    let explanation = |((job, _, planned), cost): ((&Job, Length, &common::PlannedJob), Money)| {
        let Estimate { cheapest, fastest, .. } = estimates[&job.id];
        let released = job.release.map_or(start, |release| release.max(start));
        let last_part = job.after.iter().filter_map(|part| Some((*deliveries.get(part)?, part))).max();
        let cause = || {
            Cause::of_own_chain(job, released, fastest, last_part).unwrap_or_else(|| {
                let ready = last_part.map_or(released, |(delivery, _)| delivery.max(released));
                let overload = |Bottleneck { process, period, .. }| Cause::Overload { process, period };
                load.bottleneck(job, tick, planned, ready).map_or(Cause::OtherJobs, overload)
            })
        };
        let by = job.lateness(planned.delivery);
        Explanation {
            job: job.id.clone(),
            cell: plant.id.clone(),
            price: (cost + cost.times(plant.margin)).rounded(),
            delivery: planned.delivery,
            cheapest,
            rivals: Vec::new(),
            late: (by > Length::ZERO).then(|| Lateness { by, cause: cause() }),
        }
    };
    schedule.into_iter().zip(costs).map(explanation).collect()
}
