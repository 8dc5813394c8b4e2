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
use crate::negotiation::{Outcome, Win};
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

    /// Why the award that is held no longer fits what the cells have reported since the bidding began, if so.
    fn objection(&self) -> Option<String> {
        let Activity::Holding(holding) = &self.activity else { return None };
        let Outcome { wins, hand_overs, .. } = &holding.outcome;
        let award = |job: &JobId| self.book.find(job)?.award();
        let is_delayed = |part: &&HandOver| award(&part.job).is_some_and(|award| award.delivery > part.by);
        let is_better_off =
            |win: &&Win| award(&win.job).is_some_and(|old| old.promise.is_some() && old.kept_by() < win.award.delivery);
        let delayed = hand_overs.iter().find(is_delayed).map(|part| format!("the part {} is delayed", part.job));
        delayed.or_else(|| {
            wins.iter().find(is_better_off).map(|win| format!("{} now arrives sooner where it is", win.job))
        })
    }

    fn decide(&mut self, now: Now) {
        if let Some(reason) = self.objection() {
            return self.reopen(now, reason);
        }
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
                Some(&timing) => self.confirm(now, number, award, timing),
                None => {
                    self.publish_again(number, Occasion::Outage);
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
    fn confirm(&mut self, now: Now, number: usize, offered: Award, timing: &Timing) {
        let Timing { job, start, delivery, reached, operations, .. } = timing.clone();
        let award = Award { start, delivery, operations, ..offered.clone() };
        let record = self.book.set_stage(number, Stage::Committed(award.clone()));
        record.reached = reached;
        let (lateness, had_slipped) = (record.job.lateness(delivery), record.slip.is_some());
        let what = What::Awarded { job, cell: award.cell.clone(), price: award.price, delivery, lateness };
        self.tell(now, Some(&award.negotiation), what);
        self.follow_promise(now, number, &award, Occasion::Outage, false);
        if had_slipped || self.has_looser_terms(now, &award.cell, timing) {
            // The cell has the date that it offered, or one that a restored leader has lost, and not what was promised.
            self.amend(now, number);
        }
        let is_of_another_plan = |&assembly: &usize| {
            self.book[assembly].stage.award().is_some_and(|its_own| its_own.negotiation != award.negotiation)
        };
        let is_news = had_slipped || self.book.assemblies_of(number).iter().any(is_of_another_plan);
        if is_news || award.kept_by() != offered.kept_by() {
            self.move_assemblies(now, number);
        }
    }
}
