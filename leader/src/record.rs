//! What a leader stores. A negotiation is not among it: after a restart, the jobs that wait are published again.

use std::collections::BTreeSet;
use std::time::Duration;

use common::order::Key;
use common::protocol::Amendment;
use common::status::{Award, Explanation, JobStatus, Move, Slip, State};
use common::{CellId, Job, JobId, NegotiationId, Objective, OrderId, Time};
use serde::{Deserialize, Serialize};

use crate::audit::Recovery;

/// Something that the driver stores, in place of any earlier record with the same key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    Order(OrderRecord),
    Job(Box<JobRecord>),
    Counters(Counters),
    /// Every cell that has connected, and has not left for good.
    Cells(BTreeSet<CellId>),
    Outbox(Vec<Owed>),
    /// A restore leaves this set, and the recovery that follows clears it.
    Restored(bool),
    Recovery(Recovery),
    /// An order or a job that has left the order book.
    Past(Box<Record>),
    /// The ways to a past order: by the id of one of its jobs, and by its key.
    PastJob {
        id: JobId,
        order: usize,
    },
    PastKey {
        name: String,
        order: usize,
    },
}

/// A record's kind, and its name within that kind.
pub type RecordKey = (&'static str, String);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OrderRecord {
    pub(crate) number: usize,
    pub(crate) id: OrderId,
    pub(crate) key: Option<Key>,
    pub(crate) objective: Option<Objective>,
    pub(crate) decide_within: Option<Duration>,
    pub(crate) displace: bool,
    /// The numbers of its jobs.
    pub(crate) jobs: std::ops::Range<usize>,
    pub(crate) moved: Vec<Move>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct JobRecord {
    /// Its place in the order of submission.
    pub(crate) number: usize,
    pub(crate) order: usize,
    pub(crate) job: Job,
    pub(crate) stage: Stage,
    pub(crate) explanation: Option<Explanation>,
    pub(crate) slip: Option<Slip>,
    /// How far it has come, if its cell says that the clock does not tell.
    pub(crate) reached: Option<State>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stage {
    Waiting,
    /// The decision is stored, and its cell has yet to confirm the commit.
    Decided(Award),
    Committed(Award),
    Cancelled {
        reason: Option<String>,
    },
    Rejected {
        reason: String,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counters {
    pub(crate) events: u64,
    pub(crate) negotiations: u64,
    pub(crate) orders: usize,
    pub(crate) jobs: usize,
    #[serde(default)]
    pub(crate) amendments: u64,
}

/// A decision that a cell must hear. It is sent until the cell confirms it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Owed {
    Commit {
        cell: CellId,
        negotiation: NegotiationId,
        jobs: Vec<JobId>,
    },
    Cancel {
        cell: CellId,
        job: JobId,
        award: Option<NegotiationId>,
        /// The cell withholds the job for a hold, and a release would have it make the job after all.
        #[serde(default)]
        withheld: bool,
    },
    Amend {
        cell: CellId,
        amendment: Amendment,
    },
}

impl Record {
    pub fn key(&self) -> RecordKey {
        match self {
            Self::Order(order) => ("order", order.number.to_string()),
            Self::Job(job) => ("job", job.number.to_string()),
            Self::Counters(_) => ("counters", String::new()),
            Self::Cells(_) => ("cells", String::new()),
            Self::Outbox(_) => ("outbox", String::new()),
            Self::Restored(_) => ("restored", String::new()),
            Self::Recovery(_) => ("recovery", String::new()),
            Self::Past(record) => record.key(),
            Self::PastJob { id, .. } => ("job-id", id.as_str().to_owned()),
            Self::PastKey { name, .. } => ("order-key", name.clone()),
        }
    }

    /// Whether a leader that starts can do without it.
    pub fn is_past(&self) -> bool {
        matches!(self, Self::Past(_) | Self::PastJob { .. } | Self::PastKey { .. })
    }

    pub(crate) fn unwrapped(self) -> Self {
        if let Self::Past(record) = self { *record } else { self }
    }

    /// The order that it is, belongs to or leads to.
    pub(crate) fn order_number(&self) -> Option<usize> {
        match self {
            Self::Order(order) => Some(order.number),
            Self::Job(job) => Some(job.order),
            Self::Past(record) => record.order_number(),
            Self::PastJob { order, .. } | Self::PastKey { order, .. } => Some(*order),
            Self::Counters(_) | Self::Cells(_) | Self::Outbox(_) | Self::Restored(_) | Self::Recovery(_) => None,
        }
    }
}

impl Stage {
    /// Whether its cell has confirmed it or not.
    pub(crate) fn award(&self) -> Option<&Award> {
        if let Self::Decided(award) | Self::Committed(award) = self { Some(award) } else { None }
    }
}

impl JobRecord {
    pub(crate) fn state(&self, now: Time) -> State {
        match &self.stage {
            Stage::Waiting | Stage::Decided(_) => State::Pending,
            Stage::Committed(award) => self.reached.unwrap_or(State::by_the_clock(award.start, award.delivery, now)),
            Stage::Cancelled { .. } => State::Cancelled,
            Stage::Rejected { .. } => State::Rejected,
        }
    }

    pub(crate) fn award(&self) -> Option<&Award> {
        if let Stage::Committed(award) = &self.stage { Some(award) } else { None }
    }

    /// What its cell is to strive for: the promise, or its due date if it was promised late.
    pub(crate) fn target(&self) -> Option<Time> {
        let promise = self.stage.award()?.promise?;
        Some(self.job.due.map_or(promise, |due| due.min(promise)))
    }

    pub(crate) fn status(&self, order: OrderId, now: Time) -> JobStatus {
        let reason = match &self.stage {
            Stage::Cancelled { reason } => reason.clone(),
            Stage::Rejected { reason } => Some(reason.clone()),
            _ => None,
        };
        let Job { id, due, urgent, .. } = &self.job;
        JobStatus {
            id: id.clone(),
            order,
            state: self.state(now),
            due: *due,
            urgent: *urgent,
            award: self.award().cloned(),
            reason,
            slip: self.slip,
        }
    }
}
