//! How the ceilings move from round to round.

use common::limits::HORIZON;
use common::{Length, Objective};

use super::Brief;
use super::assign::{Assignment, Candidate};
use super::bidding::Bidding;
use super::market::{Lot, Market};
use super::seat::Seat;
use super::survey::seconds;

/// More than any price.
const ANY_PRICE: f64 = 1e18;
/// No cell can spend more than so many times a job's usual price on being in time. Past it, a ceiling leaps.
const SPENDABLE: f64 = 20.0;
/// A step moves a ceiling by a share of itself and of this much of the market's scale, so that 0 can rise too.
const FOOTING: f64 = 0.1;
/// How far over its ceiling a job that is left out counts, when the plan should be complete.
const DEARLY_MISSED: f64 = 1.5;

/// The ceilings of one round: for each job the public one, and that of the cell that has it.
pub(super) struct Ceilings(Vec<(f64, Option<(usize, f64)>)>);

impl Ceilings {
    pub fn seen_by(&self, seat: usize, job: usize) -> f64 {
        match self.0[job] {
            (_, Some((owner, ceiling))) if owner == seat => ceiling,
            (public, _) => public,
        }
    }
}

impl Market {
    /// No ceiling is higher. It pays for any lateness, whose penalty grows with the prices, the weights and a fine tick.
    pub(super) fn unlimited(&self) -> f64 {
        let heaviest = self.lots.iter().map(|lot| lot.weight.max(lot.early_weight)).max().unwrap_or_default();
        ANY_PRICE.max(self.penalty * heaviest.to_f64() * seconds(HORIZON))
    }

    pub(super) fn ceilings_for(&self, bidding: Bidding, standing: &Assignment) -> Ceilings {
        let unlimited = self.unlimited();
        let seen = |(lot, place): (&Lot, &Option<_>)| {
            let won = place.and_then(|(seat, item)| Some((seat, self.value(&item)?)));
            match (lot.forced_on, won) {
                _ if !lot.open => (-1.0, None),
                (Some(seat), _) => (-1.0, Some((seat, unlimited))),
                (None, Some((seat, _))) if self.forced => (-1.0, Some((seat, unlimited))),
                (None, Some((seat, value))) if !bidding.open => {
                    let own = lot.ceiling.max(value + 0.01) + bidding.loyalty * self.scale;
                    (lot.ceiling.min(value - 0.005), Some((seat, own)))
                }
                _ => (lot.ceiling, None),
            }
        };
        Ceilings(self.lots.iter().zip(&standing.places).map(seen).collect())
    }

    /// What the assignment counts for leaving each job out.
    pub(super) fn missing_values(&self, bidding: Bidding) -> Vec<f64> {
        match self.forced {
            true => {
                let unlimited = self.unlimited();
                self.for_open_lots(|_| unlimited)
            }
            false if bidding.meeting_dates => self.for_open_lots(|ceiling| DEARLY_MISSED * ceiling + 0.02),
            false => self.for_open_lots(|ceiling| (1.0 + bidding.loyalty) * ceiling + 0.02),
        }
    }

    /// The same, when only a complete plan will do.
    pub(super) fn prohibitive_values(&self) -> Vec<f64> {
        self.for_open_lots(|ceiling| DEARLY_MISSED * ceiling + self.scale)
    }

    fn for_open_lots(&self, value: impl Fn(f64) -> f64) -> Vec<f64> {
        self.lots.iter().map(|lot| if lot.open { value(lot.ceiling) } else { 0.0 }).collect()
    }

    /// Step 4. A job without a place gets a higher ceiling, faster each round. In open bidding, a job that no cell
    /// took gets a higher one, and a job that several took a lower one.
    pub(super) fn relax(&mut self, bidding: Bidding, standing: &Assignment, seats: &[Seat]) {
        let (mut takers, unlimited) = (vec![0_u32; self.lots.len()], self.unlimited());
        let favourites = seats.iter().filter_map(|seat| seat.offer(seat.favourite?));
        favourites.flat_map(|offer| &offer.values).for_each(|&(job, _)| takers[job as usize] += 1);
        for (job, takers) in takers.into_iter().enumerate() {
            let won = standing.places[job].and_then(|(_, item)| Some((item, self.value(&item)?)));
            let is_late = won.is_some_and(|(item, _)| self.standing_of(&item).0 > Length::ZERO);
            let most = self.reserve(job).min(unlimited);
            let lot = &mut self.lots[job];
            let spendable = SPENDABLE * (lot.cheapest.to_f64() + self.mean_price);
            lot.wanting = if won.is_none() || is_late { lot.wanting + 1 } else { 0 };
            let change = match won {
                _ if bidding.open => bidding.step * (1.0 - f64::from(takers.min(3))),
                None if bidding.meeting_dates && lot.ceiling > spendable && self.scale < spendable => {
                    f64::from(lot.wanting)
                }
                None => 2.0 * bidding.step * f64::from(lot.wanting),
                Some(_) => 0.0,
            };
            let forced_on = lot.forced_on.take();
            lot.declined_by.extend(forced_on.filter(|&seat| self.forced && takers == 0 && seats[seat].is_free()));
            let least = forced_on.and(won).map_or(lot.cheapest.to_f64(), |(_, value)| 1.1 * value);
            lot.ceiling = (lot.ceiling + change * (lot.ceiling + FOOTING * self.scale)).max(least).min(most);
        }
        self.forced = false;
    }

    /// Opens the bidding again on the scale of the penalties, where money only breaks ties.
    pub(super) fn reopen_for_measure(&mut self, brief: &Brief, best: &Candidate) {
        self.tighten(brief, best);
        let penalty =
            |job: usize| best.assignment.places[job].map_or(0.0, |(_, item)| self.penalty_for(job, item.delivery));
        let penalties: Vec<f64> = (0..self.lots.len()).map(penalty).collect();
        let at_stake = match self.objective {
            Objective::Makespan => 0.3 * self.penalty * self.mean_time,
            Objective::WindowMisses => 2.0 * self.penalty,
            _ => 2.0 * penalties.iter().sum::<f64>() / self.open_lots().count() as f64,
        };
        self.scale = self.mean_price + at_stake;
        for (lot, penalty) in self.lots.iter_mut().zip(penalties) {
            lot.ceiling = lot.cheapest.to_f64() + penalty + self.scale;
        }
    }

    /// Opens the bidding again on the scale of prices. A date that the best plan misses gives way to its delivery.
    pub(super) fn reopen_for_cost(&mut self, brief: &Brief, best: &Candidate) {
        self.scale = self.mean_price;
        let markup = best.rank.1.to_f64() / self.bound.1.to_f64().max(0.01);
        let common_due = (brief.objective == Objective::Makespan).then(|| brief.not_before + best.figures.makespan);
        for ((lot, job), place) in self.lots.iter_mut().zip(&brief.jobs).zip(&best.assignment.places) {
            let Some((_, item)) = place else { continue };
            lot.own_due = common_due.or(job.due).map(|due| due.max(item.delivery));
            lot.hand_over = lot.hand_over.and(Some(item.delivery));
            lot.ceiling = 1.1 * (lot.cheapest.to_f64() * markup).max(item.price.to_f64()) + 0.01;
        }
        self.publish_dates();
    }
}
