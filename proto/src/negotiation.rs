//! The messages between a leader and a cell on the wire.

use common::protocol::{
    Amendment, Bid, Bottleneck, Call, Claim, Dates, Estimate, Fate, HandOver, Hold, Item, JobIndex, LeftOut, Offer,
    Promise, Report, Standing, Survey, Tender, Timing, ToCell, ToLeader,
};
use common::{Hours, Refusal};

use crate::v1::{prospect, refusal, to_cell, to_leader};
use crate::wire::{enums, field, messages, oneof};
use crate::{FieldError, Wire, v1};

messages! {
    Tender => v1::Tender { negotiation, objective, tick, not_before, jobs, hand_overs, displace, seed, paper }
    HandOver => v1::HandOver { job, by }
    Survey => v1::Survey { negotiation, estimates }
    Estimate => v1::Estimate { cheapest as cheapest_millionths, on_time as on_time_millionths, fastest }
    Call => v1::Call { negotiation, round, ceilings, dates, standing, penalty, heat, steps, within }
    Dates => v1::Dates { job, release, due, weight as weight_millionths }
    Standing => v1::Standing { offer, jobs }
    Bid => v1::Bid { negotiation, round, offers, left_out, took }
    LeftOut => v1::LeftOut { job, delivery }
    Offer => v1::Offer { id, items, displaces, disturbance as disturbance_millionths }
    Item => v1::Item { job, price as price_millionths, start, delivery }
    Hold => v1::Hold { negotiation, offer, promises, gives_up }
    Promise => v1::Promise { job, price as price_millionths, release, by }
    Bottleneck => v1::Bottleneck { job, process, period }
    Timing => v1::Timing { job, award, start, delivery, release, promise, reached, operations }
    Report => v1::Report { number, timings, revision, replanning, draining, hours }
    Hours => v1::Hours { machine, closed, overtime, down, maintenance }
    Amendment => v1::Amendment { job, award, number, release, promise, weight as weight_millionths }
    Claim => v1::Claim { job, price as price_millionths, timing, fate }
}

enums! {
    Fate => v1::Fate { Kept, Withheld, GivenUp, Cancelled }
}

oneof!(ToCell => to_cell::Kind {
    Commit => to_cell::Commit { negotiation, jobs }
    Release => to_cell::Release { negotiation }
    Cancel => to_cell::Cancel { job, award }
    Noted => to_cell::Noted { report }
    Audit => to_cell::Audit { jobs, since }
} wrapping { Tender, Call, Hold, Amend });

oneof!(ToLeader => to_leader::Kind {
    Held => to_leader::Held { negotiation, bottlenecks }
    Refused => to_leader::Refused { negotiation, reason }
    Committed => to_leader::Committed { negotiation, number, timings }
    Ask => to_leader::Ask { negotiation }
    Cancelled => to_leader::Cancelled { job, award }
    Inventory => to_leader::Inventory { number, claims }
} wrapping { Survey, Bid, Amended, Report });

oneof!(Refusal => refusal::Kind {
    MissingProcess => refusal::MissingProcess { operation, processes }
    NoUnbrokenRun => refusal::NoUnbrokenRun { operation }
    NoOpenTime => refusal::NoOpenTime { operation }
    Draining => refusal::Draining {}
    AlreadyHas => refusal::AlreadyHas { movable }
    Unsuited => refusal::Unsuited { reason }
});

impl Wire<v1::Prospect> for Result<Estimate, Refusal> {
    fn to_wire(&self) -> v1::Prospect {
        let kind = match self {
            Ok(estimate) => prospect::Kind::Estimate(estimate.to_wire()),
            Err(refusal) => prospect::Kind::Refusal(v1::Refusal { kind: refusal.to_wire() }),
        };
        v1::Prospect { kind: Some(kind) }
    }

    fn from_wire(prospect: v1::Prospect) -> Result<Self, FieldError> {
        match prospect.kind.ok_or_else(FieldError::missing)? {
            prospect::Kind::Estimate(estimate) => field("estimate", estimate).map(Ok),
            prospect::Kind::Refusal(refusal) => field("refusal", refusal.kind).map(Err),
        }
    }
}

impl Wire<v1::Ceiling> for (JobIndex, f64) {
    fn to_wire(&self) -> v1::Ceiling {
        v1::Ceiling { job: self.0, amount: self.1 }
    }

    fn from_wire(v1::Ceiling { job, amount }: v1::Ceiling) -> Result<Self, FieldError> {
        Ok((job, field("amount", amount)?))
    }
}
