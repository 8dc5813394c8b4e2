//! A plan as tables for the floor: a dispatch list for each machine, the jobs, and a summary.

use std::collections::HashMap;

use common::status::Explanation;
use common::{Frame, Job, JobId, Length, Machine, PlannedJob, PlannedOperation, Plant, Time};
use jiff::tz::TimeZone;

use super::Report;
use crate::show::{show_length, show_time};
use crate::spreadsheet::{Entry, Table};

/// An operation in its machine's queue.
struct Step<'a> {
    planned: &'a PlannedJob,
    index: usize,
    operation: &'a PlannedOperation,
}

pub(super) struct Tables<'a> {
    report: &'a Report<'a>,
    frame: &'a Frame,
    jobs: HashMap<&'a JobId, &'a Job>,
}

fn text(text: &str) -> Entry {
    Entry::Text(text.to_owned())
}

fn number(number: impl ToString) -> Entry {
    Entry::Number(number.to_string())
}

impl<'a> Tables<'a> {
    pub fn new(report: &'a Report<'a>) -> Self {
        Self {
            report,
            frame: &report.problem.frame,
            jobs: report.problem.jobs.iter().map(|job| (&job.id, job)).collect(),
        }
    }

    /// A list for each machine that has work, in the order in which it does it.
    pub fn dispatch_lists(&self) -> Vec<Table> {
        let mut queues: HashMap<_, Vec<Step>> = HashMap::new();
        for planned in &self.report.plan.jobs {
            for (index, operation) in planned.operations.iter().enumerate() {
                queues.entry((&planned.cell, &operation.machine)).or_default().push(Step { planned, index, operation });
            }
        }
        let plants = &self.report.problem.plants;
        let machines = plants.iter().flat_map(|plant| plant.machines.iter().map(move |machine| (plant, machine)));
        let list = |(plant, machine): (&'a Plant, &'a Machine)| {
            let mut queue = queues.remove(&(&plant.id, &machine.id))?;
            queue.sort_by_key(|step| step.operation.span());
            let name = if plants.len() > 1 { format!("{} {}", plant.id, machine.id) } else { machine.id.to_string() };
            let rows = queue.iter().map(|step| self.dispatch_row(plant, step)).collect();
            Some(Table { name, headers: self.dispatch_headers(), rows })
        };
        machines.filter_map(list).collect()
    }

    /// The lists of all machines, one below the other.
    pub fn dispatch(&self) -> Table {
        let rows = self.dispatch_lists().into_iter().flat_map(|list| list.rows).collect();
        Table { name: "Dispatch".into(), headers: self.dispatch_headers(), rows }
    }

    fn dispatch_headers(&self) -> Vec<String> {
        let running = format!("Running ({})", self.frame.unit.plural());
        let headers =
            ["Cell", "Machine", "Job", "Step", "Operation", "Quantity", "Family", "Set-up from", "Start", "End"];
        headers.into_iter().chain([&running, "Pauses", "Due", "Time zone"]).map(str::to_owned).collect()
    }

    fn dispatch_row(&self, plant: &Plant, &Step { planned, index, operation }: &Step) -> Vec<Entry> {
        let job = self.jobs.get(&planned.id);
        // A floor goes by its own clock, unless its cell has only the default zone and no shifts in it.
        let has_clock = plant.time_zone != TimeZone::UTC || plant.shifts.is_some();
        let zone = self.frame.zone.as_ref().map(|zone| if has_clock { &plant.time_zone } else { zone });
        let name = job.and_then(|job| job.operations.get(index)?.name.as_deref());
        vec![
            text(plant.id.as_str()),
            text(operation.machine.as_str()),
            text(planned.id.as_str()),
            number(index + 1),
            name.map_or(Entry::Blank, text),
            job.map_or(Entry::Blank, |job| number(job.quantity)),
            job.and_then(|job| job.family.as_deref()).map_or(Entry::Blank, text),
            self.time(operation.setup.first().map(|setup| setup.start), zone),
            self.time(Some(operation.start), zone),
            self.time(Some(operation.end), zone),
            number(show_length(self.frame, operation.stretches().map(|run| run.length()).sum())),
            number(operation.runs.windows(2).filter(|pair| pair[0].end < pair[1].start).count()),
            self.time(job.and_then(|job| job.due), zone),
            zone.map_or(Entry::Blank, zone_name),
        ]
    }

    /// A row for each job, the rejected ones too.
    pub fn jobs(&self) -> Table {
        let why: HashMap<&JobId, &Explanation> = self.report.explanations.iter().map(|why| (&why.job, why)).collect();
        let zone = self.frame.zone.as_ref();
        let row = |id: &JobId, planned: Option<&PlannedJob>, remark: Option<String>| {
            let job = self.jobs.get(id);
            let late = job.zip(planned).map(|(job, planned)| job.lateness(planned.delivery));
            vec![
                text(id.as_str()),
                text(late.map_or("rejected", |late| if late > Length::ZERO { "late" } else { "on time" })),
                planned.map_or(Entry::Blank, |planned| text(planned.cell.as_str())),
                job.map_or(Entry::Blank, |job| number(job.quantity)),
                self.time(planned.map(PlannedJob::start), zone),
                self.time(planned.map(|planned| planned.delivery), zone),
                self.time(job.and_then(|job| job.due), zone),
                late.map_or(Entry::Blank, |late| number(show_length(self.frame, late))),
                why.get(id).map_or(Entry::Blank, |why| number(why.price)),
                zone.map_or(Entry::Blank, zone_name),
                remark.map_or(Entry::Blank, Entry::Text),
            ]
        };
        let planned = self.report.plan.jobs.iter().map(|planned| {
            let sentences = why.get(&planned.id).map(|why| why.lines(&|time| show_time(self.frame, time)).join(" "));
            row(&planned.id, Some(planned), sentences)
        });
        let rejected = self.report.rejected.iter().map(|(id, reason)| row(id, None, Some(reason.clone())));
        let late = format!("Late by ({})", self.frame.unit.plural());
        let headers =
            ["Job", "Status", "Cell", "Quantity", "Start", "Delivery", "Due", &late, "Price", "Time zone", "Why"];
        Table {
            name: "Jobs".into(),
            headers: headers.map(str::to_owned).into(),
            rows: planned.chain(rejected).collect(),
        }
    }

    pub fn summary(&self) -> Table {
        let report = self.report;
        let mut rows = vec![
            vec![text("objective"), text(report.problem.objective.name())],
            vec![text("start"), self.time(Some(self.frame.start), self.frame.zone.as_ref())],
            vec![text("time_unit"), text(self.frame.unit.name())],
        ];
        rows.extend(
            super::json::figures(self.frame, report.figures).map(|(name, value)| vec![text(name), number(value)]),
        );
        rows.push(vec![text("rejected_jobs"), number(report.rejected.len())]);
        rows.extend(report.lower_bound.map(|bound| vec![text("lower_bound"), number(bound)]));
        rows.extend(report.proven_best.then(|| vec![text("proven_best"), text("yes")]));
        Table { name: "Summary".into(), headers: vec!["Figure".into(), "Value".into()], rows }
    }

    fn time(&self, time: Option<Time>, zone: Option<&TimeZone>) -> Entry {
        match (time, zone) {
            (None, _) => Entry::Blank,
            (Some(time), Some(zone)) => Entry::Date(zone.to_datetime(time.timestamp())),
            (Some(time), None) => number(show_length(self.frame, time - self.frame.start)),
        }
    }
}

fn zone_name(zone: &TimeZone) -> Entry {
    let offset = || zone.to_fixed_offset().map(|offset| format!("UTC{offset}")).unwrap_or_default();
    Entry::Text(zone.iana_name().map_or_else(offset, str::to_owned))
}
