//! Reads a whole document: first the frame in which its numbers count, then its cells, jobs, catalogue and lines.

use std::collections::{BTreeSet, HashMap, HashSet};

use common::limits::check_plants;
use common::order::Lotting;
use common::{Frame, Incident, Length, Objective, Problem, Time, TimeUnit};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::incident::Known;
use super::times::{Edge, zone_named};
use super::{Field, Node, Reader, Value, size};
use crate::error::{Findings, InputErrors, Place, quote};
use crate::{Input, ReadOptions};

pub(super) const PROBLEM: &[&str] = &[
    "jobs",
    "cells",
    "objective",
    "time_unit",
    "start",
    "time_zone",
    "tick",
    "catalogue",
    "lines",
    "join_within",
    "events",
];

pub(super) const UNITS: [TimeUnit; 4] = [TimeUnit::Second, TimeUnit::Minute, TimeUnit::Hour, TimeUnit::Day];

/// Where a document came from. The two differ only in their local times.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// A cell is in UTC unless the file says otherwise, and a time with no offset is local to the start.
    Text,
    /// A cell is in the zone of the start unless it names one, and its closed times are local to itself.
    Sheets,
}

pub(crate) fn interpret(
    node: &Node,
    origin: Origin,
    options: &ReadOptions,
    findings: Findings,
) -> Result<Input, InputErrors> {
    let (root, file) = (Field { name: "the problem", node }, node.place.at(crate::Spot::Whole));
    size::check(node)?;
    let mut reader = Reader::new(findings, Frame::default());
    reader.object(root, PROBLEM);
    let stated_zone = reader.optional(root, "time_zone", Reader::zone);
    reader.set_frame(root, stated_zone.clone().or_else(|| shared_zone(root)), options, &file);

    let objectives = Objective::ALL.map(|objective| (objective.name(), objective));
    let objective = reader.optional(root, "objective", |r, field| r.choice(field, &objectives));
    let (mut cell_ids, mut places) = (HashMap::new(), HashMap::new());
    let has_zone = origin == Origin::Sheets || root.get("time_zone").is_some();
    let zone = stated_zone.or(reader.frame.zone.clone()).filter(|_| has_zone).unwrap_or(TimeZone::UTC);
    let plants = reader.list(root.get("cells"), |r, cell| r.plant(cell, &zone, origin, &mut cell_ids));
    let jobs = reader.jobs(root.get("jobs"), &mut places, options.leader_knows_more);
    let catalogue = reader.catalogue(root.get("catalogue"));
    let products: HashSet<String> = catalogue.products.iter().map(|product| product.id.clone()).collect();
    let known = Some(&products).filter(|products| !products.is_empty() && !options.leader_knows_more);
    let lines = reader.list(root.get("lines"), |r, line| r.line(line, known, &mut places));

    let mut known = Known { machines: HashMap::new(), cell_ids: &mut cell_ids, job_ids: &mut places, zone: &zone };
    plants.iter().for_each(|plant| known.add(plant));
    let incidents = reader.incidents(root.get("events"), &mut known);
    let joining = incidents.iter().filter_map(Incident::joining);
    check_plants(plants.iter().chain(joining)).map_err(|excess| file.too_large(excess))?;

    let frame = reader.frame.clone();
    let flag = options.join_within.as_deref().map(|text| flag_node(&file, text));
    let window = flag.as_ref().map(|node| Field { name: "--join-within", node }).or(root.get("join_within"));
    let lotting = Lotting { join_within: window.and_then(|window| reader.length(window)) };

    let problem = Problem { objective: objective.unwrap_or_default(), frame, plants, jobs };
    note_near_misses(&problem, &file, &mut reader.findings);
    let dues = problem
        .jobs
        .iter()
        .map(|job| (job.id.as_str(), job.due))
        .chain(lines.iter().map(|line| (line.id.as_str(), line.due)));
    let long_ago = problem.frame.start - Length::DAY.times(365);
    if let Some((id, _)) = dues.into_iter().find(|(_, due)| due.is_some_and(|due| due < long_ago)) {
        let note = format!(
            "{} was due over a year before the start; check the start, and how the dates are written",
            quote(id)
        );
        reader.findings.note(places.get(id).unwrap_or(&file), note);
    }
    let notes = reader.findings.finish()?;
    Ok(Input { problem, stated_objective: objective, lines, lotting, catalogue, incidents, notes, file, places })
}

fn flag_node(file: &Place, text: &str) -> Node {
    Node { place: file.clone(), value: Value::Text(text.to_owned()) }
}

impl Reader {
    /// `zone` is that of a start which has none of its own.
    fn set_frame(&mut self, root: Field, zone: Option<TimeZone>, options: &ReadOptions, file: &Place) {
        let units = UNITS.map(|unit| (unit.name(), unit));
        self.frame.unit = self.optional(root, "time_unit", |r, unit| r.choice(unit, &units)).unwrap_or_default();
        self.frame.tick = self.frame.unit.length();
        if let Some(field) = root.get("tick") {
            match self.length(field) {
                Some(tick) if tick > Length::ZERO && tick <= self.frame.unit.length() => self.refine_tick(tick),
                Some(_) => {
                    self.refuse::<()>(field, "is not above 0 and at most 1", "write 1, 0.1, 0.01 or so on");
                }
                None => {}
            }
        }

        let flag = options.start.as_deref().map(|text| flag_node(file, text));
        let stated = flag.as_ref().map(|node| Field { name: "--start", node }).or(root.get("start"));
        let present = |now: Time| (now, zone.clone().or(options.default_zone.clone()).unwrap_or_else(TimeZone::system));
        let start = match stated {
            Some(field) if field.node.text() == Some("now") => {
                let now = options.default_start.unwrap_or_else(|| Timestamp::now().into());
                let minute = Length::MINUTE.micros();
                Some(present(Time::from_micros((now.micros() / minute + 1) * minute)))
            }
            Some(field) => self.moment(field, zone.as_ref().unwrap_or(&TimeZone::UTC), Edge::StartOfDay),
            None => options.default_start.map(present),
        };
        self.start_missed = stated.is_some();
        if let Some((start, zone)) = start {
            (self.frame.start, self.frame.zone) = (start, Some(zone));
        }
    }
}

/// The zone of the cells, if they name just one.
fn shared_zone(root: Field) -> Option<TimeZone> {
    let cells = root.get("cells")?.node.items().iter();
    let names: BTreeSet<&str> = cells.filter_map(|cell| cell.get("time_zone")?.text()).collect();
    names.first().filter(|_| names.len() == 1).and_then(|name| zone_named(name))
}

/// A process that no machine offers is no input error, since only its job is rejected. But it may be a slip.
fn note_near_misses(problem: &Problem, file: &Place, findings: &mut Findings) {
    let machines = problem.plants.iter().flat_map(|plant| &plant.machines);
    let offered: BTreeSet<&str> = machines.flat_map(|machine| machine.processes.keys()).map(String::as_str).collect();
    let operations = problem.jobs.iter().flat_map(|job| &job.operations);
    let needed: BTreeSet<&str> = operations.flat_map(|operation| operation.work.keys()).map(String::as_str).collect();
    for process in needed.difference(&offered).take(20) {
        if let Some(question) = findings.guess(process, offered.iter().copied()) {
            findings.note(file, format!("no machine offers {}; {question}", quote(process)));
        }
    }
}
