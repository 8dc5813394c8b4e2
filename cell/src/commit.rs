//! How leaders change a cell's schedule: it commits an award that it holds, drops a cancelled job, or amends one.

use common::protocol::{Amendment, HandOver, JobIndex, Promise, Tender, ToLeader};
use common::status::State;
use common::{JobId, LeaderId, Length, NegotiationId, Now, Occasion, Policy, Time};

use crate::desk::Fitted;
use crate::fitting::{Attempt, AwardStep};
use crate::ledger::{Entry, Holding};
use crate::machine::Cell;

impl Cell {
    /// Puts the held schedule in force, or begins to time it anew. A repeat of a finished commit only answers again.
    pub(crate) fn commit(&mut self, now: Now, leader: &LeaderId, negotiation: NegotiationId, jobs: Vec<JobId>) {
        let Some(holding) = self.holding.as_ref().filter(|_| self.holds(leader, &negotiation)) else {
            return self.confirm_commit(now, leader, negotiation, &jobs, &[]);
        };
        let still_stands = now.floor <= holding.not_before && !holding.stale;
        if still_stands || holding.new.is_empty() && holding.changed.is_empty() {
            let entries = holding.new.iter().chain(&holding.changed).cloned().collect();
            self.finish_commit(now, leader, negotiation, &jobs, entries);
        } else {
            self.commit_anew(now, jobs, Attempt::FIRST);
        }
    }

    /// The floor has moved on from the schedule that the hold stood on, so the new jobs are fitted in from now:
    /// within their promises if they can be, and else as little late as they can. Earlier promises stand.
    pub(crate) fn commit_anew(&mut self, now: Now, jobs: Vec<JobId>, attempt: Attempt) {
        let Some(Holding { leader, negotiation, new, changed, .. }) = self.holding.clone() else { return };
        let own_parts = changed.iter().filter(|entry| entry.leader == leader).filter_map(|entry| {
            let in_force = self.ledger.get(&leader, &entry.job.id)?;
            let by = entry.job.due.filter(|&by| by >= in_force.planned.delivery)?;
            Some(HandOver { job: entry.job.id.clone(), by })
        });
        let tender = Tender {
            tick: new.first().map_or(Length::SECOND, |entry| entry.tick),
            jobs: new.iter().map(|entry| entry.job.clone()).collect(),
            hand_overs: own_parts.collect(),
            negotiation,
            ..Tender::empty(now.after(attempt.notice))
        };
        let promises = |firm: bool| {
            let promise = |(job, entry): (JobIndex, &Entry)| Promise {
                job,
                price: entry.price,
                release: entry.job.release,
                by: entry.kept_by().filter(|_| firm),
            };
            (0..).zip(&new).map(promise).collect()
        };
        let fit = self.fit_anew(&leader, tender, vec![promises(true), promises(false)]);
        self.start_fitting(now, &leader, AwardStep::Commit(jobs), attempt, fit);
    }

    /// What a commit that was timed anew changes. If no fit was found, the answer lacks the new jobs, and the leader
    /// publishes them again.
    pub(crate) fn entries_to_commit(
        &mut self,
        now: Now,
        fitted: Option<Fitted>,
        not_before: Time,
        is_overtaken: bool,
    ) -> Vec<Entry> {
        let Some((mut fitted, holding)) = fitted.zip(self.holding.as_ref()) else { return Vec::new() };
        for (entry, held) in fitted.new.iter_mut().zip(&holding.new) {
            entry.job.due = held.job.due;
        }
        let entries = match is_overtaken {
            true => self.merge(now, fitted, not_before),
            false => fitted.new.into_iter().chain(fitted.earlier).collect(),
        };
        self.changed(entries)
    }

    pub(crate) fn finish_commit(
        &mut self,
        now: Now,
        leader: &LeaderId,
        negotiation: NegotiationId,
        jobs: &[JobId],
        entries: Vec<Entry>,
    ) {
        tracing::info!(%negotiation, jobs = jobs.len(), "committed");
        self.set_holding(None);
        self.put_in_force(now, entries, Occasion::Award, true, Some(leader));
        self.confirm_commit(now, leader, negotiation, jobs, &[]);
        self.end_withholding(now, |entry| entry.cut_short(0));
        self.book_maintenance(now);
        if self.settings.policy == Policy::Complete {
            self.replanning.want(Occasion::Award, &self.settings);
        }
    }

    /// Drops what has not started. Other work stays where it is, unless a set-up changes.
    pub(crate) fn cancel(&mut self, now: Now, leader: &LeaderId, job: JobId, award: Option<NegotiationId>) {
        let (mut draft, follow_plan) = (self.draft(), self.settings.follow_plan);
        if let Some(entry) = draft.entry(leader, &job).filter(|entry| entry.answers_to(award.as_ref())) {
            let steps = 0..entry.planned.operations.len();
            let begun = steps
                .take_while(|&step| !entry.withheld && entry.state_of(step, now.floor, follow_plan) != State::Awarded)
                .count();
            *entry = entry.clone().cut_short(begun);
            tracing::info!("job {job} is cancelled");
            self.revise_anyway(now, Occasion::OrderChanged, draft);
        }
        self.effects.messages.push((leader.clone(), ToLeader::Cancelled { job, award }));
    }

    pub(crate) fn amend(&mut self, now: Now, leader: &LeaderId, amendment: Amendment) {
        let (mut draft, Amendment { job, award, number, release, promise, weight }) = (self.draft(), amendment.clone());
        let is_news = self.lines.get_mut(leader).is_none_or(|line| line.takes_amendment(&job, number));
        if let Some(Entry { job, .. }) = draft.entry(leader, &job).filter(|e| is_news && e.answers_to(award.as_ref())) {
            let occasion = if job.release == release { Occasion::OrderChanged } else { Occasion::PartMoved };
            (job.release, job.due, job.weight) = (release, promise, weight);
            self.revise_anyway(now, occasion, draft);
        }
        self.effects.messages.push((leader.clone(), ToLeader::Amended(amendment)));
    }
}
