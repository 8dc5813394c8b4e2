//! What is wrong with an estimate or an offer, if anything. A cell is another company's program.

use common::protocol::{Estimate, Item, Offer};
use common::{Money, Time};

use super::Brief;

/// The most offers that are taken from one bid.
pub(super) const MOST_NEW_OFFERS: usize = 64;

pub(super) fn fault_of_estimate(estimate: &Estimate, brief: &Brief) -> Option<&'static str> {
    let Estimate { cheapest, on_time, fastest } = *estimate;
    fault_of_terms(on_time.map_or(cheapest, |price| price.min(cheapest)), fastest, fastest, brief)
}

/// Its items are in the order of their jobs. `is_called_for` says which jobs its cell may bid for.
pub(super) fn fault_of_offer(
    offer: &Offer,
    is_called_for: impl Fn(usize) -> bool,
    brief: &Brief,
) -> Option<&'static str> {
    let fault_of_item = |&Item { job, price, start, delivery }: &Item| match is_called_for(job as usize) {
        true => fault_of_terms(price, start, delivery, brief),
        false => Some("a job that was not called for"),
    };
    if offer.items.windows(2).any(|pair| pair[0].job == pair[1].job) {
        Some("one job twice")
    } else if offer.disturbance < Money::ZERO {
        Some("a negative price")
    } else if !offer.displaces.is_empty() && !brief.displace {
        Some("to break a promise unasked")
    } else {
        offer.items.iter().find_map(fault_of_item)
    }
}

fn fault_of_terms(price: Money, start: Time, delivery: Time, brief: &Brief) -> Option<&'static str> {
    if price < Money::ZERO {
        Some("a negative price")
    } else if start < brief.not_before {
        Some("a date in the past")
    } else {
        (!(start..Time::LAST).contains(&delivery)).then_some("a delivery that cannot be")
    }
}
