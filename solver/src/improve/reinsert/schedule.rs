//! A schedule as a graph of slots, each with its earliest end and its latest start, kept current as jobs come and go.
//!
//! The room between the two is what lets a new operation push others aside without making any of them later than
//! its deadline.

use crate::compile::{NEVER, UNUSED};
use crate::search::SearchProblem;
use crate::timing::Gap;

/// A slot's place in [`Schedule::slots`]. After [`NONE`] comes one slot for the head of each machine's queue.
pub(crate) type SlotId = u32;
pub(crate) const NONE: SlotId = 0;

/// An operation in the schedule.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Slot {
    pub end: i64,
    pub latest: i64,
    pub time: i64,
    pub wait: i64,
    /// Bounds of its own on its start and its end.
    pub release: i64,
    pub deadline: i64,
    /// Its neighbours on its machine, and in its job.
    pub previous: SlotId,
    pub next: SlotId,
    pub before: SlotId,
    pub after: SlotId,
    pub setup: i64,
    /// The overtime that it, and its set-up, may buy.
    pub overtime: i64,
    pub setup_overtime: i64,
    pub operation: u32,
    pub job: u32,
    pub machine: u32,
    pub family: u32,
    pub pausable: bool,
    pub stale: bool,
}

/// A job in the schedule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScheduledJob {
    pub job: usize,
    pub first: SlotId,
    pub last: SlotId,
}

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub slots: Vec<Slot>,
    /// The slots on each machine in order, without its head.
    pub queues: Vec<Vec<SlotId>>,
    pub held: Vec<ScheduledJob>,
    pub cost: f64,
    /// For each job of the problem, its place in `held`, counted from 1.
    places: Vec<u32>,
    free: Vec<SlotId>,
    /// The slots whose ends, and whose latest starts, may be out of date.
    pub(super) forward: Vec<SlotId>,
    pub(super) backward: Vec<SlotId>,
}

impl std::ops::Index<SlotId> for Schedule {
    type Output = Slot;

    #[inline]
    fn index(&self, id: SlotId) -> &Slot {
        &self.slots[id as usize]
    }
}

impl std::ops::IndexMut<SlotId> for Schedule {
    #[inline]
    fn index_mut(&mut self, id: SlotId) -> &mut Slot {
        &mut self.slots[id as usize]
    }
}

impl Schedule {
    pub fn empty(problem: &SearchProblem) -> Self {
        // These slots count as stale for ever, so that they are never queued for timing.
        let none = Slot { latest: 2 * NEVER, family: UNUSED, stale: true, ..Slot::default() };
        let heads = problem.shop.machines.iter().map(|m| Slot { end: m.free_from, family: m.family, ..none });
        Self {
            slots: [none].into_iter().chain(heads).collect(),
            queues: vec![Vec::new(); problem.shop.machines.len()],
            held: Vec::new(),
            cost: 0.0,
            places: vec![0; problem.shop.jobs.len()],
            free: Vec::new(),
            forward: Vec::new(),
            backward: Vec::new(),
        }
    }

    /// Becomes `other` in time that does not grow with the jobs that neither holds.
    pub fn copy_from(&mut self, other: &Self) {
        self.held.iter().for_each(|held| self.places[held.job] = 0);
        (1..).zip(&other.held).for_each(|(place, held)| self.places[held.job] = place);
        self.slots.clone_from(&other.slots);
        self.queues.clone_from(&other.queues);
        self.held.clone_from(&other.held);
        self.free.clone_from(&other.free);
        self.cost = other.cost;
    }

    #[inline]
    pub fn find(&self, job: usize) -> Option<ScheduledJob> {
        self.places[job].checked_sub(1).map(|place| self.held[place as usize])
    }

    pub fn steps(&self, first: SlotId) -> impl Iterator<Item = SlotId> + '_ {
        std::iter::successors(Some(first), |&id| Some(self[id].after)).take_while(|&id| id != NONE)
    }

    /// The slots on either side of the gap at `position` in a machine's queue.
    #[inline]
    pub fn gap(&self, machine: usize, position: usize) -> (SlotId, SlotId) {
        let queue = &self.queues[machine];
        let previous = position.checked_sub(1).map_or(machine as SlotId + 1, |position| queue[position]);
        (previous, queue.get(position).copied().unwrap_or(NONE))
    }

    /// The first gap that an operation ready at `ready` may take. Whatever it waits for has ended by then, so no
    /// gap from here on can close a cycle.
    #[inline]
    pub fn first_gap(&self, machine: usize, ready: i64) -> usize {
        self.queues[machine].partition_point(|&id| self[id].end <= ready)
    }

    pub fn earliest_delivery(&self, problem: &SearchProblem, held: ScheduledJob) -> i64 {
        self[held.last].end + self[held.last].wait + problem.shop.delivery_time
    }

    /// When the parts that this schedule holds for `job` are delivered.
    pub fn parts_delivered(&self, problem: &SearchProblem, job: usize) -> i64 {
        let parts = problem.shop.jobs[job].parts.iter().filter_map(|&part| self.find(part));
        parts.map(|part| self.earliest_delivery(problem, part)).max().unwrap_or(0)
    }

    /// When a slot's machine is free, and when its job is ready.
    #[inline]
    pub fn gap_of(&self, problem: &SearchProblem, slot: &Slot) -> Gap {
        let has_parts = !problem.plain && slot.before == NONE;
        let by_parts = if has_parts { self.parts_delivered(problem, slot.job as usize) } else { 0 };
        let ready = slot.release.max(self[slot.before].end + self[slot.before].wait).max(by_parts);
        Gap { free: self[slot.previous].end, ready }
    }

    /// When a slot's job, machine and set-up are all ready.
    #[inline]
    pub fn ready(&self, problem: &SearchProblem, slot: &Slot) -> i64 {
        let gap = self.gap_of(problem, slot);
        if problem.plain {
            return gap.ready.max(gap.free);
        }
        problem.shop.machines[slot.machine as usize].ready_in(gap, slot.setup, slot.setup_overtime)
    }

    /// The latest end that keeps every deadline behind a slot.
    #[inline]
    pub fn latest_end(&self, problem: &SearchProblem, slot: &Slot) -> i64 {
        let (by_job, next) = (slot.deadline.min(self[slot.after].latest - slot.wait), &self[slot.next]);
        if problem.plain {
            return by_job.min(next.latest);
        }
        let machine = &problem.shop.machines[slot.machine as usize];
        let assemblies =
            self.assemblies(problem, slot).map(|first| self[first].latest - problem.shop.delivery_time - slot.wait);
        assemblies.fold(by_job, i64::min).min(machine.begin(next.latest, next.setup, true, next.setup_overtime))
    }

    pub(super) fn assemblies<'a>(
        &'a self,
        problem: &'a SearchProblem,
        slot: &Slot,
    ) -> impl Iterator<Item = SlotId> + use<'a> {
        let jobs = if slot.after == NONE { &problem.shop.jobs[slot.job as usize].assemblies[..] } else { &[] };
        jobs.iter().filter_map(|&job| Some(self.find(job)?.first))
    }

    pub fn cost_of(&self, problem: &SearchProblem, id: SlotId) -> f64 {
        let (slot, machine) = (&self[id], &problem.shop.machines[self[id].machine as usize]);
        let overtime = slot.overtime + slot.setup_overtime.min(slot.setup);
        machine.cost(slot.time + slot.setup, overtime)
    }

    /// Changes a slot's set-up or overtime, and keeps the cost true.
    pub fn amend(&mut self, problem: &SearchProblem, id: SlotId, change: impl FnOnce(&mut Slot)) {
        self.cost -= self.cost_of(problem, id);
        change(&mut self[id]);
        self.cost += self.cost_of(problem, id);
        self.touch(id);
        self.backward.push(self[id].previous);
    }

    /// Notes that a slot's end and latest start may be out of date.
    pub fn touch(&mut self, id: SlotId) {
        self.forward.push(id);
        self.backward.push(id);
    }

    /// Adds `slot` behind its `before` in its job, and at `position` in its machine's queue. Nothing is timed yet.
    pub fn link(&mut self, problem: &SearchProblem, slot: Slot, position: usize) -> SlotId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.slots.push(slot);
            self.slots.len() as SlotId - 1
        });
        self[id] = Slot { end: -1, latest: NEVER + 1, ..slot };
        self.cost += self.cost_of(problem, id);
        if slot.before == NONE {
            self.held.push(ScheduledJob { job: slot.job as usize, first: id, last: id });
            self.places[slot.job as usize] = self.held.len() as u32;
            self.cost += problem.shop.delivery_cost;
        } else {
            self[slot.before].after = id;
            self.held[self.places[slot.job as usize] as usize - 1].last = id;
        }
        if slot.time > 0 {
            let (previous, next) = self.gap(slot.machine as usize, position);
            self.queues[slot.machine as usize].insert(position, id);
            self.join(problem, previous, id);
            self.join(problem, id, next);
        } else {
            self.touch(id);
        }
        id
    }

    /// Takes a job out, if it is in. Nothing is timed yet.
    pub fn unlink(&mut self, problem: &SearchProblem, job: usize) {
        let Some(held) = self.find(job) else { return };
        self.touch_parts(problem, job);
        let mut id = held.first;
        while id != NONE {
            let slot = self[id];
            self.cost -= self.cost_of(problem, id);
            if slot.time > 0 {
                self.queues[slot.machine as usize].retain(|&queued| queued != id);
                self.join(problem, slot.previous, slot.next);
            }
            self[id].stale = true;
            self.free.push(id);
            id = slot.after;
        }
        self.cost -= problem.shop.delivery_cost;
        let place = std::mem::take(&mut self.places[job]);
        self.held.swap_remove(place as usize - 1);
        if let Some(moved) = self.held.get(place as usize - 1) {
            self.places[moved.job] = place;
        }
    }

    fn touch_parts(&mut self, problem: &SearchProblem, job: usize) {
        for &part in &problem.shop.jobs[job].parts {
            self.backward.extend(self.find(part).map(|part| part.last));
        }
    }

    fn join(&mut self, problem: &SearchProblem, previous: SlotId, next: SlotId) {
        self[previous].next = next;
        self.backward.push(previous);
        if next != NONE {
            self[next].previous = previous;
            self.forward.push(next);
            let setup =
                problem.shop.machines[self[next].machine as usize].setup(self[previous].family, self[next].family);
            if setup != self[next].setup {
                self.amend(problem, next, |slot| slot.setup = setup);
            }
        }
    }
}
