//! Brings an award into the schedule with no search, when the floor or the clock has overtaken every fit of it.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use common::{Now, Occasion, PlannedOperation, Time};

use crate::desk::Fitted;
use crate::ledger::{Entry, check};
use crate::machine::Cell;
use crate::repair::Floor;

impl Cell {
    /// The whole ledger with the new jobs in it. They break no earlier promise, but may miss their own, so a replanning
    /// follows. It is empty if the plant can no longer make them.
    pub(crate) fn merge(&mut self, now: Now, fitted: Fitted, not_before: Time) -> Vec<Entry> {
        self.revise_anyway(now, Occasion::Progress, self.draft());
        self.replanning.want(Occasion::Award, &self.settings);
        let time = now.after(Duration::ZERO);
        let in_place = (time <= not_before).then(|| self.in_fitted_places(time, &fitted)).flatten();
        in_place.or_else(|| self.behind_all_work(time, fitted)).unwrap_or_default()
    }

    /// All that has not begun takes the place that the fit gave it, if that keeps every earlier promise and pin.
    fn in_fitted_places(&self, time: Time, fitted: &Fitted) -> Option<Vec<Entry>> {
        let mut entries = self.with_hand_overs(fitted);
        let places: HashMap<_, _> = fitted.earlier.iter().map(|e| ((&e.leader, &e.job.id), &e.planned)).collect();
        for entry in &mut entries {
            let Some(&place) = places.get(&(&entry.leader, &entry.job.id)) else { continue };
            for (present, fitted) in entry.planned.operations.iter_mut().zip(&place.operations).skip(entry.started) {
                if present.taken_from().min(fitted.taken_from()) >= time {
                    present.clone_from(fitted);
                }
            }
        }
        let promises: Vec<Option<Time>> = entries.iter().map(Entry::kept_by).collect();
        entries.extend(fitted.new.iter().cloned());
        let entries = self.shifted_right(time, entries)?;
        let is_kept = |((old, new), by): ((&Entry, &Entry), Option<Time>)| {
            let stays = |&step: &usize| old.planned.operations.get(step) == new.planned.operations.get(step);
            old.withheld || by.is_none_or(|by| new.planned.delivery <= by) && old.pinned.iter().all(stays)
        };
        let keeps_all = self.ledger.entries().iter().zip(&entries).zip(promises).all(is_kept);
        (keeps_all && check(&self.plant, &entries, time).is_ok()).then_some(entries)
    }

    /// The new jobs keep their machines and their order, and wait until those machines have done all else.
    fn behind_all_work(&self, time: Time, fitted: Fitted) -> Option<Vec<Entry>> {
        let (mut entries, mut new) = (self.with_hand_overs(&fitted), fitted.new);
        let machines: HashSet<_> = operations(&new).map(|planned| &planned.machine).collect();
        let ahead = operations(&entries).filter(|planned| machines.contains(&planned.machine));
        let free = ahead.map(|planned| planned.end).fold(time, Time::max);
        let delay = free.past(operations(&new).map(|planned| planned.start).fold(free, Time::min));
        for planned in new.iter_mut().flat_map(|entry| &mut entry.planned.operations) {
            // The repair works out the pauses and the set-ups for the new times.
            (planned.start, planned.end) = (planned.start + delay, planned.start + delay + planned.run_time());
            (planned.runs, planned.setup) = (Vec::new(), Vec::new());
        }
        entries.extend(new);
        self.shifted_right(time, entries)
    }

    /// The ledger's entries, with the earlier dates that the award gives to parts.
    fn with_hand_overs(&self, fitted: &Fitted) -> Vec<Entry> {
        let dates: HashMap<_, _> = fitted.earlier.iter().map(|e| ((&e.leader, &e.job.id), e.job.due)).collect();
        let mut entries = self.ledger.entries().to_vec();
        for entry in entries.iter_mut().filter(|entry| !entry.cancelled) {
            entry.job.due = dates.get(&(&entry.leader, &entry.job.id)).copied().unwrap_or(entry.job.due);
        }
        entries
    }

    fn shifted_right(&self, now: Time, mut entries: Vec<Entry>) -> Option<Vec<Entry>> {
        let floor =
            Floor { plant: &self.plant, stops: &self.upkeep.stops, now, follow_plan: self.settings.follow_plan };
        floor.shift_right(&mut entries).ok().map(|()| entries)
    }
}

fn operations(entries: &[Entry]) -> impl Iterator<Item = &PlannedOperation> {
    entries.iter().flat_map(|entry| &entry.planned.operations)
}
