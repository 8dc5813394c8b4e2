//! Faults in the protocol, planted one at a time to show that the simulation can fail.

use common::protocol::{ToCell, ToLeader};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bug {
    /// The leader answers a client, and stores the order afterwards.
    AcknowledgesBeforeStoring,
    /// The leader sends its commits, and stores the decision afterwards.
    CommitsBeforeStoring,
    /// A job moves, and its old cell is not asked to give it up.
    MovesWithoutGivingUp,
    /// A cell forgets its breakdowns and its schedule's changes when it restarts.
    ForgetsRevisions,
    /// A cell does not say that its jobs have slipped.
    KeepsQuietAboutDelays,
    /// A cell pushes promised jobs aside for any new one, and does not say so.
    AlwaysDisplaces,
    /// A cell that holds and hears nothing never asks.
    NeverAsks,
}

impl Bug {
    /// Each with the invariant that it breaks.
    pub const ALL: [(Self, u8); 7] = [
        (Self::AcknowledgesBeforeStoring, 1),
        (Self::CommitsBeforeStoring, 2),
        (Self::MovesWithoutGivingUp, 2),
        (Self::ForgetsRevisions, 3),
        (Self::KeepsQuietAboutDelays, 4),
        (Self::AlwaysDisplaces, 4),
        (Self::NeverAsks, 5),
    ];

    pub fn spoil_down(self, message: &mut ToCell) {
        match (self, message) {
            (Self::MovesWithoutGivingUp, ToCell::Hold(hold)) => hold.gives_up.clear(),
            (Self::AlwaysDisplaces, ToCell::Tender(tender)) => tender.displace = true,
            _ => {}
        }
    }

    /// False if the message is not to be sent at all.
    pub fn spoil_up(self, message: &mut ToLeader) -> bool {
        match (self, &mut *message) {
            (Self::KeepsQuietAboutDelays, ToLeader::Report(report)) => report.timings.clear(),
            (Self::AlwaysDisplaces, ToLeader::Bid(bid)) => {
                bid.offers.iter_mut().for_each(|offer| offer.displaces.clear())
            }
            _ => {}
        }
        !matches!((self, message), (Self::NeverAsks, ToLeader::Ask { .. }))
    }
}
