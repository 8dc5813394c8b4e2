//! How leaders change a cell's schedule: it holds and then commits an award, drops a cancelled job, or amends one.

use std::time::Duration;

use common::protocol::{Amendment, HandOver, Hold, JobIndex, Promise, Tender, ToLeader};
use common::status::State;
use common::{JobId, LeaderId, Length, Load, NegotiationId, Now, Occasion, Policy};

use crate::desk::{Brief, Desk, Fitted};
use crate::ledger::{Entry, Holding, Record};
use crate::machine::{ASK_AFTER, Cell};
use crate::settings::Settings;

/// When a schedule is made anew on a running clock, what is about to start stays as it is.
const NOTICE: Duration = Duration::from_secs(2);

impl Cell {
    pub(crate) fn holds(&self, leader: &LeaderId, negotiation: &NegotiationId) -> bool {
        self.holding.as_ref().is_some_and(|holding| (&holding.leader, &holding.negotiation) == (leader, negotiation))
    }

    /// Reserves the jobs: on the schedule that was offered if that still stands, or else on a new one.
    pub(crate) fn hold(&mut self, now: Now, leader: &LeaderId, desk: Desk, is_current: bool, hold: Hold) {
        let Hold { negotiation, offer, promises, gives_up } = hold;
        let mut tender = desk.tender.clone();
        let jobs = || promises.iter().filter_map(|promise| tender.jobs.get(promise.job as usize));
        let is_movable = |job| self.ledger.get(leader, job).is_some_and(|entry| entry.is_movable(now.floor));
        if self.holding.is_some() {
            return self.refuse(leader, negotiation, "it is holding for another award");
        } else if !gives_up.iter().all(is_movable) {
            return self.refuse(leader, negotiation, "a job that it was to give up has started");
        } else if self.draining && !promises.is_empty() {
            return self.refuse(leader, negotiation, "it is draining");
        } else if jobs().any(|job| self.ledger.get(leader, &job.id).is_some()) {
            return self.refuse(leader, negotiation, "it has one of these jobs already");
        }
        let fitted = if promises.is_empty() && tender.hand_overs.is_empty() {
            Some(Fitted::default())
        } else if is_current && now.floor <= tender.not_before {
            desk.fit(offer, &promises)
        } else {
            tender.not_before = if now.floor <= tender.not_before { tender.not_before } else { now.after(NOTICE) };
            self.desk(leader, Tender { displace: false, ..tender.clone() }).fit(None, &promises)
        };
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
        self.set_holding(Some(Holding { leader, negotiation, not_before, stale: false, new, changed, bottlenecks }));
        self.ask_at = now.uptime + ASK_AFTER;
        self.confirm_hold();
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
        if self.holds(leader, negotiation) {
            tracing::info!(%negotiation, "the hold is released");
            self.set_holding(None);
            self.end_withholding(now, |entry| entry);
        }
    }

    /// Puts the held schedule in force. A repeat only answers again.
    pub(crate) fn commit(&mut self, now: Now, leader: &LeaderId, negotiation: NegotiationId, jobs: &[JobId]) {
        let holding = self.holding.clone().filter(|_| self.holds(leader, &negotiation));
        let is_new = holding.is_some();
        if let Some(holding) = holding {
            let entries = match now.floor <= holding.not_before && !holding.stale {
                true => holding.new.into_iter().chain(holding.changed).collect(),
                false => self.timed_anew(now, holding),
            };
            tracing::info!(%negotiation, jobs = jobs.len(), "committed");
            self.set_holding(None);
            self.put_in_force(now, entries, Occasion::Award, true, Some(leader));
        }
        self.confirm_commit(now, leader, negotiation, jobs, &[]);
        if is_new {
            self.end_withholding(now, |entry| entry.cut_short(0));
            self.book_maintenance(now);
            if self.settings.policy == Policy::Complete {
                self.replanning.want(Occasion::Award, &self.settings);
            }
        }
    }

    /// Settles the `fate` of the jobs that were withheld. They have not started, whatever the clock says.
    fn end_withholding(&mut self, now: Now, fate: impl Fn(Entry) -> Entry) {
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

    /// The floor has moved on from the schedule that the hold stood on, so the new jobs are fitted in from now:
    /// within their promises if they can be, and else as little late as they can. Earlier promises stand.
    fn timed_anew(&self, now: Now, holding: Holding) -> Vec<Entry> {
        let Holding { leader, negotiation, new, changed, .. } = holding;
        if new.is_empty() && changed.is_empty() {
            return Vec::new();
        }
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
            ..Tender::empty(now.after(NOTICE))
        };
        let fit = |firm: bool| {
            let promise = |(job, entry): (JobIndex, &Entry)| Promise {
                job,
                price: entry.price,
                release: entry.job.release,
                by: entry.kept_by().filter(|_| firm),
            };
            self.desk(&leader, tender.clone()).fit(None, &(0..).zip(&new).map(promise).collect::<Vec<_>>())
        };
        // If even that fails, the answer lacks these jobs, and the leader publishes them again.
        let Some(mut fitted) = fit(true).or_else(|| fit(false)) else { return Vec::new() };
        for (entry, held) in fitted.new.iter_mut().zip(&new) {
            entry.job.due = held.job.due;
        }
        fitted.new.into_iter().chain(self.changed(fitted.earlier)).collect()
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

    pub(crate) fn set_holding(&mut self, holding: Option<Holding>) {
        self.effects.records.push(Record::Holding(holding.clone()));
        self.holding = holding;
    }

    fn desk(&self, leader: &LeaderId, tender: Tender) -> Desk {
        Desk::open(Brief { settings: Settings { threads: 1, ..self.settings.clone() }, ..self.brief(leader, tender) })
    }
}
