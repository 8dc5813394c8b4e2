//! How a change comes into force: it is repaired, stored, measured and reported. And how finished work leaves.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use common::status::State;
use common::{Disturbance, JobId, LeaderId, Length, Now, Occasion, Plant, Revision};

use crate::ledger::{Entry, Holding, Record};
use crate::machine::Cell;
use crate::repair::{Floor, PlantMismatch};
use crate::upkeep::Upkeep;

/// Finished work stays in the ledger for so long, so that a late report can still correct it.
const REMEMBERED: Length = Length::DAY;
/// And for so many days if its leader is away, which may have been asleep and never know that it missed a report.
const DAYS_AWAITED: i64 = 30;

/// What the cell's state is to become, once a repair has made it sound.
pub(crate) struct Draft {
    pub plant: Arc<Plant>,
    pub upkeep: Upkeep,
    pub entries: Vec<Entry>,
}

impl Draft {
    pub fn entry(&mut self, leader: &LeaderId, job: &JobId) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| (&entry.leader, &entry.job.id) == (leader, job))
    }
}

impl Cell {
    /// Takes up a changed plant, and keeps every commitment.
    ///
    /// # Errors
    ///
    /// Some of the promised work could not be done in it. Nothing has changed.
    pub fn change_plant(&mut self, now: Now, plant: Plant) -> Result<Revision, PlantMismatch> {
        let revision = self.revise(now, Occasion::PlantChanged, Draft { plant: Arc::new(plant), ..self.draft() })?;
        self.start_replanning(now);
        Ok(revision)
    }

    pub(crate) fn draft(&self) -> Draft {
        Draft { plant: self.described.clone(), upkeep: self.upkeep.clone(), entries: self.ledger.entries().to_vec() }
    }

    /// Shifts a draft right until it is sound, and puts it in force. Complete replanning follows if anything changed.
    pub(crate) fn revise(&mut self, now: Now, occasion: Occasion, draft: Draft) -> Result<Revision, PlantMismatch> {
        let (Draft { plant: described, mut upkeep, mut entries }, time) = (draft, now.after(Duration::ZERO));
        upkeep.renew(time, self.settings.assumed_repair);
        let plant = loop {
            let plant = upkeep.close(&described);
            let floor =
                Floor { plant: &plant, stops: &upkeep.stops, now: time, follow_plan: self.settings.follow_plan };
            floor.shift_right(&mut entries)?;
            if !plant.machines.iter().any(|machine| upkeep.book_maintenance(machine, &entries, time)) {
                break plant;
            }
        };

        let (changed, is_new_plant) = (self.changed(entries), plant != *self.plant);
        if is_new_plant || !changed.is_empty() {
            self.ledger.version += 1;
            let is_as_planned =
                |new: &Entry| self.ledger.get(&new.leader, &new.job.id).is_some_and(|old| old.planned == new.planned);
            if occasion != Occasion::Progress || !changed.iter().all(is_as_planned) {
                self.replanning.want(occasion, &self.settings);
            }
            if let Some(holding) = self.holding.clone().filter(|holding| !holding.stale) {
                self.set_holding(Some(Holding { stale: true, ..holding }));
            }
        }
        self.set_upkeep(upkeep);
        (self.described, self.plant) = (described, Arc::new(plant));
        Ok(self.put_in_force(now, changed, occasion, false, None))
    }

    /// For a change that cannot be refused. The repair fails only if the machines' open time has run out for good.
    pub(crate) fn revise_anyway(&mut self, now: Now, occasion: Occasion, draft: Draft) {
        let unrepaired = draft.entries.iter().filter(|entry| self.is_changed(entry)).cloned().collect();
        if let Err(mismatch) = self.revise(now, occasion, draft) {
            tracing::error!("{mismatch}");
            self.put_in_force(now, unrepaired, occasion, false, None);
        }
    }

    /// Moves on the guesses at when machines will be up again, even if the repair fails, or the alarm would ring for ever.
    pub(crate) fn renew_guesses(&mut self, now: Now) {
        let mut upkeep = self.upkeep.clone();
        upkeep.renew(now.after(Duration::ZERO), self.settings.assumed_repair);
        self.set_upkeep(upkeep);
        self.revise_anyway(now, Occasion::Breakdown, self.draft());
    }

    /// Puts off what the floor should have reported by now and has not.
    pub(crate) fn catch_up(&mut self, now: Now) {
        if !self.settings.follow_plan {
            self.revise_anyway(now, Occasion::Progress, self.draft());
        }
    }

    /// Stores the entries, and reports to their leaders, but for one who is about to be `answered` anyway.
    pub(crate) fn put_in_force(
        &mut self,
        now: Now,
        entries: Vec<Entry>,
        occasion: Occasion,
        complete: bool,
        answered: Option<&LeaderId>,
    ) -> Revision {
        let measure = |leader: Option<&LeaderId>| {
            let own = entries.iter().filter(|entry| !entry.cancelled && leader.is_none_or(|id| *id == entry.leader));
            let pairs = own.filter_map(|new| Some((&self.ledger.get(&new.leader, &new.job.id)?.planned, &new.planned)));
            Revision { occasion, complete, disturbance: Disturbance::between(pairs) }
        };
        let is_touched = |leader: &&LeaderId| Some(*leader) != answered && entries.iter().any(|e| e.leader == **leader);
        let reports: Vec<(LeaderId, Revision)> =
            self.lines.keys().filter(is_touched).map(|leader| (leader.clone(), measure(Some(leader)))).collect();
        let revision = measure(None);
        if !revision.disturbance.is_none() {
            tracing::info!("the cell {revision}");
        }
        for entry in entries {
            self.mention(&entry.leader, [&entry.job.id]);
            self.set_entry(entry);
        }
        reports.into_iter().for_each(|(leader, revision)| self.report(now, &leader, Some(revision)));
        self.archive(now);
        revision
    }

    pub(crate) fn changed(&self, mut entries: Vec<Entry>) -> Vec<Entry> {
        entries.retain(|entry| self.is_changed(entry));
        entries
    }

    fn is_changed(&self, entry: &Entry) -> bool {
        self.ledger.get(&entry.leader, &entry.job.id) != Some(entry)
    }

    pub(crate) fn set_entry(&mut self, entry: Entry) {
        self.effects.records.push(Record::Entry(Box::new(entry.clone())));
        self.ledger.put(entry);
    }

    fn set_upkeep(&mut self, upkeep: Upkeep) {
        if upkeep != self.upkeep {
            self.effects.records.push(Record::Upkeep(upkeep.clone()));
            self.upkeep = upkeep;
        }
    }

    /// Moves work that is long over, or was withdrawn before it began, out of the planning state. Its leader hears of
    /// its last times first.
    fn archive(&mut self, now: Now) {
        let (before, follow_plan) = (now.floor - REMEMBERED, self.settings.follow_plan);
        let was_done = |entry: &Entry, time| !entry.withheld && entry.state(time, follow_plan) == State::Done;
        let is_long_done = |entry: &Entry| was_done(entry, before);
        let mut untold = HashSet::new();
        for entry in self.ledger.entries().iter().filter(|entry| !entry.cancelled && is_long_done(entry)) {
            let is_untold = match self.lines.get_mut(&entry.leader) {
                Some(line) => line.has_yet_to_tell(&entry.job.id, now),
                None => !was_done(entry, now.floor - Length::DAY.times(DAYS_AWAITED)),
            };
            if is_untold {
                untold.insert((entry.leader.clone(), entry.job.id.clone()));
            }
        }
        let is_told = |entry: &Entry| !untold.contains(&(entry.leader.clone(), entry.job.id.clone()));
        let is_over = |entry: &Entry| entry.planned.operations.is_empty() || is_long_done(entry) && is_told(entry);
        let (past, mut upkeep) = (self.ledger.take_past(before, is_over), self.upkeep.clone());
        upkeep.forget(before, &past);
        self.set_upkeep(upkeep);
        for entry in past {
            self.lines.get_mut(&entry.leader).into_iter().for_each(|line| line.forget(&entry.job.id));
            self.effects.records.push(Record::Past(Box::new(entry)));
        }
    }
}
