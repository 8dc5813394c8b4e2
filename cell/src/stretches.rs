//! The stretches in which a planned operation runs: joining, clipping and cutting them short.

use common::{MachineId, PlannedOperation, Span, Time};

/// Adds a stretch, as part of the last one if the two touch.
pub(crate) fn extend(runs: &mut Vec<Span>, next: Span) {
    match runs.last_mut() {
        _ if next.start >= next.end => {}
        Some(last) if last.end == next.start => last.end = next.end,
        _ => runs.push(next),
    }
}

/// An operation that runs in these stretches, or takes no time `at`.
pub(crate) fn operation(machine: MachineId, mut runs: Vec<Span>, at: Time, setup: Vec<Span>) -> PlannedOperation {
    let (start, end) = runs.first().zip(runs.last()).map_or((at, at), |(first, last)| (first.start, last.end));
    runs.truncate(if runs.len() > 1 { runs.len() } else { 0 });
    PlannedOperation { machine, start, end, runs, setup }
}

/// The parts of an operation's stretches that lie in `span`.
pub(crate) fn runs_within(planned: &PlannedOperation, span: Span) -> Vec<Span> {
    let clipped = planned.stretches().map(|run| Span::new(run.start.max(span.start), run.end.min(span.end)));
    clipped.filter(|run| run.start < run.end).collect()
}

/// Makes an operation end at `end`: it is cut short, or its last stretch goes on for longer.
pub(crate) fn end_at(planned: &mut PlannedOperation, end: Time) {
    let mut runs = runs_within(planned, Span::new(planned.start, end));
    runs.last_mut().into_iter().for_each(|last| last.end = end);
    planned.setup.retain(|run| run.end <= end);
    *planned = operation(planned.machine.clone(), runs, end, std::mem::take(&mut planned.setup));
}
