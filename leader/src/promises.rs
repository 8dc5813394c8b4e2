//! Follows the promises once they are made: which are at risk, broken or mended, and what that does to assemblies.

use std::collections::HashSet;

use common::event::What;
use common::protocol::{Amendment, Report, Timing};
use common::status::{Award, Cause, Lateness, Move, Slip, State};
use common::{CellId, Job, JobId, Length, NegotiationId, Now, Occasion, Span, Time};

use crate::machine::Leader;
use crate::record::{JobRecord, Owed, Stage};

impl Leader {
    pub(crate) fn reported(&mut self, now: Now, cell: &CellId, report: Report) {
        let Report { timings, revision, replanning, draining, .. } = report;
        if let Some(revision) = revision.filter(|revision| !revision.disturbance.is_none()) {
            self.tell(now, None, What::Revised { cell: cell.clone(), revision });
        }
        let _ = if replanning { self.replanning.insert(cell.clone()) } else { self.replanning.remove(cell) };
        self.set_draining(now, cell, draining);

        // A job that the cell no longer lists is finished, whatever it last said of it.
        let listed: HashSet<&JobId> = timings.iter().map(|timing| &timing.job).collect();
        let is_left_out = |job: &&JobRecord| {
            job.reached.is_some()
                && job.award().is_some_and(|award| award.cell == *cell)
                && !listed.contains(&job.job.id)
        };
        if !self.is_in_question(cell) {
            let finished: Vec<usize> = self.book.jobs().filter(is_left_out).map(|job| job.number).collect();
            finished.into_iter().for_each(|number| self.book.change(number).reached = None);
        }
        let why = revision.map_or(Occasion::Outage, |revision| revision.occasion);
        self.retimed(now, cell, None, why, timings);
        if why == Occasion::MachineUp {
            self.moves.want(1);
        }
        self.look_for_work();
    }

    /// Takes up a cell's timings for its jobs, and tells of those that have moved.
    pub(crate) fn retimed(
        &mut self,
        now: Now,
        cell: &CellId,
        cause: Option<&NegotiationId>,
        why: Occasion,
        timings: Vec<Timing>,
    ) -> Vec<Move> {
        let mut moves = Vec::new();
        for Timing { job, start, delivery, reached, operations, .. } in timings {
            let Some(record) = self.book.find(&job) else { continue };
            let Some(before) = record.award().filter(|award| award.cell == *cell).cloned() else { continue };
            let (number, after) = (record.number, Award { start, delivery, operations, ..before.clone() });
            if after != before || record.reached != reached {
                self.book.set_stage(number, Stage::Committed(after.clone())).reached = reached;
            }
            let (from, to) = (Span::new(before.start, before.delivery), Span::new(start, delivery));
            if from != to {
                let promise_kept = before.promise.is_none() || delivery <= before.kept_by();
                let moved = Move { job, cell: cell.clone(), from, to, promise_kept };
                self.tell(now, cause, What::Moved(moved.clone()));
                moves.push(moved);
            }
            self.follow_promise(now, number, &after, why, delivery > before.delivery);
            if after.kept_by() != before.kept_by() {
                self.move_assemblies(now, number);
            }
        }
        moves
    }

    /// Tells if a promise has come to be at risk or is mended. One that is broken is at risk anew if it `worsens`.
    pub(crate) fn follow_promise(&mut self, now: Now, number: usize, award: &Award, why: Occasion, worsens: bool) {
        let (job, delivery) = (self.book[number].job.id.clone(), award.delivery);
        let missed = award.promise.filter(|&promise| promise < delivery);
        match (missed, self.book[number].slip) {
            (Some(promise), slip) if slip.is_none_or(|slip| slip.promise != promise || slip.broken && worsens) => {
                let slip = Slip { promise, why, broken: false };
                self.book.change(number).slip = Some(slip);
                self.tell(now, None, What::Slipped { job, slip, delivery });
                self.moves.want_urgently();
            }
            (None, Some(_)) => {
                self.book.change(number).slip = None;
                self.tell(now, None, What::Mended { job, cell: award.cell.clone(), delivery });
            }
            _ => {}
        }
        self.keep_explanation_true(number, delivery);
    }

    fn keep_explanation_true(&mut self, number: usize, delivery: Time) {
        let JobRecord { job, explanation, slip, .. } = &self.book[number];
        let Some(old) = explanation else { return };
        let cause = slip.map(|slip| Cause::Slipped { why: slip.why }).or(old.late.clone().map(|late| late.cause));
        let by = job.lateness(delivery);
        let late = (by > Length::ZERO).then(|| Lateness { by, cause: cause.unwrap_or(Cause::OtherJobs) });
        if (old.delivery, &old.late) != (delivery, &late)
            && let Some(explanation) = &mut self.book.change(number).explanation
        {
            (explanation.delivery, explanation.late) = (delivery, late);
        }
    }

    /// The promises that are at risk are broken, once neither their cells nor any other can do more for them.
    pub(crate) fn concede(&mut self, now: Now) {
        let lost = |job: &JobRecord| {
            let award = job.award().filter(|award| !self.replanning.contains(&award.cell))?;
            Some((job.number, Slip { broken: true, ..job.slip.filter(|slip| !slip.broken)? }, award.delivery))
        };
        for (number, slip, delivery) in self.book.jobs().filter_map(lost).collect::<Vec<_>>() {
            self.book.change(number).slip = Some(slip);
            self.tell(now, None, What::Slipped { job: self.book[number].job.id.clone(), slip, delivery });
        }
    }

    /// A part's hand-over has moved, and so does the release of each of its assemblies.
    pub(crate) fn move_assemblies(&mut self, now: Now, part: usize) {
        for assembly in self.book.assemblies_of(part).to_vec() {
            let job = self.book[assembly].job.id.clone();
            if self.is_at_stake(&job) {
                self.reopen(now, format!("a part of {job} has moved"));
            }
            self.amend(now, assembly);
        }
    }

    /// Whether a cell would start a job sooner than the book allows, or deliver it later, and no amendment is on
    /// its way.
    pub(crate) fn has_looser_terms(&self, now: Now, cell: &CellId, timing: &Timing) -> bool {
        let Some(record) = self.book.find(&timing.job) else { return false };
        let Some(award) = record.award().filter(|award| award.cell == *cell) else { return false };
        let may_be_late = award.promise.is_some_and(|promise| timing.promise.is_none_or(|its_own| its_own > promise));
        let is_looser = match record.state(now.floor) {
            State::Awarded => may_be_late || timing.release < self.release_of(now, &record.job),
            state => may_be_late && state == State::Running,
        };
        is_looser && !self.outbox.iter().any(|owed| owed.amends(&timing.job))
    }

    /// Sends a job's cell its terms as they are now.
    pub(crate) fn amend(&mut self, now: Now, number: usize) {
        let record = &self.book[number];
        let Some(award) = record.stage.award() else { return };
        let (job, release) = (record.job.id.clone(), self.release_of(now, &record.job));
        let (cell, award) = (award.cell.clone(), Some(award.negotiation.clone()));
        self.counters.amendments += 1;
        let (number, promise, weight) = (self.counters.amendments, record.target(), record.job.weight);
        let amendment = Amendment { job, award, number, release, promise, weight };
        self.forgive(|owed| owed.amends(&amendment.job));
        self.owe(now, Owed::Amend { cell, amendment });
    }

    /// A cell that had these terms already has sent no report, and the promise may be new all the same.
    pub(crate) fn amended(&mut self, now: Now, cell: &CellId, amendment: Amendment) {
        let booked = self.book.find(&amendment.job).and_then(|job| Some((job.number, job.award()?.clone())));
        let amend = Owed::Amend { cell: cell.clone(), amendment };
        if self.confirmed(|owed| *owed == amend)
            && let Some((number, award)) = booked
        {
            self.follow_promise(now, number, &award, Occasion::OrderChanged, false);
        }
    }

    /// When a job may start: at its own release, and once all its parts can be counted on.
    pub(crate) fn release_of(&self, now: Now, job: &Job) -> Option<Time> {
        let handed_over = |part: &JobRecord| match &part.stage {
            Stage::Committed(award) if part.state(now.floor) == State::Done => Some(award.delivery),
            Stage::Committed(award) | Stage::Decided(award) => Some(award.kept_by()),
            _ => part.slip.map(|slip| slip.promise),
        };
        job.after.iter().filter_map(|part| self.book.find(part)).map(handed_over).fold(job.release, Option::max)
    }
}
