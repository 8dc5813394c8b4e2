//! The rules that a shop uses. A fast path lists those that it supports, and gets no shop that uses another.

use super::{Job, Machine, Mode, Operation, Shop, UNUSED};

/// Something that a search must know of to plan a shop rightly. Releases, due dates and weights are in every search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feature {
    /// An operation has more than one mode.
    MachineChoice,
    Waits,
    Setups,
    /// A machine has shifts or closed spans.
    Calendars,
    Overtime,
    /// A machine is closed at some times even if all its overtime is bought.
    ClosedTime,
    Assemblies,
    /// An operation can take no time.
    Instants,
    /// A machine is not free at the start, or is already set up for a family.
    BusyMachines,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Features(u32);

impl Features {
    pub const fn of(features: &[Feature]) -> Self {
        match features {
            [] => Self(0),
            [first, others @ ..] => Self(1 << *first as u32 | Self::of(others).0),
        }
    }

    pub fn has(self, feature: Feature) -> bool {
        self.covers(Self::of(&[feature]))
    }

    pub fn covers(self, other: Self) -> bool {
        other.0 & !self.0 == 0
    }

    fn add_if(&mut self, feature: Feature, is_used: bool) {
        self.0 |= u32::from(is_used) << feature as u32;
    }
}

impl Shop {
    /// Every field of the model is named here, so a new one does not compile until it has been given its feature.
    pub fn features(&self) -> Features {
        let Self { cell: _, grid: _, machines, jobs, operations, modes, delivery_time: _, delivery_cost: _ } = self;
        let mut used = Features::default();
        for machine @ Machine { id: _, hours, rate: _, premium: _, free_from, family, setups: _ } in machines {
            used.add_if(Feature::Calendars, hours.is_some());
            used.add_if(Feature::ClosedTime, hours.as_ref().is_some_and(|hours| hours.closes()));
            used.add_if(Feature::Overtime, machine.has_overtime());
            used.add_if(Feature::Setups, machine.has_setups());
            used.add_if(Feature::BusyMachines, *free_from > 0 || machine.has_setups() && *family != UNUSED);
        }
        for job in jobs {
            let Job {
                id: _,
                operations: _,
                release: _,
                earliest: _,
                due: _,
                weight: _,
                early_weight: _,
                parts,
                assemblies: _,
                refusal: _,
            } = job;
            used.add_if(Feature::Assemblies, !parts.is_empty());
        }
        for Operation { job: _, modes, family: _, wait, pausable: _ } in operations {
            used.add_if(Feature::MachineChoice, modes.len() > 1);
            used.add_if(Feature::Waits, *wait > 0);
        }
        for Mode { machine: _, time, cost: _ } in modes {
            used.add_if(Feature::Instants, *time == 0);
        }
        used
    }
}
