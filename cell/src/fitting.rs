//! The search that fits an award into the schedule, for a hold or for a late commit.
//!
//! Nothing is stored until it ends, so a fit that is dropped is like a message that was lost. While it runs, the cell
//! keeps out other changes as it does while it holds. Only the floor and the clock can overtake it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use common::protocol::{Hold, OfferId, Promise, Tender};
use common::{JobId, LeaderId, NegotiationId, Now, Time};

use crate::desk::{Brief, Desk, Fitted};
use crate::machine::Cell;
use crate::search::{SearchHandle, SearchId, Task};
use crate::settings::Settings;

/// When a schedule is made anew on a running clock, what is about to start stays as it is.
const NOTICE: Duration = Duration::from_secs(2);
/// The last attempt is used even if it was overtaken, so that a busy floor cannot put off an award for ever.
const MOST_ATTEMPTS: u32 = 3;

/// The fit that is under way. It is cancelled only by being dropped, so no cancelled fit is ever answered from.
#[derive(Debug)]
pub(crate) struct Fitting {
    pub leader: LeaderId,
    negotiation: NegotiationId,
    step: AwardStep,
    attempt: Attempt,
    /// The ledger's version that it stands on, and the time until which it changes nothing.
    version: u64,
    not_before: Time,
    began: Duration,
    search: SearchHandle,
}

/// The step of an award that waits for a fit.
#[derive(Debug)]
pub(crate) enum AwardStep {
    Hold(Hold, Tender),
    Commit(Vec<JobId>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Attempt {
    number: u32,
    /// How far ahead of the clock a new schedule begins.
    pub notice: Duration,
}

/// What a worker thread needs for a fit.
#[derive(Debug)]
pub(crate) enum Fit {
    /// On the schedule that the offers stand on.
    AsOffered { desk: Box<Desk>, offer: Option<OfferId>, promises: Vec<Promise> },
    /// On the present schedule, for the first of these sets of promises that can be kept.
    Anew { brief: Box<Brief>, choices: Vec<Vec<Promise>> },
}

impl Attempt {
    pub const FIRST: Self = Self { number: 1, notice: NOTICE };

    /// The next gets more notice than this one `took`, or the clock would overtake every slow search.
    fn next(self, took: Duration) -> Option<Self> {
        (self.number < MOST_ATTEMPTS).then(|| Self { number: self.number + 1, notice: NOTICE + took * 2 })
    }
}

impl Fit {
    pub fn search(self, cancel: &AtomicBool) -> Option<Fitted> {
        match self {
            Self::AsOffered { desk, offer, promises } => desk.fit(offer, &promises, cancel),
            Self::Anew { brief, choices } => (choices.iter().take_while(|_| !cancel.load(Ordering::Relaxed)))
                .find_map(|promises| Desk::open(Brief::clone(&brief)).fit(None, promises, cancel)),
        }
    }

    fn tender(&self) -> &Tender {
        match self {
            Self::AsOffered { desk, .. } => &desk.tender,
            Self::Anew { brief, .. } => &brief.tender,
        }
    }
}

impl Fitting {
    pub fn is_commit(&self) -> bool {
        matches!(self.step, AwardStep::Commit(_))
    }
}

impl Cell {
    pub(crate) fn is_fitting(&self, leader: &LeaderId, negotiation: &NegotiationId) -> bool {
        self.fitting.as_ref().is_some_and(|fitting| (&fitting.leader, &fitting.negotiation) == (leader, negotiation))
    }

    pub(crate) fn fit_anew(&self, leader: &LeaderId, tender: Tender, choices: Vec<Vec<Promise>>) -> Fit {
        let settings = Settings { threads: 1, ..self.settings.clone() };
        Fit::Anew { brief: Box::new(Brief { settings, ..self.brief(leader, tender) }), choices }
    }

    pub(crate) fn start_fitting(&mut self, now: Now, leader: &LeaderId, step: AwardStep, attempt: Attempt, fit: Fit) {
        self.fitting = Some(Fitting {
            leader: leader.clone(),
            negotiation: fit.tender().negotiation.clone(),
            step,
            attempt,
            version: self.ledger.version,
            not_before: fit.tender().not_before,
            began: now.uptime,
            search: SearchHandle::start(Task::Fit(fit), &mut self.effects.searches),
        });
    }

    /// Goes on with the award, or fits it again if the floor or the clock has overtaken the search.
    pub(crate) fn fitted(&mut self, now: Now, id: &SearchId, fitted: Option<Fitted>) {
        let Some(fitting) = self.fitting.take_if(|fitting| fitting.search.is(id)) else { return };
        let Fitting { leader, negotiation, step, attempt, version, not_before, began, .. } = fitting;
        let is_overtaken = version != self.ledger.version || now.floor > not_before;
        let again = attempt.next(now.uptime.saturating_sub(began)).filter(|_| is_overtaken);
        match (step, again) {
            (AwardStep::Hold(hold, tender), Some(attempt)) => self.hold_anew(now, &leader, hold, tender, attempt),
            (AwardStep::Hold(hold, tender), None) => {
                self.finish_hold(now, &leader, hold, &tender, fitted, is_overtaken)
            }
            (AwardStep::Commit(jobs), Some(attempt)) => self.commit_anew(now, jobs, attempt),
            (AwardStep::Commit(jobs), None) => {
                let entries = self.entries_to_commit(now, fitted, not_before, is_overtaken);
                self.finish_commit(now, &leader, negotiation, &jobs, entries);
            }
        }
    }
}
