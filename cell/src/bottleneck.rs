//! Finds the process at which a late job loses most time to other work.

use std::collections::BTreeMap;

use common::protocol::Bottleneck;
use common::{Length, Plant, Span, Time};

use crate::ledger::Entry;

/// An operation loses the time by which it overruns its quickest machine, as far as other jobs were then using the
/// machines that could do it. Time in which the plant is merely closed blames nobody.
pub(crate) fn find(plant: &Plant, late: &Entry, schedule: &[&Entry], not_before: Time) -> Option<Bottleneck> {
    let others = || schedule.iter().filter(|entry| !std::ptr::eq(**entry, late)).flat_map(|e| &e.planned.operations);
    let mut losses: BTreeMap<&str, (Length, Span)> = BTreeMap::new();
    let mut ready = late.job.release.map_or(not_before, |release| release.max(not_before));
    for (operation, planned) in late.job.operations.iter().zip(&late.planned.operations) {
        let stay = Span::new(ready, planned.end);
        ready = planned.end + operation.wait;
        let able: Vec<_> = (plant.machines.iter())
            .filter_map(|machine| Some((&machine.id, machine.run_time(operation, late.job.quantity, late.tick)?)))
            .collect();
        let &(_, (process, quickest)) = able.iter().min_by_key(|(_, (_, time))| *time)?;
        let rivals = others().filter(|other| able.iter().any(|(machine, _)| **machine == other.machine));
        let taken: Length = rivals.map(|other| Span::new(other.taken_from(), other.end).overlap(stay)).sum();
        let lost = taken.min(stay.length() - quickest);
        if lost > Length::ZERO {
            let (total, period) = losses.entry(process).or_insert((Length::ZERO, stay));
            (*total, period.end) = (*total + lost, stay.end);
        }
    }
    let (process, (_, period)) = losses.into_iter().max_by_key(|&(_, (lost, _))| lost)?;
    Some(Bottleneck { job: late.job.id.clone(), process: process.to_owned(), period })
}
