//! Writes a plan as JSON, with its times as exact numbers in the problem's unit.

use std::collections::HashMap;

use common::status::Explanation;
use common::{Decimal, Figures, Frame, InForce, Job, JobId, Length, Money, PlannedJob, PlannedOperation, Span, Time};

use super::Report;
use crate::json::Json;
use crate::show::{iso_time, show_length, show_time, show_weighted};

/// The six figures by name, as decimal text.
pub(super) fn figures(frame: &Frame, figures: &Figures) -> [(&'static str, String); 6] {
    [
        ("makespan", show_length(frame, figures.makespan)),
        ("cost", amount(figures.cost)),
        ("late_jobs", figures.late_jobs.to_string()),
        ("tardiness", show_weighted(frame, figures.tardiness)),
        ("earliness_tardiness", show_weighted(frame, figures.earliness_tardiness)),
        ("window_misses", figures.window_misses.to_string()),
    ]
}

pub(super) fn plan(report: &Report) -> Json {
    let frame = &report.problem.frame;
    let jobs: HashMap<&JobId, &Job> = report.problem.jobs.iter().map(|job| (&job.id, job)).collect();
    let explanations: HashMap<&JobId, &Explanation> = report.explanations.iter().map(|why| (&why.job, why)).collect();
    let figures = figures(frame, report.figures).map(|(name, value)| (name.to_owned(), Json::bare(value)));
    let rejection = |(id, reason): &(JobId, String)| {
        Json::object().with("id", Json::text(id.as_str())).with("reason", Json::text(reason))
    };
    let each = |planned: &PlannedJob| {
        job(frame, planned, jobs.get(&planned.id).copied(), explanations.get(&planned.id).copied())
    };
    Json::object()
        .with("objective", Json::text(report.problem.objective.name()))
        .with("time_unit", Json::text(frame.unit.name()))
        .with("start", frame.zone.as_ref().map(|zone| Json::text(&iso_time(zone, frame.start, false))))
        .with("figures", Json::Object(figures.into()))
        .with("lower_bound", report.lower_bound.filter(|bound| bound.is_finite()).map(Json::bare))
        .with("proven_best", report.proven_best.then(|| Json::bare(true)))
        .with("round_trips", report.round_trips.map(Json::bare))
        .with("rejected", Json::some(report.rejected, rejection))
        .with("cancelled", Json::some(report.cancelled, |id| Json::text(id.as_str())))
        .with("jobs", Json::list(&report.plan.jobs, each))
        .with("revisions", Json::some(report.revisions, |in_force| revision(frame, in_force)))
}

fn revision(frame: &Frame, InForce { at, plan, disturbance }: &InForce) -> Json {
    Json::object()
        .with("at", time(frame, *at))
        .with("robustness", Json::bare(show_length(frame, disturbance.robustness)))
        .with("stability", Json::bare(disturbance.stability(frame.unit)))
        .with("jobs", Json::list(&plan.jobs, |planned| job(frame, planned, None, None)))
}

fn job(frame: &Frame, planned: &PlannedJob, job: Option<&Job>, why: Option<&Explanation>) -> Json {
    let late = job.map(|job| job.lateness(planned.delivery)).filter(|&late| late > Length::ZERO);
    let name = |step: usize| job?.operations.get(step)?.name.as_deref();
    let operations = planned.operations.iter().enumerate();
    let sentences = why.map(|why| why.lines(&|time| show_time(frame, time)));
    Json::object()
        .with("id", Json::text(planned.id.as_str()))
        .with("cell", Json::text(planned.cell.as_str()))
        .with("delivery", time(frame, planned.delivery))
        .with("late_by", late.map(|late| Json::bare(show_length(frame, late))))
        .with("price", why.map(|why| Json::bare(amount(why.price.rounded()))))
        .with("operations", Json::list(operations, |(step, planned)| operation(frame, planned, name(step))))
        .with("explanation", sentences.map(|sentences| Json::list(&sentences, |sentence| Json::text(sentence))))
}

fn operation(frame: &Frame, planned: &PlannedOperation, name: Option<&str>) -> Json {
    let span = |span: &Span| Json::list([span.start, span.end], |at| time(frame, at));
    Json::object()
        .with("name", name.map(Json::text))
        .with("machine", Json::text(planned.machine.as_str()))
        .with("start", time(frame, planned.start))
        .with("end", time(frame, planned.end))
        .with("runs", Json::some(&planned.runs, span))
        .with("setup", Json::some(&planned.setup, span))
}

fn time(frame: &Frame, time: Time) -> Json {
    Json::bare(show_length(frame, time - frame.start))
}

fn amount(money: Money) -> String {
    Decimal::from_millionths(money.millionths()).to_string()
}
