//! One cell's place at the negotiation: what it has been told, and what it has offered.

use common::protocol::{Bid, Call, Estimate, HandOver, Item, JobIndex, LeftOut, Offer, OfferId, Standing};
use common::{CellId, Money, NegotiationId, Refusal};

use super::Brief;
use super::bidding::Bidding;
use super::market::Market;
use super::pace::Effort;
use super::vetting::{MOST_NEW_OFFERS, fault_of_estimate, fault_of_offer};

/// About how many offers are kept from all its bids.
const OFFERS_KEPT: usize = 200;

/// A cell that is asked to bid.
#[derive(Debug)]
pub(crate) struct Invitation {
    pub cell: CellId,
    pub hand_overs: Vec<HandOver>,
    pub plans_whole_orders: bool,
}

#[derive(Debug)]
pub(super) struct Seat {
    pub cell: CellId,
    pub hand_overs: Vec<HandOver>,
    /// Whether it has [`common::protocol::Ability::WholeOrders`], and the tender has room for the links.
    pub plans_whole_orders: bool,
    /// One for each job, or none until its survey has come.
    pub estimates: Vec<Result<Estimate, Refusal>>,
    /// Its open offers, in the order of their ids.
    pub offers: Vec<Valued>,
    /// The offer that it put first in its last bid, and how many that bid had.
    pub favourite: Option<OfferId>,
    pub last_bid_size: usize,
    /// When it could deliver the jobs that its last bid left out.
    pub left_out: Vec<LeftOut>,
    /// For each job, the best that it has offered in any round.
    pub best_items: Vec<Option<Item>>,
    /// The first thing that it offered which made no sense.
    pub fault: Option<&'static str>,
    state: State,
    /// It has missed a deadline, and is not waited for until it meets one.
    slow: bool,
    told_ceilings: Vec<f64>,
    told_dates: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// Round 0 is the survey. It is sent nothing more until it answers, so it never misses a change.
    Busy {
        round: u32,
    },
    Free,
    Left,
    Nobodys,
}

/// An offer, with what its items are worth under the present dates: price and penalty.
#[derive(Debug)]
pub(super) struct Valued {
    pub offer: Offer,
    /// Without the items that those dates, or a price cap, rule out.
    pub values: Vec<(JobIndex, f64)>,
    /// For the promises that it breaks, and the work that it moves.
    pub penalty: f64,
}

impl Valued {
    fn new(offer: Offer, market: &Market) -> Self {
        let values = offer.items.iter().filter_map(|item| Some((item.job, market.value(item)?))).collect();
        Self { penalty: market.displacement(&offer.displaces) + offer.disturbance.to_f64(), values, offer }
    }

    /// How far under the ceilings it lies.
    pub fn surplus(&self, ceiling: impl Fn(usize) -> f64) -> f64 {
        self.values.iter().map(|&(job, value)| (ceiling(job as usize) - value).max(0.0)).sum::<f64>() - self.penalty
    }
}

impl Seat {
    pub fn new(Invitation { cell, hand_overs, plans_whole_orders }: Invitation) -> Self {
        Self {
            cell,
            hand_overs,
            plans_whole_orders,
            estimates: Vec::new(),
            offers: Vec::new(),
            favourite: None,
            last_bid_size: 0,
            left_out: Vec::new(),
            best_items: Vec::new(),
            fault: None,
            state: State::Busy { round: 0 },
            slow: false,
            told_ceilings: Vec::new(),
            told_dates: 0,
        }
    }

    /// A seat of no cell, which is never called or waited for.
    pub fn silent_with(estimates: Vec<Result<Estimate, Refusal>>) -> Self {
        let nobody = Invitation { cell: "".into(), hand_overs: Vec::new(), plans_whole_orders: false };
        Self { estimates, state: State::Nobodys, ..Self::new(nobody) }
    }

    pub fn stand_by(&mut self, offer: Offer, market: &Market) {
        self.offers.push(Valued::new(offer, market));
    }

    pub fn is_nobodys(&self) -> bool {
        self.state == State::Nobodys
    }

    pub fn is_free(&self) -> bool {
        self.state == State::Free
    }

    pub fn is_silent(&self) -> bool {
        matches!(self.state, State::Busy { .. })
    }

    pub fn is_awaited(&self) -> bool {
        self.is_silent() && !self.slow
    }

    pub fn has_left(&self) -> bool {
        matches!(self.state, State::Left | State::Nobodys)
    }

    pub fn is_dispensable(&self) -> bool {
        self.estimates.is_empty() && self.hand_overs.is_empty()
    }

    pub fn leave(&mut self) {
        self.state = State::Left;
    }

    /// Even if it has been slow before.
    pub fn wait_for_it(&mut self) {
        self.slow = false;
    }

    pub fn close_round(&mut self) {
        self.slow |= self.is_silent();
    }

    pub fn estimate(&self, job: usize) -> Option<&Estimate> {
        self.estimates.get(job)?.as_ref().ok()
    }

    pub fn place_of(&self, offer: OfferId) -> Option<usize> {
        self.offers.binary_search_by_key(&offer, |valued| valued.offer.id).ok()
    }

    pub fn offer(&self, offer: OfferId) -> Option<&Valued> {
        self.place_of(offer).map(|place| &self.offers[place])
    }

    /// An estimate that makes no sense counts as a refusal.
    pub fn surveyed(&mut self, mut estimates: Vec<Result<Estimate, Refusal>>, brief: &Brief) {
        if self.state != (State::Busy { round: 0 }) {
            return;
        }
        for estimate in &mut estimates {
            if let Some(fault) = estimate.as_ref().ok().and_then(|estimate| fault_of_estimate(estimate, brief)) {
                *estimate = Err(Refusal::Unsuited { reason: format!("the cell offers {fault}") });
                self.fault.get_or_insert(fault);
            }
        }
        self.told_ceilings = vec![-1.0; estimates.len()];
        self.best_items = vec![None; estimates.len()];
        (self.estimates, self.state, self.slow) = (estimates, State::Free, false);
    }

    /// Takes up the one bid that answers its last call. An offer that makes no sense is passed over.
    pub fn heard(&mut self, mut bid: Bid, round: u32, market: &Market, brief: &Brief) {
        if self.state != (State::Busy { round: bid.round }) || bid.round == 0 {
            return;
        }
        bid.offers.truncate(MOST_NEW_OFFERS);
        bid.left_out.truncate(brief.jobs.len());
        bid.left_out.retain(|left_out| left_out.delivery >= brief.not_before);
        (self.state, self.slow, self.left_out) = (State::Free, bid.round != round, bid.left_out);
        (self.favourite, self.last_bid_size) = (bid.offers.first().map(|offer| offer.id), bid.offers.len());
        for mut offer in bid.offers {
            offer.items.sort_unstable_by_key(|item| item.job);
            if let Some(fault) = fault_of_offer(&offer, |job| self.estimate(job).is_some(), brief) {
                self.fault.get_or_insert(fault);
            } else if let Err(place) = self.offers.binary_search_by_key(&offer.id, |valued| valued.offer.id) {
                for item in &offer.items {
                    let best = self.best_items[item.job as usize].get_or_insert(*item);
                    *best = std::cmp::min_by_key(*best, *item, |item| market.standing_of(item));
                }
                self.offers.insert(place, Valued::new(offer, market));
            }
        }
    }

    pub fn revalue(&mut self, market: &Market) {
        self.offers =
            std::mem::take(&mut self.offers).into_iter().map(|valued| Valued::new(valued.offer, market)).collect();
    }

    /// Forgets the offers that lie least under the ceilings, once there are too many to search.
    pub fn thin_out(&mut self, market: &Market, keep: [Option<OfferId>; 2]) {
        if self.offers.len() > OFFERS_KEPT * 3 / 2 {
            let surplus = |valued: &Valued| valued.surplus(|job| market.lots[job].ceiling);
            let mut ranked: Vec<(f64, OfferId)> =
                self.offers.iter().map(|valued| (surplus(valued), valued.offer.id)).collect();
            ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1)));
            let mut ids: Vec<OfferId> = ranked[..OFFERS_KEPT]
                .iter()
                .map(|&(_, id)| id)
                .chain(keep.into_iter().flatten())
                .chain(self.favourite)
                .collect();
            ids.sort_unstable();
            self.offers.retain(|valued| ids.binary_search(&valued.offer.id).is_ok());
        }
    }

    /// The next call, with only what has changed and can matter to this cell.
    pub fn call(
        &mut self,
        negotiation: &NegotiationId,
        market: &Market,
        ceiling: impl Fn(usize) -> f64,
        standing: Option<Standing>,
        bidding: Bidding,
        effort: Effort,
    ) -> Call {
        let mut ceilings = Vec::new();
        for (job, (told, estimate)) in self.told_ceilings.iter_mut().zip(&self.estimates).enumerate() {
            let Ok(estimate) = estimate else { continue };
            let ceiling = Some(ceiling(job))
                .filter(|&ceiling| ceiling >= (estimate.cheapest - Money::CENT).to_f64())
                .unwrap_or(-1.0);
            if std::mem::replace(told, ceiling) != ceiling {
                ceilings.push((job as JobIndex, ceiling));
            }
        }
        let dates = market.dates_since(std::mem::replace(&mut self.told_dates, market.dates_version));
        self.state = State::Busy { round: effort.round };
        let (penalty, heat) = (market.penalty, market.scale * bidding.heat);
        Call {
            negotiation: negotiation.clone(),
            round: effort.round,
            ceilings,
            dates,
            standing,
            penalty,
            heat,
            steps: effort.steps,
            within: effort.within,
        }
    }
}
