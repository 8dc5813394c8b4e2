//! The award in two steps: the winners hold, the leader stores its decision, the winners commit.
//!
//! A negotiation for which no decision is stored counts as released, so a leader that restarts can answer any cell.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use common::event::What;
use common::protocol::{Bottleneck, HandOver, Timing, ToCell};
use common::status::{Award, Cause, Lateness, Move};
use common::{CellId, JobId, Length, NegotiationId, Now, Span};

use crate::machine::{Activity, Leader};
use crate::negotiation::Outcome;
use crate::record::{Owed, Record, Stage};

/// A hold may need a search and a write, so it gets so many times as long as a bid.
const HOLD_PATIENCE: u32 = 6;
const RESEND_AFTER: Duration = Duration::from_secs(1);

/// An award whose winners have been asked to hold.
#[derive(Debug)]
pub(crate) struct Holding {
    pub outcome: Outcome,
    pub awaited: BTreeSet<CellId>,
    pub deadline: Duration,
    bottlenecks: BTreeMap<JobId, Bottleneck>,
}

impl Leader {
    pub(crate) fn hold(&mut self, now: Now, outcome: Outcome) {
        for cell in &outcome.cells {
            let release = || ToCell::Release { negotiation: outcome.id.clone() };
            self.send(cell, outcome.holds.get(cell).cloned().map_or_else(release, ToCell::Hold));
        }
        if !outcome.holds.is_empty() {
            let (awaited, deadline) =
                (outcome.holds.keys().cloned().collect(), now.uptime + self.settings.answer_within * HOLD_PATIENCE);
            self.activity =
                Activity::Holding(Box::new(Holding { outcome, awaited, deadline, bottlenecks: BTreeMap::new() }));
        }
    }

    pub(crate) fn held(&mut self, now: Now, cell: &CellId, negotiation: NegotiationId, bottlenecks: Vec<Bottleneck>) {
        match &mut self.activity {
            Activity::Holding(holding) if holding.outcome.id == negotiation => {
                holding.awaited.remove(cell);
                holding
                    .bottlenecks
                    .extend(bottlenecks.into_iter().map(|bottleneck| (bottleneck.job.clone(), bottleneck)));
                if holding.awaited.is_empty() {
                    self.decide(now);
                }
            }
            _ => self.answer(cell, negotiation),
        }
    }

    /// Tells a cell that holds where it stands. While others have yet to hold, it is asked to say so again.
    pub(crate) fn answer(&mut self, cell: &CellId, negotiation: NegotiationId) {
        let message = match (&self.activity, self.owed_commit(cell, &negotiation)) {
            (_, Some(owed)) => Some(owed.message()),
            (Activity::Holding(holding), _) if holding.outcome.id == negotiation => {
                holding.outcome.holds.get(cell).cloned().map(ToCell::Hold)
            }
            _ => Some(ToCell::Release { negotiation }),
        };
        message.into_iter().for_each(|message| self.send(cell, message));
    }

    fn decide(&mut self, now: Now) {
        let Activity::Holding(holding) = std::mem::replace(&mut self.activity, Activity::Looking) else { return };
        let Holding { outcome, mut bottlenecks, .. } = *holding;
        let mut jobs: BTreeMap<CellId, Vec<JobId>> = outcome.holds.into_keys().map(|cell| (cell, Vec::new())).collect();
        for mut win in outcome.wins {
            let Some(number) = self.book.find(&win.job).map(|job| job.number) else { continue };
            if let Some(Lateness { cause: cause @ Cause::OtherJobs, .. }) = &mut win.explanation.late
                && let Some(Bottleneck { process, period, .. }) = bottlenecks.remove(&win.job)
            {
                *cause = Cause::Overload { process, period };
            }
            jobs.entry(win.award.cell.clone()).or_default().push(win.job);
            self.book.set_stage(number, Stage::Decided(win.award)).explanation = Some(win.explanation);
        }
        for HandOver { job, by } in outcome.hand_overs {
            if let Some((number, award)) =
                self.book.find(&job).and_then(|part| Some((part.number, part.award()?.clone())))
            {
                let promise = Some(award.promise.map_or(by, |promise| promise.min(by)));
                self.book.set_stage(number, Stage::Committed(Award { promise, ..award }));
            }
        }
        jobs.into_iter()
            .for_each(|(cell, jobs)| self.owe(now, Owed::Commit { cell, negotiation: outcome.id.clone(), jobs }));
    }

    pub(crate) fn committed(&mut self, now: Now, cell: &CellId, negotiation: &NegotiationId, timings: Vec<Timing>) {
        let Some(owed) = self.owed_commit(cell, negotiation).cloned() else { return };
        let Owed::Commit { jobs, .. } = &owed else { return };
        let by_job: BTreeMap<&JobId, &Timing> = timings.iter().map(|timing| (&timing.job, timing)).collect();
        let mut orders = BTreeSet::new();
        for job in jobs {
            let Some(record) = self.book.find(job) else { continue };
            let (number, Stage::Decided(award)) = (record.number, record.stage.clone()) else { continue };
            orders.insert(record.order);
            if let Some(&timing) = by_job.get(job) {
                self.confirm(now, number, award, timing.clone());
            } else {
                self.book.set_stage(number, Stage::Waiting);
                self.tell(
                    now,
                    Some(negotiation),
                    What::Reopened { reason: format!("{cell} could not commit to {job}") },
                );
            }
        }
        let moves = self.retimed(now, cell, Some(negotiation), timings);
        for order in orders.into_iter().filter(|_| !moves.is_empty()) {
            self.book.change_order(order).moved.extend(moves.iter().cloned());
        }
        self.discharge(&owed);
        self.look_for_work();
    }

    /// Marks a job as awarded, with the times that its cell has committed to.
    fn confirm(&mut self, now: Now, number: usize, offered: Award, timing: Timing) {
        let (award, moved) = follow(&offered, timing);
        let record = self.book.set_stage(number, Stage::Committed(award.clone()));
        let (job, lateness) = (record.job.id.clone(), record.job.lateness(award.delivery));
        if let Some(explanation) = &mut record.explanation {
            let cause = explanation.late.take().map_or(Cause::OtherJobs, |late| late.cause);
            explanation.late = (lateness > Length::ZERO).then_some(Lateness { by: lateness, cause });
            explanation.delivery = award.delivery;
        }
        let Award { negotiation, cell, price, delivery, .. } = award;
        self.tell(now, Some(&negotiation), What::Awarded { job, cell, price, delivery, lateness });
        if !moved.promise_kept {
            self.tell(now, Some(&negotiation), What::Moved(moved));
        }
    }

    /// Takes up a cell's timings for its jobs, and tells of those that have moved.
    pub(crate) fn retimed(
        &mut self,
        now: Now,
        cell: &CellId,
        cause: Option<&NegotiationId>,
        timings: Vec<Timing>,
    ) -> Vec<Move> {
        let mut moves = Vec::new();
        for timing in timings {
            let Some(record) = self.book.find(&timing.job) else { continue };
            let Some(before) = record.award().filter(|award| award.cell == *cell) else { continue };
            let (after, moved) = follow(before, timing);
            if after != *before {
                self.book.set_stage(record.number, Stage::Committed(after));
            }
            if moved.from != moved.to {
                self.tell(now, cause, What::Moved(moved.clone()));
                moves.push(moved);
            }
        }
        moves
    }

    fn owed_commit(&self, to: &CellId, of: &NegotiationId) -> Option<&Owed> {
        self.outbox
            .iter()
            .find(|owed| matches!(owed, Owed::Commit { cell, negotiation, .. } if (cell, negotiation) == (to, of)))
    }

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

    pub(crate) fn discharge(&mut self, owed: &Owed) {
        if self.outbox.contains(owed) {
            self.outbox.retain(|other| other != owed);
            self.store_outbox();
        }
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

    /// A cancellation waits for its job's commit, which it must not overtake.
    fn is_sendable(&self, owed: &Owed) -> bool {
        let Owed::Cancel { job, .. } = owed else { return true };
        !self.outbox.iter().any(|other| matches!(other, Owed::Commit { jobs, .. } if jobs.contains(job)))
    }

    fn store_outbox(&mut self) {
        self.effects.records.retain(|record| !matches!(record, Record::Outbox(_)));
        self.effects.records.push(Record::Outbox(self.outbox.clone()));
    }
}

impl Owed {
    fn message(&self) -> ToCell {
        match self.clone() {
            Self::Commit { negotiation, jobs, .. } => ToCell::Commit { negotiation, jobs },
            Self::Cancel { job, .. } => ToCell::Cancel { job },
        }
    }
}

/// The award with a cell's new times. A promise that is broken gives way to the new delivery.
fn follow(award: &Award, timing: Timing) -> (Award, Move) {
    let Timing { job, start, delivery, operations } = timing;
    let (from, to) = (Span::new(award.start, award.delivery), Span::new(start, delivery));
    let promise_kept = award.promise.is_none_or(|promise| delivery <= promise);
    let promise = award.promise.map(|promise| promise.max(delivery));
    (
        Award { start, delivery, promise, operations, ..award.clone() },
        Move { job, cell: award.cell.clone(), from, to, promise_kept },
    )
}
