//! Finds out when the order book and the cells disagree, which they do after either has been set back to a backup.
//!
//! A leader that has been set back **recovers**: it awards nothing until every cell has said what it has.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::time::Duration;

use common::event::What;
use common::protocol::{Claim, Fate, Timing, ToCell, serial};
use common::{CellId, JobId, NegotiationId, Now};
use serde::{Deserialize, Serialize};

use crate::line::Audit;
use crate::machine::Leader;
use crate::record::{JobRecord, Record, Stage};

const ASK_AGAIN_AFTER: Duration = Duration::from_secs(3);
/// A cell that joined after the backup is unknown, and can only be given time to dial.
const WAIT_FOR_STRANGERS: Duration = Duration::from_secs(2);
/// The ids of orders go on from the next multiple of this, so that none that a client holds is given out again.
const ORDER_GAP: usize = 1_000_000;

/// What a leader keeps of having been set back.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Recovery {
    /// The serial numbers of the negotiations that it may have forgotten. For those, the cells' word counts.
    pub(crate) forgotten: Range<u64>,
    is_under_way: bool,
    /// The cells that have told of their awards from those. One that joined after the backup may turn up much later.
    heard: BTreeSet<CellId>,
}

/// A cell's answer, with what it was asked about.
#[derive(Debug)]
pub(crate) struct Inventory {
    pub asked: BTreeMap<JobId, NegotiationId>,
    pub claims: Vec<Claim>,
}

/// The audits of one run of the leader.
#[derive(Debug, Default)]
pub(crate) struct Audits {
    pub recovery: Recovery,
    /// Its store says that it comes from a backup, and no recovery has begun yet.
    pub is_restored: bool,
    /// A store is set back only between two runs, so no cell can cause a second recovery in one.
    began_at: Option<Duration>,
    is_waiting_for_strangers: bool,
    inventories: BTreeMap<CellId, Inventory>,
}

impl Leader {
    pub(crate) fn is_recovering(&self) -> bool {
        self.audits.recovery.is_under_way || self.audits.is_restored
    }

    pub(crate) fn skip_order_ids(&mut self) {
        self.book.order_count = (self.book.order_count + 1).next_multiple_of(ORDER_GAP);
    }

    /// A cell has connected.
    pub(crate) fn audit_newcomer(&mut self, now: Now, cell: &CellId) {
        match self.audits.began_at {
            None if self.is_recovering() => self.recover(now),
            _ if self.is_unheard(cell) && !self.audits.inventories.contains_key(cell) => self.audit(now, cell),
            _ => {}
        }
    }

    fn is_unheard(&self, cell: &CellId) -> bool {
        let Recovery { forgotten, heard, .. } = &self.audits.recovery;
        !forgotten.is_empty() && !heard.contains(cell)
    }

    /// Looks for signs of a difference in the first report of a connection, which lists all of the cell's ledger.
    pub(crate) fn compare(&mut self, now: Now, cell: &CellId, timings: &[Timing]) {
        let is_from_the_future = |timing: &Timing| serial(timing.award.as_ref()) > self.counters.negotiations;
        if timings.iter().any(is_from_the_future) && self.audits.began_at.is_none() {
            self.skip_order_ids();
            return self.recover(now);
        }
        let listed: BTreeMap<&JobId, Option<&NegotiationId>> =
            timings.iter().map(|t| (&t.job, t.award.as_ref())).collect();
        let booked = self.awards_in(cell);
        let is_missing =
            |(job, award)| listed.get(job).is_none_or(|listed| listed.is_some_and(|listed| listed != award));
        let differs = |timing: &Timing| !booked.contains_key(&timing.job) || self.has_looser_terms(now, cell, timing);
        if booked.iter().any(is_missing) || timings.iter().any(differs) {
            self.audit(now, cell);
        }
    }

    fn awards_in(&self, cell: &CellId) -> BTreeMap<JobId, NegotiationId> {
        let award = |record: &JobRecord| {
            let counts = self.is_recovering() || matches!(record.stage, Stage::Committed(_));
            let award = record.stage.award().filter(|award| counts && award.cell == *cell)?;
            Some((record.job.id.clone(), award.negotiation.clone()))
        };
        self.book.jobs().filter_map(award).collect()
    }

    fn audit(&mut self, now: Now, cell: &CellId) {
        let since = self.is_unheard(cell).then_some(self.audits.recovery.forgotten.start);
        let audit = Audit { jobs: self.awards_in(cell), since, ask_at: now.uptime };
        self.lines.entry(cell.clone()).or_default().audit = Some(audit);
        self.go_on_auditing(now);
    }

    /// Negotiations are numbered on from the time in milliseconds, which no forgotten one can have reached.
    fn recover(&mut self, now: Now) {
        self.reopen(now, "the leader has been set back to a backup".into());
        let Recovery { forgotten, is_under_way, .. } = &self.audits.recovery;
        let first = if *is_under_way { forgotten.start } else { self.counters.negotiations };
        self.counters.negotiations = self.counters.negotiations.max(now.floor.micros().unsigned_abs() / 1000) + 1;
        let forgotten = first..self.counters.negotiations;
        self.set_recovery(Recovery { forgotten, is_under_way: true, heard: BTreeSet::new() });
        self.effects.records.push(Record::Restored(false));
        (self.audits.is_restored, self.audits.began_at) = (false, Some(now.uptime));
        self.audits.is_waiting_for_strangers = true;
        self.tell(now, None, What::Recovering { cells: self.known.iter().cloned().collect() });
        self.connected_cells().iter().for_each(|cell| self.audit(now, cell));
    }

    pub(crate) fn take_inventory(&mut self, now: Now, cell: &CellId, number: u64, claims: Vec<Claim>) {
        if !self.is_news(cell, number) {
            return;
        }
        let Some(Audit { jobs: asked, .. }) = self.lines.get_mut(cell).and_then(|line| line.audit.take()) else {
            return;
        };
        // A cell drops a job only at its leader's word, so this leader has forgotten saying it.
        let is_dropped = |claim: &Claim| {
            let award = self.book.find(&claim.job.id).and_then(JobRecord::award).filter(|award| award.cell == *cell);
            let is_that_award = award.is_some_and(|award| Some(&award.negotiation) == claim.timing.award.as_ref());
            is_that_award && matches!(claim.fate, Fate::Cancelled | Fate::GivenUp)
        };
        if self.audits.began_at.is_none() && claims.iter().any(is_dropped) {
            self.skip_order_ids();
            self.recover(now);
        } else if self.is_recovering() {
            self.audits.inventories.insert(cell.clone(), Inventory { asked, claims });
            self.go_on_auditing(now);
        } else {
            if self.is_unheard(cell) {
                let mut recovery = self.audits.recovery.clone();
                recovery.heard.insert(cell.clone());
                self.set_recovery(recovery);
            }
            self.reconcile(now, [(cell.clone(), Inventory { asked, claims })].into());
        }
    }

    /// Asks whoever is due to be asked, and ends a recovery once nobody is left to hear.
    pub(crate) fn go_on_auditing(&mut self, now: Now) {
        for (cell, line) in &mut self.lines {
            if let Some(audit) = line.audit.as_mut().filter(|audit| audit.ask_at <= now.uptime) {
                audit.ask_at = now.uptime + ASK_AGAIN_AFTER;
                let question = ToCell::Audit { jobs: audit.jobs.keys().cloned().collect(), since: audit.since };
                self.effects.messages.push((cell.clone(), question));
            }
        }
        let Some(began_at) = self.audits.began_at.filter(|_| self.is_recovering()) else { return };
        self.audits.is_waiting_for_strangers &= now.uptime < began_at + WAIT_FOR_STRANGERS;
        let are_all_heard = self.known.iter().all(|cell| self.audits.inventories.contains_key(cell));
        if are_all_heard && !self.audits.is_waiting_for_strangers {
            let inventories = std::mem::take(&mut self.audits.inventories);
            let heard = inventories.keys().cloned().collect();
            self.set_recovery(Recovery { is_under_way: false, heard, ..self.audits.recovery.clone() });
            let differences = self.reconcile(now, inventories);
            self.tell(now, None, What::Recovered { differences });
        }
    }

    pub(crate) fn next_audit(&self) -> Option<Duration> {
        let strangers = self.audits.began_at.filter(|_| self.audits.is_waiting_for_strangers);
        let questions = self.lines.values().filter_map(|line| Some(line.audit.as_ref()?.ask_at));
        questions.chain(strangers.map(|began_at| began_at + WAIT_FOR_STRANGERS)).min()
    }

    fn set_recovery(&mut self, recovery: Recovery) {
        self.effects.records.push(Record::Recovery(recovery.clone()));
        self.audits.recovery = recovery;
    }
}
