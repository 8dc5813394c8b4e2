//! Lays a single run into a machine's open time, for repairs that cannot wait for a search.

use common::{Calendar, Length, Machine, Plant, Span, Time};

use super::Hours;
use crate::compile::{Grid, NEVER};

/// How many days ahead open time is looked for, and whether any overtime may then be bought. Nearly always the first
/// is enough.
const HORIZONS: [(i64, bool); 5] = [(14, false), (366, false), (366, true), (50 * 366, false), (50 * 366, true)];

/// Work for one machine, which is timed by the same rules as every plan.
#[derive(Clone, Copy, Debug)]
pub struct SingleRun {
    length: Length,
    pausable: bool,
    overtime: Length,
}

impl SingleRun {
    /// So much of it may run in `overtime`. More is bought only if it could not run within a year otherwise.
    pub fn new(length: Length, pausable: bool, overtime: Length) -> Self {
        Self { length, pausable, overtime }
    }

    /// The earliest stretches in which it runs from `ready` on, if the machine is ever open for long enough.
    pub fn earliest_stretches(self, plant: &Plant, machine: &Machine, ready: Time) -> Option<Vec<Span>> {
        if self.length == Length::ZERO {
            return Some(Vec::new());
        }
        let (grid, time) = (Grid { origin: ready, step: Length::from_micros(1) }, self.length.micros());
        let runs = HORIZONS.into_iter().find_map(|(days, buys_more)| {
            let until = ready + self.length + Length::DAY.times(days);
            let hours = Hours::new(&Calendar::new(plant, machine, Span::new(ready, until)), until, grid);
            let end = hours.finish(0, time, self.pausable, if buys_more { time } else { self.overtime.micros() });
            (end < NEVER).then(|| if self.pausable { hours.runs(0, end, time) } else { vec![(end - time, end)] })
        })?;
        Some(runs.into_iter().map(|(start, end)| Span::new(grid.time(start), grid.time(end))).collect())
    }
}
