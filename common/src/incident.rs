//! What befalls a running network in a simulation. Nothing knows of an incident before its time.

use crate::order::Change;
use crate::{CellId, Disturbance, Job, JobId, MachineId, Plan, Plant, Problem, Span, Time};

/// One of a problem file's `events`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Incident {
    pub at: Time,
    pub kind: IncidentKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum IncidentKind {
    Arrival(Job),
    Breakdown {
        cell: CellId,
        machine: MachineId,
        until: Time,
    },
    Cancel(JobId),
    Change(JobId, Change),
    Join(Plant),
    /// The cell drains: it finishes what it has started or cannot pass on.
    Leave(CellId),
}

/// The plan that came into force at one time, with every job known by then.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InForce {
    pub at: Time,
    pub plan: Plan,
    /// Against the plan before it.
    pub disturbance: Disturbance,
}

impl Incident {
    /// The plant that it adds to the network.
    pub fn joining(&self) -> Option<&Plant> {
        match &self.kind {
            IncidentKind::Join(plant) => Some(plant),
            _ => None,
        }
    }
}

impl Problem {
    /// Leaves of each `cancelled` job only the operations that `plan` has run, and no dates.
    pub fn cut_short(&mut self, cancelled: &[JobId], plan: &Plan) {
        for job in self.jobs.iter_mut().filter(|job| cancelled.contains(&job.id)) {
            let run =
                plan.jobs.iter().find(|planned| planned.id == job.id).map_or(0, |planned| planned.operations.len());
            job.operations.truncate(run);
            (job.earliest, job.due) = (None, None);
        }
        self.jobs.retain(|job| !job.operations.is_empty());
    }

    /// Makes it the problem that it turned out to be, against which the plan as executed can be checked.
    pub fn undergo(&mut self, Incident { at, kind }: &Incident) {
        match kind {
            IncidentKind::Arrival(job) => self.jobs.push(Job { release: job.release.max(Some(*at)), ..job.clone() }),
            IncidentKind::Breakdown { cell, machine, until } => {
                let machines = self.plants.iter_mut().filter(|plant| plant.id == *cell).flat_map(|p| &mut p.machines);
                machines.filter(|m| m.id == *machine).for_each(|machine| machine.closed.push(Span::new(*at, *until)));
            }
            IncidentKind::Change(id, change) => {
                self.jobs.iter_mut().filter(|job| job.id == *id).for_each(|job| change.apply_to(job));
            }
            IncidentKind::Join(plant) => self.plants.push(plant.clone()),
            // Whether a cancellation came in time shows only in the plan.
            IncidentKind::Cancel(_) | IncidentKind::Leave(_) => {}
        }
    }
}
