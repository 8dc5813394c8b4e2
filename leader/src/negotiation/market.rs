//! The terms on which each job is on offer: its dates, and its ceiling, the most that the leader will now pay.
//!
//! A job's *value* in an offer is its price plus a penalty for missing its dates, so one ceiling steers both. A
//! ceiling first pays for faster machines and overtime, and only far above that for lateness.

use common::protocol::{Dates, Displaced, Item, JobIndex};
use common::{Decimal, Length, Money, Objective, Time};

use super::Brief;
use super::assign::Candidate;
use super::incumbents::Incumbent;
use super::survey::seconds;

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
    /// For each seat, how much a job adds to its load when jobs are given out that way.
    pub slowness: Vec<f64>,
}

/// A job on the market.
#[derive(Clone, Debug, Default)]
pub(super) struct Lot {
    /// Some cell can make it, and all its parts.
    pub open: bool,
    pub ceiling: f64,
    /// For how many rounds it has had no place, or none on time.
    pub wanting: u32,
    /// The one cell that may have it in this round, and those that would not make it at any ceiling.
    pub forced_on: Option<usize>,
    pub declined_by: Vec<usize>,
    /// Its bounds by the surveys: the lowest price, the first delivery, and the time that takes.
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
    /// When it is due as a part.
    pub hand_over: Option<Time>,
    pub incumbent: Option<Incumbent>,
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
        let count = |by: Length| {
            if self.objective == Objective::WindowMisses { f64::from(by > Length::ZERO) } else { seconds(by) }
        };
        self.penalty
            * if late > Length::ZERO {
                lot.weight.to_f64() * count(late)
            } else {
                lot.early_weight.to_f64() * count(early)
            }
    }

    /// What an item is worth, unless it costs more than its job may or starts before its parts are handed over.
    pub fn value(&self, item: &Item) -> Option<f64> {
        let lot = &self.lots[item.job as usize];
        let usable = lot.open
            && lot.max_price.is_none_or(|cap| item.price <= cap)
            && lot.release.is_none_or(|at| at <= item.start)
            && lot.incumbent.as_ref().is_none_or(|incumbent| item.delivery <= incumbent.deliver_by);
        usable.then(|| item.price.to_f64() + self.penalty_for(item.job as usize, item.delivery))
    }

    /// The value above which a job is better left where it is.
    pub fn reserve(&self, job: usize) -> f64 {
        let incumbent = self.lots[job].incumbent.as_ref();
        incumbent.and_then(|incumbent| self.value(&incumbent.item)).unwrap_or(f64::INFINITY)
    }

    /// How items for one job rank: the least late, then the cheapest.
    pub fn standing_of(&self, item: &Item) -> (Length, Money) {
        (self.lots[item.job as usize].due.map_or(Length::ZERO, |due| item.delivery.past(due)), item.price)
    }

    pub fn displacement(&self, displaced: &[Displaced]) -> f64 {
        self.penalty * DISPLACEMENT * displaced.iter().map(|job| seconds(job.delivery.past(job.promise))).sum::<f64>()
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
            if (release, due) != (lot.release, lot.due)
                || self.objective == Objective::Makespan && lot.dates_version == 0
            {
                let lot = &mut self.lots[job];
                (lot.release, lot.due, lot.dates_version, self.dates_version) = (release, due, next, next);
            }
        }
    }

    /// The same, but every job's dates and weight count as new.
    pub fn publish_all_dates(&mut self) {
        self.publish_dates();
        self.dates_version += 1;
        self.lots.iter_mut().for_each(|lot| lot.dates_version = self.dates_version);
    }

    pub fn dates_since(&self, version: u32) -> Vec<Dates> {
        let changed = self.open_lots().filter(|(_, lot)| version < self.dates_version && lot.dates_version > version);
        changed
            .map(|(job, lot)| Dates { job: job as JobIndex, release: lot.release, due: lot.due, weight: lot.weight })
            .collect()
    }
}
