//! How long a search may run, and how it is stopped from outside.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The end of a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// Wall time.
    Time(Duration),
    /// Generations of fixed work: the same seed and thread count then give the same plan.
    Iterations(u32),
}

/// A [`Limit`] that has begun to run, and a flag that ends it early.
#[derive(Clone, Copy, Debug)]
pub struct Budget<'a> {
    pub(crate) limit: Limit,
    began: Instant,
    cancel: &'a AtomicBool,
}

impl<'a> Budget<'a> {
    /// Starts the clock. Setting `cancel` makes the search return its best plan so far.
    pub fn start(limit: Limit, cancel: &'a AtomicBool) -> Self {
        Self { limit, began: Instant::now(), cancel }
    }

    /// A share of the time that is left, from now on. A limit of iterations holds for each share anew.
    pub(crate) fn share(&self, share: f64) -> Self {
        let limit = match self.limit {
            Limit::Time(time) => {
                let left = time.saturating_sub(self.began.elapsed());
                Limit::Time(Duration::try_from_secs_f64(left.as_secs_f64() * share).unwrap_or(left))
            }
            fixed => fixed,
        };
        Self::start(limit, self.cancel)
    }

    /// Whether to stop at once, in the midst of a generation.
    pub(crate) fn is_interrupted(&self) -> bool {
        self.cancel.load(Ordering::Relaxed) || matches!(self.limit, Limit::Time(time) if self.began.elapsed() >= time)
    }

    /// The share that is used up after `generations`: 1 or more means stop.
    pub(crate) fn progress(&self, generations: u32) -> f64 {
        match self.limit {
            _ if self.is_interrupted() => 1.0,
            Limit::Time(time) => self.began.elapsed().as_secs_f64() / time.as_secs_f64(),
            Limit::Iterations(limit) => f64::from(generations) / f64::from(limit.max(1)),
        }
    }
}
