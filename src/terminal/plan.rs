//! Plans as people read them, in their problem's own dates or numbers.

use std::collections::HashMap;
use std::fmt::Display;

use common::status::Explanation;
use common::{Figures, Job, JobId, Length, Objective, PlannedJob, Printable, Problem};
use formats::{Report, show_length, show_time, show_weighted};

use super::{Table, count};

/// More than this would scroll the figures out of sight.
const MOST_JOBS: usize = 60;
const MOST_CAUSES: usize = 10;
const LONGEST_ROUTE: usize = 6;

/// The jobs, why some are late or rejected, and the figures.
pub fn plan_text(report: &Report) -> String {
    let Report { problem, plan, figures, rejected, explanations, .. } = *report;
    let mut parts = Vec::new();
    if !plan.jobs.is_empty() {
        let more = plan.jobs.len().checked_sub(MOST_JOBS).filter(|&more| more > 0);
        let more = more.map(|more| format!("\nand {more} more: --out and --json give them all"));
        parts.push(format!("{}{}", jobs_table(report), more.unwrap_or_default()));
    }
    let mut notes = causes(problem, explanations);
    notes.extend(rejected.iter().map(|(job, reason)| format!("{job} is rejected: {}.", Printable(reason))));
    parts.extend((!notes.is_empty()).then(|| notes.join("\n")));
    parts.push(figures_table(problem, figures).to_string());
    parts.push(verdict(report));
    parts.join("\n\n")
}

pub fn figures_table(problem: &Problem, figures: &Figures) -> impl Display {
    let (frame, windows) = (&problem.frame, problem.jobs.iter().any(|job| job.earliest.is_some()));
    let if_it_counts =
        |objective, figure| if windows || problem.objective == objective { figure } else { String::new() };
    let row = [
        show_length(frame, figures.makespan),
        figures.cost.to_string(),
        figures.late_jobs.to_string(),
        show_weighted(frame, figures.tardiness),
        if_it_counts(Objective::EarlinessTardiness, show_weighted(frame, figures.earliness_tardiness)),
        if_it_counts(Objective::WindowMisses, figures.window_misses.to_string()),
    ];
    Table::new([">Makespan", ">Cost", ">Late jobs", ">Tardiness", ">Earliness + tardiness", ">Window misses"], [row])
}

/// The late jobs come first if there is no room for all.
fn jobs_table(Report { problem, plan, explanations, .. }: &Report) -> impl Display {
    let jobs: HashMap<&JobId, &Job> = problem.jobs.iter().map(|job| (&job.id, job)).collect();
    let prices: HashMap<&JobId, _> = explanations.iter().map(|why| (&why.job, why.price)).collect();
    let priced = prices.values().any(|price| price.millionths() != 0);
    let late =
        |planned: &PlannedJob| Some(jobs.get(&planned.id)?.lateness(planned.delivery)).filter(|&by| by > Length::ZERO);
    let mut shown: Vec<&PlannedJob> = plan.jobs.iter().collect();
    if shown.len() > MOST_JOBS {
        shown.sort_by_key(|planned| late(planned).is_none());
    }
    let frame = &problem.frame;
    let row = |planned: &&PlannedJob| {
        [
            planned.id.to_string(),
            planned.cell.to_string(),
            prices.get(&planned.id).filter(|_| priced).map(ToString::to_string).unwrap_or_default(),
            show_time(frame, planned.start()),
            show_time(frame, planned.delivery),
            jobs.get(&planned.id).and_then(|job| job.due).map(|due| show_time(frame, due)).unwrap_or_default(),
            late(planned)
                .map(|by| if frame.zone.is_some() { by.to_string() } else { show_length(frame, by) })
                .unwrap_or_default(),
            route(planned),
        ]
    };
    let headings = ["Job", "Cell", ">Price", ">Start", ">Delivery", ">Due", ">Late by", "Machines"];
    Table::new(headings, shown.iter().take(MOST_JOBS).map(row))
}

fn route(planned: &PlannedJob) -> String {
    let machines: Vec<&str> = planned.operations.iter().take(LONGEST_ROUTE).map(|step| step.machine.as_str()).collect();
    machines.join(" > ") + if planned.operations.len() > LONGEST_ROUTE { " > ..." } else { "" }
}

fn causes(problem: &Problem, explanations: &[Explanation]) -> Vec<String> {
    let show = |time| show_time(&problem.frame, time);
    let mut late = explanations.iter().filter_map(|why| Some((&why.job, why.late.as_ref()?)));
    let line =
        |(job, late): (&JobId, &common::status::Lateness)| format!("{job} is late: {}.", late.cause.describe(&show));
    let mut lines: Vec<String> = late.by_ref().take(MOST_CAUSES).map(line).collect();
    match late.count() {
        0 => {}
        more => lines.push(format!(
            "{} late: --explain JOB says why.",
            count(more, "more job") + if more == 1 { " is" } else { " are" }
        )),
    }
    lines
}

fn verdict(report: &Report) -> String {
    let Problem { objective, frame, .. } = report.problem;
    let unit = frame.unit.plural();
    let quality = match report.lower_bound {
        // Under the makespan that is all that is proven. Another plan might still cost less.
        _ if report.proven_best && *objective == Objective::Makespan => ", and no plan ends sooner".to_owned(),
        _ if report.proven_best => ", and no plan is better".to_owned(),
        Some(bound) if bound > 0.0 => format!(", and no plan can go below {}", (bound * 100.0).floor() / 100.0),
        _ => String::new(),
    };
    let times = match frame.zone.as_ref().map(|zone| zone.iana_name().unwrap_or("the zone of its start")) {
        Some(zone) => format!("Dates are in {zone}, and the figures count {unit}"),
        None => format!("Times count {unit}"),
    };
    format!("The objective is {objective}{quality}. {times}.")
}
