//! Reads a plan from JSON, with the figures that it claims. Fields that other tools add are passed over.

use std::collections::HashMap;
use std::path::Path;

use common::limits::REACH;
use common::{Figures, JobId, Length, Plan, PlannedJob, PlannedOperation, Problem, Span, Time};

use crate::document::{Field, Reader, Value};
use crate::error::{Findings, InputErrors, Place, quote};
use crate::number::{fraction, length_of, scaled};
use crate::{json, text};

/// Figures are compared in millionths.
const SCALE: i64 = 1_000_000;
const HUNDREDTH: i128 = SCALE as i128 / 100;
/// A time before the start is for the checker to report, back to this.
const FIRST: Time = Time::from_micros(-Length::LONGEST.micros());

/// What a plan's file holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlanFile {
    pub plan: Plan,
    pub claims: Claims,
    /// The jobs that it leaves out on purpose, with the reasons.
    pub rejected: Vec<(JobId, String)>,
    /// Set if it is the trace of a simulation: the jobs that were cancelled in it.
    pub cancelled: Option<Vec<JobId>>,
}

/// The figures that a plan's file gives for itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Claims(Vec<(&'static str, i128)>);

impl Claims {
    /// A sentence for each figure that is off by more than a hundredth. Cost may be off by that for each job.
    pub fn mismatches(&self, problem: &Problem, actual: &Figures) -> Vec<String> {
        let figures = super::json::figures(&problem.frame, actual);
        let mismatch = |&(name, claimed): &(&str, i128)| {
            let (_, actual) = figures.iter().find(|(figure, _)| *figure == name)?;
            let slack = HUNDREDTH * if name == "cost" { problem.jobs.len().max(1) as i128 } else { 1 };
            let off =
                scaled(actual, SCALE).is_none_or(|actual| actual.saturating_sub(claimed).saturating_abs() > slack);
            off.then(|| format!("the plan claims {name} {}, and has {actual}", fraction(claimed, SCALE.into())))
        };
        self.0.iter().filter_map(mismatch).collect()
    }
}

/// Reads a plan whose numbers count in the frame of `problem`, to the nearest microsecond.
///
/// # Errors
///
/// Everything that keeps it from being a plan. Whether it is a valid one is for [`common::check`] to say.
pub fn read_plan(path: &Path, problem: &Problem) -> Result<PlanFile, InputErrors> {
    let (file, mut findings) = (Place::file(path), Findings::default());
    if path.extension().is_some_and(|ending| ["csv", "xlsx"].iter().any(|sheet| ending.eq_ignore_ascii_case(sheet))) {
        return Err(file.fatal("a plan in a spreadsheet cannot be read back", "write it with --out plan.json"));
    }
    let node = json::parse(&text::decode(&text::load(path)?, None, &file, &mut findings)?, &file)?;
    let (root, mut reader) = (Field { name: "the plan", node: &node }, Reader::new(findings, problem.frame.clone()));

    let jobs = reader.required(root, "jobs");
    let plan = Plan { jobs: reader.list(jobs, job) };
    let names = super::json::figures(&problem.frame, &Figures::default()).map(|(name, _)| name);
    let claim = |name: &'static str| {
        let field = root.get("figures")?.get(name)?;
        let claimed = field.node.text().and_then(|text| scaled(text, SCALE));
        Some((name, claimed.or_else(|| reader.refuse(field, "is not a number", "correct it"))?))
    };
    let claims = Claims(names.into_iter().filter_map(claim).collect());
    let rejected = reader.list(root.get("rejected"), |reader, job| {
        let reason = job.get("reason").and_then(|reason| reason.node.text()).unwrap_or_default();
        Some((reader.needed(job, "id", id)?.into(), reason.to_owned()))
    });
    let cancelled =
        root.get("revisions").map(|_| reader.list(root.get("cancelled"), |r, job| id(r, job).map(Into::into)));
    reader.findings.finish()?;
    check_reach(&plan, problem, &file)?;
    Ok(PlanFile { plan, claims, rejected, cancelled })
}

/// The checker lays out a machine's shifts from the first operation that takes time to the last.
fn check_reach(plan: &Plan, problem: &Problem, file: &Place) -> Result<(), InputErrors> {
    let mut reaches: HashMap<_, Option<Span>> = HashMap::new();
    for plant in &problem.plants {
        let with_shifts = plant.machines.iter().filter(|machine| plant.weekly_shifts(machine) > 0);
        reaches.extend(with_shifts.map(|machine| ((&plant.id, &machine.id), None)));
    }
    let operations = plan.jobs.iter().flat_map(|job| job.operations.iter().map(move |step| (job, step)));
    for (job, operation) in operations.filter(|(_, operation)| operation.start < operation.end) {
        let Some(reach) = reaches.get_mut(&(&job.cell, &operation.machine)) else { continue };
        let reach = reach.get_or_insert(operation.span());
        *reach = Span::new(reach.start.min(operation.taken_from()), reach.end.max(operation.end));
        if reach.length() > REACH {
            let (job, machine) = (quote(job.id.as_str()), quote(operation.machine.as_str()));
            let fault = format!("with job {job}, the work on {machine} is spread over about a hundred years or more");
            return Err(file.fatal(fault, "check the unit of its times"));
        }
    }
    Ok(())
}

fn job(reader: &mut Reader, job: Field) -> Option<PlannedJob> {
    let id = reader.needed(job, "id", id)?;
    reader.findings.about("job", &id);
    let (cell, delivery) = (reader.needed(job, "cell", Reader::name), reader.needed(job, "delivery", time));
    let operations = reader.required(job, "operations");
    let operations = reader.list(operations, operation);
    Some(PlannedJob { id: id.into(), cell: cell?.into(), delivery: delivery?, operations })
}

/// The id of joined lines may be longer than any name in a problem.
fn id(reader: &mut Reader, field: Field) -> Option<String> {
    field.node.text().map(crate::name::clean).or_else(|| reader.name(field))
}

fn operation(reader: &mut Reader, operation: Field) -> Option<PlannedOperation> {
    let machine = reader.needed(operation, "machine", Reader::name);
    let (start, end) = (reader.needed(operation, "start", time), reader.needed(operation, "end", time));
    let (runs, setup) = (reader.list(operation.get("runs"), span), reader.list(operation.get("setup"), span));
    Some(PlannedOperation { machine: machine?.into(), start: start?, end: end?, runs, setup })
}

fn span(reader: &mut Reader, field: Field) -> Option<Span> {
    let [start, end] = field.node.items() else { return reader.refuse(field, "is not a span", "write [start, end]") };
    let (start, end) = time(reader, Field { node: start, ..field }).zip(time(reader, Field { node: end, ..field }))?;
    Some(Span::new(start, end))
}

fn time(reader: &mut Reader, field: Field) -> Option<Time> {
    let Value::Number(number) = &field.node.value else { return reader.time(field) };
    let length = length_of(number, reader.frame.unit.length());
    let time = length.map(|length| reader.frame.start + length).filter(|time| (FIRST..=Time::LAST).contains(time));
    time.or_else(|| reader.refuse(field, "is thousands of years away", "check its unit"))
}
