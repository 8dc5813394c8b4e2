//! The decisions that cells must hear. Each is stored, and sent until its cell confirms it.

use std::time::Duration;

use common::protocol::ToCell;
use common::{CellId, JobId, NegotiationId, Now};

use crate::machine::Leader;
use crate::record::{Owed, Record};

const RESEND_AFTER: Duration = Duration::from_secs(1);

impl Leader {
    pub(crate) fn owe(&mut self, now: Now, owed: Owed) {
        if self.is_sendable(&owed) {
            self.send(owed.cell(), owed.message());
        }
        if self.outbox.is_empty() {
            self.resend_at = now.uptime + RESEND_AFTER;
        }
        self.outbox.push(owed);
        self.store_outbox();
    }

    /// Drops what is confirmed or outdated. True if there was any.
    pub(crate) fn forgive(&mut self, is_settled: impl Fn(&Owed) -> bool) -> bool {
        let any = self.outbox.extract_if(.., |owed| is_settled(owed)).count() > 0;
        if any {
            self.store_outbox();
        }
        any
    }

    /// Sends again all that one cell, or every cell, has yet to confirm.
    pub(crate) fn resend(&mut self, now: Now, only: Option<&CellId>) {
        let due =
            self.outbox.iter().filter(|owed| only.is_none_or(|cell| cell == owed.cell()) && self.is_sendable(owed));
        let messages: Vec<(CellId, ToCell)> = due.map(|owed| (owed.cell().clone(), owed.message())).collect();
        messages.into_iter().for_each(|(cell, message)| self.send(&cell, message));
        if only.is_none() {
            self.resend_at = now.uptime + RESEND_AFTER;
        }
    }

    pub(crate) fn owed_commit(&self, to: &CellId, of: &NegotiationId) -> Option<&Owed> {
        self.outbox
            .iter()
            .find(|owed| matches!(owed, Owed::Commit { cell, negotiation, .. } if (cell, negotiation) == (to, of)))
    }

    pub(crate) fn has_yet_to_commit(&self, to: &CellId) -> bool {
        self.outbox.iter().any(|owed| matches!(owed, Owed::Commit { cell, .. } if cell == to))
    }

    /// Whether some cell that has not been retired has yet to confirm something.
    pub fn is_owing(&self) -> bool {
        self.outbox.iter().any(|owed| self.known.contains(owed.cell()))
    }

    /// Whether a cell must drop a job that it withholds before its hold may end.
    pub(crate) fn must_drop_first(&self, to: &CellId) -> bool {
        self.outbox.iter().any(|owed| matches!(owed, Owed::Cancel { cell, withheld: true, .. } if cell == to))
    }

    /// Whether a cell that can be reached has yet to confirm something about this job.
    pub(crate) fn is_owed_about(&self, job: &JobId) -> bool {
        self.outbox.iter().any(|owed| owed.jobs().contains(job) && self.lines.contains_key(owed.cell()))
    }

    /// Nothing may overtake the commit of its job.
    fn is_sendable(&self, owed: &Owed) -> bool {
        let is_its_commit = |other: &Owed| {
            let is_commit = matches!(other, Owed::Commit { cell, .. } if cell == owed.cell());
            is_commit && owed.jobs().iter().any(|job| other.jobs().contains(job))
        };
        matches!(owed, Owed::Commit { .. }) || !self.outbox.iter().any(is_its_commit)
    }

    fn store_outbox(&mut self) {
        self.effects.records.retain(|record| !matches!(record, Record::Outbox(_)));
        self.effects.records.push(Record::Outbox(self.outbox.clone()));
    }
}

impl Owed {
    pub(crate) fn cell(&self) -> &CellId {
        let (Self::Commit { cell, .. } | Self::Cancel { cell, .. } | Self::Amend { cell, .. }) = self;
        cell
    }

    /// Whether it has this cell drop this job, under an award that `is_meant`.
    pub(crate) fn cancels(&self, to: &CellId, it: &JobId, is_meant: impl Fn(Option<&NegotiationId>) -> bool) -> bool {
        matches!(self, Self::Cancel { cell, job, award, .. } if (cell, job) == (to, it) && is_meant(award.as_ref()))
    }

    pub(crate) fn amends(&self, job: &JobId) -> bool {
        matches!(self, Self::Amend { amendment, .. } if amendment.job == *job)
    }

    pub(crate) fn jobs(&self) -> &[JobId] {
        match self {
            Self::Commit { jobs, .. } => jobs,
            Self::Cancel { job, .. } => std::slice::from_ref(job),
            Self::Amend { amendment, .. } => std::slice::from_ref(&amendment.job),
        }
    }

    pub(crate) fn message(&self) -> ToCell {
        match self.clone() {
            Self::Commit { negotiation, jobs, .. } => ToCell::Commit { negotiation, jobs },
            Self::Cancel { job, award, .. } => ToCell::Cancel { job, award },
            Self::Amend { amendment, .. } => ToCell::Amend(amendment),
        }
    }
}
