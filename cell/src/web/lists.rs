//! The dispatch lists as the floor page shows them.

use std::time::Duration;

use chart::millis;
use common::floor::{Dispatch, Stop, StopKind, Task};
use common::status::State;
use common::{Length, MachineId, Now};
use serde_json::{Value, json};

use crate::Cell;

/// How far ahead each machine's list is shown: beside the others, and alone.
const TASKS_AMONG_OTHERS: usize = 4;
const TASKS_ALONE: usize = 20;

/// The lists of all machines, or only that of the one that is `picked`, if the plant has it.
pub(super) fn json(cell: &Cell, now: Now, picked: Option<&MachineId>) -> Value {
    let plant = &cell.described;
    let picked = picked.filter(|machine| plant.place_of(machine).is_some());
    // Reports are dated to the next whole second, and are to show at once.
    let now = Now { floor: now.after(Duration::ZERO), ..now };
    let list = |Dispatch { machine, tasks, stops }: &Dispatch| {
        let shown = tasks.iter().take(if picked.is_some() { TASKS_ALONE } else { TASKS_AMONG_OTHERS });
        json!({
            "id": machine, "count": tasks.len(),
            "tasks": shown.filter_map(|it| task(cell, now, it)).collect::<Value>(),
            "stops": stops.iter().map(|it| stop(now, it)).collect::<Value>(),
        })
    };
    json!({
        "cell": plant.id, "draining": cell.draining, "leaders": cell.lines.len(),
        "names": plant.machines.iter().map(|machine| &machine.id).collect::<Vec<_>>(),
        "machines": cell.dispatch(now, picked).unwrap_or_default().iter().map(list).collect::<Value>(),
    })
}

fn task(cell: &Cell, now: Now, Task { step, state, pinned, planned, .. }: &Task) -> Option<Value> {
    let entry = cell.ledger.get(step.leader.as_ref()?, &step.job)?;
    let is_open = |&before: &usize| entry.state_of(before, now.floor, cell.settings.follow_plan) != State::Done;
    let waits_for = step.operation.checked_sub(1).filter(is_open).map(|it| &entry.planned.operations[it].machine);
    Some(json!({
        "job": step.job, "operation": step.operation, "leader": step.leader, "operations": entry.job.operations.len(),
        "name": entry.job.operations[step.operation].label(), "quantity": entry.job.quantity.to_f64(),
        "running": *state == State::Running, "reported": step.operation < entry.started, "pinned": pinned,
        "urgent": entry.job.urgent, "late": entry.job.lateness(entry.planned.delivery) > Length::ZERO,
        "setup": planned.setup.first().map(|setup| millis(setup.start)),
        "start": millis(planned.start), "end": millis(planned.end), "waits_for": waits_for,
    }))
}

fn stop(now: Now, stop: &Stop) -> Value {
    json!({
        "breakdown": stop.kind.is_breakdown(), "under_way": stop.is_under_way(now.floor), "start": millis(stop.span.start),
        "end": (stop.kind != StopKind::OpenBreakdown).then(|| millis(stop.span.end)),
    })
}
