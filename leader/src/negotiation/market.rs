//! The ceilings: the most that the leader will now pay for each job, and how they move from round to round.
//!
//! A job's *value* in an offer is its price plus a penalty for missing its dates, so one ceiling steers both. A
//! ceiling first pays for faster machines and overtime, and only far above that for lateness.

use common::protocol::{Dates, Displaced, Item, JobIndex};
use common::{Decimal, Length, Money, Objective, Time};

use super::assign::{Assignment, Candidate};
use super::seat::Seat;
use super::survey::seconds;
use super::{Brief, knob};

/// No ceiling is higher. It pays for any lateness.
const UNLIMITED: f64 = 1e18;
/// No cell can spend more than so many times a job's cheapest price on being in time.
const SPENDABLE: f64 = 20.0;
/// A promise that an urgent job breaks counts for this share of the urgent job's own lateness.
const DISPLACEMENT: f64 = 1e-3;

#[derive(Debug, Default)]
pub(super) struct Market {
    pub objective: Objective,
    /// One for each job.
    pub lots: Vec<Lot>,
    /// The jobs with every part before its assembly.
    pub order: Vec<usize>,
    /// Money for a weighted second outside a window, or for a weighted miss.
    pub penalty: f64,
    /// What a mean job is worth in the present phase. Heat and steps are shares of it.
    pub scale: f64,
    pub mean_price: f64,
    /// In seconds.
    pub mean_time: f64,
    /// No plan ranks better than this.
    pub bound: (i128, Money),
    /// Counts changes of dates, so that each cell is told only those that are new to it.
    pub dates_version: u32,
    /// Time is short, and every job without a place has been given to one cell at any price.
    pub forced: bool,
}

/// A job on the market.
#[derive(Clone, Debug, Default)]
pub(super) struct Lot {
    /// Some cell can make it, and all its parts.
    pub open: bool,
    pub ceiling: f64,
    /// For how many rounds it has had no place, or none on time.
    pub wanting: u32,
    pub forced_on: Option<usize>,
    pub cheapest: Money,
    pub fastest: Time,
    pub own_time: Length,
    pub max_price: Option<Money>,
    /// The dates that cells are given, and those that hold before any hand-over.
    pub release: Option<Time>,
    pub due: Option<Time>,
    pub own_release: Option<Time>,
    pub own_due: Option<Time>,
    pub earliest: Option<Time>,
    pub weight: Decimal,
    pub early_weight: Decimal,
    pub dates_version: u32,
    pub parts: Vec<usize>,
    pub assemblies: Vec<usize>,
    pub hand_over: Option<Time>,
}

/// The rules of one round.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bidding {
    /// Any cell may take any job. Otherwise a job stays with its winner unless another cell undercuts it.
    pub open: bool,
    pub meeting_dates: bool,
    /// How far a ceiling moves, as a share of itself.
    pub step: f64,
    /// As a share of the market's scale.
    pub heat: f64,
    /// How far the phase has come, from 0 to 1.
    pub progress: f64,
}

/// The ceilings of one round, as each cell sees them.
pub(super) struct Ceilings(Vec<(f64, Option<(usize, f64)>)>);

impl Bidding {
    pub fn meeting_dates(round: u32) -> Self {
        let open = round <= knob("MOPEN", 0.0) as u32;
        Self { open, meeting_dates: true, step: knob("MSTEP", 0.05), heat: knob("MHEAT", 0.004), progress: 0.0 }
    }

    /// Steps and heat shrink as the phase goes on, and steps are longer if it has few rounds.
    pub fn improving(progress: f64, rounds: f64) -> Self {
        let haste = (200.0 / rounds).powf(knob("HASTE", 0.4)).clamp(0.5, 3.0);
        let step = knob("STEP", 0.04) * haste * knob("STEP1", 0.3).powf(progress);
        let heat = knob("HEAT", 0.04) * knob("HEAT1", 0.1).powf(progress);
        Self { open: progress < knob("OPEN", 0.5), meeting_dates: false, step, heat, progress }
    }
}

impl Ceilings {
    pub fn seen_by(&self, seat: usize, job: usize) -> f64 {
        match self.0[job] {
            (_, Some((owner, ceiling))) if owner == seat => ceiling,
            (public, _) => public,
        }
    }
}

impl Market {
    pub fn open_lots(&self) -> impl Iterator<Item = (usize, &Lot)> {
        self.lots.iter().enumerate().filter(|(_, lot)| lot.open)
    }

    pub fn ceilings(&self) -> Vec<f64> {
        self.lots.iter().map(|lot| lot.ceiling).collect()
    }

    pub fn penalty_for(&self, job: usize, delivery: Time) -> f64 {
        let lot = &self.lots[job];
        let late = lot.due.map_or(Length::ZERO, |due| delivery.past(due));
        let early = lot.earliest.map_or(Length::ZERO, |earliest| earliest.past(delivery));
        let count = |by: Length| if self.objective == Objective::WindowMisses { f64::from(by > Length::ZERO) } else { seconds(by) };
        self.penalty * if late > Length::ZERO { lot.weight.to_f64() * count(late) } else { lot.early_weight.to_f64() * count(early) }
    }

    /// What an item is worth, unless it costs more than its job may or starts before its parts are handed over.
    pub fn value(&self, item: &Item) -> Option<f64> {
        let lot = &self.lots[item.job as usize];
        let usable = lot.open && lot.max_price.is_none_or(|cap| item.price <= cap) && lot.release.is_none_or(|at| at <= item.start);
        usable.then(|| item.price.to_f64() + self.penalty_for(item.job as usize, item.delivery))
    }

    /// How items for one job rank: the least late, then the cheapest.
    pub fn standing_of(&self, item: &Item) -> (Length, Money) {
        (self.lots[item.job as usize].due.map_or(Length::ZERO, |due| item.delivery.past(due)), item.price)
    }

    pub fn displacement(&self, displaced: &[Displaced]) -> f64 {
        self.penalty * DISPLACEMENT * displaced.iter().map(|job| seconds(job.delivery.past(job.promise))).sum::<f64>()
    }

    /// What the assignment counts for leaving each job out.
    pub fn missing_values(&self, bidding: Bidding) -> Vec<f64> {
        let over = if bidding.meeting_dates { 1.5 } else { knob("MISS", 1.0) };
        self.lots.iter().map(|lot| if lot.open { over * lot.ceiling + 0.02 } else { 0.0 }).collect()
    }

    /// The same, when only a complete plan will do.
    pub fn prohibitive_values(&self) -> Vec<f64> {
        let extra = knob("PROHIBIT", 1.0) * self.scale;
        self.lots.iter().map(|lot| if lot.open { 1.5 * lot.ceiling + extra } else { 0.0 }).collect()
    }

    pub fn ceilings_for(&self, bidding: Bidding, standing: &Assignment) -> Ceilings {
        let seen = |(job, lot): (usize, &Lot)| {
            let won = standing.places[job].and_then(|(seat, item)| Some((seat, self.value(&item)?)));
            match (lot.forced_on, won) {
                _ if !lot.open => (-1.0, None),
                (Some(seat), _) => (-1.0, Some((seat, UNLIMITED))),
                (None, Some((seat, value))) if !bidding.open => {
                    let own = if self.forced { UNLIMITED } else { lot.ceiling.max(value + 0.01) };
                    (lot.ceiling.min(value - 0.005), Some((seat, own)))
                }
                _ => (lot.ceiling, None),
            }
        };
        Ceilings(self.lots.iter().enumerate().map(seen).collect())
    }

    /// Step 4. A job without a place on time gets a higher ceiling, faster each round. In open bidding, a job that
    /// several cells took gets a lower one.
    pub fn relax(&mut self, bidding: Bidding, standing: &Assignment, seats: &[Seat]) {
        let mut takers = vec![0_u32; self.lots.len()];
        let favourites = seats.iter().filter_map(|seat| seat.offer(seat.favourite?));
        favourites.flat_map(|offer| &offer.values).for_each(|&(job, _)| takers[job as usize] += 1);
        let base = knob("BASE", 0.1) * self.scale;
        let rise = knob("RISE", 2.0);
        for job in 0..self.lots.len() {
            let won = standing.places[job].and_then(|(_, item)| Some((item, self.value(&item)?)));
            let late = won.is_some_and(|(item, _)| self.standing_of(&item).0 > Length::ZERO);
            let spendable = SPENDABLE * (self.lots[job].cheapest.to_f64() + self.mean_price);
            let lot = &mut self.lots[job];
            lot.wanting = if won.is_none() || late { lot.wanting + 1 } else { 0 };
            let change = match won {
                _ if bidding.open => bidding.step * (1.0 - f64::from(takers[job].min(3))),
                None if bidding.meeting_dates && lot.ceiling > spendable && self.scale < spendable => f64::from(lot.wanting),
                None => rise * bidding.step * f64::from(lot.wanting),
                Some(_) => 0.0,
            };
            let floor = won.filter(|_| lot.forced_on.take().is_some()).map_or(lot.cheapest.to_f64(), |(_, value)| 1.1 * value);
            lot.ceiling = (lot.ceiling + change * (lot.ceiling + base)).clamp(floor.min(UNLIMITED), UNLIMITED);
        }
        self.forced = false;
    }

    /// Gives every job without a place to one cell at any lateness, sharing the work out among those that can do it.
    pub fn force(&mut self, standing: &Assignment, seats: &[Seat]) {
        let mut loads = vec![0.0; seats.len()];
        let time = |job: usize| seconds(self.lots[job].own_time);
        (0..self.lots.len()).filter_map(|job| Some((standing.places[job]?.0, job))).for_each(|(seat, job)| loads[seat] += time(job));
        for job in 0..self.lots.len() {
            let lot = &self.lots[job];
            let placed = standing.places[job].is_some_and(|(_, item)| self.value(&item).is_some());
            let able = seats.iter().enumerate().filter(|(_, seat)| {
                seat.is_free() && seat.estimate(job).is_some_and(|estimate| lot.max_price.is_none_or(|cap| estimate.cheapest <= cap))
            });
            let least_loaded = able.map(|(seat, _)| seat).min_by(|&a, &b| f64::total_cmp(&loads[a], &loads[b]));
            if let Some(seat) = least_loaded.filter(|_| lot.open && !placed) {
                loads[seat] += seconds(lot.own_time);
                (self.lots[job].forced_on, self.lots[job].ceiling) = (Some(seat), UNLIMITED);
            }
        }
        self.forced = true;
    }

    /// Opens the bidding again on the scale of the penalties, where money only breaks ties.
    pub fn reopen_for_measure(&mut self, brief: &Brief, best: &Candidate) {
        self.tighten(brief, best);
        let values: Vec<f64> = (0..self.lots.len())
            .map(|job| best.assignment.places[job].map_or(0.0, |(_, item)| self.penalty_for(job, item.delivery)))
            .collect();
        let mean_penalty = values.iter().sum::<f64>() / self.open_lots().count() as f64;
        self.scale = self.mean_price
            + match self.objective {
                Objective::Makespan => knob("SPAN", 0.3) * self.penalty * self.mean_time,
                Objective::WindowMisses => 2.0 * self.penalty,
                _ => knob("LATE", 3.0) * mean_penalty,
            };
        for (lot, value) in self.lots.iter_mut().zip(values) {
            lot.ceiling = lot.cheapest.to_f64() + value + self.scale;
        }
    }

    /// Opens the bidding again on the scale of prices. A date that the best plan misses gives way to its delivery.
    pub fn reopen_for_cost(&mut self, brief: &Brief, best: &Candidate) {
        self.scale = self.mean_price;
        let markup = knob("MARKUP", 1.0) * best.rank.1.to_f64() / self.bound.1.to_f64().max(0.01);
        for job in 0..self.lots.len() {
            let Some((_, item)) = best.assignment.places[job] else { continue };
            let lot = &mut self.lots[job];
            let due = if brief.objective == Objective::Makespan { Some(brief.not_before + best.figures.makespan) } else { brief.jobs[job].due };
            lot.own_due = due.map(|due| due.max(item.delivery));
            lot.hand_over = lot.hand_over.map(|_| item.delivery);
            lot.ceiling = (lot.cheapest.to_f64() * markup).max(item.price.to_f64()) * knob("REOPEN", 1.1) + 0.01;
        }
        self.publish_dates();
    }

    /// Whether cost is worth lowering under an objective that does not count it.
    pub fn is_worth_pricing(&self, brief: &Brief) -> bool {
        !brief.objective.punishes_earliness()
    }

    /// For the makespan, every job is due just before the best plan so far ends.
    pub fn tighten(&mut self, brief: &Brief, best: &Candidate) {
        if self.objective == Objective::Makespan {
            self.set_common_due(brief.not_before + best.figures.makespan - brief.tick);
        }
    }

    pub fn set_common_due(&mut self, due: Time) {
        self.lots.iter_mut().for_each(|lot| lot.own_due = Some(due));
        self.publish_dates();
    }

    /// Works out the dates that cells are given from each job's own and from the hand-overs.
    pub fn publish_dates(&mut self) {
        let next = self.dates_version + 1;
        for job in 0..self.lots.len() {
            let lot = &self.lots[job];
            let release = lot.parts.iter().map(|&part| self.lots[part].hand_over).fold(lot.own_release, Option::max);
            let due = lot.own_due.into_iter().chain(lot.hand_over).min();
            if (release, due) != (lot.release, lot.due) || self.objective == Objective::Makespan && lot.dates_version == 0 {
                let lot = &mut self.lots[job];
                (lot.release, lot.due, lot.dates_version, self.dates_version) = (release, due, next, next);
            }
        }
    }

    pub fn dates_since(&self, version: u32) -> Vec<Dates> {
        let changed = self.open_lots().filter(|(_, lot)| version < self.dates_version && lot.dates_version > version);
        changed.map(|(job, lot)| Dates { job: job as JobIndex, release: lot.release, due: lot.due, weight: lot.weight }).collect()
    }
}
