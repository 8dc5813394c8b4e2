//! The generators of Zhu et al.: jobs arrive by a Poisson process, and a machine stops by its accumulated load.
//!
//! Each machine, and the arrivals, draw from a stream of their own, so that policies meet the same luck.

use std::collections::BTreeMap;

use common::{CellId, Incident, IncidentKind, Job, Length, MachineId, PlannedJob, Problem, Span, Time};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

/// New jobs, each a copy of one of the problem's own, with as much time to its dates.
#[derive(Clone, Copy, Debug)]
pub struct Arrivals {
    pub count: usize,
    /// The mean time between two.
    pub gap: Length,
}

/// The means of a machine's running time between two stops, and of its time to repair. Both are exponential.
#[derive(Clone, Copy, Debug)]
pub struct Stops {
    pub between: Length,
    pub repair: Length,
}

/// For each machine, the load at which it next stops.
pub(crate) struct Wear {
    stops: Stops,
    tick: Length,
    seed: u64,
    machines: BTreeMap<(CellId, MachineId), (Length, Random)>,
}

impl Arrivals {
    pub(crate) fn draw(self, problem: &Problem, seed: u64) -> Vec<Incident> {
        let (mut random, mut waited, start) = (Random::seed_from_u64(seed), Length::ZERO, problem.frame.start);
        let mut prefix = "new-".to_owned();
        while problem.jobs.iter().any(|job| job.id.as_str().starts_with(&prefix)) {
            prefix.insert_str(0, "new-");
        }
        let arrival = |number: usize| {
            waited = waited + exponential(self.gap, &mut random);
            let (at, model) = (start + whole_ticks(waited, problem.frame.tick), problem.jobs.choose(&mut random)?);
            let shifted = |date: Option<Time>| date.map(|date| at + (date - model.release.unwrap_or(start)));
            let (id, earliest, due) = (format!("{prefix}{number}").into(), shifted(model.earliest), shifted(model.due));
            let job = Job { id, release: None, earliest, due, after: Vec::new(), ..model.clone() };
            Some(Incident { at, kind: IncidentKind::Arrival(job) })
        };
        (1..=self.count).filter_map(arrival).collect()
    }
}

impl Wear {
    pub fn new(stops: Stops, tick: Length, seed: u64) -> Self {
        Self { stops, tick, seed, machines: BTreeMap::new() }
    }

    /// The first machine that these jobs wear down, and when, which is after `now`.
    pub fn next_stop<'a>(
        &mut self,
        jobs: impl Iterator<Item = &'a PlannedJob>,
        now: Time,
    ) -> Option<(Time, CellId, MachineId)> {
        let mut runs: BTreeMap<(&CellId, &MachineId), Vec<Span>> = BTreeMap::new();
        for job in jobs {
            job.operations
                .iter()
                .for_each(|op| runs.entry((&job.cell, &op.machine)).or_default().extend(op.stretches()));
        }
        let stops = runs.into_iter().filter_map(|((cell, machine), mut runs)| {
            runs.sort_unstable();
            let mut left = self.of(cell, machine).0;
            let worn_in = runs.iter().find(|run| {
                left <= run.length() || {
                    left = left - run.length();
                    false
                }
            })?;
            Some(((worn_in.start + left).max(now + self.tick), cell.clone(), machine.clone()))
        });
        stops.min()
    }

    /// The machine stops now. Its next stop is drawn.
    pub fn stop(&mut self, at: Time, cell: CellId, machine: MachineId) -> Incident {
        let (Stops { between, repair }, tick) = (self.stops, self.tick);
        let (load, random) = self.of(&cell, &machine);
        let until = at + whole_ticks(exponential(repair, random), tick);
        *load = *load + whole_ticks(exponential(between, random), tick);
        Incident { at, kind: IncidentKind::Breakdown { cell, machine, until } }
    }

    fn of(&mut self, cell: &CellId, machine: &MachineId) -> &mut (Length, Random) {
        self.machines.entry((cell.clone(), machine.clone())).or_insert_with(|| {
            let name = cell.as_str().bytes().chain([0]).chain(machine.as_str().bytes());
            let mut random =
                Random::seed_from_u64(name.fold(self.seed, |hash, byte| hash.wrapping_mul(257) ^ u64::from(byte)));
            (whole_ticks(exponential(self.stops.between, &mut random), self.tick), random)
        })
    }
}

fn exponential(mean: Length, random: &mut Random) -> Length {
    Length::from_micros((-(1.0 - random.random::<f64>()).ln() * mean.micros() as f64) as i64)
}

/// The nearest number of ticks, and at least one.
fn whole_ticks(length: Length, tick: Length) -> Length {
    tick.times(((length.micros() as f64 / tick.micros() as f64).round() as i64).max(1))
}
