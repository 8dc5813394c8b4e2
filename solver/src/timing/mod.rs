//! When work fits on a machine, and what it costs there. Every search, decoder and repair asks this module.
//!
//! | Module | Answers |
//! |---|---|
//! | [`hours`] | When work ends or must begin in a calendar |
//! | [`fit`] | How an operation and its set-up run in a gap, with the overtime that they need |
//! | [`realise`] | In which stretches of time a planned operation runs |
//! | [`single_run`] | The same for one run outside any search, as a repair needs it |

mod fit;
mod hours;
mod realise;
mod single_run;

pub(crate) use self::fit::{Gap, Run, Work};
pub(crate) use self::hours::Hours;
pub(crate) use self::realise::Placed;
pub use self::single_run::SingleRun;
use crate::compile::{Machine, NEVER};

/// As an amount of overtime: as much as makes the work end sooner.
pub(crate) const ALL_OVERTIME: i64 = NEVER;

impl Machine {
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

    /// The first start from which work does not end before `end`.
    #[inline]
    pub fn start_to_end_at(&self, end: i64, time: i64, pausable: bool, overtime: i64) -> i64 {
        if end <= 0 { 0 } else { (self.begin(end - 1, time, pausable, overtime) + 1).max(0) }
    }

    /// How much of `time` must be overtime if it is to fit between `from` and `until`.
    #[inline]
    pub fn overtime_within(&self, from: i64, until: i64, time: i64) -> i64 {
        match &self.hours {
            Some(hours) if time > 0 => (time - hours.regular_between(from, until)).clamp(0, time),
            _ => 0,
        }
    }

    /// What so much machine time costs, of which so much is overtime.
    #[inline]
    pub fn cost(&self, time: i64, overtime: i64) -> f64 {
        self.rate * time as f64 + self.premium * overtime as f64
    }
}
