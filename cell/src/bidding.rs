//! A cell's open negotiations: each has one search at a time, and what its leader sends meanwhile waits for that.

use std::time::Duration;

use common::protocol::{Call, Hold, Tender, ToLeader};
use common::{Job, LeaderId, NegotiationId, Now, Refusal};

use crate::desk::{Brief, Desk};
use crate::machine::Cell;
use crate::search::{SearchHandle, SearchId, Task};

const UNKNOWN: &str = "it does not know this negotiation";

/// A leader's open negotiation. Dropping it cancels its search.
#[derive(Debug)]
pub(crate) struct Bidding {
    pub negotiation: NegotiationId,
    /// Until its survey begins.
    tender: Option<Tender>,
    /// The ledger's version when the survey began.
    version: u64,
    /// Away while a search has it.
    desk: Option<Box<Desk>>,
    /// With the round that it answers. Round 0 is the survey.
    search: Option<(u32, SearchHandle)>,
    calls: Vec<Call>,
    /// Whether the last of `calls` is to be answered at once.
    is_hurried: bool,
    hold: Option<Hold>,
    last_round: u32,
}

impl Bidding {
    /// Hurries the search that is under way.
    pub fn hurry(&self) {
        self.search.iter().for_each(|(_, search)| search.hurry());
    }

    fn take_call(&mut self, call: Call) {
        if call.round > self.last_round {
            (self.last_round, self.is_hurried) = (call.round, false);
            self.calls.push(call);
        } else if call.within == Some(Duration::ZERO) {
            self.is_hurried |= call.round == self.last_round;
            // A round that waits cannot be answered before the search ahead of it ends.
            if self.search.as_ref().is_some_and(|&(round, _)| round <= call.round) {
                self.hurry();
            }
        }
    }
}

impl Cell {
    pub(crate) fn hear_tender(&mut self, leader: &LeaderId, tender: Tender) {
        if !self.lines.get_mut(leader).is_some_and(|line| line.takes_tender(&tender.negotiation)) {
            return;
        }
        tracing::info!(negotiation = %tender.negotiation, jobs = tender.jobs.len(), "called to bid");
        // A leader has one negotiation at a time, so it no longer waits for a hold. It does still wait for a commit.
        self.fitting.take_if(|fitting| fitting.leader == *leader && !fitting.is_commit());
        let bidding = Bidding {
            negotiation: tender.negotiation.clone(),
            tender: Some(tender),
            version: 0,
            desk: None,
            search: None,
            calls: Vec::new(),
            is_hurried: false,
            hold: None,
            last_round: 0,
        };
        self.biddings.insert(leader.clone(), bidding);
    }

    pub(crate) fn hear_call(&mut self, leader: &LeaderId, call: Call) {
        match self.bidding(leader, &call.negotiation) {
            Some(bidding) => bidding.take_call(call),
            None => self.refuse(leader, call.negotiation, UNKNOWN),
        }
    }

    pub(crate) fn hear_hold(&mut self, leader: &LeaderId, hold: Hold) {
        match self.bidding(leader, &hold.negotiation) {
            Some(bidding) => {
                bidding.hold = Some(hold);
                bidding.hurry();
            }
            None => self.refuse(leader, hold.negotiation, UNKNOWN),
        }
    }

    /// Sends a survey or a bid, if its negotiation is still open.
    pub(crate) fn answered(&mut self, id: &SearchId, desk: Box<Desk>, answer: Option<ToLeader>) {
        if let Some(bidding) = self.biddings.get_mut(&desk.leader)
            && bidding.search.take_if(|(_, search)| search.is(id)).is_some()
        {
            self.effects.messages.extend(answer.map(|answer| (desk.leader.clone(), answer)));
            bidding.desk = Some(desk);
        }
    }

    /// Gives each negotiation that has no search under way its next piece of work.
    pub(crate) fn serve_biddings(&mut self, now: Now) {
        for leader in self.biddings.keys().cloned().collect::<Vec<_>>() {
            self.start_survey(now, &leader);
            self.start_bid_or_hold(now, &leader);
        }
    }

    /// It waits while a commit is being fitted, because offers that left those jobs out could not be kept.
    fn start_survey(&mut self, now: Now, leader: &LeaderId) {
        let may_start = !self.fitting.as_ref().is_some_and(|fitting| fitting.is_commit());
        let waiting = self.biddings.get_mut(leader).and_then(|bidding| bidding.tender.take_if(|_| may_start));
        let Some(mut tender) = waiting else { return };
        self.catch_up(now);
        tender.not_before = self.thawed(now, tender.not_before);
        let task = Task::Survey(Box::new(self.brief(leader, tender)));
        if let Some(bidding) = self.biddings.get_mut(leader) {
            bidding.version = self.ledger.version;
            bidding.search = Some((0, SearchHandle::start(task, &mut self.effects.searches)));
        }
    }

    fn start_bid_or_hold(&mut self, now: Now, leader: &LeaderId) {
        let Some(bidding) = self.biddings.get_mut(leader) else { return };
        let has_work = bidding.hold.is_some() || !bidding.calls.is_empty();
        let Some(desk) = bidding.desk.take_if(|_| has_work) else { return };
        if let Some(hold) = bidding.hold.take() {
            let is_current = bidding.version == self.ledger.version;
            self.biddings.remove(leader);
            self.hold(now, leader, desk, is_current, hold);
        } else {
            let task = Task::Bid { desk, calls: std::mem::take(&mut bidding.calls) };
            bidding.search = Some((bidding.last_round, SearchHandle::start(task, &mut self.effects.searches)));
            if bidding.is_hurried {
                bidding.hurry();
            }
        }
    }

    pub(crate) fn brief(&self, leader: &LeaderId, tender: Tender) -> Brief {
        let refusal = |job: &Job| match self.ledger.get(leader, &job.id) {
            Some(entry) => Some(Refusal::AlreadyHas { movable: entry.is_movable(tender.not_before) }),
            None => self.draining.then_some(Refusal::Draining {}),
        };
        Brief {
            plant: self.plant.clone(),
            settings: self.settings.clone(),
            leader: leader.clone(),
            entries: self.ledger.current(tender.not_before),
            refusals: tender.jobs.iter().map(refusal).collect(),
            tender,
        }
    }

    pub(crate) fn is_bidding(&self) -> bool {
        !self.biddings.is_empty()
    }

    fn bidding(&mut self, leader: &LeaderId, negotiation: &NegotiationId) -> Option<&mut Bidding> {
        self.biddings.get_mut(leader).filter(|bidding| bidding.negotiation == *negotiation)
    }
}
