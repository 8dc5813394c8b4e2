//! From a [`Schedule`] to a [`Genome`] and back, and on to planned jobs.

use common::PlannedJob;

use super::schedule::{NONE, Schedule, Slot};
use crate::compile::{Mode, NEVER};
use crate::search::{Genome, SearchProblem, Traits};
use crate::timing::Placed;

impl Genome {
    pub fn of(schedule: &Schedule, problem: &SearchProblem) -> Self {
        let slots = schedule.held.iter().flat_map(|held| schedule.steps(held.first));
        let mut order: Vec<_> = slots.map(|id| (schedule[id].end, schedule[id].operation, id)).collect();
        order.sort_unstable();
        let mut genome = Self { genes: Vec::with_capacity(order.len()), traits: Vec::new() };
        for (_, operation, id) in order {
            let slot = &schedule[id];
            let (job, deadline) =
                (&problem.shop.jobs[slot.job as usize], slot.deadline + slot.wait + problem.shop.delivery_time);
            let accepted = slot.after == NONE && problem.objective.punishes_earliness() && deadline > job.due;
            let traits = Traits {
                operation,
                overtime: slot.overtime,
                setup_overtime: slot.setup_overtime,
                release: if slot.overtime > 0 && !slot.pausable { slot.end - slot.time } else { 0 },
                deadline: if accepted { deadline } else { 0 },
            };
            genome.push(slot.machine, traits);
        }
        genome
    }

    /// The schedule of those of its jobs that `keep` names, each operation as early as it can be.
    pub fn decode(&self, problem: &SearchProblem, keep: impl Fn(usize) -> bool) -> Schedule {
        let mut schedule = Schedule::empty(problem);
        let mut accepted = Vec::new();
        for (machine, traits) in self.iter() {
            let (operation, machine) = (traits.operation as usize, machine as usize);
            let job = problem.shop.operations[operation].job;
            let Some(&mode) = problem.shop.mode_on(operation, machine).filter(|_| keep(job)) else {
                continue;
            };
            let slot = Slot::new(problem, operation, mode, schedule.find(job).map_or(NONE, |held| held.last));
            let Traits { overtime, setup_overtime, release, .. } = traits;
            let slot = Slot { overtime, setup_overtime, release: release.max(slot.release), ..slot };
            schedule.link(problem, slot, schedule.queues[machine].len());
            accepted.extend((traits.deadline > 0).then_some((job, traits.deadline)));
        }
        schedule.time_ends(problem);
        for place in 0..schedule.held.len() {
            let held = schedule.held[place];
            schedule.set_deadline(
                problem,
                held.last,
                problem.deadline_for(held.job, schedule.earliest_delivery(problem, held)),
            );
        }
        for (held, deadline) in
            accepted.into_iter().filter_map(|(job, at)| Some((schedule.find(job)?, at))).collect::<Vec<_>>()
        {
            let deadline = deadline.min(problem.terms[held.job].promise).max(schedule.deadline(problem, held));
            schedule.set_deadline(problem, held.last, deadline);
        }
        schedule.retime(problem);
        schedule
    }
}

impl Schedule {
    /// The plan of each job that it holds, in the order of the problem.
    pub(crate) fn realise(mut self, problem: &SearchProblem) -> Vec<(usize, PlannedJob)> {
        if problem.objective.punishes_earliness() {
            self.hold_back_early_jobs(problem);
        }
        let placed = |id| {
            let slot: &Slot = &self[id];
            let (machine, ready) = (slot.machine as usize, self.ready(problem, slot));
            Placed { machine, time: slot.time, end: slot.end, ready, setup_overtime: slot.setup_overtime }
        };
        let mut jobs: Vec<(usize, Vec<Placed>)> =
            self.held.iter().map(|held| (held.job, self.steps(held.first).map(placed).collect())).collect();
        jobs.sort_unstable_by_key(|&(job, _)| job);
        jobs.iter().map(|&(job, _)| job).zip(problem.shop.realise(&jobs)).collect()
    }

    fn hold_back_early_jobs(&mut self, problem: &SearchProblem) {
        for place in 0..self.held.len() {
            let (held, slot) = (self.held[place], self[self.held[place].last]);
            let earliest = problem.shop.jobs[held.job].earliest;
            if problem.terms[held.job].planned.is_none() && self.earliest_delivery(problem, held) < earliest {
                let mode = Mode { machine: slot.machine as usize, time: slot.time, cost: 0.0 };
                let in_window = problem.start_for(slot.operation as usize, mode, earliest);
                let machine = &problem.shop.machines[mode.machine];
                let end = earliest - problem.shop.delivery_time - slot.wait;
                let with_overtime = machine.start_to_end_at(end, slot.time, slot.pausable, slot.overtime);
                self[held.last].release =
                    in_window.max(with_overtime).min(slot.latest).min(NEVER / 2).max(slot.release);
                self.touch(held.last);
            }
        }
        self.time_ends(problem);
    }
}
