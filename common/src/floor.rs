//! What a cell and its own floor say to each other. No leader hears any of it.

use serde::{Deserialize, Serialize};

use crate::status::State;
use crate::{JobId, LeaderId, Length, MachineId, PlannedOperation, Span, Time};

/// Something that the floor, or its planner, tells the cell. A repeat changes nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FloorReport {
    /// With no `machine` it is the planned one, and with no time it is now. The job's earlier operations are over.
    Started {
        step: Step,
        machine: Option<MachineId>,
        at: Option<Time>,
    },
    Finished {
        step: Step,
        at: Option<Time>,
    },
    /// With no `lasting` it is down until it is reported up.
    Down {
        machine: MachineId,
        lasting: Option<Length>,
    },
    /// Ends a breakdown, or maintenance that is under way.
    Up {
        machine: MachineId,
    },
    /// With no `from` it begins now.
    Maintenance {
        machine: MachineId,
        from: Option<Time>,
        lasting: Length,
    },
    /// A pinned operation keeps its machine and its time, unless a fault shifts it.
    Pin {
        step: Step,
        pinned: bool,
    },
    /// A cell that drains bids for nothing, and lets its unstarted jobs go to others.
    Drain {
        draining: bool,
    },
}

/// Names an operation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub job: JobId,
    /// Counted from 0.
    pub operation: usize,
    /// Needed only if several leaders have a job of that id.
    pub leader: Option<LeaderId>,
}

/// A machine's dispatch list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dispatch {
    pub machine: MachineId,
    /// What is under way or still to do, in order.
    pub tasks: Vec<Task>,
    /// Those that are not over.
    pub stops: Vec<Stop>,
}

/// An operation on a dispatch list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Task {
    pub step: Step,
    pub name: Option<String>,
    pub state: State,
    pub pinned: bool,
    pub planned: PlannedOperation,
}

/// A time in which a machine does not run, beyond those of its calendar.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stop {
    pub machine: MachineId,
    pub span: Span,
    pub kind: StopKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StopKind {
    Breakdown,
    /// Nobody has said when it will end, so its end is a guess that moves on until the machine is reported up.
    OpenBreakdown,
    /// A person planned it.
    Maintenance,
    /// It falls due by the machine's running time, and moves with the plan.
    Preventive,
}

impl Stop {
    pub fn is_under_way(&self, now: Time) -> bool {
        self.span.start <= now && (now < self.span.end || self.kind == StopKind::OpenBreakdown)
    }
}

impl StopKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Breakdown => "breakdown",
            Self::OpenBreakdown => "breakdown with no known end",
            Self::Maintenance => "maintenance",
            Self::Preventive => "preventive maintenance",
        }
    }

    pub fn is_breakdown(self) -> bool {
        matches!(self, Self::Breakdown | Self::OpenBreakdown)
    }
}
