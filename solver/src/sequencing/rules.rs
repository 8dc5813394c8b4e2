//! The timing rules that a shop needs, chosen at compile time so that a shop pays only for those it has.
//!
//! Between two operations of one machine, time is counted as that machine's *open time*, in which pauses vanish.

use super::model::{Link, Model, Ticks};
use super::open_time::OpenTime;

pub(crate) trait Rules: Sync {
    /// Whether there are waits or set-ups.
    const LAGS: bool;
    const CALENDARS: bool;
    const ASSEMBLIES: bool;

    /// How long the job lies after `node`.
    #[inline]
    fn wait(model: &Model, node: usize) -> Ticks {
        if Self::LAGS { model.traits[node].wait } else { 0 }
    }

    #[inline]
    fn setup(model: &Model, machine: usize, before: usize, after: usize) -> Ticks {
        if !Self::LAGS {
            return 0;
        }
        let entry = model.traits[before].leaves as usize * model.families + model.traits[after].needs as usize;
        model.machines[machine].setups.get(entry).copied().unwrap_or(0)
    }

    /// The last operations of the parts that `node` waits for.
    #[inline]
    fn parts(model: &Model, node: usize) -> &[Link] {
        if Self::ASSEMBLIES { model.parts(node) } else { &[] }
    }

    /// The first operations of the assemblies that wait for `node`.
    #[inline]
    fn assemblies(model: &Model, node: usize) -> &[Link] {
        if Self::ASSEMBLIES { model.assemblies(node) } else { &[] }
    }

    #[inline]
    fn calendar(model: &Model, machine: usize) -> Option<&OpenTime> {
        if Self::CALENDARS { model.machines[machine].open_time.as_deref() } else { None }
    }

    /// How long `machine` has been open at `time`.
    #[inline]
    fn open_time(model: &Model, machine: usize, time: Ticks) -> Ticks {
        Self::calendar(model, machine).map_or(time, |calendar| calendar.at(time))
    }

    /// The earliest end of `node`, if it starts no sooner than the open time `from`.
    #[inline]
    fn end(model: &Model, machine: usize, node: usize, from: Ticks, time: Ticks) -> Ticks {
        Self::calendar(model, machine).map_or(from + time, |open| open.end(from, time, model.traits[node].pausable))
    }

    /// The latest start of `node`, if it ends no later than the open time `until`.
    #[inline]
    fn start(model: &Model, machine: usize, node: usize, until: Ticks, time: Ticks) -> Ticks {
        Self::calendar(model, machine).map_or(until - time, |open| open.start(until, time, model.traits[node].pausable))
    }
}

pub(crate) struct With<const LAGS: bool, const CALENDARS: bool, const ASSEMBLIES: bool>;

impl<const LAGS: bool, const CALENDARS: bool, const ASSEMBLIES: bool> Rules for With<LAGS, CALENDARS, ASSEMBLIES> {
    const LAGS: bool = LAGS;
    const CALENDARS: bool = CALENDARS;
    const ASSEMBLIES: bool = ASSEMBLIES;
}

/// Machines that are always open, with no set-ups, no waits and no assemblies.
pub(crate) type Plain = With<false, false, false>;
/// Waits and set-ups.
pub(crate) type Lags = With<true, false, false>;
pub(crate) type Assemblies = With<false, false, true>;
pub(crate) type LagsAndAssemblies = With<true, false, true>;
pub(crate) type AllRules = With<true, true, true>;
