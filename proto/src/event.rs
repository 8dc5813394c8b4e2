//! The coordination log on the wire.

use common::event::{BidSummary, Event, Relaxed, Round, What};

use crate::v1::{self, event};
use crate::wire::{messages, oneof};

messages! {
    Event => v1::Event { sequence, at, negotiation, what }
    Round => v1::Round { number, bids, silent, still_late, relaxed }
    BidSummary => v1::BidSummary { cell, offers, job_count, jobs, price }
    Relaxed => v1::Relaxed { job, lateness, from, to }
}

oneof!(What => event::What {
    CellJoined => event::CellJoined { cell }
    CellLeft => event::CellLeft { cell }
    OrderReceived => event::OrderReceived { order, jobs, urgent }
    Published => event::Published { jobs, cells }
    DatesMet => event::DatesMet { round, cost }
    DatesMissed => event::DatesMissed { round, late_jobs, lateness }
    Improved => event::Improved { rounds, took, from, to }
    Reopened => event::Reopened { reason }
    Awarded => event::Awarded { job, cell, price, delivery, lateness }
    Rejected => v1::Rejection { job, reason }
    Cancelled => event::Cancelled { job }
    CellDraining => event::CellDraining { cell, draining }
    CellRetired => event::CellRetired { cell, jobs }
    Revised => event::Revised { cell, revision }
    Slipped => event::Slipped { job, slip, delivery }
    Mended => event::Mended { job, cell, delivery }
    Transferred => event::Transferred { job, from, to, reason }
    Changed => event::Changed { job, due, weight }
    Recovering => event::Recovering { cells }
    Recovered => event::Recovered { differences }
    Distrusted => event::Distrusted { cell, fault }
    Reconciled => event::Reconciled { job, cell, finding }
} wrapping { Round, Moved });
