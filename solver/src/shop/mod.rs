//! A plant and its jobs, compiled into flat arrays for the searches.
//!
//! Times here are whole steps of a grid, counted from the earliest moment at which anything may start.

mod compile;
mod hours;
mod realise;

use std::ops::Range;
use std::sync::Arc;

use common::{CellId, JobId, Length, MachineId, Refusal, Time};

pub(crate) use compile::{Busy, Demand, gcd};
pub(crate) use hours::Hours;
pub(crate) use realise::Placed;

/// Later than any plan, and small enough to add to.
pub(crate) const NEVER: i64 = i64::MAX / 8;

/// The family of a machine that has run nothing yet, and so needs no set-up.
pub(crate) const UNUSED: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) struct Shop {
    pub cell: CellId,
    pub grid: Grid,
    pub machines: Vec<Machine>,
    pub jobs: Vec<Job>,
    /// Each job's operations, in order and side by side.
    pub operations: Vec<Operation>,
    pub ways: Vec<Way>,
    pub delivery_time: i64,
    pub delivery_cost: f64,
}

/// The coarsest steps on which every time of the problem falls.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub origin: Time,
    pub step: Length,
}

#[derive(Clone, Debug)]
pub(crate) struct Machine {
    pub id: MachineId,
    /// With none it is always open.
    pub hours: Option<Arc<Hours>>,
    /// Money for a step of regular time, and what overtime adds to that.
    pub rate: f64,
    pub premium: f64,
    /// When the work that has already started lets go of it, and in which family.
    pub free_from: i64,
    pub family: u32,
    setups: Setups,
}

/// Set-up times. Families that no rule of the machine names share the last row and column.
#[derive(Clone, Debug, Default)]
struct Setups {
    row_of_family: Vec<u32>,
    rows: usize,
    times: Vec<i64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Job {
    pub id: JobId,
    /// Its places in [`Shop::operations`]: none if it is refused.
    pub operations: Range<usize>,
    pub family: u32,
    pub release: i64,
    /// `-NEVER` if it has no window.
    pub earliest: i64,
    /// `NEVER` if it has no date.
    pub due: i64,
    pub weight: f64,
    pub early_weight: f64,
    /// Its parts and its assemblies, among this shop's jobs.
    pub parts: Vec<usize>,
    pub assemblies: Vec<usize>,
    pub refusal: Option<Refusal>,
}

#[derive(Clone, Debug)]
pub(crate) struct Operation {
    pub job: usize,
    /// Its places in [`Shop::ways`].
    pub ways: Range<usize>,
    pub wait: i64,
    pub pausable: bool,
}

/// A machine that can do an operation. With a time of 0 the operation occupies nothing and ignores the calendar.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Way {
    pub machine: usize,
    pub time: i64,
    /// In regular time.
    pub cost: f64,
}

impl Shop {
    pub fn ways_of(&self, operation: usize) -> &[Way] {
        &self.ways[self.operations[operation].ways.clone()]
    }
}

impl Grid {
    pub fn time(self, steps: i64) -> Time {
        self.origin + self.step.times(steps)
    }

    /// The last step that is not after `time`.
    pub fn floor(self, time: Time) -> i64 {
        (time - self.origin).micros().div_euclid(self.step.micros()).clamp(-NEVER, NEVER)
    }

    /// The first step that is not before `time`.
    pub fn ceil(self, time: Time) -> i64 {
        self.floor(time + self.step - Length::from_micros(1))
    }

    pub fn steps(self, length: Length) -> i64 {
        self.ceil(self.origin + length)
    }
}

impl Machine {
    pub fn has_setups(&self) -> bool {
        self.setups.rows > 0
    }

    pub fn has_overtime(&self) -> bool {
        self.hours.as_ref().is_some_and(|hours| hours.has_overtime())
    }

    #[inline]
    pub fn setup(&self, from: u32, to: u32) -> i64 {
        let Setups { row_of_family, rows, times } = &self.setups;
        if *rows == 0 || from == to || from == UNUSED {
            return 0;
        }
        times[row_of_family[from as usize] as usize * rows + row_of_family[to as usize] as usize]
    }

    /// The earliest end of `time` that starts at `ready` or later and may buy so much `overtime`, or [`NEVER`].
    /// A run that may not pause takes any overtime above 0 as leave to use it all.
    #[inline]
    pub fn finish(&self, ready: i64, time: i64, pausable: bool, overtime: i64) -> i64 {
        match &self.hours {
            Some(hours) if time > 0 => hours.finish(ready, time, pausable, overtime),
            _ => (ready + time).min(NEVER),
        }
    }

    /// The mirror of [`Self::finish`]: the latest start that ends by `end`, or `-NEVER`.
    #[inline]
    pub fn begin(&self, end: i64, time: i64, pausable: bool, overtime: i64) -> i64 {
        match &self.hours {
            Some(hours) if time > 0 => hours.begin(end, time, pausable, overtime),
            _ => (end - time).max(-NEVER),
        }
    }

    /// How much of `time` must be overtime if it is to fit between `from` and `until`.
    pub fn overtime_within(&self, from: i64, until: i64, time: i64) -> i64 {
        self.hours.as_ref().map_or(0, |hours| (time - hours.regular_between(from, until)).clamp(0, time))
    }
}
