//! The work that a cell hands to a worker thread.

use std::sync::atomic::AtomicBool;

use common::LeaderId;
use common::protocol::{Call, ToLeader};

use crate::desk::{Brief, Desk};
use crate::ledger::Entry;
use crate::replan::Replan;

/// A search to run off the driver's thread. Its result goes to [`crate::Cell::searched`].
#[derive(Debug)]
pub struct Search(pub(crate) Task);

/// A `ticket` tells a tender's result from that of an earlier copy of it.
#[derive(Debug)]
pub(crate) enum Task {
    Survey { ticket: u64, brief: Box<Brief> },
    Bid { ticket: u64, desk: Box<Desk>, calls: Vec<Call> },
    Replan(Box<Replan>),
}

/// The result of a [`Search`].
#[derive(Debug)]
pub struct Searched(pub(crate) Found);

#[derive(Debug)]
pub(crate) enum Found {
    Answer { leader: LeaderId, ticket: u64, desk: Box<Desk>, answer: Option<ToLeader> },
    Schedule(Box<Replan>, Option<Vec<Entry>>),
}

impl Search {
    /// Setting `cancel` makes it answer with what it has.
    pub fn run(self, cancel: &AtomicBool) -> Searched {
        let (ticket, answer, desk) = match self.0 {
            Task::Survey { ticket, brief } => {
                let desk = Box::new(Desk::open(*brief));
                (ticket, Some(ToLeader::Survey(desk.survey())), desk)
            }
            Task::Bid { ticket, mut desk, calls } => (ticket, desk.bid(&calls, cancel).map(ToLeader::Bid), desk),
            Task::Replan(replan) => {
                let found = replan.search(cancel);
                return Searched(Found::Schedule(replan, found));
            }
        };
        Searched(Found::Answer { leader: desk.leader.clone(), ticket, desk, answer })
    }
}
