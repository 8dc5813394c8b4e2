//! When awarded jobs are offered again, leaving each where it is takes part as one more cell's offer.

use common::protocol::{Estimate, Item, Offer};
use common::{CellId, Money, Refusal, Time};

use super::Negotiation;
use super::seat::Seat;

/// The cell that has a job, and the terms that another must beat.
#[derive(Clone, Debug)]
pub(crate) struct Incumbent {
    pub cell: CellId,
    pub item: Item,
    /// No offer may deliver later, whatever it saves.
    pub deliver_by: Time,
}

impl Negotiation {
    /// The seat of the jobs as they stand. It is the last, and is never called.
    pub(super) fn incumbents_seat(&self) -> Option<Seat> {
        let estimate = |Incumbent { item, .. }: &Incumbent| {
            Ok(Estimate { cheapest: item.price, on_time: Some(item.price), fastest: item.delivery })
        };
        let incumbents = &self.brief.incumbents;
        (!incumbents.is_empty()).then(|| Seat::silent_with(incumbents.iter().map(estimate).collect()))
    }

    /// Puts their offer on the market. A job is off it unless its own cell has said that it would let it go.
    pub(super) fn seat_incumbents(&mut self) {
        for (place, (lot, incumbent)) in self.market.lots.iter_mut().zip(&self.brief.incumbents).enumerate() {
            let own = self.seats.iter().find(|seat| seat.cell == incumbent.cell);
            lot.open &=
                own.and_then(|seat| seat.estimates.get(place)) == Some(&Err(Refusal::AlreadyHas { movable: true }));
            lot.incumbent = Some(incumbent.clone());
        }
        for job in (0..self.brief.incumbents.len()).filter(|&job| self.market.lots[job].open).collect::<Vec<_>>() {
            self.market.lots[job].ceiling = self.market.reserve(job);
        }
        let items: Vec<Item> = self.brief.incumbents.iter().map(|incumbent| incumbent.item).collect();
        if let Some(seat) = self.seats.last_mut().filter(|_| !items.is_empty()) {
            seat.stand_by(Offer { id: 0, items, displaces: Vec::new(), disturbance: Money::ZERO }, &self.market);
            self.standing.picks.last_mut().into_iter().for_each(|pick| *pick = Some(0));
        }
    }

    /// The seats of real cells.
    pub(super) fn cells_seats(&self) -> &[Seat] {
        &self.seats[..self.seats.len() - usize::from(self.seats.last().is_some_and(Seat::is_nobodys))]
    }
}
