//! Plans a single shop, or several centrally, with the solver alone, and explains the plan as a leader would.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::atomic::AtomicBool;

use common::protocol::{Bottleneck, Estimate, Tender};
use common::status::{Cause, Explanation, Lateness};
use common::{Job, JobId, Length, Load, Money, Plan, Plant, Problem, Refusal, Time, check_schedule, parts_first};
use solver::{Bidder, Budget};

use crate::{Planned, Settings};

pub(crate) fn plan(problem: &Problem, settings: &Settings, cancel: &AtomicBool) -> Planned {
    let budget = Budget::start(settings.limit, cancel);
    let mut estimates = HashMap::new();
    let mut rejected: HashMap<&JobId, String> = HashMap::new();
    let tender = tender(problem);
    let surveys = problem.plants.iter().map(|plant| Bidder::new(plant, &tender, &[], 1).survey());
    let survey = surveys.reduce(|one, other| one.into_iter().zip(other).map(at_best).collect()).unwrap_or_default();
    for place in parts_first(&problem.jobs).unwrap_or_default() {
        let job = &problem.jobs[place];
        match (&survey[place], job.after.iter().find(|part| rejected.contains_key(part))) {
            (Err(refusal), _) => drop(rejected.insert(&job.id, refusal.to_string())),
            (_, Some(part)) => drop(rejected.insert(&job.id, format!("its part {part} is rejected"))),
            (Ok(estimate), None) => drop(estimates.insert(&job.id, *estimate)),
        }
    }
    let mut plannable = Cow::Borrowed(problem);
    if !rejected.is_empty() {
        plannable.to_mut().jobs.retain(|job| estimates.contains_key(&job.id));
    }
    let rejected = problem.jobs.iter().filter_map(|job| Some((job.id.clone(), rejected.remove(&job.id)?))).collect();
    if plannable.jobs.is_empty() {
        return Planned { rejected, ..Planned::default() };
    }

    let (Settings { algorithm, seed, threads, islands, .. }, objective) = (settings.clone(), problem.objective);
    let search = solver::Settings { objective, algorithm: algorithm.unwrap_or_default(), seed, threads, islands };
    let remote: Vec<_> = settings.remote_islands.iter().map(|island| &**island).collect();
    match solver::solve_problem(&plannable, search, &remote, &budget) {
        Ok(solver::Solution { plan, bound, proven, islands }) => {
            let explained = |plant| explain(problem, plant, &plannable.jobs, &plan, &estimates);
            let explanations = problem.plants.iter().flat_map(explained).collect();
            Planned { plan, rejected, explanations, bound, proven, rounds: 0, islands }
        }
        Err(error) => Planned::refusing(problem, &error.to_string()),
    }
}

/// A job's bounds in the better of two cells.
fn at_best(prospects: (Result<Estimate, Refusal>, Result<Estimate, Refusal>)) -> Result<Estimate, Refusal> {
    match prospects {
        (Ok(one), Ok(other)) => {
            Ok(Estimate { cheapest: one.cheapest.min(other.cheapest), fastest: one.fastest.min(other.fastest), ..one })
        }
        (one, other) => one.or(other),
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
    let here = jobs.iter().zip(&plan.jobs).filter(|(_, planned)| planned.cell == plant.id);
    let schedule: Vec<_> = here.map(|(job, planned)| (job, tick, planned)).collect();
    let costs = check_schedule(plant, &schedule, start).unwrap_or_default();
    let deliveries: HashMap<&JobId, Time> = plan.jobs.iter().map(|planned| (&planned.id, planned.delivery)).collect();
    let load = Load::new(plant, schedule.iter().map(|&(_, _, planned)| planned));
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
