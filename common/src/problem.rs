//! A whole problem, as a file gives it: plants, jobs, and the frame in which its numbers count.

use jiff::tz::TimeZone;

use crate::{Job, Length, Objective, Plant, Time, TimeUnit};

/// Plants, jobs or both.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Problem {
    pub objective: Objective,
    pub frame: Frame,
    pub plants: Vec<Plant>,
    pub jobs: Vec<Job>,
}

/// How a problem's numbers map to times.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// Time 0. Nothing starts before it.
    pub start: Time,
    /// The zone in which to show dates, or `None` if the problem has no `start` and so no real dates.
    pub zone: Option<TimeZone>,
    pub unit: TimeUnit,
    /// Run times are rounded up to this.
    pub tick: Length,
}

impl Default for Frame {
    fn default() -> Self {
        Self { start: Time::EPOCH, zone: None, unit: TimeUnit::Minute, tick: Length::MINUTE }
    }
}
