//! Lays single runs into a machine's open time, for repairs that cannot wait for a search.

use common::{Calendar, Length, Machine, MachineId, PlannedOperation, Plant, Span, Time};

/// How far ahead open time is looked for, in days: nearly always the first is enough.
const HORIZONS: [i64; 3] = [14, 366, 50 * 366];

/// Work for one machine.
#[derive(Clone, Copy)]
pub(crate) struct Work {
    pub length: Length,
    pub pausable: bool,
    /// How much of it may run in overtime. More is bought only if it could not run at all otherwise.
    pub overtime: Length,
}

/// The earliest stretches for `work` from `ready` on, if the machine is ever open for long enough.
pub(crate) fn lay(plant: &Plant, machine: &Machine, ready: Time, work: Work) -> Option<Vec<Span>> {
    if work.length == Length::ZERO {
        return Some(Vec::new());
    }
    let within = |(overtime, days): (Length, i64)| {
        let calendar = Calendar::new(plant, machine, Span::new(ready, ready + work.length + Length::DAY.times(days)));
        if work.pausable {
            paused(&calendar, work.length, overtime)
        } else {
            unbroken(&calendar, work.length, overtime)
        }
    };
    HORIZONS.into_iter().flat_map(|days| [(work.overtime, days), (work.length, days)]).find_map(within)
}

fn paused(calendar: &Calendar, mut left: Length, mut overtime: Length) -> Option<Vec<Span>> {
    let mut runs = Vec::new();
    for opening in calendar.openings() {
        let used = opening.span.length().min(left).min(if opening.overtime { overtime } else { left });
        overtime = overtime - if opening.overtime { used } else { Length::ZERO };
        left = left - used;
        extend(&mut runs, Span::new(opening.span.start, opening.span.start + used));
    }
    (left == Length::ZERO).then_some(runs)
}

fn unbroken(calendar: &Calendar, length: Length, overtime: Length) -> Option<Vec<Span>> {
    let mut stretches = Vec::new();
    let usable = calendar.openings().iter().filter(|opening| !opening.overtime || overtime > Length::ZERO);
    usable.for_each(|opening| extend(&mut stretches, opening.span));
    let Span { start, .. } = stretches.into_iter().find(|stretch| stretch.length() >= length)?;
    Some(vec![Span::new(start, start + length)])
}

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
