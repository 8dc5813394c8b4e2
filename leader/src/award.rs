//! The award in two steps: the winners hold, the leader stores its decision, the winners commit.
//!
//! A negotiation for which no decision is stored counts as released, so a leader that restarts can answer any cell.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use common::event::What;
use common::protocol::{Bottleneck, HandOver, Timing, ToCell};
use common::status::{Award, Cause, Lateness};
use common::{CellId, JobId, NegotiationId, Now, Occasion, Policy};

use crate::machine::{Activity, Leader};
use crate::negotiation::Outcome;
use crate::record::{Owed, Stage};

/// A hold may need a search and a write, so it gets so many times as long as a bid.
const HOLD_PATIENCE: u32 = 6;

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
                self.bench.clear(cell);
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
            // Its hold may be part of an award that the leader has forgotten.
            _ if self.is_in_question(cell) || self.must_drop_first(cell) => None,
            _ => Some(ToCell::Release { negotiation }),
        };
        message.into_iter().for_each(|message| self.send(cell, message));
    }

    fn decide(&mut self, now: Now) {
        let Activity::Holding(holding) = std::mem::replace(&mut self.activity, Activity::Looking) else { return };
        let Holding { outcome, mut bottlenecks, .. } = *holding;
        let mut jobs: BTreeMap<CellId, Vec<JobId>> = outcome.holds.into_keys().map(|cell| (cell, Vec::new())).collect();
        let mut has_new_jobs = false;
        for mut win in outcome.wins {
            let Some(record) = self.book.find(&win.job) else { continue };
            let (number, old, slip) = (record.number, record.award().cloned(), record.slip);
            if let Some(Lateness { cause: cause @ Cause::OtherJobs, .. }) = &mut win.explanation.late
                && let Some(Bottleneck { process, period, .. }) = bottlenecks.remove(&win.job)
            {
                *cause = Cause::Overload { process, period };
            }
            old.iter().for_each(|old| self.transfer(now, old, &mut win));
            has_new_jobs |= old.is_none();
            win.award.promise = slip.map(|slip| slip.promise).or(win.award.promise);
            // What its cells were yet to hear of an earlier award must not undo this one.
            let is_outdated = |owed: &Owed| match owed {
                Owed::Cancel { cell, job, .. } => (cell, job) == (&win.award.cell, &win.job),
                Owed::Amend { amendment, .. } => amendment.job == win.job,
                Owed::Commit { .. } => false,
            };
            self.forgive(is_outdated);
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
        if has_new_jobs && self.settings.policy == Policy::Complete {
            self.moves.want(1);
        }
        jobs.into_iter()
            .for_each(|(cell, jobs)| self.owe(now, Owed::Commit { cell, negotiation: outcome.id.clone(), jobs }));
    }

    pub(crate) fn committed(&mut self, now: Now, cell: &CellId, negotiation: &NegotiationId, timings: Vec<Timing>) {
        let Some(owed) = self.owed_commit(cell, negotiation).cloned() else { return };
        self.forgive(|other| *other == owed);
        let by_job: BTreeMap<&JobId, &Timing> = timings.iter().map(|timing| (&timing.job, timing)).collect();
        let mut orders = BTreeSet::new();
        for job in owed.jobs() {
            let Some(record) = self.book.find(job) else { continue };
            let (number, order, Stage::Decided(award)) = (record.number, record.order, record.stage.clone()) else {
                continue;
            };
            match by_job.get(job) {
                _ if award.negotiation != *negotiation => continue,
                Some(&timing) => self.confirm(now, number, award, timing.clone()),
                None => {
                    self.book.set_stage(number, Stage::Waiting);
                    let reason = format!("{cell} could not commit to {job}");
                    self.tell(now, Some(negotiation), What::Reopened { reason });
                }
            }
            orders.insert(order);
        }
        let moves = self.retimed(now, cell, Some(negotiation), Occasion::Award, timings);
        orders.into_iter().filter(|_| !moves.is_empty()).for_each(|order| self.book.note_moves(order, &moves));
        self.look_for_work();
    }

    /// Marks a job as awarded, with the times that its cell has committed to.
    fn confirm(&mut self, now: Now, number: usize, offered: Award, timing: Timing) {
        let Timing { job, start, delivery, reached, operations, .. } = timing;
        let award = Award { start, delivery, operations, ..offered.clone() };
        let record = self.book.set_stage(number, Stage::Committed(award.clone()));
        record.reached = reached;
        let (lateness, had_slipped) = (record.job.lateness(delivery), record.slip.is_some());
        let what = What::Awarded { job, cell: award.cell.clone(), price: award.price, delivery, lateness };
        self.tell(now, Some(&award.negotiation), what);
        self.follow_promise(now, number, &award, Occasion::Outage, false);
        if had_slipped {
            // The cell was given the date that it offered, and is to strive for the one that was promised.
            self.amend(now, number);
        }
        if had_slipped || award.kept_by() != offered.kept_by() {
            self.move_assemblies(now, number);
        }
    }
}
