//! What a cell has undertaken, for all its leaders, and the schedule that is in force.

use std::collections::{BTreeMap, HashMap, HashSet};

use common::floor::Stop;
use common::protocol::{Bottleneck, Claim, Fate, Tender, Timing, reaches};
use common::status::State;
use common::{Job, JobId, LeaderId, Length, Money, NegotiationId, PlannedJob, Plant, Time, Violation, check_schedule};
use serde::{Deserialize, Serialize};
use solver::{Commitment, Inertia};

use crate::settings::Settings;
use crate::upkeep::Upkeep;

/// Something that the driver stores, in place of any earlier record with the same key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    Entry(Box<Entry>),
    /// An entry that no longer bears on planning.
    Past(Box<Entry>),
    /// A cell holds for one award at a time.
    Holding(Option<Holding>),
    Upkeep(Upkeep),
    Draining(bool),
    /// The latest that it has met of each leader.
    Epochs(BTreeMap<LeaderId, u64>),
}

/// One committed job.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub(crate) leader: LeaderId,
    /// The negotiation in which it was won. Format 1 did not store it.
    pub(crate) award: Option<NegotiationId>,
    /// Released when its parts arrive, and due at its date or its hand-over. A cancelled job keeps only what had started.
    /// It has no `after`, because those two dates stand for its links.
    pub(crate) job: Job,
    pub(crate) tick: Length,
    pub(crate) price: Money,
    pub(crate) planned: PlannedJob,
    pub(crate) cancelled: bool,
    /// How many of its operations the floor has reported started, and finished.
    pub(crate) started: usize,
    pub(crate) finished: usize,
    pub(crate) pinned: Vec<usize>,
    /// The cell has promised not to start it, since it may be going to another.
    pub(crate) withheld: bool,
}

/// An award that the cell has agreed to, and that its leader has yet to confirm or release.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Holding {
    pub(crate) leader: LeaderId,
    pub(crate) negotiation: NegotiationId,
    /// Until then the held schedule and the one in force are the same, unless the floor has made it `stale`.
    pub(crate) not_before: Time,
    pub(crate) stale: bool,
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
            Self::Entry(entry) | Self::Past(entry) => entry_key(&entry.leader, &entry.job.id),
            Self::Holding(_) => ("holding", String::new()),
            Self::Upkeep(_) => ("upkeep", String::new()),
            Self::Draining(_) => ("draining", String::new()),
            Self::Epochs(_) => ("epochs", String::new()),
        }
    }

    /// Whether a cell that starts can do without it.
    pub fn is_past(&self) -> bool {
        matches!(self, Self::Past(_))
    }

    pub(crate) fn into_past(self) -> Option<Entry> {
        if let Self::Past(entry) = self { Some(*entry) } else { None }
    }

    /// If it is a job's, its place in the schedule. One that was withdrawn keeps only what had started.
    pub fn planned(&self) -> Option<&PlannedJob> {
        if let Self::Entry(entry) | Self::Past(entry) = self { Some(&entry.planned) } else { None }
    }

    /// If it is the machines', their recent and coming stops.
    pub fn stops(&self) -> Option<&[Stop]> {
        if let Self::Upkeep(upkeep) = self { Some(&upkeep.stops) } else { None }
    }
}

pub(crate) fn entry_key(leader: &LeaderId, job: &JobId) -> (&'static str, String) {
    ("entry", format!("{:?}", (leader.as_str(), job.as_str())))
}

impl Entry {
    pub(crate) fn new(leader: LeaderId, tender: &Tender, job: Job, price: Money, planned: PlannedJob) -> Self {
        Self {
            leader,
            award: Some(tender.negotiation.clone()),
            job: job.unlinked(),
            tick: tender.tick,
            price,
            planned,
            cancelled: false,
            started: 0,
            finished: 0,
            pinned: Vec::new(),
            withheld: false,
        }
    }

    /// How far the reports say that it has come, if the clock alone does not tell.
    fn reached(&self, follow_plan: bool) -> Option<State> {
        let is_open = !follow_plan && self.finished < self.planned.operations.len();
        is_open.then_some(if self.started == 0 { State::Awarded } else { State::Running })
    }

    pub(crate) fn state(&self, now: Time, follow_plan: bool) -> State {
        match State::by_the_clock(self.planned.start(), self.planned.delivery, now) {
            State::Awarded if self.started > 0 => State::Running,
            by_the_clock => self.reached(follow_plan).unwrap_or(by_the_clock),
        }
    }

    pub(crate) fn state_of(&self, step: usize, now: Time, follow_plan: bool) -> State {
        let planned = &self.planned.operations[step];
        match State::by_the_clock(planned.start, planned.end, now) {
            _ if step < self.finished => State::Done,
            State::Done if follow_plan => State::Done,
            State::Running if follow_plan => State::Running,
            _ if step < self.started => State::Running,
            _ => State::Awarded,
        }
    }

    /// Whether another cell could take it over from `time` on.
    pub(crate) fn is_movable(&self, time: Time) -> bool {
        !self.cancelled && self.started == 0 && self.pinned.is_empty() && self.planned.start() >= time
    }

    /// The delivery that its leader counts on: the promise, or as near to it as the cell has come.
    pub(crate) fn kept_by(&self) -> Option<Time> {
        self.job.due.map(|promise| promise.max(self.planned.delivery))
    }

    pub(crate) fn timing(&self, settings: &Settings) -> Timing {
        Timing {
            job: self.job.id.clone(),
            award: self.award.clone(),
            start: self.planned.start(),
            delivery: self.planned.delivery,
            release: self.job.release,
            promise: self.job.due,
            reached: self.reached(settings.follow_plan),
            operations: if settings.share_schedule { self.planned.operations.clone() } else { Vec::new() },
        }
    }

    pub(crate) fn claim(&self, settings: &Settings) -> Claim {
        let fate = match (self.cancelled, self.withheld) {
            (false, false) => Fate::Kept,
            (false, true) => Fate::Withheld,
            (true, true) => Fate::GivenUp,
            (true, false) => Fate::Cancelled,
        };
        Claim { job: self.job.clone(), price: self.price, timing: self.timing(settings), fate }
    }

    /// Whether word about this `award` of its job is still good: it has not been cancelled, or won anew.
    pub(crate) fn answers_to(&self, award: Option<&NegotiationId>) -> bool {
        !self.cancelled && reaches(award, self.award.as_ref())
    }

    pub(crate) fn commitment(&self, inertia: Inertia) -> Commitment<'_> {
        let Self { job, tick, planned, started, pinned, .. } = self;
        Commitment { job, tick: *tick, planned, promise: job.due, started: *started, pinned, inertia }
    }

    /// The job with only its first `count` operations, which will never be delivered.
    pub(crate) fn cut_short(mut self, count: usize) -> Self {
        self.planned.operations.truncate(count);
        self.job.operations.truncate(count);
        self.pinned.retain(|&step| step < count);
        Self { cancelled: true, job: Job { due: None, earliest: None, ..self.job }, ..self }
    }
}

impl Holding {
    /// Whether the held schedule keeps the rules of `plant`, which may have changed since.
    pub(crate) fn fits(&self, plant: &Plant, ledger: &Ledger) -> bool {
        let changed: HashSet<_> = self.changed.iter().map(|entry| (&entry.leader, &entry.job.id)).collect();
        let unchanged = ledger.entries.iter().filter(|entry| !changed.contains(&(&entry.leader, &entry.job.id)));
        check(plant, unchanged.chain(&self.changed).chain(&self.new), self.not_before).is_ok()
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
        let last_runs = self.last_runs(time);
        let matters = |&(place, entry): &(usize, &Entry)| entry.planned.delivery >= time || last_runs.contains(&place);
        self.entries.iter().enumerate().filter(matters).map(|(_, entry)| entry.clone()).collect()
    }

    /// Takes out the entries that `is_over` names, but for those that say how a machine was set up at `time`.
    pub fn take_past(&mut self, time: Time, is_over: impl Fn(&Entry) -> bool) -> Vec<Entry> {
        if !self.entries.iter().any(&is_over) {
            return Vec::new();
        }
        let (last_runs, mut places) = (self.last_runs(time), 0..);
        let mut is_past = |entry: &Entry| places.next().is_some_and(|at| !last_runs.contains(&at)) && is_over(entry);
        let past = self.entries.extract_if(.., |entry| is_past(entry)).collect();
        self.places = self.entries.iter().map(|entry| (entry.leader.clone(), entry.job.id.clone())).zip(0..).collect();
        past
    }

    fn last_runs(&self, time: Time) -> HashSet<usize> {
        let mut last_run = HashMap::new();
        for (place, entry) in self.entries.iter().enumerate() {
            for operation in entry.planned.operations.iter().filter(|op| op.start < op.end && op.end <= time) {
                let last = last_run.entry(&operation.machine).or_insert((operation.end, place));
                *last = (operation.end, place).max(*last);
            }
        }
        last_run.into_values().map(|(_, place)| place).collect()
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

/// The entries with new places, given in their order.
pub(crate) fn replanned(entries: Vec<Entry>, plans: Vec<PlannedJob>) -> Vec<Entry> {
    entries.into_iter().zip(plans).map(|(entry, planned)| Entry { planned, ..entry }).collect()
}
