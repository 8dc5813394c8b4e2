//! When time is short: every job without a place is given to one cell, at any price and any lateness.

use common::Time;

use super::assign::Assignment;
use super::market::Market;
use super::seat::Seat;
use super::survey::seconds;

/// A cell's load counts the work that is due within about so many of its jobs, so that it is even at every time.
const REMEMBERED_JOBS: f64 = 40.0;
/// A price that is higher by some share counts as much as a load that is, up to this ratio to the lowest price.
const MOST_PRICE_RATIO: f64 = 1.5;
/// A cell must be further behind than another by this share of its time for the jobs to be shared out again. It then
/// gets fewer by a multiple of that, since only its bottleneck's jobs show the overload.
const LEAST_OVERLOAD: f64 = 0.005;
const OVERREACTION: f64 = 2.0;

impl Market {
    /// Shares those jobs out among the cells that can make them. A job that each has declined even so is given up.
    pub(super) fn force(&mut self, standing: &Assignment, seats: &[Seat]) {
        let placed = |job: usize| standing.places[job].filter(|(_, item)| self.value(item).is_some());
        let mut places: Vec<Option<usize>> = (0..self.lots.len()).map(|job| Some(placed(job)?.0)).collect();
        for job in self.order.clone() {
            let has_parts = self.lots[job].parts.iter().all(|&part| self.lots[part].open);
            self.lots[job].open &= has_parts && (places[job].is_some() || self.able(job, seats).next().is_some());
        }

        self.slowness.resize(seats.len(), 1.0);
        let (mut loads, fading) = (vec![0.0; seats.len()], 1.0 - 1.0 / (REMEMBERED_JOBS * seats.len() as f64));
        // The work that is placed counts from the start, as much of it as would be remembered.
        let remembered = (REMEMBERED_JOBS * seats.len() as f64 / self.lots.len() as f64).min(1.0);
        for (lot, seat) in self.lots.iter().zip(&places).filter_map(|(lot, seat)| Some((lot, (*seat)?))) {
            loads[seat] += remembered * seconds(lot.own_time);
        }
        for job in self.latest_first() {
            if places[job].is_none() {
                places[job] = self.best_seat(job, &places, &loads, seats);
                self.lots[job].forced_on = places[job];
            }
            loads.iter_mut().for_each(|load| *load *= fading);
            places[job]
                .into_iter()
                .for_each(|seat| loads[seat] += seconds(self.lots[job].own_time) * self.slowness[seat]);
        }
        self.forced = true;
    }

    /// Shares all the jobs out again, with fewer for each cell that has fallen behind in the `last` plan. False if no
    /// cell has fallen much further behind than another.
    pub(super) fn share_out_again(&mut self, last: &Assignment, seats: &[Seat], start: Time) -> bool {
        // A cell that has a tenth too much work delivers each job about a tenth of its time too late.
        let mut sums = vec![(0.0, 0.0); seats.len()];
        for (lot, place) in self.lots.iter().zip(&last.places) {
            if let Some(((seat, item), due)) = place.zip(lot.own_due) {
                sums[seat] = (sums[seat].0 + seconds(item.delivery.past(due)), sums[seat].1 + seconds(due.past(start)));
            }
        }
        let overloads = || sums.iter().map(|&(late, allowed): &(f64, f64)| (late / allowed.max(1.0)).min(1.0));
        if overloads().fold(0.0, f64::max) < overloads().fold(1.0, f64::min) + LEAST_OVERLOAD {
            return false;
        }
        self.slowness
            .iter_mut()
            .zip(overloads())
            .for_each(|(slowness, overload)| *slowness *= 1.0 + OVERREACTION * overload);
        super::hand_over::spread(self);
        self.force(&Assignment::empty(seats.len(), self.lots.len()), seats);
        true
    }

    /// The open jobs from the last due to the first, each assembly before its parts.
    fn latest_first(&self) -> Vec<usize> {
        let mut dates = vec![Time::LAST; self.lots.len()];
        for &job in self.order.iter().rev() {
            let lot = &self.lots[job];
            let assemblies = lot.assemblies.iter().map(|&assembly| dates[assembly]);
            dates[job] = assemblies.chain(lot.own_due).min().unwrap_or(lot.fastest);
        }
        let mut jobs: Vec<usize> = self.order.iter().rev().copied().filter(|&job| self.lots[job].open).collect();
        jobs.sort_by_key(|&job| std::cmp::Reverse(dates[job]));
        jobs
    }

    fn able<'a>(&'a self, job: usize, seats: &'a [Seat]) -> impl Iterator<Item = usize> + 'a {
        let lot = &self.lots[job];
        (0..seats.len()).filter(move |seat| {
            let estimate = seats[*seat].estimate(job).filter(|_| !lot.declined_by.contains(seat));
            estimate.is_some_and(|estimate| lot.max_price.is_none_or(|cap| estimate.cheapest <= cap))
        })
    }

    /// That of its assembly, if that cell can plan the two together. Otherwise the best by load and price.
    fn best_seat(&self, job: usize, places: &[Option<usize>], loads: &[f64], seats: &[Seat]) -> Option<usize> {
        let (lot, free) = (&self.lots[job], || self.able(job, seats).filter(|&seat| seats[seat].is_free()));
        let with_assembly = lot.assemblies.first().and_then(|&assembly| places[assembly]);
        let mean_load = (loads.iter().sum::<f64>() / loads.len() as f64).max(1e-9);
        let burden = |&seat: &usize| {
            let price = seats[seat].estimate(job).map_or(0.0, |estimate| estimate.cheapest.to_f64());
            loads[seat] / mean_load + (price / lot.cheapest.to_f64().max(0.01)).min(MOST_PRICE_RATIO)
        };
        (free().find(|&seat| Some(seat) == with_assembly && seats[seat].plans_whole_orders))
            .or_else(|| free().min_by(|one, other| burden(one).total_cmp(&burden(other))))
    }
}
