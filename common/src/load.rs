//! When a schedule keeps each machine taken, and so at which process a late job loses most time to other work.

use std::collections::BTreeMap;

use crate::protocol::Bottleneck;
use crate::{Job, Length, PlannedJob, Plant, Span, Time};

/// The machine time that one plant's schedule takes.
#[derive(Debug)]
pub struct Load<'a> {
    plant: &'a Plant,
    /// For each machine, its operations with their set-ups in order, each with the time taken before it.
    taken: Vec<Vec<(Span, Length)>>,
    /// For each process, the machines that offer it.
    offering: BTreeMap<&'a str, Vec<usize>>,
}

impl<'a> Load<'a> {
    pub fn new<'b>(plant: &'a Plant, schedule: impl IntoIterator<Item = &'b PlannedJob>) -> Self {
        let (mut taken, places) = (vec![Vec::new(); plant.machines.len()], plant.places());
        for operation in schedule.into_iter().flat_map(|job| &job.operations).filter(|op| op.start < op.end) {
            if let Some(&machine) = places.get(&operation.machine) {
                taken[machine].push((Span::new(operation.taken_from(), operation.end), Length::ZERO));
            }
        }
        for spans in &mut taken {
            spans.sort_unstable();
            (1..spans.len()).for_each(|place| spans[place].1 = spans[place - 1].1 + spans[place - 1].0.length());
        }
        let mut offering: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for (place, machine) in plant.machines.iter().enumerate() {
            machine.processes.keys().for_each(|process| offering.entry(process).or_default().push(place));
        }
        Self { plant, taken, offering }
    }

    /// An operation loses the time by which it overruns its quickest machine, as far as other jobs were then using
    /// the machines that could do it. Time in which the plant is merely closed blames nobody.
    pub fn bottleneck(&self, job: &Job, tick: Length, planned: &PlannedJob, mut ready: Time) -> Option<Bottleneck> {
        let mut losses: BTreeMap<&str, (Length, Span)> = BTreeMap::new();
        for (operation, planned) in job.operations.iter().zip(&planned.operations) {
            let stay = Span::new(ready, planned.end);
            ready = planned.end + operation.wait;
            let offering = operation.work.keys().filter_map(|process| self.offering.get(process.as_str()));
            let mut places: Vec<usize> = offering.flatten().copied().collect();
            places.sort_unstable();
            places.dedup();
            let run_time =
                |place: usize| Some((place, self.plant.machines[place].run_time(operation, job.quantity, tick)?));
            let able: Vec<(usize, (&str, Length))> = places.into_iter().filter_map(run_time).collect();
            let &(_, (process, quickest)) = able.iter().min_by_key(|(_, (_, time))| *time)?;
            let taken =
                able.iter().map(|&(machine, _)| self.taken_by(machine, stay.end) - self.taken_by(machine, stay.start));
            let lost = (taken.sum::<Length>() - planned.span().length()).min(stay.length() - quickest);
            if lost > Length::ZERO {
                let (total, period) = losses.entry(process).or_insert((Length::ZERO, stay));
                (*total, period.end) = (*total + lost, stay.end);
            }
        }
        let (process, (_, period)) = losses.into_iter().max_by_key(|&(_, (lost, _))| lost)?;
        Some(Bottleneck { job: job.id.clone(), process: process.to_owned(), period })
    }

    fn taken_by(&self, machine: usize, time: Time) -> Length {
        let spans = &self.taken[machine];
        let last = spans[..spans.partition_point(|(span, _)| span.start < time)].last();
        last.map_or(Length::ZERO, |&(span, before)| before + (span.end.min(time) - span.start))
    }
}
