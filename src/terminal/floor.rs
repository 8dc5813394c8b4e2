//! Dispatch lists as the floor reads them, in this machine's time zone.

use common::floor::{Dispatch, Stop, Task};
use common::status::State;
use service::logging::local;

use super::{Table, zone_note};

pub fn dispatch_text(lists: &[Dispatch]) -> String {
    let parts: Vec<String> = lists.iter().map(one_machine).chain([zone_note()]).collect();
    parts.join("\n\n")
}

fn one_machine(Dispatch { machine, tasks, stops }: &Dispatch) -> String {
    let task = |Task { step, name, state, pinned, planned }: &Task| {
        let set_up = planned.setup.first().map(|setup| format!("set-up from {}", local(setup.start)));
        let notes =
            [(*state == State::Running).then(|| "running".to_owned()), pinned.then(|| "pinned".to_owned()), set_up];
        let operation = format!("{} {}", step.operation + 1, name.as_deref().unwrap_or_default());
        (planned.span(), [step.job.to_string(), operation, notes.into_iter().flatten().collect::<Vec<_>>().join(", ")])
    };
    let stop = |Stop { span, kind, .. }: &Stop| (*span, [String::new(), String::new(), kind.name().to_owned()]);
    let mut rows: Vec<_> = tasks.iter().map(task).chain(stops.iter().map(stop)).collect();
    if rows.is_empty() {
        return format!("{machine} has nothing to do.");
    }
    rows.sort_by_key(|&(span, _)| span);
    let rows = rows
        .into_iter()
        .map(|(span, [job, operation, note])| [local(span.start), local(span.end), job, operation, note]);
    format!("{machine}\n{}", Table::new(["Start", "End", "Job", "Operation", "Note"], rows))
}
