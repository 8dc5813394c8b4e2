//! Reads a problem's `events`, and checks that each names only what is there by its time.

use std::collections::HashMap;

use common::order::Change;
use common::{Incident, IncidentKind, Plant, Time};
use jiff::tz::TimeZone;

use super::{Field, Origin, Reader};
use crate::error::Place;

pub(super) const EVENT: &[&str] = &["at", "job", "breakdown", "cancel", "change", "join", "leave"];
pub(super) const BREAKDOWN: &[&str] = &["cell", "machine", "until"];
pub(super) const CHANGE: &[&str] = &["job", "due", "weight"];

/// What the problem has by the time of an event.
pub(super) struct Known<'a> {
    /// For each cell, its machines.
    pub machines: HashMap<String, HashMap<String, ()>>,
    pub cell_ids: &'a mut HashMap<String, Place>,
    pub job_ids: &'a mut HashMap<String, Place>,
    pub zone: &'a TimeZone,
}

impl Known<'_> {
    pub fn add(&mut self, plant: &Plant) {
        let machines = plant.machines.iter().map(|machine| (machine.id.as_str().to_owned(), ()));
        self.machines.insert(plant.id.as_str().to_owned(), machines.collect());
    }
}

impl Reader {
    /// In the order of their times, and otherwise of the file.
    pub(super) fn incidents(&mut self, list: Option<Field>, known: &mut Known) -> Vec<Incident> {
        let mut timed = self.list(list, |r, event| {
            r.object(event, EVENT)?;
            Some((r.needed(event, "at", Self::time)?, event))
        });
        timed.sort_by_key(|&(at, _)| at);
        let incident = |(at, event): (Time, Field)| {
            let kind = self.kind(event, at, known);
            self.findings.subject = None;
            Some(Incident { at, kind: kind? })
        };
        timed.into_iter().filter_map(incident).collect()
    }

    fn kind(&mut self, event: Field, at: Time, known: &mut Known) -> Option<IncidentKind> {
        let given: Vec<Field> = EVENT[1..].iter().filter_map(|&name| event.get(name)).collect();
        let [what] = given[..] else {
            let remedy = format!("give each event exactly one of {}", EVENT[1..].join(", "));
            return self.refuse(event, "is not one event", remedy);
        };
        if at < self.frame.start {
            return self.refuse(event.get("at")?, "lies before the start", "check it");
        }
        Some(match what.name {
            "job" => {
                let job = self.job(what, known.job_ids)?;
                for node in what.get("after").map_or(&[][..], |after| after.node.items()) {
                    self.known_by_then(Field { name: "after", node }, "job", known.job_ids);
                }
                IncidentKind::Arrival(job)
            }
            "breakdown" => self.breakdown(what, at, known)?,
            "cancel" => IncidentKind::Cancel(self.known_by_then(what, "job", known.job_ids)?.into()),
            "change" => {
                self.object(what, CHANGE)?;
                let (due, weight) =
                    (self.optional(what, "due", Self::deadline), self.optional(what, "weight", Self::amount));
                let job = self.needed(what, "job", |r, job| r.known_by_then(job, "job", known.job_ids))?;
                IncidentKind::Change(job.into(), Change { due, weight })
            }
            "join" => {
                let plant = self.plant(what, known.zone, Origin::Text, known.cell_ids)?;
                known.add(&plant);
                IncidentKind::Join(plant)
            }
            _ => IncidentKind::Leave(self.known_by_then(what, "cell", known.cell_ids)?.into()),
        })
    }

    fn breakdown(&mut self, breakdown: Field, at: Time, known: &Known) -> Option<IncidentKind> {
        self.object(breakdown, BREAKDOWN)?;
        let until = self.needed(breakdown, "until", |r, field| {
            let until = r.time(field)?;
            if until > at {
                Some(until)
            } else {
                r.refuse(field, "does not lie after the event", "give the time of the repair")
            }
        });
        let cell = self.needed(breakdown, "cell", |r, cell| r.known_by_then(cell, "cell", known.cell_ids))?;
        let machines = known.machines.get(&cell)?;
        let machine =
            self.needed(breakdown, "machine", |r, id| r.known_by_then(id, "machine of that cell", machines))?;
        Some(IncidentKind::Breakdown { cell: cell.into(), machine: machine.into(), until: until? })
    }

    fn known_by_then<T>(&mut self, field: Field, kind: &str, ids: &HashMap<String, T>) -> Option<String> {
        let id = self.name(field)?;
        if ids.contains_key(&id) {
            return Some(id);
        }
        let close = self.findings.guess(&id, ids.keys().map(String::as_str));
        let remedy = close.unwrap_or("check the name, and the event's time".into());
        self.refuse(field, &format!("names no {kind} that is there by then"), remedy)
    }
}
