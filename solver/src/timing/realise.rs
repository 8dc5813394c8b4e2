//! Turns a search's answer into planned jobs, with their pauses and set-ups spelled out.

use common::{PlannedJob, PlannedOperation, Span};

use crate::compile::{Machine, Shop};

/// Where and when a search has put an operation.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Placed {
    pub machine: usize,
    pub time: i64,
    /// What [`Machine::finish`] gave for it.
    pub end: i64,
    /// When its job, its machine and its set-up are ready. It starts at the first open time from then.
    pub ready: i64,
    /// The most overtime that its set-up may buy.
    pub setup_overtime: i64,
}

impl Shop {
    /// Each of `jobs`, in their order, from the places of all its operations. A set-up runs as late as it can.
    pub fn realise<P: AsRef<[Placed]>>(&self, jobs: &[(usize, P)]) -> Vec<PlannedJob> {
        let mut queues: Vec<Vec<(i64, usize, usize)>> = vec![Vec::new(); self.machines.len()];
        let mut planned: Vec<PlannedJob> = Vec::with_capacity(jobs.len());
        for (place, (job, placed)) in jobs.iter().enumerate() {
            let (job, placed) = (&self.jobs[*job], placed.as_ref());
            let steps = || placed.iter().zip(&self.operations[job.operations.clone()]);
            for (step, placed) in placed.iter().enumerate() {
                if placed.time > 0 && self.machines[placed.machine].has_setups() {
                    queues[placed.machine].push((placed.end, place, step));
                }
            }
            let done = steps().next_back().map_or(job.release, |(placed, operation)| placed.end + operation.wait);
            planned.push(PlannedJob {
                id: job.id.clone(),
                cell: self.cell.clone(),
                delivery: self.grid.time(done + self.delivery_time),
                operations: steps().map(|(placed, operation)| self.run(placed, operation.pausable)).collect(),
            });
        }
        for (machine, queue) in self.machines.iter().zip(&mut queues) {
            queue.sort_unstable();
            let mut family = machine.family;
            for &(_, place, step) in &*queue {
                let (job, operation) = (&self.jobs[jobs[place].0], &mut planned[place].operations[step]);
                let needed = self.operations[job.operations.start + step].family;
                let time = machine.setup(std::mem::replace(&mut family, needed), needed);
                if time > 0 {
                    let end = self.grid.floor(operation.start);
                    let start = machine.begin(end, time, true, jobs[place].1.as_ref()[step].setup_overtime);
                    operation.setup = self.stretches(machine, start, end, time);
                }
            }
        }
        planned
    }

    fn run(&self, placed: &Placed, pausable: bool) -> PlannedOperation {
        let machine = &self.machines[placed.machine];
        let may_pause = pausable && placed.time > 0 && machine.hours.is_some();
        let mut runs =
            if may_pause { self.stretches(machine, placed.ready, placed.end, placed.time) } else { Vec::new() };
        let start = runs.first().map_or(self.grid.time(placed.end - placed.time), |run| run.start);
        if runs.len() == 1 {
            runs.clear();
        }
        PlannedOperation {
            machine: machine.id.clone(),
            start,
            end: self.grid.time(placed.end),
            runs,
            setup: Vec::new(),
        }
    }

    fn stretches(&self, machine: &Machine, from: i64, until: i64, time: i64) -> Vec<Span> {
        let runs = machine.hours.as_ref().map_or_else(|| vec![(from, until)], |hours| hours.runs(from, until, time));
        runs.into_iter().map(|(start, end)| Span::new(self.grid.time(start), self.grid.time(end))).collect()
    }
}
