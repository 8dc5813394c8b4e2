//! What a schedule costs and earns, once its deadlines fit its deliveries and it buys no overtime that they do not need.

use common::Objective;
use rand::RngExt;

use super::schedule::{Schedule, ScheduledJob, Slot, SlotId};
use crate::compile::NEVER;
use crate::crew::Random;
use crate::search::{SearchProblem, Terms};
use crate::timing::{Run, Work};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Balance {
    /// Cost and penalties. Infinite if a promise is broken.
    pub burden: f64,
    pub penalties: f64,
    /// The ceilings of its jobs.
    pub reward: f64,
    /// A hash of which jobs it holds.
    pub set: u64,
}

impl Balance {
    /// What the search minimises.
    pub fn loss(&self) -> f64 {
        self.burden - self.reward
    }

    /// The difference of the losses, taken so that huge ceilings do not drown the costs.
    pub fn gain_over(&self, other: &Self) -> f64 {
        (other.burden - self.burden) + if self.set == other.set { 0.0 } else { self.reward - other.reward }
    }
}

impl Schedule {
    pub(crate) fn set_deadline(&mut self, problem: &SearchProblem, last: SlotId, delivery: i64) {
        let pinned = problem.anchors[self[last].operation as usize].map_or(i64::MAX, |anchor| anchor.deadline);
        let deadline = (delivery - problem.shop.delivery_time - self[last].wait).min(pinned);
        if self[last].deadline != deadline {
            self[last].deadline = deadline;
            self.touch(last);
        }
    }

    pub(crate) fn deadline(&self, problem: &SearchProblem, held: ScheduledJob) -> i64 {
        self[held.last].deadline + self[held.last].wait + problem.shop.delivery_time
    }

    /// A job that would be early is held back for as long as the jobs behind it allow.
    pub(crate) fn delivery(&self, problem: &SearchProblem, held: ScheduledJob) -> i64 {
        let (earliest, last) = (self.earliest_delivery(problem, held), &self[held.last]);
        if !problem.objective.punishes_earliness() || problem.terms[held.job].planned.is_some() {
            return earliest;
        }
        let machine = &problem.shop.machines[last.machine as usize];
        let latest = machine.finish(last.latest.max(0), last.time, last.pausable, last.overtime);
        (latest + last.wait + problem.shop.delivery_time).min(self.deadline(problem, held)).max(earliest)
    }

    pub(crate) fn balance(&self, problem: &SearchProblem) -> Balance {
        let mut balance = Balance { burden: self.cost, ..Balance::default() };
        for &held in &self.held {
            let (delivery, terms) = (self.delivery(problem, held), &problem.terms[held.job]);
            let broken = delivery > terms.promise || self[held.last].end >= NEVER / 2;
            balance.burden += if broken { f64::INFINITY } else { self.disturbance(problem, held, delivery) };
            balance.penalties += problem.penalty_for(held.job, delivery);
            balance.reward += terms.ceiling;
            let mixed = (held.job as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            balance.set =
                balance.set.wrapping_add((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9).rotate_left(23));
        }
        balance.burden += balance.penalties;
        balance
    }

    /// The price of how far a committed job has moved. It is infinite if a pin has.
    fn disturbance(&self, problem: &SearchProblem, held: ScheduledJob, delivery: i64) -> f64 {
        let Terms { planned: Some(_), inertia, fixed, .. } = problem.terms[held.job] else { return 0.0 };
        let slots = self.steps(held.first).take_while(|_| fixed || inertia > 0.0).map(|id| &self[id]);
        let price = |slot: &Slot| match problem.anchors[slot.operation as usize] {
            Some(anchor) if slot.end > anchor.deadline => f64::INFINITY,
            _ => problem.price_of_moving(slot.operation as usize, slot.machine, slot.end - slot.time),
        };
        slots.map(price).sum::<f64>() + problem.price_of_moving_delivery(held.job, delivery)
    }

    /// Draws every deadline in to its job's date or present delivery, and gives back overtime that is then not needed.
    pub(crate) fn settle(&mut self, problem: &SearchProblem, random: &mut Random) {
        for place in 0..self.held.len() {
            let held = self.held[place];
            let deadline = problem.deadline_for(held.job, self.earliest_delivery(problem, held));
            // Where earliness counts, a later deadline may be what lets the jobs ahead wait for their windows.
            let keep = problem.objective == Objective::EarlinessTardiness && self.deadline(problem, held) > deadline;
            if !keep || random.random_range(0..self.held.len()) == 0 {
                self.set_deadline(problem, held.last, deadline);
            }
        }
        self.retime(problem);
        if problem.has_overtime {
            let (count, offset) = (self.slots.len(), random.random_range(0..self.slots.len()));
            (0..count).for_each(|step| self.give_back_overtime(problem, ((step + offset) % count) as SlotId));
        }
    }

    /// Lets some jobs slip by up to `slack`, so that others may go ahead of them. Only late jobs do, unless
    /// earliness counts.
    pub(crate) fn loosen(&mut self, problem: &SearchProblem, slack: f64, random: &mut Random) {
        let (one, share) = (random.random_range(0..self.held.len().max(1)), random.random::<f64>());
        for place in 0..self.held.len() {
            let held = self.held[place];
            let deadline = self.deadline(problem, held);
            let late = deadline > problem.on_time(held.job) && !problem.objective.punishes_earliness();
            if place == one || late && random.random::<f64>() < share {
                let later = deadline + 1 + (slack * random.random::<f64>().powi(2)) as i64;
                self.set_deadline(problem, held.last, later.min(problem.terms[held.job].promise));
            }
        }
        self.retime(problem);
    }

    fn give_back_overtime(&mut self, problem: &SearchProblem, id: SlotId) {
        let slot = self[id];
        if slot.stale || slot.overtime == 0 && slot.setup_overtime == 0 {
            return;
        }
        let machine = &problem.shop.machines[slot.machine as usize];
        let end_by = self.latest_end(problem, &slot).min(NEVER / 2).max(slot.end);
        let work = Work { time: slot.time, pausable: slot.pausable, setup: slot.setup };
        let Some(run) = machine.cheapest_run(work, self.gap_of(problem, &slot), end_by) else { return };
        let Run { overtime, setup_overtime, .. } = run;
        let release = if overtime > 0 && !slot.pausable { run.end - slot.time } else { slot.release };
        // A run with other overtime may end sooner, which could make its job early.
        if run.end < slot.end && problem.objective.punishes_earliness() {
            return;
        }
        if (release, overtime, setup_overtime) != (slot.release, slot.overtime, slot.setup_overtime) {
            self.amend(problem, id, |slot| {
                (slot.release, slot.overtime, slot.setup_overtime) = (release, overtime, setup_overtime)
            });
            self.retime(problem);
        }
    }
}
