//! Parts a cell's commitments into what has started, which stays, and what the search may still move.

use common::{Job, Length, PlannedJob, Plant, Span, Time};

use crate::compile::{Busy, Demand, NEVER, Shop};
use crate::search::{Anchor, Gene, Genome, Traits};

/// A job that a cell has undertaken, with its place in the schedule that is in force.
#[derive(Clone, Copy, Debug)]
pub struct Commitment<'a> {
    /// Its `due`, `weight` and `earliest` say what moving it costs.
    pub job: &'a Job,
    pub tick: Length,
    pub planned: &'a PlannedJob,
    /// The delivery that it may not pass.
    pub promise: Option<Time>,
    /// How many of its operations are known to have started, whatever the clock says.
    pub started: usize,
    /// The operations that must keep their times. A job with any keeps all its machines.
    pub pinned: &'a [usize],
    pub inertia: Inertia,
}

/// How hard a commitment is to move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Inertia {
    /// Money for each minute by which a start or the delivery moves, and for each machine that gains or loses it.
    Priced(f64),
    /// It keeps its machines and its order on them, and may only be put off.
    RightShift,
}

/// The commitments as they stand at one time.
pub(super) struct Started<'a> {
    plant: &'a Plant,
    commitments: &'a [Commitment<'a>],
    /// For each commitment, how many of its operations stay.
    pub counts: Vec<usize>,
}

impl<'a> Started<'a> {
    /// An operation stays if it or its set-up begins before `time`, and so does everything that it waits for.
    pub fn at(time: Time, plant: &'a Plant, commitments: &'a [Commitment<'a>]) -> Self {
        let by_the_clock = |job: &PlannedJob| job.operations.iter().take_while(|step| step.start < time).count();
        let mut counts: Vec<usize> = commitments.iter().map(|job| by_the_clock(job.planned).max(job.started)).collect();
        let mut taken_until = vec![time; plant.machines.len()];
        let mut started = Self { plant, commitments, counts: Vec::new() };
        for (_, place, step, machine) in started.in_order().into_iter().rev() {
            let operation = &commitments[place].planned.operations[step];
            let occupies = operation.start < operation.end;
            if operation.taken_from() < if occupies { taken_until[machine] } else { time } || step < counts[place] {
                counts[place] = counts[place].max(step + 1);
                taken_until[machine] = taken_until[machine].max(if occupies { operation.start } else { time });
            }
        }
        started.counts = counts;
        started
    }

    /// Every operation as its end, commitment, step and machine, in an order in which they can run.
    fn in_order(&self) -> Vec<(Time, usize, usize, usize)> {
        let mut order = Vec::new();
        for (place, commitment) in self.commitments.iter().enumerate() {
            for (step, operation) in commitment.planned.operations.iter().enumerate() {
                order.extend(
                    self.plant.place_of(&operation.machine).map(|machine| (operation.end, place, step, machine)),
                );
            }
        }
        order.sort_unstable();
        order
    }

    pub fn demands(&self) -> impl Iterator<Item = Demand<'a>> + '_ {
        self.commitments.iter().zip(&self.counts).map(|(&Commitment { job, tick, planned, .. }, &started)| {
            let after_last =
                started.checked_sub(1).map(|last| planned.operations[last].end + job.operations[last].wait);
            Demand { job, tick, started, ready: after_last.or(job.release), is_promised: true }
        })
    }

    pub fn busy(&self) -> Vec<Busy<'a>> {
        let mut last = vec![None; self.plant.machines.len()];
        for (until, place, step, machine) in self.in_order() {
            let commitment = &self.commitments[place];
            if step < self.counts[place] && commitment.planned.operations[step].start < until {
                last[machine] = Some(Busy { machine, until, family: commitment.job.family.as_deref() });
            }
        }
        last.into_iter().flatten().collect()
    }

    /// Where each of the shop's operations is planned. The commitments are its jobs from `first` on.
    pub fn anchors(&self, shop: &Shop, first: usize) -> Vec<Option<Anchor>> {
        let mut anchors = vec![None; shop.operations.len()];
        for ((commitment, job), &started) in self.commitments.iter().zip(&shop.jobs[first..]).zip(&self.counts) {
            for (operation, step) in job.operations.clone().zip(started..) {
                let (planned, grid) = (&commitment.planned.operations[step], shop.grid);
                let pinned = commitment.pinned.contains(&step);
                let waits = pinned || commitment.inertia == Inertia::RightShift;
                anchors[operation] = self.plant.place_of(&planned.machine).map(|machine| Anchor {
                    machine: machine as u32,
                    start: grid.floor(planned.end) - grid.steps(planned.run_time()),
                    release: if waits { grid.ceil(planned.start) } else { 0 },
                    deadline: if pinned { grid.ceil(planned.end) } else { NEVER },
                });
            }
        }
        anchors
    }

    /// The work that may move, as it is planned. The commitments are the shop's jobs from `first` on.
    pub fn genome(&self, shop: &Shop, first: usize) -> Genome {
        let mut genome = Genome::default();
        for (_, place, step, machine) in self.in_order() {
            let mut operations = shop.jobs[first + place].operations.clone();
            let Some(operation) = step.checked_sub(self.counts[place]).and_then(|step| operations.nth(step)) else {
                continue;
            };
            let (planned, grid) = (&self.commitments[place].planned.operations[step], shop.grid);
            let overtime_in = |run: Span| {
                shop.machines[machine].overtime_within(
                    grid.floor(run.start),
                    grid.floor(run.end),
                    grid.steps(run.length()),
                )
            };
            let overtime = planned.stretches().map(overtime_in).sum();
            let setup_overtime = planned.setup.iter().copied().map(overtime_in).sum();
            let release =
                if overtime > 0 && !shop.operations[operation].pausable { grid.floor(planned.start) } else { 0 };
            let operation = operation as u32;
            genome.genes.push(Gene { operation, machine: machine as u32 });
            genome.traits.push(Traits { operation, overtime, setup_overtime, release, deadline: 0 });
        }
        genome
    }
}
