//! A schedule in its smallest form, for the population and for offers that stay open.

use common::PlannedJob;

use super::book::Book;
use super::schedule::{NONE, Schedule, Slot};
use crate::shop::{NEVER, Placed, Way};

/// Operations with their machines, in an order in which they can run.
#[derive(Clone, Debug, Default)]
pub(super) struct Genome {
    pub genes: Vec<Gene>,
    /// For the few genes that need more than a machine, in the order of the genes.
    pub traits: Vec<Traits>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Gene {
    pub operation: u32,
    pub machine: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Traits {
    pub operation: u32,
    pub overtime: i64,
    pub setup_overtime: i64,
    pub release: i64,
    /// A delivery past its date that the job has accepted for the sake of others.
    pub deadline: i64,
}

impl Genome {
    pub fn of(schedule: &Schedule, book: &Book) -> Self {
        let slots = schedule.held.iter().flat_map(|held| schedule.steps(held.first));
        let mut order: Vec<_> = slots.map(|id| (schedule[id].end, schedule[id].operation, id)).collect();
        order.sort_unstable();
        let mut genome = Self { genes: Vec::with_capacity(order.len()), traits: Vec::new() };
        for (_, operation, id) in order {
            let slot = &schedule[id];
            let (job, deadline) =
                (&book.shop.jobs[slot.job as usize], slot.deadline + slot.wait + book.shop.delivery_time);
            let accepted = slot.after == NONE && book.objective.punishes_earliness() && deadline > job.due;
            let traits = Traits {
                operation,
                overtime: slot.overtime,
                setup_overtime: slot.setup_overtime,
                release: if slot.overtime > 0 && !slot.pausable { slot.end - slot.time } else { 0 },
                deadline: if accepted { deadline } else { 0 },
            };
            genome.genes.push(Gene { operation, machine: slot.machine });
            if traits != (Traits { operation, ..Traits::default() }) {
                genome.traits.push(traits);
            }
        }
        genome
    }

    /// Its jobs, in the order in which their last operations end.
    pub fn jobs<'a>(&'a self, book: &'a Book) -> impl Iterator<Item = usize> + 'a {
        let with_job =
            self.genes.iter().map(|gene| (gene.operation as usize, book.shop.operations[gene.operation as usize].job));
        with_job.filter(|&(operation, job)| operation + 1 == book.shop.jobs[job].operations.end).map(|(_, job)| job)
    }

    /// The schedule of those of its jobs that `keep` names, each operation as early as it can be.
    pub fn express(&self, book: &Book, keep: impl Fn(usize) -> bool) -> Schedule {
        let mut schedule = Schedule::empty(book);
        let mut all_traits = self.traits.iter().peekable();
        let mut accepted = Vec::new();
        for gene in &self.genes {
            let traits = all_traits.next_if(|traits| traits.operation == gene.operation).copied().unwrap_or_default();
            let (operation, machine) = (gene.operation as usize, gene.machine as usize);
            let job = book.shop.operations[operation].job;
            let Some(&way) = book.shop.ways_of(operation).iter().find(|way| way.machine == machine && keep(job)) else {
                continue;
            };
            let slot = Slot::new(book, operation, way, schedule.find(job).map_or(NONE, |held| held.last));
            let Traits { overtime, setup_overtime, release, .. } = traits;
            let slot = Slot { overtime, setup_overtime, release: release.max(slot.release), ..slot };
            schedule.link(book, slot, schedule.queues[machine].len());
            accepted.extend((traits.deadline > 0).then_some((job, traits.deadline)));
        }
        schedule.time_ends(book);
        for place in 0..schedule.held.len() {
            let held = schedule.held[place];
            schedule.set_deadline(book, held.last, book.deadline_for(held.job, schedule.earliest_delivery(book, held)));
        }
        for (held, deadline) in
            accepted.into_iter().filter_map(|(job, at)| Some((schedule.find(job)?, at))).collect::<Vec<_>>()
        {
            let deadline = deadline.min(book.terms[held.job].promise).max(schedule.deadline(book, held));
            schedule.set_deadline(book, held.last, deadline);
        }
        schedule.retime(book);
        schedule
    }
}

impl Schedule {
    /// The plan of each job that it holds, in the order of the book.
    pub(super) fn realise(mut self, book: &Book) -> Vec<(usize, PlannedJob)> {
        if book.objective.punishes_earliness() {
            self.hold_back_early_jobs(book);
        }
        let placed = |id| {
            let slot: &Slot = &self[id];
            let (machine, ready) = (slot.machine as usize, self.ready(book, slot));
            Placed { machine, time: slot.time, end: slot.end, ready, setup_overtime: slot.setup_overtime }
        };
        let mut jobs: Vec<(usize, Vec<Placed>)> =
            self.held.iter().map(|held| (held.job, self.steps(held.first).map(placed).collect())).collect();
        jobs.sort_unstable_by_key(|&(job, _)| job);
        jobs.iter().map(|&(job, _)| job).zip(book.shop.realise(&jobs)).collect()
    }

    fn hold_back_early_jobs(&mut self, book: &Book) {
        for place in 0..self.held.len() {
            let (held, slot) = (self.held[place], self[self.held[place].last]);
            let earliest = book.shop.jobs[held.job].earliest;
            if book.terms[held.job].planned.is_none() && self.earliest_delivery(book, held) < earliest {
                let way = Way { machine: slot.machine as usize, time: slot.time, cost: 0.0 };
                let in_window = book.start_for(slot.operation as usize, way, earliest);
                let machine = &book.shop.machines[way.machine];
                let with_overtime = machine.begin(
                    earliest - book.shop.delivery_time - slot.wait - 1,
                    slot.time,
                    slot.pausable,
                    slot.overtime,
                );
                self[held.last].release =
                    in_window.max(with_overtime + 1).min(slot.latest).min(NEVER / 2).max(slot.release);
                self.touch(held.last);
            }
        }
        self.time_ends(book);
    }
}
