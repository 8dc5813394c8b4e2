//! The model that all searches share: a plant and its jobs, compiled into flat arrays.
//!
//! An operation has *modes*, the ways in which it can be done, and *precedences* join it to other operations.
//! Times here are whole steps of a grid, counted from the earliest moment at which anything may start.

mod build;
mod features;

use std::ops::Range;
use std::sync::Arc;

use common::{CellId, JobId, Length, MachineId, Refusal, Time};

pub(crate) use self::build::{Busy, Demand, gcd};
pub(crate) use self::features::{Feature, Features};
use crate::timing::Hours;

/// Later than any plan, and small enough to add to.
pub(crate) const NEVER: i64 = i64::MAX / 8;

/// The family of a machine that has run nothing yet, or has nothing more to run. It needs no set-up.
pub(crate) const UNUSED: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) struct Shop {
    pub cell: CellId,
    pub grid: Grid,
    pub machines: Vec<Machine>,
    pub jobs: Vec<Job>,
    /// Each job's operations, in order and side by side.
    pub operations: Vec<Operation>,
    pub modes: Vec<Mode>,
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
    /// Its places in [`Shop::modes`], in the order of their machines.
    pub modes: Range<usize>,
    pub family: u32,
    pub wait: i64,
    pub pausable: bool,
}

/// A machine that can do an operation. With a time of 0 the operation occupies nothing and ignores the calendar.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mode {
    pub machine: usize,
    pub time: i64,
    /// In regular time.
    pub cost: f64,
}

impl Shop {
    #[inline]
    pub fn modes_of(&self, operation: usize) -> &[Mode] {
        &self.modes[self.operations[operation].modes.clone()]
    }

    #[inline]
    pub fn mode_on(&self, operation: usize, machine: usize) -> Option<&Mode> {
        let modes = self.modes_of(operation);
        modes.binary_search_by_key(&machine, |mode| mode.machine).ok().map(|place| &modes[place])
    }

    /// The operations that `operation` waits for, each with the least time from its end to this one's start.
    pub fn predecessors(&self, operation: usize) -> impl Iterator<Item = (usize, i64)> + '_ {
        let job = &self.jobs[self.operations[operation].job];
        let is_first = operation == job.operations.start;
        let in_job = (!is_first).then(|| (operation - 1, self.operations[operation - 1].wait));
        let parts = job.parts.iter().take(if is_first { usize::MAX } else { 0 });
        let last_of_parts = parts.filter_map(|&part| self.jobs[part].operations.clone().next_back());
        in_job.into_iter().chain(last_of_parts.map(|last| (last, self.delivery_lag(last))))
    }

    pub fn is_last(&self, operation: usize) -> bool {
        operation + 1 == self.jobs[self.operations[operation].job].operations.end
    }

    /// The time from the end of a job's last operation to its delivery.
    #[inline]
    pub fn delivery_lag(&self, last: usize) -> i64 {
        self.operations[last].wait + self.delivery_time
    }

    /// The jobs, each part before its assemblies.
    pub fn parts_first(&self) -> Vec<usize> {
        let mut awaited: Vec<usize> = self.jobs.iter().map(|job| job.parts.len()).collect();
        let mut order: Vec<usize> = (0..self.jobs.len()).filter(|&job| awaited[job] == 0).collect();
        let mut done = 0;
        while let Some(&part) = order.get(done) {
            done += 1;
            for &assembly in &self.jobs[part].assemblies {
                awaited[assembly] -= 1;
                order.extend((awaited[assembly] == 0).then_some(assembly));
            }
        }
        order
    }

    pub fn link(&mut self, part: usize, assembly: usize) {
        self.jobs[assembly].parts.push(part);
        self.jobs[part].assemblies.push(assembly);
    }

    /// The same plant with only these jobs, in this order.
    pub fn only(&self, jobs: &[usize]) -> Self {
        let (cell, machines) = (self.cell.clone(), self.machines.clone());
        let mut shop = Self { cell, machines, jobs: Vec::new(), operations: Vec::new(), modes: Vec::new(), ..*self };
        let mut places = vec![None; self.jobs.len()];
        jobs.iter().enumerate().for_each(|(place, &job)| places[job] = Some(place));
        let kept = |jobs: &[usize]| jobs.iter().filter_map(|&job| places[job]).collect();
        for job in jobs.iter().map(|&job| &self.jobs[job]) {
            let first = shop.operations.len();
            for operation in job.operations.clone() {
                let first_mode = shop.modes.len();
                shop.modes.extend_from_slice(self.modes_of(operation));
                let modes = first_mode..shop.modes.len();
                shop.operations.push(Operation { job: shop.jobs.len(), modes, ..self.operations[operation] });
            }
            let (parts, assemblies) = (kept(&job.parts), kept(&job.assemblies));
            shop.jobs.push(Job { operations: first..shop.operations.len(), parts, assemblies, ..job.clone() });
        }
        shop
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
        if *rows == 0 || from == to || from == UNUSED || to == UNUSED {
            return 0;
        }
        times[row_of_family[from as usize] as usize * rows + row_of_family[to as usize] as usize]
    }
}
