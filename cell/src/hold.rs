//! The first step of an award: the cell fits the jobs into its schedule, and reserves them until it hears the decision.

use common::protocol::{Hold, Promise, Tender, ToLeader};
use common::{JobId, LeaderId, Length, Load, NegotiationId, Now, Occasion};

use crate::desk::{Desk, Fitted};
use crate::fitting::{Attempt, AwardStep, Fit};
use crate::ledger::{Entry, Holding, Record};
use crate::machine::{ASK_AFTER, Cell};

impl Cell {
    pub(crate) fn holds(&self, leader: &LeaderId, negotiation: &NegotiationId) -> bool {
        self.holding.as_ref().is_some_and(|holding| (&holding.leader, &holding.negotiation) == (leader, negotiation))
    }

    /// Whether an award that is held, or is being fitted, counts on the schedule as it is.
    pub(crate) fn is_reserved(&self) -> bool {
        self.holding.is_some() || self.fitting.is_some()
    }

    /// Begins to fit the jobs: on the schedule that was offered if that still stands, or else on a new one.
    pub(crate) fn hold(&mut self, now: Now, leader: &LeaderId, desk: Box<Desk>, is_current: bool, hold: Hold) {
        let tender = desk.tender.clone();
        if hold.promises.is_empty() && tender.hand_overs.is_empty() {
            self.finish_hold(now, leader, hold, &tender, Some(Fitted::default()), false);
        } else if !is_current || now.floor > tender.not_before {
            self.hold_anew(now, leader, hold, tender, Attempt::FIRST);
        } else if self.check_hold(now, leader, &hold, &tender) {
            let fit = Fit::AsOffered { desk, offer: hold.offer, promises: hold.promises.clone() };
            self.start_fitting(now, leader, AwardStep::Hold(hold, tender), Attempt::FIRST, fit);
        }
    }

    pub(crate) fn hold_anew(&mut self, now: Now, leader: &LeaderId, hold: Hold, tender: Tender, attempt: Attempt) {
        if self.check_hold(now, leader, &hold, &tender) {
            let not_before = if now.floor <= tender.not_before { tender.not_before } else { now.after(attempt.notice) };
            let tender = Tender { not_before, displace: false, ..tender };
            let fit = self.fit_anew(leader, tender.clone(), vec![hold.promises.clone()]);
            self.start_fitting(now, leader, AwardStep::Hold(hold, tender), attempt, fit);
        }
    }

    /// Stores the hold and confirms it, or refuses it. A `stale` one is timed anew when it is committed.
    pub(crate) fn finish_hold(
        &mut self,
        now: Now,
        leader: &LeaderId,
        hold: Hold,
        tender: &Tender,
        fitted: Option<Fitted>,
        stale: bool,
    ) {
        if !self.check_hold(now, leader, &hold, tender) {
            return;
        }
        let Hold { negotiation, promises, gives_up, .. } = hold;
        let Some(Fitted { new, earlier }) = fitted else {
            return self.refuse(leader, negotiation, "its schedule has changed, and these dates no longer fit");
        };

        let load = Load::new(&self.plant, new.iter().chain(&earlier).map(|entry| &entry.planned));
        let ready =
            |entry: &Entry| entry.job.release.map_or(tender.not_before, |release| release.max(tender.not_before));
        let late: Vec<&JobId> = (promises.iter().map(|promise| (&tender.jobs[promise.job as usize], promise.by)))
            .filter_map(|(job, by)| (job.lateness(by?) > Length::ZERO).then_some(&job.id))
            .collect();
        let bottlenecks = (new.iter().filter(|entry| late.contains(&&entry.job.id)))
            .filter_map(|entry| load.bottleneck(&entry.job, entry.tick, &entry.planned, ready(entry)))
            .collect();
        tracing::info!(%negotiation, jobs = new.len(), "holding");
        let is_given_up = |entry: &Entry| entry.leader == *leader && gives_up.contains(&entry.job.id);
        let changed = self.changed(earlier).into_iter().map(|e| Entry { withheld: is_given_up(&e), ..e }).collect();
        self.withhold(is_given_up);
        let (leader, not_before) = (leader.clone(), tender.not_before);
        self.set_holding(Some(Holding { leader, negotiation, not_before, stale, new, changed, bottlenecks }));
        self.ask_at = now.uptime + ASK_AFTER;
        self.confirm_hold();
    }

    /// False if the cell cannot hold, whatever a search finds. It has then refused.
    fn check_hold(&mut self, now: Now, leader: &LeaderId, hold: &Hold, tender: &Tender) -> bool {
        let is_movable = |job| self.ledger.get(leader, job).is_some_and(|entry| entry.is_movable(now.floor));
        let is_in_ledger = |promise: &Promise| {
            tender.jobs.get(promise.job as usize).is_some_and(|job| self.ledger.get(leader, &job.id).is_some())
        };
        let reason = if self.is_reserved() {
            "it is holding for another award"
        } else if !hold.gives_up.iter().all(is_movable) {
            "a job that it was to give up has started"
        } else if self.draining && !hold.promises.is_empty() {
            "it is draining"
        } else if hold.promises.iter().any(is_in_ledger) {
            "it has one of these jobs already"
        } else {
            return true;
        };
        self.refuse(leader, hold.negotiation.clone(), reason);
        false
    }

    pub(crate) fn confirm_hold(&mut self) {
        if let Some(Holding { leader, negotiation, bottlenecks, .. }) = &self.holding {
            let held = ToLeader::Held { negotiation: negotiation.clone(), bottlenecks: bottlenecks.clone() };
            self.effects.messages.push((leader.clone(), held));
        }
    }

    pub(crate) fn refuse(&mut self, leader: &LeaderId, negotiation: NegotiationId, reason: &str) {
        tracing::debug!(%negotiation, "refused: {reason}");
        self.effects.messages.push((leader.clone(), ToLeader::Refused { negotiation, reason: reason.to_owned() }));
    }

    pub(crate) fn release(&mut self, now: Now, leader: &LeaderId, negotiation: &NegotiationId) {
        if self.is_fitting(leader, negotiation) {
            self.fitting = None;
        }
        if self.holds(leader, negotiation) {
            tracing::info!(%negotiation, "the hold is released");
            self.set_holding(None);
            self.end_withholding(now, |entry| entry);
        }
    }

    /// Settles the `fate` of the jobs that were withheld. They have not started, whatever the clock says.
    pub(crate) fn end_withholding(&mut self, now: Now, fate: impl Fn(Entry) -> Entry) {
        if self.ledger.entries().iter().any(|entry| entry.withheld) {
            let mut draft = self.draft();
            draft.entries = draft.entries.into_iter().map(|e| if e.withheld { fate(e) } else { e }).collect();
            self.revise_anyway(now, Occasion::Award, draft);
            self.withhold(|_| false);
        }
    }

    fn withhold(&mut self, is_withheld: impl Fn(&Entry) -> bool) {
        let changed = self.ledger.entries().iter().filter(|entry| entry.withheld != is_withheld(entry));
        for entry in changed.map(|entry| Entry { withheld: !entry.withheld, ..entry.clone() }).collect::<Vec<_>>() {
            self.set_entry(entry);
        }
    }

    pub(crate) fn set_holding(&mut self, holding: Option<Holding>) {
        self.effects.records.push(Record::Holding(holding.clone()));
        self.holding = holding;
    }
}
