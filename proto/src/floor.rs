//! The floor's reports, dispatch lists and revisions on the wire.

use common::floor::{Dispatch, FloorReport, Step, Stop, StopKind, Task};
use common::{Disturbance, Occasion, Revision};

use crate::v1::{self, report_floor_request as request};
use crate::wire::{enums, messages, oneof};

messages! {
    Dispatch => v1::Dispatch { machine, tasks, stops }
    Task => v1::Task { step, name, state, pinned, planned }
    Step => v1::Step { job, operation, leader }
    Stop => v1::Stop { machine, span, kind }
    Revision => v1::Revision { occasion, complete, disturbance }
    Disturbance => v1::Disturbance { robustness, start_shifts, machine_changes }
}

enums! {
    StopKind => v1::StopKind { Breakdown, OpenBreakdown, Maintenance, Preventive }
    Occasion => v1::Occasion {
        Award, Progress, Breakdown, MachineUp, Maintenance, PlantChanged, OrderChanged, PartMoved, Period, Outage,
        Retirement
    }
}

oneof!(FloorReport => request::Report {
    Started => request::Started { step, machine, at }
    Finished => request::Finished { step, at }
    Down => request::Down { machine, lasting }
    Up => request::Up { machine }
    Maintenance => request::Maintenance { machine, from, lasting }
    Pin => request::Pin { step, pinned }
    Drain => request::Drain { draining }
});
