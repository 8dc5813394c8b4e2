//! Plans: where and when every operation runs.

use serde::{Deserialize, Serialize};

use crate::{CellId, JobId, Length, MachineId, Span, Time};

/// The schedule of one cell or of a whole network.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan {
    pub jobs: Vec<PlannedJob>,
}

/// A job with its place in a plan.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PlannedJob {
    pub id: JobId,
    pub cell: CellId,
    pub delivery: Time,
    pub operations: Vec<PlannedOperation>,
}

/// An operation with its machine and times.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PlannedOperation {
    pub machine: MachineId,
    pub start: Time,
    pub end: Time,
    /// The stretches in which it runs, if it pauses. Empty otherwise.
    pub runs: Vec<Span>,
    /// The stretches of the set-up before it.
    pub setup: Vec<Span>,
}

impl PlannedJob {
    /// When its first operation starts.
    pub fn start(&self) -> Time {
        self.operations.first().map_or(self.delivery, |operation| operation.start)
    }
}

impl PlannedOperation {
    pub fn span(&self) -> Span {
        Span::new(self.start, self.end)
    }

    /// The stretches in which it runs, whether it pauses or not.
    pub fn stretches(&self) -> impl Iterator<Item = Span> + Clone + '_ {
        self.runs.iter().copied().chain(self.runs.is_empty().then(|| self.span()))
    }

    /// How long it runs, without its pauses.
    pub fn run_time(&self) -> Length {
        self.stretches().map(Span::length).sum()
    }

    /// When its machine is first taken, by its set-up if it has one.
    pub fn taken_from(&self) -> Time {
        self.setup.first().map_or(self.start, |setup| setup.start)
    }
}
