//! What a cell has undertaken, for all its leaders, and the schedule that is in force.

use std::collections::HashMap;

use common::protocol::{Bottleneck, Timing};
use common::{Job, JobId, LeaderId, Length, Money, NegotiationId, PlannedJob, Plant, Time, Violation, check_schedule};
use serde::{Deserialize, Serialize};

/// Something that the driver stores, in place of any earlier record with the same key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    Entry(Box<Entry>),
    /// A cell holds for one award at a time.
    Holding(Option<Holding>),
}

/// One committed job.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub(crate) leader: LeaderId,
    /// Released when its parts arrive, and due when it is promised. A cancelled job keeps only what had started.
    pub(crate) job: Job,
    pub(crate) tick: Length,
    pub(crate) price: Money,
    pub(crate) planned: PlannedJob,
    pub(crate) cancelled: bool,
}

/// An award that the cell has agreed to, and that its leader has yet to confirm or release.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Holding {
    pub(crate) leader: LeaderId,
    pub(crate) negotiation: NegotiationId,
    /// Until then the held schedule and the one in force are the same.
    pub(crate) not_before: Time,
    pub(crate) new: Vec<Entry>,
    /// Earlier jobs as they will be: moved, or with another promise.
    pub(crate) changed: Vec<Entry>,
    pub(crate) bottlenecks: Vec<Bottleneck>,
}

#[derive(Debug, Default)]
pub(crate) struct Ledger {
    entries: Vec<Entry>,
    places: HashMap<(LeaderId, JobId), usize>,
    /// Counts changes, so that an offer can tell whether it still stands on the present schedule.
    pub version: u64,
}

impl Record {
    /// Its kind, and its name within that kind.
    pub fn key(&self) -> (&'static str, String) {
        match self {
            Self::Entry(entry) => ("entry", format!("{:?}", (entry.leader.as_str(), entry.job.id.as_str()))),
            Self::Holding(_) => ("holding", String::new()),
        }
    }
}

impl Entry {
    pub(crate) fn timing(&self, share_schedule: bool) -> Timing {
        let operations = if share_schedule { self.planned.operations.clone() } else { Vec::new() };
        Timing { job: self.job.id.clone(), start: self.planned.start(), delivery: self.planned.delivery, operations }
    }
}

impl Ledger {
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn get(&self, leader: &LeaderId, job: &JobId) -> Option<&Entry> {
        self.places.get(&(leader.clone(), job.clone())).map(|&place| &self.entries[place])
    }

    pub fn put(&mut self, entry: Entry) {
        self.version += 1;
        let place = *self.places.entry((entry.leader.clone(), entry.job.id.clone())).or_insert(self.entries.len());
        match self.entries.get_mut(place) {
            Some(old) => *old = entry,
            None => self.entries.push(entry),
        }
    }

    /// What bears on planning from `time` on: the jobs not yet delivered, and the last that each machine has run.
    pub fn current(&self, time: Time) -> Vec<Entry> {
        let mut last_run = HashMap::new();
        for (place, entry) in self.entries.iter().enumerate() {
            for operation in entry.planned.operations.iter().filter(|op| op.start < op.end && op.end <= time) {
                let last = last_run.entry(&operation.machine).or_insert((operation.end, place));
                *last = (operation.end, place).max(*last);
            }
        }
        let matters = |&(place, entry): &(usize, &Entry)| {
            let undelivered = !entry.planned.operations.is_empty() && entry.planned.delivery >= time;
            undelivered || last_run.values().any(|&(_, last)| last == place)
        };
        self.entries.iter().enumerate().filter(matters).map(|(_, entry)| entry.clone()).collect()
    }
}

/// Passes entries through the independent checker, and returns what each costs.
pub(crate) fn check<'a>(
    plant: &Plant,
    entries: impl IntoIterator<Item = &'a Entry>,
    since: Time,
) -> Result<Vec<Money>, Vec<Violation>> {
    let schedule: Vec<_> = entries.into_iter().map(|entry| (&entry.job, entry.tick, &entry.planned)).collect();
    check_schedule(plant, &schedule, since)
}
