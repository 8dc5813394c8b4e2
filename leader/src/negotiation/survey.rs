//! The rough plan that the leader drafts from the cells' surveys: which jobs can be made, and at best how.

use std::collections::{BTreeSet, HashMap};

use common::{Decimal, Figures, Job, Length, Money, Objective, Refusal, Time, TimeUnit, parts_first};

use super::Brief;
use super::market::{Lot, Market};
use super::seat::Seat;

/// The least lateness that there can be counts for so many mean prices.
const LATENESS_OVER_COST: f64 = 100.0;
const FIRST_MARKUP: f64 = 1.05;

impl Market {
    pub fn draft(brief: &Brief, seats: &[Seat]) -> Self {
        let order = parts_first(&brief.jobs).unwrap_or_default();
        let places: HashMap<_, _> = brief.jobs.iter().enumerate().map(|(place, job)| (&job.id, place)).collect();
        let mut lots: Vec<Lot> =
            brief.jobs.iter().enumerate().map(|(place, job)| Lot::surveyed(place, job, brief, seats)).collect();
        for &assembly in &order {
            let parts: Vec<usize> =
                brief.jobs[assembly].after.iter().filter_map(|part| places.get(part).copied()).collect();
            lots[assembly].open &= parts.iter().all(|&part| lots[part].open);
            if lots[assembly].open {
                parts.iter().for_each(|&part| lots[part].assemblies.push(assembly));
                lots[assembly].parts = parts;
            }
        }

        let open = || brief.jobs.iter().zip(&lots).filter(|(_, lot)| lot.open);
        let count = open().count().max(1) as f64;
        let mut bound = Figures { cost: open().map(|(_, lot)| lot.cheapest).sum(), ..Figures::default() };
        open().for_each(|(job, lot)| bound.add_delivery(job, lot.best_delivery(), brief.not_before));
        let mean_price = (bound.cost.to_f64() / count).max(0.01);
        let weights =
            open().flat_map(|(job, _)| [job.weight, job.early_weight]).filter(|&weight| weight > Decimal::ZERO);
        let least_miss = weights.min().unwrap_or(Decimal::ONE).to_f64().max(0.01)
            * if brief.objective == Objective::WindowMisses { 1.0 } else { seconds(brief.tick) };
        let mut market = Self {
            objective: brief.objective,
            penalty: LATENESS_OVER_COST * mean_price / least_miss,
            scale: mean_price,
            mean_price,
            mean_time: open().map(|(_, lot)| seconds(lot.own_time)).sum::<f64>() / count,
            bound: bound.rank(brief.objective),
            lots,
            order,
            ..Self::default()
        };
        if brief.objective == Objective::Makespan {
            market.set_common_due(brief.not_before + bound.makespan);
        }
        super::hand_over::spread(&mut market);
        market.set_first_ceilings(seats);
        market
    }

    /// A job starts at its lowest price on time. If it cannot be on time, it starts at its least penalty.
    fn set_first_ceilings(&mut self, seats: &[Seat]) {
        for job in 0..self.lots.len() {
            let lot = &self.lots[job];
            let on_time = seats.iter().filter_map(|seat| seat.estimate(job)?.on_time).min().unwrap_or(lot.cheapest);
            let least_penalty = self.penalty_for(job, lot.best_delivery());
            self.lots[job].ceiling = (on_time + Money::CENT).to_f64() * FIRST_MARKUP + least_penalty;
        }
        if self.objective == Objective::Makespan {
            self.scale = self.penalty * self.mean_time;
            self.lots.iter_mut().for_each(|lot| lot.ceiling += self.scale);
        }
    }
}

impl Lot {
    fn best_delivery(&self) -> Time {
        self.earliest.map_or(self.fastest, |earliest| earliest.max(self.fastest))
    }

    fn surveyed(place: usize, job: &Job, brief: &Brief, seats: &[Seat]) -> Self {
        let affordable = |price: Money| job.max_price.is_none_or(|cap| price <= cap);
        let estimates = || seats.iter().filter_map(|seat| seat.estimate(place));
        let cheapest = estimates().map(|estimate| estimate.cheapest).min();
        let fastest = estimates().map(|estimate| estimate.fastest).min().unwrap_or(Time::LAST);
        let start = job.release.map_or(brief.not_before, |release| release.max(brief.not_before));
        let by_makespan = brief.objective == Objective::Makespan;
        Self {
            open: cheapest.is_some_and(affordable),
            cheapest: cheapest.unwrap_or_default(),
            fastest,
            own_time: fastest.past(start),
            max_price: job.max_price,
            own_release: job.release,
            release: job.release,
            earliest: job.earliest.filter(|_| brief.objective.punishes_earliness()),
            own_due: job.due,
            due: job.due,
            weight: if by_makespan { Decimal::ONE } else { job.weight },
            early_weight: job.early_weight,
            ..Self::default()
        }
    }
}

/// Why no cell can make a job, or nothing if it is only one of its parts that none can make.
pub(super) fn refusal(place: usize, lot: &Lot, seats: &[Seat]) -> Option<String> {
    if let Some(cheapest) = seats.iter().filter_map(|seat| Some(seat.estimate(place)?.cheapest)).min() {
        return match lot.max_price {
            Some(cap) if cap < cheapest => {
                Some(format!("its lowest price, {cheapest}, is above its max_price of {cap}"))
            }
            _ if lot.declined_by.is_empty() => None,
            Some(cap) => Some(format!("with set-ups and overtime, no cell makes it within its max_price of {cap}")),
            None => Some("no cell has open time for it beside its other work".into()),
        };
    }
    let refusals = || seats.iter().filter_map(|seat| Some((&seat.cell, seat.estimates.get(place)?.as_ref().err()?)));
    let reasons: BTreeSet<String> = refusals().map(|(_, refusal)| Refusal::to_string(refusal)).collect();
    Some(match reasons.len() {
        1 => reasons.into_iter().collect(),
        _ => refusals().take(5).map(|(cell, refusal)| format!("in {cell}, {refusal}")).collect::<Vec<_>>().join("; "),
    })
}

pub(super) fn seconds(length: Length) -> f64 {
    length.in_units(TimeUnit::Second)
}
