//! What makes one plan better than another.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Decimal, Job, Length, Money, Time, TimeUnit};

/// What a search minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Objective {
    /// First the weighted lateness, then the cost.
    #[default]
    Cost,
    /// The last delivery.
    Makespan,
    /// The weighted lateness.
    Tardiness,
    /// The weighted lateness and the weighted earliness.
    EarlinessTardiness,
    /// The weights of the jobs that miss their windows.
    WindowMisses,
}

/// A sum of weights times lengths, kept exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct WeightedLength(i128);

/// How a plan does by every objective.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Figures {
    /// From the problem's start to the last delivery.
    pub makespan: Length,
    pub cost: Money,
    pub late_jobs: usize,
    pub tardiness: WeightedLength,
    pub earliness_tardiness: WeightedLength,
    pub window_misses: Decimal,
}

impl Objective {
    pub const ALL: [Self; 5] =
        [Self::Cost, Self::Makespan, Self::Tardiness, Self::EarlinessTardiness, Self::WindowMisses];

    pub fn name(self) -> &'static str {
        match self {
            Self::Cost => "cost",
            Self::Makespan => "makespan",
            Self::Tardiness => "tardiness",
            Self::EarlinessTardiness => "earliness_tardiness",
            Self::WindowMisses => "window_misses",
        }
    }

    pub fn punishes_earliness(self) -> bool {
        matches!(self, Self::EarlinessTardiness | Self::WindowMisses)
    }
}

impl FromStr for Objective {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let known = Self::ALL.into_iter().find(|objective| objective.name() == name.replace('-', "_"));
        known.ok_or_else(|| format!("{name:?} is no objective; use one of {}", Self::ALL.map(Self::name).join(", ")))
    }
}

impl fmt::Display for Objective {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl WeightedLength {
    pub const ZERO: Self = Self(0);

    pub fn new(weight: Decimal, length: Length) -> Self {
        Self(i128::from(weight.millionths()) * i128::from(length.micros()))
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    /// As a fraction of whole numbers, for exact printing.
    pub fn fraction_of(self, unit: TimeUnit) -> (i128, i128) {
        (self.0, Self::new(Decimal::ONE, unit.length()).0)
    }

    pub fn in_units(self, unit: TimeUnit) -> f64 {
        let (numerator, denominator) = self.fraction_of(unit);
        numerator as f64 / denominator as f64
    }
}

impl Figures {
    /// Counts one job's delivery, in a plan that begins at `start`.
    pub fn add_delivery(&mut self, job: &Job, delivery: Time, start: Time) {
        let (late, early) = (job.lateness(delivery), job.earliness(delivery));
        let lateness = WeightedLength::new(job.weight, late);
        let earliness = WeightedLength::new(job.early_weight, early);
        let miss = |weight: Decimal, by: Length| if by > Length::ZERO { weight.millionths() } else { 0 };
        let missed = miss(job.weight, late).saturating_add(miss(job.early_weight, early));

        self.makespan = self.makespan.max(delivery - start);
        self.late_jobs += usize::from(late > Length::ZERO);
        self.tardiness = self.tardiness.plus(lateness);
        self.earliness_tardiness = self.earliness_tardiness.plus(lateness).plus(earliness);
        self.window_misses = Decimal::from_millionths(self.window_misses.millionths().saturating_add(missed));
    }

    /// Lower is better: the objective's own measure, then cost, which breaks every tie.
    pub fn rank(&self, objective: Objective) -> (i128, Money) {
        let measure = match objective {
            Objective::Cost | Objective::Tardiness => self.tardiness.0,
            Objective::Makespan => self.makespan.micros().into(),
            Objective::EarlinessTardiness => self.earliness_tardiness.0,
            Objective::WindowMisses => self.window_misses.millionths().into(),
        };
        (measure, self.cost)
    }
}
