//! What a cell keeps for one connection to a leader, and the reports that it sends there until they are noted.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use common::protocol::{Report, Timing, ToLeader, serial};
use common::status::State;
use common::{Disturbance, JobId, LeaderId, NegotiationId, Now, Occasion, Revision};

use crate::ledger::Entry;
use crate::machine::Cell;

const REPORT_AGAIN_AFTER: Duration = Duration::from_secs(2);

#[derive(Debug, Default)]
pub(crate) struct Line {
    /// Counts the messages that tell of the schedule, so that the leader can pass over one that was overtaken.
    told: u64,
    /// The jobs that have changed since the leader last noted a report. They are listed even once they are finished.
    changed: BTreeSet<JobId>,
    unnoted: Option<Unnoted>,
    /// The serial numbers of the latest tender, and of each job's latest amendment. Older ones are passed over.
    latest_tender: Option<u64>,
    amended: HashMap<JobId, u64>,
    pub hours: HoursTold,
}

/// The machines' hours ride on every report until one of those is noted, so none that is lost takes them along.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum HoursTold {
    #[default]
    No,
    FromReport(u64),
    Noted,
}

#[derive(Clone, Copy, Debug)]
struct Unnoted {
    number: u64,
    occasion: Option<Occasion>,
    again_at: Duration,
}

impl Line {
    pub fn takes_tender(&mut self, negotiation: &NegotiationId) -> bool {
        let serial = Some(serial(Some(negotiation)));
        let is_news = self.latest_tender < serial;
        self.latest_tender = self.latest_tender.max(serial);
        is_news
    }

    /// The job has left the ledger.
    pub fn forget(&mut self, job: &JobId) {
        self.changed.remove(job);
        self.amended.remove(job);
    }

    /// Whether the leader may not have heard of this job's last change. If so, a report falls due.
    pub fn has_yet_to_tell(&mut self, job: &JobId, now: Now) -> bool {
        let has_changed = self.changed.contains(job);
        if has_changed {
            self.unnoted.get_or_insert(Unnoted { number: self.told, occasion: None, again_at: now.uptime });
        }
        has_changed
    }

    pub fn takes_amendment(&mut self, job: &JobId, number: u64) -> bool {
        let latest = self.amended.entry(job.clone()).or_default();
        *latest = number.max(*latest);
        *latest == number
    }

    pub fn needs_hours_in(&mut self, report: u64) -> bool {
        if self.hours == HoursTold::No {
            self.hours = HoursTold::FromReport(report);
        }
        self.hours != HoursTold::Noted
    }
}

impl Cell {
    /// Has these jobs listed in whatever their leader is told next.
    pub(crate) fn mention<'a>(&mut self, leader: &LeaderId, jobs: impl IntoIterator<Item = &'a JobId>) {
        if let Some(line) = self.lines.get_mut(leader) {
            line.changed.extend(jobs.into_iter().cloned());
        }
    }

    pub(crate) fn report(&mut self, now: Now, leader: &LeaderId, revision: Option<Revision>) {
        let number = self.next_number(leader);
        let Some(line) = self.lines.get_mut(leader) else { return };
        // The cause of a change is told again, in case the report of it was lost. Its measures count only once.
        let occasion = revision.map(|revision| revision.occasion).or(line.unnoted.and_then(|unnoted| unnoted.occasion));
        let cause = |occasion| Revision { occasion, complete: false, disturbance: Disturbance::default() };
        line.unnoted = Some(Unnoted { number, occasion, again_at: now.uptime + REPORT_AGAIN_AFTER });
        let (timings, replanning) = (self.timings(now, leader), self.replanning.promise_report(leader));
        let revision = revision.or(occasion.map(cause));
        let report = Report { number, timings, revision, replanning, draining: self.draining, hours: Vec::new() };
        self.effects.messages.push((leader.clone(), ToLeader::Report(report)));
    }

    pub(crate) fn noted(&mut self, leader: &LeaderId, number: u64) {
        let Some(line) = self.lines.get_mut(leader) else { return };
        if line.unnoted.take_if(|unnoted| unnoted.number == number).is_some() && line.told == number {
            line.changed.clear();
        }
        if matches!(line.hours, HoursTold::FromReport(first) if first <= number) {
            line.hours = HoursTold::Noted;
        }
    }

    pub(crate) fn next_report(&self) -> Option<Duration> {
        self.lines.values().filter_map(|line| Some(line.unnoted?.again_at)).min()
    }

    pub(crate) fn report_again(&mut self, now: Now) {
        let is_due = |line: &Line| line.unnoted.is_some_and(|unnoted| unnoted.again_at <= now.uptime);
        let due: Vec<LeaderId> = self.lines.iter().filter(|(_, line)| is_due(line)).map(|(id, _)| id.clone()).collect();
        due.iter().for_each(|leader| self.report(now, leader, None));
    }

    pub(crate) fn next_number(&mut self, leader: &LeaderId) -> u64 {
        self.lines.get_mut(leader).map_or(0, |line| {
            line.told += 1;
            line.told
        })
    }

    /// Those of a leader's unfinished jobs, and of the finished ones that it may not have heard of.
    pub(crate) fn timings(&self, now: Now, leader: &LeaderId) -> Vec<Timing> {
        let has_changed =
            |entry: &Entry| self.lines.get(leader).is_some_and(|line| line.changed.contains(&entry.job.id));
        let is_listed = |entry: &&Entry| {
            let is_its_own = entry.leader == *leader && !entry.cancelled;
            is_its_own && (entry.state(now.floor, self.settings.follow_plan) != State::Done || has_changed(entry))
        };
        self.ledger.entries().iter().filter(is_listed).map(|entry| entry.timing(&self.settings)).collect()
    }
}
