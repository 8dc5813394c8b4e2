//! How a cell's schedule changes: it holds and then commits an award, or drops a cancelled job.

use common::protocol::{Hold, JobIndex, Promise, Tender, Timing, ToLeader};
use common::{JobId, LeaderId, Length, Load, NegotiationId, Now, Objective, Time};

use crate::desk::{Desk, Fitted};
use crate::ledger::{Entry, Holding, Record, check};
use crate::machine::{ASK_AFTER, Cell};

/// When a schedule is made anew on a running clock, what is about to start stays as it is.
const NOTICE: Length = Length::SECOND.times(2);

impl Cell {
    pub(crate) fn holds(&self, leader: &LeaderId, negotiation: &NegotiationId) -> bool {
        self.holding.as_ref().is_some_and(|holding| (&holding.leader, &holding.negotiation) == (leader, negotiation))
    }

    /// Reserves the jobs: on the schedule that was offered if that still stands, or else on a new one.
    pub(crate) fn hold(&mut self, now: Now, leader: &LeaderId, desk: Desk, is_current: bool, hold: Hold) {
        let Hold { negotiation, offer, promises } = hold;
        let mut tender = desk.tender.clone();
        let jobs = || promises.iter().filter_map(|promise| tender.jobs.get(promise.job as usize));
        if self.holding.is_some() {
            return self.refuse(leader, negotiation, "it is holding for another award");
        } else if jobs().any(|job| self.ledger.get(leader, &job.id).is_some()) {
            return self.refuse(leader, negotiation, "it has one of these jobs already");
        }
        let fitted = if is_current && now.floor <= tender.not_before {
            desk.fit(offer, &promises)
        } else {
            tender.not_before = if now.floor <= tender.not_before { tender.not_before } else { after_notice(now) };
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
        let (leader, changed) = (leader.clone(), self.changed(earlier));
        self.set_holding(Some(Holding {
            leader,
            negotiation,
            not_before: tender.not_before,
            new,
            changed,
            bottlenecks,
        }));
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

    pub(crate) fn release(&mut self, leader: &LeaderId, negotiation: &NegotiationId) {
        if self.holds(leader, negotiation) {
            tracing::info!(%negotiation, "the hold is released");
            self.set_holding(None);
        }
    }

    /// Puts the held schedule in force. A repeat only answers again.
    pub(crate) fn commit(&mut self, now: Now, leader: &LeaderId, negotiation: NegotiationId, jobs: &[JobId]) {
        if let Some(holding) = self.holding.clone().filter(|_| self.holds(leader, &negotiation)) {
            let entries = match now.floor <= holding.not_before {
                true => holding.new.into_iter().chain(holding.changed).collect(),
                false => self.timed_anew(now, holding),
            };
            tracing::info!(%negotiation, jobs = jobs.len(), "committed");
            self.set_holding(None);
            self.put_in_force(now, entries, Some(leader));
        }
        let mut timings = self.timings(now, leader);
        let finished =
            jobs.iter().filter_map(|job| self.ledger.get(leader, job)).filter(|e| e.planned.delivery < now.floor);
        timings.extend(finished.map(|entry| entry.timing(self.settings.share_schedule)));
        self.effects.messages.push((leader.clone(), ToLeader::Committed { negotiation, timings }));
    }

    /// The floor has followed the old schedule past the held one's start, so the new jobs are fitted in from now:
    /// within their promises if they can be, and else as little late as they can. Earlier promises stand.
    fn timed_anew(&self, now: Now, holding: Holding) -> Vec<Entry> {
        let Holding { leader, negotiation, new, changed, .. } = holding;
        let own_parts = changed.iter().filter(|entry| entry.leader == leader).filter_map(|entry| {
            let in_force = self.ledger.get(&leader, &entry.job.id)?;
            let by = entry.job.due.filter(|&by| by >= in_force.planned.delivery)?;
            Some(common::protocol::HandOver { job: entry.job.id.clone(), by })
        });
        let tender = Tender {
            tick: new.first().map_or(Length::SECOND, |entry| entry.tick),
            jobs: new.iter().map(|entry| entry.job.clone()).collect(),
            hand_overs: own_parts.collect(),
            ..own_tender(negotiation, after_notice(now))
        };
        let fit = |firm: bool| {
            let promise = |(job, entry): (JobIndex, &Entry)| Promise {
                job,
                price: entry.price,
                release: entry.job.release,
                by: entry.job.due.filter(|_| firm),
            };
            self.desk(&leader, tender.clone()).fit(None, &(0..).zip(&new).map(promise).collect::<Vec<_>>())
        };
        // If even that fails, the answer lacks these jobs, and the leader publishes them again.
        let Some(mut fitted) = fit(true).or_else(|| fit(false)) else { return Vec::new() };
        for (entry, held) in fitted.new.iter_mut().zip(&new) {
            entry.job.due = held.job.due.map(|promise| promise.max(entry.planned.delivery));
        }
        fitted.new.into_iter().chain(self.changed(fitted.earlier)).collect()
    }

    /// Drops what has not started. Other work stays where it is, unless a set-up changes.
    pub(crate) fn cancel(&mut self, now: Now, leader: &LeaderId, job: JobId) {
        if self.holding.is_some() {
            // The held schedule counts on this job. The leader asks again.
            return;
        }
        if let Some(mut entry) = self.ledger.get(leader, &job).filter(|entry| !entry.cancelled).cloned() {
            let begun = entry.planned.operations.iter().rposition(|operation| operation.taken_from() < now.floor);
            entry.planned.operations.truncate(begun.map_or(0, |last| last + 1));
            entry.job.operations.truncate(entry.planned.operations.len());
            if let Some(last) = begun {
                let done = entry.planned.operations[last].end + entry.job.operations[last].wait;
                entry.planned.delivery = done + self.plant.delivery_time;
            }
            tracing::info!("job {job} is cancelled");
            self.put_in_force(now, vec![Entry { cancelled: true, ..entry }], Some(leader));
            if check(&self.plant, &self.ledger.current(now.floor), now.floor).is_err() {
                let retimed = self.desk(leader, own_tender(job.as_str().into(), now.floor)).retime();
                self.put_in_force(now, self.changed(retimed), None);
            }
        }
        self.effects.messages.push((leader.clone(), ToLeader::Cancelled { job }));
    }

    pub(crate) fn report(&mut self, now: Now, leader: &LeaderId) {
        let timings = self.timings(now, leader);
        if !timings.is_empty() {
            self.effects.messages.push((leader.clone(), ToLeader::Report { timings }));
        }
    }

    fn timings(&self, now: Now, leader: &LeaderId) -> Vec<Timing> {
        let own = self.ledger.entries().iter().filter(|entry| entry.leader == *leader && !entry.cancelled);
        let unfinished = own.filter(|entry| entry.planned.delivery >= now.floor);
        unfinished.map(|entry| entry.timing(self.settings.share_schedule)).collect()
    }

    /// Stores the entries, and reports to their leaders, but for one who is about to be answered anyway.
    fn put_in_force(&mut self, now: Now, entries: Vec<Entry>, answered: Option<&LeaderId>) {
        let is_touched = |leader: &&LeaderId| Some(*leader) != answered && entries.iter().any(|e| e.leader == **leader);
        let touched: Vec<LeaderId> = self.leaders.iter().filter(is_touched).cloned().collect();
        for entry in entries {
            self.effects.records.push(Record::Entry(Box::new(entry.clone())));
            self.ledger.put(entry);
        }
        touched.iter().for_each(|leader| self.report(now, leader));
    }

    fn changed(&self, mut entries: Vec<Entry>) -> Vec<Entry> {
        entries.retain(|entry| self.ledger.get(&entry.leader, &entry.job.id) != Some(entry));
        entries
    }

    fn set_holding(&mut self, holding: Option<Holding>) {
        self.effects.records.push(Record::Holding(holding.clone()));
        self.holding = holding;
    }

    fn desk(&self, leader: &LeaderId, tender: Tender) -> Desk {
        let entries = self.ledger.current(tender.not_before);
        Desk::open(self.plant.clone(), leader.clone(), tender, entries, 1)
    }
}

fn after_notice(now: Now) -> Time {
    now.floor.rounded_up(Length::SECOND) + NOTICE
}

/// A tender with no jobs, for replanning that no leader called for.
fn own_tender(negotiation: NegotiationId, not_before: Time) -> Tender {
    let (objective, tick) = (Objective::Cost, Length::SECOND);
    Tender {
        negotiation,
        objective,
        tick,
        not_before,
        jobs: [].into(),
        hand_overs: Vec::new(),
        displace: false,
        seed: 0,
    }
}
