//! Passes a change in a [`Schedule`] on to the slots that it affects, and to no others.
//!
//! Changes spread through a queue, which is quickest while they are small. A slot may come up in it many times, though,
//! so a change that has spread far is finished in one pass over all slots. That bounds the work and the memory.

use super::schedule::{NONE, Schedule, SlotId};
use crate::compile::NEVER;
use crate::search::SearchProblem;

/// How often the queue may take each slot of the schedule, on average.
const MOST_VISITS: usize = 2;

impl Schedule {
    pub fn retime(&mut self, problem: &SearchProblem) {
        self.time_ends(problem);
        self.time_latest_starts(problem);
    }

    pub fn time_ends(&mut self, problem: &SearchProblem) {
        let mut queue = std::mem::take(&mut self.forward);
        self.spread::<true>(problem, &mut queue);
        self.forward = queue;
    }

    pub fn time_latest_starts(&mut self, problem: &SearchProblem) {
        let mut queue = std::mem::take(&mut self.backward);
        queue.reverse();
        self.spread::<false>(problem, &mut queue);
        self.backward = queue;
    }

    fn spread<const FORWARD: bool>(&mut self, problem: &SearchProblem, queue: &mut Vec<SlotId>) {
        queue.retain(|&id| !std::mem::replace(&mut self[id].stale, true));
        let mut done = 0;
        while let Some(&id) = queue.get(done) {
            if done > MOST_VISITS * self.slots.len() {
                queue[done..].iter().for_each(|&id| self[id].stale = false);
                self.time_all::<FORWARD>(problem);
                break;
            }
            done += 1;
            self[id].stale = false;
            if self.time_one::<FORWARD>(problem, id) {
                self.for_neighbours::<FORWARD>(problem, id, |schedule, other| {
                    if !std::mem::replace(&mut schedule[other].stale, true) {
                        queue.push(other);
                    }
                });
            }
        }
        queue.clear();
    }

    /// Times each slot once, after all that it depends on.
    fn time_all<const FORWARD: bool>(&mut self, problem: &SearchProblem) {
        let mut order: Vec<SlotId> = self.held.iter().flat_map(|held| self.steps(held.first)).collect();
        let mut awaited = vec![0_u32; self.slots.len()];
        for &id in &order {
            self.for_neighbours::<FORWARD>(problem, id, |_, other| awaited[other as usize] += 1);
        }
        order.retain(|&id| awaited[id as usize] == 0);
        while let Some(id) = order.pop() {
            self.time_one::<FORWARD>(problem, id);
            self.for_neighbours::<FORWARD>(problem, id, |schedule, other| {
                awaited[other as usize] -= 1;
                // Only what is no operation, such as the head of a queue, is stale now.
                order.extend((awaited[other as usize] == 0 && !schedule[other].stale).then_some(other));
            });
        }
    }

    /// Works out a slot's end, or its latest start, and says whether that has changed.
    #[inline]
    fn time_one<const FORWARD: bool>(&mut self, problem: &SearchProblem, id: SlotId) -> bool {
        let slot = &self[id];
        let machine = || &problem.shop.machines[slot.machine as usize];
        if FORWARD {
            let ready = self.ready(problem, slot);
            let end = match problem.plain {
                true => (ready + slot.time).min(NEVER),
                false => machine().finish(ready, slot.time, slot.pausable, slot.overtime),
            };
            return std::mem::replace(&mut self[id].end, end) != end;
        }
        let end = self.latest_end(problem, slot);
        let latest = match problem.plain {
            _ if end >= NEVER / 2 => NEVER,
            true => (end - slot.time).max(-NEVER),
            false => machine().begin(end, slot.time, slot.pausable, slot.overtime),
        };
        std::mem::replace(&mut self[id].latest, latest) != latest
    }

    /// Visits the slots that wait for this one, or those that it waits for.
    #[inline]
    fn for_neighbours<const FORWARD: bool>(
        &mut self,
        problem: &SearchProblem,
        id: SlotId,
        mut visit: impl FnMut(&mut Self, SlotId),
    ) {
        let slot = &self[id];
        let (on_machine, in_job) = if FORWARD { (slot.next, slot.after) } else { (slot.previous, slot.before) };
        let job = slot.job as usize;
        visit(self, on_machine);
        visit(self, in_job);
        if !problem.plain && in_job == NONE {
            let job = &problem.shop.jobs[job];
            for &other in if FORWARD { &job.assemblies } else { &job.parts } {
                if let Some(held) = self.find(other) {
                    visit(self, if FORWARD { held.first } else { held.last });
                }
            }
        }
    }
}
