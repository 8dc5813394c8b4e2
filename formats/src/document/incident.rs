//! Reads a problem's `events`, and checks that each names only what is there by its time.

use std::collections::HashMap;

use common::order::Change;
use common::{Incident, IncidentKind, Plant, Time};
use jiff::tz::TimeZone;

use super::{Field, Origin, Reader};
use crate::error::Place;
use crate::name::did_you_mean;

pub(super) const EVENT: &[&str] = &["at", "job", "breakdown", "cancel", "change", "join", "leave"];
pub(super) const BREAKDOWN: &[&str] = &["cell", "machine", "until"];
pub(super) const CHANGE: &[&str] = &["job", "due", "weight"];

/// What the problem has by the time of an event.
pub(super) struct Known<'a> {
    pub plants: Vec<Plant>,
    pub cell_ids: &'a mut HashMap<String, Place>,
    pub job_ids: &'a mut HashMap<String, Place>,
    pub zone: &'a TimeZone,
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
                    self.known_by_then(Field { name: "after", node }, "job", known.job_ids.keys());
                }
                IncidentKind::Arrival(job)
            }
            "breakdown" => self.breakdown(what, at, known)?,
            "cancel" => IncidentKind::Cancel(self.known_by_then(what, "job", known.job_ids.keys())?.into()),
            "change" => {
                self.object(what, CHANGE)?;
                let (due, weight) =
                    (self.optional(what, "due", Self::deadline), self.optional(what, "weight", Self::amount));
                let job = self.needed(what, "job", |r, job| r.known_by_then(job, "job", known.job_ids.keys()))?;
                IncidentKind::Change(job.into(), Change { due, weight })
            }
            "join" => {
                let plant = self.plant(what, known.zone, Origin::Text, known.cell_ids)?;
                known.plants.push(plant.clone());
                IncidentKind::Join(plant)
            }
            _ => IncidentKind::Leave(self.known_by_then(what, "cell", known.cell_ids.keys())?.into()),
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
        let cell = self.needed(breakdown, "cell", |r, cell| r.known_by_then(cell, "cell", known.cell_ids.keys()))?;
        let machines = known.plants.iter().filter(|plant| plant.id.as_str() == cell).flat_map(|plant| &plant.machines);
        let machines: Vec<String> = machines.map(|machine| machine.id.as_str().to_owned()).collect();
        let machine =
            self.needed(breakdown, "machine", |r, id| r.known_by_then(id, "machine of that cell", machines.iter()))?;
        Some(IncidentKind::Breakdown { cell: cell.into(), machine: machine.into(), until: until? })
    }

    fn known_by_then<'a>(
        &mut self,
        field: Field,
        kind: &str,
        ids: impl Iterator<Item = &'a String> + Clone,
    ) -> Option<String> {
        let id = self.name(field)?;
        if ids.clone().any(|known| *known == id) {
            return Some(id);
        }
        let remedy =
            did_you_mean(&id, ids.map(String::as_str)).unwrap_or("check the name, and the event's time".into());
        self.refuse(field, &format!("names no {kind} that is there by then"), remedy)
    }
}
