//! Reads a whole document: first the frame in which its numbers count, then its cells, jobs, catalogue and lines.

use std::collections::{BTreeSet, HashMap, HashSet};

use common::order::Lotting;
use common::{Frame, Length, Objective, Problem, Time, TimeUnit};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::times::Edge;
use super::{Field, Node, Reader, Value, zone_named};
use crate::error::{Findings, InputErrors, Place, quote};
use crate::name::did_you_mean;
use crate::{Input, ReadOptions};

pub(super) const PROBLEM: &[&str] =
    &["jobs", "cells", "objective", "time_unit", "start", "tick", "catalogue", "lines", "join_within", "events"];

pub(crate) const UNITS: [(&str, TimeUnit); 4] =
    [("second", TimeUnit::Second), ("minute", TimeUnit::Minute), ("hour", TimeUnit::Hour), ("day", TimeUnit::Day)];

pub(crate) fn interpret(node: &Node, options: &ReadOptions, findings: Findings) -> Result<Input, InputErrors> {
    let (root, file) = (Field { name: "the problem", node }, node.place.at(crate::Spot::Whole));
    let mut reader = Reader::new(findings, Frame::default());
    reader.object(root, PROBLEM);
    reader.set_frame(root, options, &file);

    let objectives = Objective::ALL.map(|objective| (objective.name(), objective));
    let objective = reader.optional(root, "objective", |r, field| r.choice(field, &objectives));
    let (mut cell_ids, mut places) = (HashMap::new(), HashMap::new());
    let plants = reader.list(root.get("cells"), |r, cell| r.plant(cell, &mut cell_ids));
    let jobs = reader.jobs(root.get("jobs"), &mut places, options.leader_knows_more);
    let catalogue = reader.catalogue(root.get("catalogue"));
    let products: HashSet<String> = catalogue.products.iter().map(|product| product.id.clone()).collect();
    let known = Some(&products).filter(|products| !products.is_empty() && !options.leader_knows_more);
    let lines = reader.list(root.get("lines"), |r, line| r.line(line, known, &mut places));

    let frame = reader.frame.clone();
    let flag = options.join_within.as_deref().map(|text| flag_node(&file, text));
    let window = flag.as_ref().map(|node| Field { name: "--join-within", node }).or(root.get("join_within"));
    let lotting = Lotting { join_within: window.and_then(|window| reader.length(window)) };
    if let Some(events) = root.get("events").filter(|events| !events.node.items().is_empty()) {
        let note = "its events are ignored: the jobs that arrive in them and their breakdowns are not planned for";
        reader.findings.note(&events.node.place, note);
    }

    let problem = Problem { objective: objective.unwrap_or_default(), frame, plants, jobs };
    note_near_misses(&problem, &file, &mut reader.findings);
    let notes = reader.findings.finish()?;
    Ok(Input { problem, stated_objective: objective, lines, lotting, catalogue, notes, file, places })
}

fn flag_node(file: &Place, text: &str) -> Node {
    Node { place: file.clone(), value: Value::Text(text.to_owned()) }
}

impl Reader {
    fn set_frame(&mut self, root: Field, options: &ReadOptions, file: &Place) {
        self.frame.unit = self.optional(root, "time_unit", |r, unit| r.choice(unit, &UNITS)).unwrap_or_default();
        self.frame.tick = self.frame.unit.length();
        if let Some(field) = root.get("tick") {
            match self.length(field) {
                Some(tick) if tick > Length::ZERO && tick <= self.frame.unit.length() => self.refine_tick(tick),
                Some(_) => {
                    drop(self.refuse::<()>(field, "is not above 0 and at most 1", "write 1, 0.1, 0.01 or so on"))
                }
                None => {}
            }
        }

        let flag = options.start.as_deref().map(|text| flag_node(file, text));
        let stated = flag.as_ref().map(|node| Field { name: "--start", node }).or(root.get("start"));
        let zone = shared_zone(root);
        let present = |now: Time| (now, zone.clone().unwrap_or_else(TimeZone::system));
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

/// The zone for a start that has none of its own: that of the cells, if they name just one.
fn shared_zone(root: Field) -> Option<TimeZone> {
    let cells = root.get("cells")?.node.items().iter();
    let names: BTreeSet<&str> = cells.filter_map(|cell| cell.get("time_zone")?.text()).collect();
    names.first().filter(|_| names.len() == 1).and_then(|name| zone_named(name))
}

/// A process that no machine offers is no input error: its job is rejected, and the rest go ahead. But it may be a slip.
fn note_near_misses(problem: &Problem, file: &Place, findings: &mut Findings) {
    let machines = problem.plants.iter().flat_map(|plant| &plant.machines);
    let offered: BTreeSet<&str> = machines.flat_map(|machine| machine.processes.keys()).map(String::as_str).collect();
    let operations = problem.jobs.iter().flat_map(|job| &job.operations);
    let needed: BTreeSet<&str> = operations.flat_map(|operation| operation.work.keys()).map(String::as_str).collect();
    for process in needed.difference(&offered).take(20) {
        if let Some(question) = did_you_mean(process, offered.iter().copied()) {
            findings.note(file, format!("no machine offers {}; {question}", quote(process)));
        }
    }
}
