//! What the cells have stored of their schedules. It is the plan as executed, which no one party knows.

use std::collections::BTreeMap;

use cell::Record;
use common::floor::{Stop, StopKind};
use common::{CellId, JobId, MachineId, PlannedJob, Span, Time};

#[derive(Default)]
pub(crate) struct History {
    jobs: BTreeMap<JobId, PlannedJob>,
    stops: BTreeMap<CellId, Vec<Stop>>,
}

impl History {
    pub fn note(&mut self, now: Time, cell: &CellId, record: &Record) {
        match record.planned() {
            // The cell that a job has left may say so after the one that has taken it.
            Some(planned) if planned.operations.is_empty() => {
                self.jobs.retain(|id, known| (id, &known.cell) != (&planned.id, cell));
            }
            Some(planned) => drop(self.jobs.insert(planned.id.clone(), planned.clone())),
            None => {}
        }
        if let Some(stops) = record.stops() {
            let known = self.stops.entry(cell.clone()).or_default();
            known.retain(|stop| stop.span.end < now && !stops.contains(stop));
            known.extend_from_slice(stops);
        }
    }

    pub fn plan_of(&self, job: &JobId) -> Option<&PlannedJob> {
        self.jobs.get(job)
    }

    pub fn plans(&self) -> impl Iterator<Item = &PlannedJob> {
        self.jobs.values()
    }

    pub fn maintenance_of(&self, cell: &CellId, machine: &MachineId) -> Vec<Span> {
        let stops = self.stops.get(cell).into_iter().flatten();
        stops
            .filter(|stop| stop.machine == *machine && stop.kind == StopKind::Preventive)
            .map(|stop| stop.span)
            .collect()
    }
}
