//! A plan as a Gantt chart.

use std::collections::HashMap;

use chart::{Cell, Scene, Sheet, Standing};
use common::{Hours, JobId, Length, PlannedJob, Plant, Span, Time};

use super::Report;
use crate::show::{show_length, show_time};

/// Shifts are drawn for no longer than this, however long the plan is.
const LONGEST_CALENDAR: Length = Length::DAY.times(3 * 366);

pub(super) fn sheet<'a>(report: &Report<'a>, title: &'a str) -> Sheet<'a> {
    let Report { problem, figures, rejected, .. } = *report;
    let (frame, jobs) = (&problem.frame, jobs(report));
    let count = |standing| jobs.iter().filter(|job| job.standing == standing).count().to_string();
    let mut facts = vec![("On time", count(Standing::OnTime)), ("Late", count(Standing::Late))];
    facts.extend((!rejected.is_empty()).then(|| ("Rejected", rejected.len().to_string())));
    facts.push(("Cost", figures.cost.to_string()));
    facts.push(match frame.zone {
        Some(_) => ("Last delivery", show_time(frame, frame.start + figures.makespan)),
        None => ("Makespan", format!("{} {}", show_length(frame, figures.makespan), frame.unit.plural())),
    });

    let length = (figures.makespan.times(2) + Length::DAY.times(2)).min(LONGEST_CALENDAR);
    let horizon = Span::new(frame.start - Length::DAY, frame.start + length);
    let cells: Vec<Cell> = problem.plants.iter().map(|plant| cell(report, plant, horizon)).collect();
    Sheet { title, facts, frame, scene: Scene::new(&cells, jobs) }
}

/// A simulation's breakdowns are the closed spans that its plants did not have at the outset.
fn cell(report: &Report, plant: &Plant, horizon: Span) -> Cell {
    let at_first = report.foreseen.iter().find(|other| other.id == plant.id).unwrap_or(plant);
    let hours = plant.machines.iter().zip(&at_first.machines).map(|(machine, foreseen)| Hours {
        down: machine.closed.iter().copied().filter(|span| !foreseen.closed.contains(span)).collect(),
        ..Hours::new(at_first, foreseen, horizon)
    });
    Cell { id: plant.id.clone(), note: String::new(), hours: hours.collect() }
}

fn jobs(report: &Report) -> Vec<chart::Job> {
    let Report { problem, plan, rejected, explanations, cancelled, .. } = *report;
    let (planned, before) = (by_id(&plan.jobs), last_moved(report));
    let explanations: HashMap<_, _> = explanations.iter().map(|why| (&why.job, why)).collect();
    let placed = |job: &&PlannedJob| -> (Time, PlannedJob) { (job.start(), (*job).clone()) };
    let made = problem.jobs.iter().map(|job| {
        let (own, why) = (planned.get(&job.id), explanations.get(&job.id));
        let standing = match own {
            _ if cancelled.contains(&job.id) => Standing::Cancelled,
            Some(own) if job.lateness(own.delivery) > Length::ZERO => Standing::Late,
            Some(_) => Standing::OnTime,
            None => Standing::Waiting,
        };
        chart::Job {
            price: why.map(|why| why.price),
            planned: own.map(placed),
            before: before.get(&job.id).map(placed),
            remarks: why.map(|why| why.lines(&|time| show_time(&problem.frame, time))).unwrap_or_default(),
            ..chart::Job::new(job, standing)
        }
    });
    let refused = rejected.iter().map(|(id, reason)| chart::Job {
        remarks: vec![format!("It is rejected: {reason}.")],
        ..chart::Job::new(&common::Job::new(id.clone(), Vec::new()), Standing::Rejected)
    });
    made.chain(refused).collect()
}

/// The jobs that were moved by the last revision that moved any, as they were before it.
fn last_moved<'a>(report: &Report<'a>) -> HashMap<&'a JobId, &'a PlannedJob> {
    let Some([old, new]) = report.revisions.windows(2).rfind(|pair| !pair[1].disturbance.is_none()) else {
        return HashMap::new();
    };
    let (mut before, after) = (by_id(&old.plan.jobs), by_id(&new.plan.jobs));
    before.retain(|id, job| after.get(id).is_some_and(|now| now != job));
    before
}

fn by_id(jobs: &[PlannedJob]) -> HashMap<&JobId, &PlannedJob> {
    jobs.iter().map(|job| (&job.id, job)).collect()
}
