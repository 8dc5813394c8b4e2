//! What a job pays for ending outside its due window, and the annealing that weighs such payments.

use rand::RngExt;

use crate::crew::{Halt, Random};

/// When a job's last operation should end, and the weights of ending sooner and later.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Window {
    pub earliest: i64,
    pub due: i64,
    /// Zero if the job has no such date, or the objective does not count it.
    pub early_weight: i64,
    pub late_weight: i64,
}

/// How a weight is charged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Charge {
    PerTick,
    PerMiss,
}

impl Window {
    #[inline]
    pub fn penalty(&self, end: i64, charge: Charge) -> i64 {
        let (early, late) = ((self.earliest - end).max(0), (end - self.due).max(0));
        match charge {
            Charge::PerTick => self.early_weight * early + self.late_weight * late,
            Charge::PerMiss => self.early_weight * early.min(1) + self.late_weight * late.min(1),
        }
    }

    pub fn is_early(&self, end: i64) -> bool {
        self.early_weight > 0 && end < self.earliest
    }

    /// The least that a job pays if it cannot end before `soonest`.
    pub fn least_penalty(&self, soonest: i64, charge: Charge) -> i64 {
        let at = |end: i64| self.penalty(end.max(soonest), charge);
        at(self.earliest).min(at(self.due))
    }
}

/// A temperature that falls by the same factor at each of so many steps.
pub(crate) struct Cooling {
    temperature: f64,
    factor: f64,
    steps_left: u64,
}

impl Cooling {
    pub fn new((hot, cold): (f64, f64), steps: u64) -> Self {
        Self { temperature: hot, factor: (cold / hot).powf(1.0 / steps.max(1) as f64), steps_left: steps }
    }

    /// Takes a step, unless none is left or the search is halted.
    #[inline]
    pub fn goes_on(&mut self, halt: &Halt) -> bool {
        let Some(left) = self.steps_left.checked_sub(1) else { return false };
        (self.steps_left, self.temperature) = (left, self.temperature * self.factor);
        !halt.is_due(left)
    }

    /// Whether to make a move that raises the value by `rise`.
    #[inline]
    pub fn accepts(&self, rise: i64, random: &mut Random) -> bool {
        rise <= 0 || rise as f32 <= self.allowance(random)
    }

    /// The highest rise to accept, drawn by Metropolis's rule.
    #[inline]
    pub fn allowance(&self, random: &mut Random) -> f32 {
        -self.temperature as f32 * (1.0 - random.random::<f32>()).ln()
    }
}
