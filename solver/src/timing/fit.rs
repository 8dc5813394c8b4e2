//! How an operation and its set-up run in a gap on a machine: as early as they can, or as cheaply.

use super::ALL_OVERTIME;
use crate::compile::Machine;

/// An operation in one of its modes, with the set-up that it needs in its place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Work {
    pub time: i64,
    pub pausable: bool,
    pub setup: i64,
}

/// Where it is to run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gap {
    /// When the machine is free. The set-up may begin then, since it does not need the job.
    pub free: i64,
    /// When the job is ready.
    pub ready: i64,
}

/// How it runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Run {
    /// It starts at the first open time from then.
    pub ready: i64,
    pub end: i64,
    /// What it buys, and what its set-up does.
    pub overtime: i64,
    pub setup_overtime: i64,
}

impl Machine {
    /// When the job and the set-up are both ready, if the set-up may buy so much overtime.
    #[inline]
    pub fn ready_in(&self, gap: Gap, setup: i64, setup_overtime: i64) -> i64 {
        gap.ready.max(self.finish(gap.free, setup, true, setup_overtime))
    }

    /// The earliest run, if the operation and its set-up may each buy so much overtime. It says what they do buy.
    #[inline]
    pub fn earliest_run(&self, work: Work, gap: Gap, (overtime, setup_overtime): (i64, i64)) -> Run {
        let ready = self.ready_in(gap, work.setup, setup_overtime);
        let end = self.finish(ready, work.time, work.pausable, overtime);
        let start = if work.pausable { ready } else { end - work.time };
        let bought = |allowed: i64, from, until, time| match allowed {
            0 => 0,
            _ => self.overtime_within(from, until, time),
        };
        Run {
            ready,
            end,
            overtime: bought(overtime, start, end, work.time),
            setup_overtime: bought(setup_overtime, gap.free, ready, work.setup),
        }
    }

    /// The earliest run with all the overtime that saves time. It is quicker to find, as it does not count what it buys.
    #[inline]
    pub fn fastest_run(&self, work: Work, gap: Gap) -> Run {
        let ready = self.ready_in(gap, work.setup, ALL_OVERTIME);
        let end = self.finish(ready, work.time, work.pausable, ALL_OVERTIME);
        Run { ready, end, overtime: ALL_OVERTIME, setup_overtime: ALL_OVERTIME }
    }

    /// The earliest of the cheapest runs that end by `end_by`, if there is one.
    #[inline]
    pub fn cheapest_run(&self, work: Work, gap: Gap, end_by: i64) -> Option<Run> {
        if gap.ready.max(gap.free + work.setup) + work.time > end_by {
            return None;
        }
        let allowed = if self.premium > 0.0 { 0 } else { ALL_OVERTIME };
        let run = self.earliest_run(work, gap, (allowed, allowed));
        if run.end <= end_by { Some(run) } else { self.run_with_least_overtime(work, gap, end_by) }
    }

    fn run_with_least_overtime(&self, work: Work, gap: Gap, end_by: i64) -> Option<Run> {
        let hours = self.hours.as_ref().filter(|hours| hours.has_overtime())?;
        let Work { time, pausable, setup } = work;
        let start_by = self.begin(end_by, time, pausable, ALL_OVERTIME);
        if self.ready_in(gap, setup, ALL_OVERTIME) > start_by {
            return None;
        }
        let setup_overtime = self.overtime_within(gap.free, start_by, setup);
        let ready = self.ready_in(gap, setup, setup_overtime);
        if pausable {
            let overtime = self.overtime_within(ready, end_by, time);
            return Some(Run { ready, end: self.finish(ready, time, true, overtime), overtime, setup_overtime });
        }
        let ready = hours.start_with_least_overtime(self.finish(ready, time, false, time) - time, start_by, time);
        Some(Run {
            ready,
            end: ready + time,
            overtime: self.overtime_within(ready, ready + time, time),
            setup_overtime,
        })
    }
}
