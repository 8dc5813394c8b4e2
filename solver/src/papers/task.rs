//! What a published method is asked to plan, and how its plans are scored: alone, as a bid, or against a former plan.

use std::cmp::Ordering;

use common::{Length, Objective};

use crate::compile::{NEVER, Shop};

/// Where one number must stand for a score, a broken promise counts so many times more than the objective.
const BROKEN_OVER_MEASURE: f64 = 1e6;

pub(crate) struct Task<'a> {
    /// They have the same jobs. Only the GA is given more than one.
    pub shops: &'a [Shop],
    pub objective: Objective,
    /// The jobs to place. Each has operations left in some shop.
    pub jobs: Vec<usize>,
    /// One for each job of the shops.
    pub terms: Vec<Terms>,
    /// In a bid: money for a weighted step outside a window, or for a weighted miss.
    pub penalty: Option<f64>,
    /// For each operation of the first shop, its place in the plan that is being replaced. It is empty if the shop
    /// is not running.
    pub former: Vec<Option<Former>>,
    /// For each shop, the length of its step in the unit that scores count in.
    pub(super) units: Vec<f64>,
    /// For each shop and operation.
    pub(super) rest: Vec<Vec<Rest>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms {
    /// No delivery may pass it.
    pub promise: i64,
    /// The most that its cost and penalty may come to, if it may be left out.
    pub ceiling: Option<f64>,
    pub max_price: f64,
    /// Its delivery in the plan that is being replaced.
    pub former: Option<i64>,
}

/// An operation's place in the plan that is being replaced, and its bounds if it may not move freely.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Former {
    pub machine: usize,
    /// Its end less its run time.
    pub start: i64,
    pub keeps_machine: bool,
    pub release: i64,
    pub deadline: i64,
}

/// An operation and the rest of its job, at their quickest.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rest {
    pub work: i64,
    /// The waits and the delivery.
    pub lags: i64,
    /// The operation's own share of the work.
    pub share: f64,
}

/// Lower is better, field by field.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct Score {
    /// By how much promises and pins are passed.
    pub broken: f64,
    /// The objective's own. In a bid it is 0, since penalties are then part of the cost.
    pub measure: f64,
    pub cost: f64,
}

impl Terms {
    pub const FREE: Self = Self { promise: NEVER, ceiling: None, max_price: f64::INFINITY, former: None };
}

impl<'a> Task<'a> {
    /// All the jobs of `shops`, with nothing promised.
    pub fn new(shops: &'a [Shop], objective: Objective, unit: Length) -> Self {
        let count = shops.first().map_or(0, |shop| shop.jobs.len());
        Self {
            shops,
            objective,
            jobs: (0..count).filter(|&job| shops.iter().any(|shop| !shop.jobs[job].operations.is_empty())).collect(),
            terms: vec![Terms::FREE; count],
            penalty: None,
            former: Vec::new(),
            units: shops.iter().map(|shop| shop.grid.step.micros() as f64 / unit.micros() as f64).collect(),
            rest: shops.iter().map(rest).collect(),
        }
    }

    pub fn shop(&self) -> &'a Shop {
        &self.shops[0]
    }

    /// The operations to place in the first shop, job by job.
    pub(super) fn operations(&self) -> Vec<usize> {
        self.jobs.iter().flat_map(|&job| self.shop().jobs[job].operations.clone()).collect()
    }

    /// Whether a job that has time to spare should take the cheaper machine.
    pub(super) fn is_thrifty(&self) -> bool {
        self.objective == Objective::Cost
    }

    /// The weighted steps, or the weighted miss, by which a delivery lies outside the job's window.
    pub(super) fn miss(&self, shop: usize, job: usize, delivery: i64) -> f64 {
        let job = &self.shops[shop].jobs[job];
        let early = if self.objective.punishes_earliness() { job.earliest - delivery } else { 0 };
        let most = if self.objective == Objective::WindowMisses { 1 } else { NEVER };
        job.weight * (delivery - job.due).clamp(0, most) as f64 + job.early_weight * early.clamp(0, most) as f64
    }

    /// What a job adds to a bid, unless it is better left out.
    pub(super) fn burden(&self, job: usize, delivery: i64, cost: f64) -> Option<f64> {
        let (terms, burden) = (self.terms[job], cost + self.penalty.unwrap_or(0.0) * self.miss(0, job, delivery));
        terms.ceiling.is_none_or(|ceiling| burden <= ceiling && cost <= terms.max_price).then_some(burden)
    }
}

impl Score {
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        self.partial_cmp(other).unwrap_or(Ordering::Equal)
    }

    /// All but the cost, as one number.
    pub(super) fn shortfall(self) -> f64 {
        BROKEN_OVER_MEASURE * self.broken + self.measure
    }

    pub(super) fn is_perfect(self) -> bool {
        self == Self::default()
    }
}

fn rest(shop: &Shop) -> Vec<Rest> {
    let mut rest = vec![Rest::default(); shop.operations.len()];
    for job in &shop.jobs {
        let (mut work, mut lags) = (0, shop.delivery_time);
        for operation in job.operations.clone().rev() {
            let time = shop.modes_of(operation).iter().map(|mode| mode.time).min().unwrap_or(0);
            (work, lags) = ((work + time).min(NEVER), (lags + shop.operations[operation].wait).min(NEVER));
            rest[operation] = Rest { work, lags, share: time as f64 / work.max(1) as f64 };
        }
    }
    rest
}
