//! The work that a cell hands to a worker thread.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use common::protocol::{Call, Tender, ToLeader};
use common::{LeaderId, Plant};

use crate::desk::Desk;
use crate::ledger::Entry;

/// A search to run off the driver's thread. Its result goes to [`crate::Cell::searched`].
#[derive(Debug)]
pub struct Search {
    pub(crate) leader: LeaderId,
    /// Tells this tender's result from that of an earlier copy of it.
    pub(crate) ticket: u64,
    pub(crate) task: Task,
}

#[derive(Debug)]
pub(crate) enum Task {
    Survey { plant: Arc<Plant>, tender: Tender, entries: Vec<Entry>, threads: usize },
    Bid { desk: Box<Desk>, calls: Vec<Call> },
}

/// The result of a [`Search`].
#[derive(Debug)]
pub struct Searched {
    pub(crate) leader: LeaderId,
    pub(crate) ticket: u64,
    pub(crate) desk: Box<Desk>,
    pub(crate) answer: Option<ToLeader>,
}

impl Search {
    /// Setting `cancel` makes it answer with what it has.
    pub fn run(self, cancel: &AtomicBool) -> Searched {
        let Self { leader, ticket, task } = self;
        match task {
            Task::Survey { plant, tender, entries, threads } => {
                let desk = Box::new(Desk::open(plant, leader.clone(), tender, entries, threads));
                Searched { leader, ticket, answer: Some(ToLeader::Survey(desk.survey())), desk }
            }
            Task::Bid { mut desk, calls } => {
                Searched { leader, ticket, answer: desk.bid(&calls, cancel).map(ToLeader::Bid), desk }
            }
        }
    }
}
