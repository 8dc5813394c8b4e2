//! Checks the invariants whenever anything is stored. It sees every store, and shares no code with what it judges.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use common::event::{Event, What};
use common::floor::{FloorReport, Stop, StopKind};
use common::order::Order;
use common::protocol::ToCell;
use common::{CellId, Job, JobId, Length, Money, NegotiationId, OrderId, PlannedJob, Span, Time};
use leader::{OrderError, Receipt};
use serde::Deserialize;

use crate::world::World;

pub type Verdict = Result<(), Breach>;

#[derive(Debug)]
pub struct Breach {
    /// By its number in `docs/guarantees.md`.
    pub invariant: u8,
    pub what: String,
}

macro_rules! require {
    ($invariant:literal, $holds:expr, $($what:tt)*) => {
        if !$holds {
            return Err($crate::referee::Breach { invariant: $invariant, what: format!($($what)*) });
        }
    };
}
pub(crate) use require;

/// What a cell was doing when its schedule changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// Bidding, holding, replanning and the like, which may break no promise.
    Routine,
    /// Time passes: a machine that is down may be so still, and an outage may draw out the hold for a move.
    Waiting,
    Floor,
    /// A cancellation, new terms, or an urgent order that may displace.
    PersonsSay,
}

#[derive(Default)]
pub struct Referee {
    pub orders: Vec<Placed>,
    /// The jobs that a client has asked to cancel.
    pub withdrawn: BTreeSet<JobId>,
    /// What each cell has stored, by job and site.
    pub entries: BTreeMap<(JobId, usize), Entry>,
    /// The cells that an office has been told are not making its jobs, rightly or not: by a person who retired them,
    /// or by a backup. They may have another cell's job until they are next heard, and must not in the end.
    pub unheeded: BTreeSet<(usize, CellId)>,
    pub is_retiring: bool,
    pub has_retired: bool,
    /// The cells that a person has given up on while they were out of reach.
    pub given_up: BTreeSet<(usize, CellId)>,
    pub has_backup: bool,
    pub restored_cell: Option<CellId>,
    /// How far the true time has leapt ahead.
    pub leap: Length,
    /// The promise that each job was last seen to have.
    promises: BTreeMap<JobId, Time>,
    broken_down: BTreeSet<usize>,
    draining: BTreeSet<usize>,
}

pub struct Placed {
    pub office: usize,
    pub order: Order,
    pub acknowledged: Option<OrderId>,
    /// Its leader has been set back to before it.
    pub is_forgotten: bool,
}

/// A job as it stands in a cell's store.
#[derive(Clone, Debug, Deserialize)]
pub struct Entry {
    pub job: Job,
    pub award: NegotiationId,
    pub price: Money,
    pub planned: PlannedJob,
    pub cancelled: bool,
    pub withheld: bool,
}

impl Entry {
    pub fn of(record: &cell::Record) -> Option<Self> {
        let json = record.planned().map(|_| serde_json::to_value(record).unwrap())?;
        Some(Self::deserialize(json.as_object()?.values().next()?).unwrap())
    }

    /// Whether the floor makes any of it.
    pub fn is_made(&self) -> bool {
        !self.withheld && !self.planned.operations.is_empty()
    }
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "invariant {}: {}", self.invariant, self.what)
    }
}

impl Referee {
    pub fn expect(&mut self, office: usize, order: Order) {
        self.orders.push(Placed { office, order, acknowledged: None, is_forgotten: false });
    }

    pub fn hear_floor(&mut self, site: usize, report: &FloorReport) {
        match report {
            FloorReport::Down { .. } | FloorReport::Maintenance { .. } => drop(self.broken_down.insert(site)),
            FloorReport::Drain { draining: true } => drop(self.draining.insert(site)),
            FloorReport::Drain { draining: false } => drop(self.draining.remove(&site)),
            _ => {}
        }
    }

    pub fn is_draining(&self, site: usize) -> bool {
        self.draining.contains(&site)
    }

    pub fn placed(&self, job: &JobId) -> &Placed {
        self.orders.iter().find(|placed| placed.order.jobs.iter().any(|own| own.id == *job)).unwrap()
    }

    /// Those that make a job, but for any that its leader has been told to give up on.
    pub fn makers(&self, job: &JobId) -> Vec<&Entry> {
        let entries = self.entries.range((job.clone(), 0)..(job.clone(), usize::MAX)).map(|(_, entry)| entry);
        let is_unheeded =
            |entry: &Entry| self.unheeded.contains(&(self.placed(job).office, entry.planned.cell.clone()));
        entries.filter(|entry| entry.is_made() && !is_unheeded(entry)).collect()
    }
}

impl World {
    pub fn acknowledge(&mut self, number: usize, answer: Result<Receipt, OrderError>) -> Verdict {
        // What the cells have of a forgotten order is entered anew, and its ids are then taken.
        let is_taken_up = self.referee.orders[number].is_forgotten && matches!(answer, Err(OrderError::Invalid(_)));
        require!(1, answer.is_ok() || is_taken_up, "order {number} is refused: {answer:?}");
        self.referee.orders[number].acknowledged = answer.ok().map(|receipt| receipt.order);
        Ok(())
    }

    pub fn cause_of(&self, office: usize, message: &ToCell) -> Cause {
        let may_displace =
            |job: &JobId| self.referee.placed(job).order.displace && self.referee.placed(job).office == office;
        match message {
            ToCell::Cancel { .. } | ToCell::Amend(_) => Cause::PersonsSay,
            ToCell::Commit { jobs, .. } if jobs.iter().any(may_displace) => Cause::PersonsSay,
            _ => Cause::Waiting,
        }
    }

    /// The leader has stored these events, with its records.
    pub fn check_the_leader(&mut self, process: usize, events: Vec<Event>) -> Verdict {
        let (now, office) = (self.now(self.processes[process].clock), self.processes[process].office);
        for event in events {
            let expected = self.offices[office].log.len() as u64 + 1;
            require!(4, event.sequence == expected, "event {} follows event {}", event.sequence, expected - 1);
            let kind = match &event.what {
                What::Transferred { .. } => "jobs moved between cells",
                What::Slipped { slip, .. } if slip.broken => "promises broken",
                What::Reconciled { job, finding, .. } => {
                    // By a clock that runs behind the last one, a part that was delivered is not so yet.
                    let is_by_the_clock = self.scenario.skews_clocks && finding.contains("other dates");
                    let has_cause = self.referee.has_backup || self.referee.has_retired || is_by_the_clock;
                    require!(4, has_cause, "nothing was set back, and yet {job} {finding}");
                    "differences reconciled"
                }
                What::CellRetired { cell, jobs }
                    if *jobs > 0 || self.referee.is_retiring && self.referee.has_backup =>
                {
                    self.referee.unheeded.insert((office, cell.clone()));
                    self.referee.has_retired = true;
                    "cells retired"
                }
                _ => "other events",
            };
            if let (What::CellRetired { cell, .. }, true) = (&event.what, self.referee.is_retiring) {
                self.referee.given_up.insert((office, cell.clone()));
            }
            self.note(kind, format_args!("lead{office}: {:?}", event.what));
            self.offices[office].log.push(event);
        }
        for job in self.processes[process].machine.iter().flat_map(|leader| leader.jobs(now, 0..usize::MAX)) {
            let Some(award) = job.award else { continue };
            let is_changed = |event: &Event| matches!(&event.what, What::Changed { job: id, .. } if *id == job.id);
            let (promise, is_changed) =
                (award.promise.unwrap_or(Time::LAST), self.offices[office].log.iter().any(is_changed));
            let is_told = job.slip.is_some() || is_changed;
            require!(
                4,
                award.delivery <= promise || is_told,
                "{} misses its promise, and its status does not say so",
                job.id
            );
            let is_put_off = self.referee.promises.insert(job.id.clone(), promise).is_some_and(|was| was < promise);
            require!(4, !is_put_off || is_changed || self.referee.has_backup, "the promise for {} is put off", job.id);
        }
        Ok(())
    }

    /// A cell has stored these records.
    pub fn check_the_cell(&mut self, site: usize, records: &[cell::Record], cause: Cause) -> Verdict {
        let now = self.now(self.sites[site].clock).floor;
        let stored: BTreeMap<JobId, Entry> =
            records.iter().filter_map(Entry::of).map(|entry| (entry.job.id.clone(), entry)).collect();
        let stops = self.sites[site].records.values().find_map(cell::Record::stops).unwrap_or_default().to_vec();
        let was_withholding =
            self.referee.entries.iter().any(|((_, at), old)| *at == site && old.withheld && !old.cancelled);
        let is_shaky = self.referee.broken_down.contains(&site);
        let may_slip = match cause {
            Cause::Routine => false,
            Cause::Waiting => is_shaky || was_withholding,
            Cause::Floor | Cause::PersonsSay => true,
        };
        for (job, new) in &stored {
            self.note("entries stored", format_args!("at {now:?}, withheld {}: {:?}", new.withheld, new.planned));
            let is_unheeded =
                self.referee.unheeded.contains(&(self.referee.placed(job).office, new.planned.cell.clone()));
            let is_begun_anew = |old: &Entry| is_unheeded && old.award != new.award;
            if let Some(old) =
                self.referee.entries.insert((job.clone(), site), new.clone()).filter(|old| !is_begun_anew(old))
            {
                check_what_had_started(&old, new, now, is_shaky.then_some(&stops))?;
                let kept_by = old.job.due.map_or(Time::LAST, |due| due.max(old.planned.delivery));
                let keeps_it = new.cancelled || new.withheld || new.planned.delivery <= kept_by;
                require!(4, keeps_it || may_slip, "cell{site} breaks its promise for {job} for no reason: {cause:?}");
            }
            let makers: Vec<_> = self.referee.makers(job).iter().map(|entry| entry.planned.cell.as_str()).collect();
            require!(2, makers.len() <= 1, "{job} is made in {makers:?}");
        }
        if stored.is_empty() { Ok(()) } else { self.check_the_machines(site) }
    }

    fn check_the_machines(&self, site: usize) -> Verdict {
        let own = self.referee.entries.iter().filter(|((_, at), entry)| *at == site && entry.is_made());
        let mut booked: Vec<(&str, Span, &JobId)> = Vec::new();
        for ((job, _), entry) in own {
            for operation in &entry.planned.operations {
                let spans = operation.setup.iter().copied().chain([operation.span()]);
                booked.extend(spans.map(|span| (operation.machine.as_str(), span, job)));
            }
        }
        booked.sort();
        for pair in booked.windows(2) {
            let [(machine, first, one), (next_machine, second, other)] = pair else { continue };
            let is_apart = machine != next_machine || first.end <= second.start;
            require!(2, is_apart, "{machine} of cell{site} is booked for {one} and {other} at {:?}", second.start);
        }
        Ok(())
    }
}

/// A stop of its machine makes an operation start over if it may not pause. Whatever the plan said, nothing has
/// started on a machine that is still down, or before its parts have come.
fn check_what_had_started(old: &Entry, new: &Entry, now: Time, stops: Option<&[Stop]>) -> Verdict {
    let started = old.planned.operations.iter().enumerate().take_while(|(_, was)| was.start < now && !old.withheld);
    for (step, was) in started {
        let is = new.planned.operations.get(step).filter(|_| !new.withheld);
        let is_open = |stop: &&Stop| stop.kind == StopKind::OpenBreakdown && stop.machine == was.machine;
        let down_since = stops.into_iter().flatten().find(is_open).map_or(now, |stop| stop.span.start.min(now));
        let is_unfinished = was.end > down_since;
        let is_scrapped = stops.is_some() && !old.job.operations[step].pausable && is_unfinished;
        if is_scrapped || down_since <= was.start || new.job.release > Some(was.start) {
            return Ok(());
        }
        let stays = is.is_some_and(|is| {
            (&is.machine, is.start) == (&was.machine, was.start) && (is_unfinished || is.end == was.end)
        });
        require!(
            3,
            stays,
            "operation {step} of {} had started at {now:?}, and went from {was:?} to {is:?}",
            old.job.id
        );
        if is_unfinished {
            break;
        }
    }
    Ok(())
}
