//! The decoder that all published methods share: operations are placed one by one, each as early as the shop's
//! calendars, set-ups and waits allow.

mod plain;
mod scoring;

use common::{PlannedJob, Time};

use self::plain::Plain;
use super::task::Task;
use crate::compile::{Machine, Mode, NEVER};
use crate::search::{Genome, Traits};
use crate::timing::{ALL_OVERTIME, Gap, Placed, Run, Work};

/// What an individual says of one operation.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Choice {
    pub shop: usize,
    /// Which of its modes to take. With none, the decoder chooses.
    pub mode: Option<usize>,
    /// Take the cheapest machine and hours that keep the job on course for its date, and not the quickest.
    pub thrifty: bool,
}

#[derive(Clone)]
pub(crate) struct Timetable<'a> {
    pub task: &'a Task<'a>,
    /// An operation may go into an earlier gap that it fits, and not only to the end of its machine's queue.
    fills_gaps: bool,
    plain: Option<Plain>,
    /// For each shop and machine, in order.
    queues: Vec<Vec<Vec<Booking>>>,
    /// For each shop and operation.
    placed: Vec<Vec<Placed>>,
    jobs: Vec<Progress>,
    unstarted: Vec<Progress>,
}

#[derive(Clone, Copy, Debug)]
struct Booking {
    operation: usize,
    family: u32,
    start: i64,
    end: i64,
    overtime: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Progress {
    shop: usize,
    steps: usize,
    /// When its next operation may start.
    ready: i64,
    cost: f64,
    /// By how much its pinned operations end too late.
    overrun: f64,
    /// How many of its parts are not yet placed, and when the others are delivered.
    awaited: u32,
    parts_at: Option<Time>,
    /// How many of its operations have had their turn while it waited for parts.
    deferred: u32,
}

/// A place on a machine that an operation could take.
#[derive(Clone, Copy)]
struct Opening {
    position: usize,
    placed: Placed,
    overtime: bool,
    cost: f64,
}

impl<'a> Timetable<'a> {
    /// It makes semi-active schedules.
    pub(super) fn new(task: &'a Task<'a>) -> Self {
        let mut unstarted = vec![Progress::default(); task.terms.len()];
        for &assembly in task.jobs.iter().flat_map(|&part| &task.shop().jobs[part].assemblies) {
            unstarted[assembly].awaited += 1;
        }
        Self {
            task,
            fills_gaps: false,
            plain: Plain::new(task),
            queues: task.shops.iter().map(|shop| vec![Vec::new(); shop.machines.len()]).collect(),
            placed: task.shops.iter().map(|shop| vec![Placed::default(); shop.operations.len()]).collect(),
            jobs: unstarted.clone(),
            unstarted,
        }
    }

    /// It makes active schedules, by greedy insertion.
    pub(super) fn filling_gaps(task: &'a Task<'a>) -> Self {
        Self { fills_gaps: true, plain: None, ..Self::new(task) }
    }

    /// Decodes `order`, in which a job's k-th appearance is its k-th operation. `choose` is given the job and that k.
    pub(super) fn lay_out(&mut self, mut order: impl Iterator<Item = usize>, choose: impl Fn(usize, usize) -> Choice) {
        self.queues.iter_mut().flatten().for_each(Vec::clear);
        self.task.jobs.iter().for_each(|&job| self.jobs[job] = self.unstarted[job]);
        self.lay_out_if_plain(&mut order);
        let mut finished = Vec::new();
        for job in order {
            if self.jobs[job].awaited > 0 {
                self.jobs[job].deferred += 1;
            } else if self.place(job, choose(job, self.jobs[job].steps)) && !self.assemblies(job).is_empty() {
                finished.push(job);
            }
            while let Some(part) = finished.pop() {
                for &assembly in self.assemblies(part) {
                    while self.jobs[assembly].awaited == 0 && self.jobs[assembly].deferred > 0 {
                        self.jobs[assembly].deferred -= 1;
                        finished
                            .extend(self.place(assembly, choose(assembly, self.steps(assembly))).then_some(assembly));
                    }
                }
            }
        }
    }

    /// Places a job's next operation, and says whether that was its last. Its parts must have been placed.
    #[inline]
    pub(super) fn place(&mut self, job: usize, choice: Choice) -> bool {
        let shop = &self.task.shops[choice.shop];
        let (operation, ready) = (shop.jobs[job].operations.start + self.steps(job), self.ready(job, choice.shop));
        let opening = match self.task.former.get(operation) {
            Some(Some(former)) => {
                let kept = shop.modes_of(operation).iter().position(|mode| mode.machine == former.machine);
                let mode = kept.filter(|_| former.keeps_machine).or(choice.mode);
                let opening = self.best_opening(job, operation, ready.max(former.release), Choice { mode, ..choice });
                self.jobs[job].overrun += (opening.placed.end - former.deadline).max(0) as f64;
                opening
            }
            _ => self.best_opening(job, operation, ready, choice),
        };
        self.book(operation, choice.shop, opening);

        let progress = &mut self.jobs[job];
        (progress.shop, progress.steps, progress.cost) =
            (choice.shop, progress.steps + 1, progress.cost + opening.cost);
        progress.ready = (opening.placed.end + shop.operations[operation].wait).min(NEVER);
        let is_last = operation + 1 == shop.jobs[job].operations.end;
        if is_last {
            let delivery = shop.grid.time(progress.ready + shop.delivery_time);
            for &assembly in &shop.jobs[job].assemblies {
                let assembly = &mut self.jobs[assembly];
                (assembly.awaited, assembly.parts_at) = (assembly.awaited - 1, assembly.parts_at.max(Some(delivery)));
            }
        }
        is_last
    }

    fn best_opening(&self, job: usize, operation: usize, ready: i64, choice: Choice) -> Opening {
        let (shop, rest) = (&self.task.shops[choice.shop], self.task.rest[choice.shop][operation]);
        let modes = shop.modes_of(operation);
        let modes = choice.mode.map_or(modes, |mode| &modes[mode..=mode]);
        let open = |mode: &Mode, overtime| self.opening(choice.shop, operation, ready, mode, overtime);
        let mut best = open(&modes[0], false);
        if modes.len() == 1 && !shop.machines[modes[0].machine].has_overtime() {
            return best;
        }
        // The time up to the date is shared among the operations by their length.
        let left = shop.jobs[job].due.min(self.task.terms[job].promise) - rest.lags - ready;
        let on_course = if choice.thrifty { (ready + (left as f64 * rest.share) as i64).min(NEVER / 2) } else { 0 };
        let rank = |opening: &Opening| (opening.placed.end.max(on_course), opening.cost, opening.placed.end);
        let with_overtime = modes.iter().filter(|mode| shop.machines[mode.machine].has_overtime());
        for opening in modes[1..].iter().map(|mode| open(mode, false)).chain(with_overtime.map(|mode| open(mode, true)))
        {
            best = if rank(&opening) < rank(&best) { opening } else { best };
        }
        best
    }

    #[inline]
    fn opening(&self, shop: usize, operation: usize, ready: i64, mode: &Mode, overtime: bool) -> Opening {
        let (queue, shop) = (&self.queues[shop][mode.machine], &self.task.shops[shop]);
        let (machine, operation, time) = (&shop.machines[mode.machine], &shop.operations[operation], mode.time);
        let family = operation.family;
        let mut position = match self.fills_gaps {
            _ if time == 0 => {
                let placed = Placed { machine: mode.machine, time, end: ready, ready, setup_overtime: 0 };
                return Opening { position: 0, placed, overtime: false, cost: 0.0 };
            }
            true => queue.partition_point(|booking| booking.start < ready + time),
            false => queue.len(),
        };
        loop {
            let before = position.checked_sub(1).map(|before| (queue[before].end, queue[before].family));
            let (free, before) = before.unwrap_or((machine.free_from, machine.family));
            let setup = machine.setup(before, family);
            let (work, allowed) =
                (Work { time, pausable: operation.pausable, setup }, if overtime { ALL_OVERTIME } else { 0 });
            let run @ Run { ready, end, .. } = machine.earliest_run(work, Gap { free, ready }, (allowed, allowed));
            let fits =
                |next: &Booking| set_up(machine, end, machine.setup(family, next.family), next.overtime) <= next.start;
            if queue.get(position).is_none_or(fits) {
                let placed = Placed {
                    machine: mode.machine,
                    time,
                    end,
                    ready,
                    setup_overtime: if overtime { setup } else { 0 },
                };
                let cost = mode.cost + machine.cost(setup, run.overtime + run.setup_overtime);
                return Opening { position, placed, overtime, cost };
            }
            position += 1;
        }
    }

    fn book(&mut self, operation: usize, shop: usize, opening: Opening) {
        let Opening { position, placed, overtime, .. } = opening;
        let (queue, all_placed) = (&mut self.queues[shop][placed.machine], &mut self.placed[shop]);
        let shop = &self.task.shops[shop];
        let (machine, family) = (&shop.machines[placed.machine], shop.operations[operation].family);
        all_placed[operation] = placed;
        if placed.time == 0 {
            return;
        }
        if let Some(next) = queue.get(position).filter(|_| machine.has_setups()) {
            let before = position.checked_sub(1).map_or(machine.family, |before| queue[before].family);
            let (old, new) = (machine.setup(before, next.family), machine.setup(family, next.family));
            self.jobs[shop.operations[next.operation].job].cost += machine.rate * (new - old) as f64;
            all_placed[next.operation].setup_overtime = if next.overtime { new } else { 0 };
        }
        let start = start(machine, &placed, shop.operations[operation].pausable, overtime);
        queue.insert(position, Booking { operation, family, start, end: placed.end, overtime });
    }

    /// How many of a job's operations are placed.
    pub(super) fn steps(&self, job: usize) -> usize {
        self.jobs[job].steps
    }

    pub(super) fn assemblies(&self, job: usize) -> &'a [usize] {
        &self.task.shop().jobs[job].assemblies
    }

    pub(super) fn awaits_parts(&self, job: usize) -> bool {
        self.jobs[job].awaited > 0
    }

    /// When a job's next operation may start.
    pub(super) fn ready(&self, job: usize, shop: usize) -> i64 {
        let (progress, shop) = (&self.jobs[job], &self.task.shops[shop]);
        match progress.steps {
            0 => shop.jobs[job].release.max(progress.parts_at.map_or(0, |time| shop.grid.ceil(time))),
            _ => progress.ready,
        }
    }

    /// When a machine has done all that it has been given.
    pub(super) fn free(&self, shop: usize, machine: usize) -> i64 {
        self.queues[shop][machine].last().map_or(self.task.shops[shop].machines[machine].free_from, |last| last.end)
    }

    /// The places of a job's operations.
    pub fn places(&self, job: usize) -> &[Placed] {
        let shop = self.jobs[job].shop;
        &self.placed[shop][self.task.shops[shop].jobs[job].operations.clone()]
    }

    /// The jobs that it keeps in the first shop, in the form that the general search takes.
    pub fn genome(&self) -> Genome {
        let shop = self.task.shop();
        let kept = self.task.jobs.iter().filter(|&&job| self.keeps(job));
        let mut order: Vec<_> = kept.flat_map(|&job| shop.jobs[job].operations.clone().zip(self.places(job))).collect();
        order.sort_unstable_by_key(|&(operation, placed)| (placed.end, operation));
        let mut genome = Genome::default();
        for (operation, placed) in order {
            let pausable = shop.operations[operation].pausable;
            let start = if pausable { placed.ready } else { placed.end - placed.time };
            let overtime = shop.machines[placed.machine].overtime_within(start, placed.end, placed.time);
            let (operation, setup_overtime) = (operation as u32, placed.setup_overtime);
            let release = if overtime > 0 && !pausable { start } else { 0 };
            genome.push(placed.machine as u32, Traits { operation, overtime, setup_overtime, release, deadline: 0 });
        }
        genome
    }

    /// The task's jobs, in their order. All of them must be placed.
    pub fn realise(&self) -> Vec<PlannedJob> {
        let mut planned = Vec::new();
        for (number, shop) in self.task.shops.iter().enumerate() {
            let here = || self.task.jobs.iter().copied().filter(|&job| self.jobs[job].shop == number);
            planned.extend(here().zip(shop.realise(&here().map(|job| (job, self.places(job))).collect::<Vec<_>>())));
        }
        planned.sort_by_key(|&(job, _)| job);
        planned.into_iter().map(|(_, planned)| planned).collect()
    }
}

/// When a set-up that may begin at `from` is over.
#[inline]
fn set_up(machine: &Machine, from: i64, setup: i64, overtime: bool) -> i64 {
    machine.finish(from, setup, true, if overtime { setup } else { 0 })
}

#[inline]
fn start(machine: &Machine, placed: &Placed, pausable: bool, overtime: bool) -> i64 {
    match pausable && machine.hours.is_some() {
        true => machine.finish(placed.ready, 1, true, i64::from(overtime)) - 1,
        false => placed.end - placed.time,
    }
}

#[cfg(test)]
mod tests {
    use super::super::test_shops::{makespan_task, shop};
    use super::*;

    #[test]
    fn greedy_insertion_uses_a_gap_that_semi_active_decoding_leaves() {
        let shops = shop(&[&[&[(0, 5)], &[(1, 5)]], &[&[(1, 4)]]]);
        let task = makespan_task(&shops);
        for (mut table, makespan) in [(Timetable::new(&task), 14.0), (Timetable::filling_gaps(&task), 10.0)] {
            table.lay_out([0, 0, 1].into_iter(), |_, _| Choice::default());
            assert_eq!(table.score().measure, makespan);
        }
    }
}
