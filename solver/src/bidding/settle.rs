//! What a schedule is worth, once its deadlines fit its deliveries and it buys no overtime that they do not need.

use common::Objective;
use rand::RngExt;

use super::book::Book;
use super::schedule::{Held, Schedule, SlotId};
use crate::crew::Random;
use crate::shop::NEVER;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Worth {
    /// Cost and penalties. Infinite if a promise is broken.
    pub burden: f64,
    pub penalties: f64,
    /// The ceilings of its jobs.
    pub reward: f64,
    /// A hash of which jobs it holds.
    pub set: u64,
}

impl Worth {
    /// What the search minimises.
    pub fn loss(&self) -> f64 {
        self.burden - self.reward
    }

    /// The difference of the losses, taken so that huge ceilings do not drown the costs.
    pub fn gain_over(&self, other: &Self) -> f64 {
        (other.burden - self.burden) + if self.set == other.set { 0.0 } else { self.reward - other.reward }
    }
}

impl Book {
    /// How late a job that can now be delivered at `delivery` may be pushed at no further penalty.
    pub(super) fn deadline_for(&self, job: usize, delivery: i64) -> i64 {
        let (on_time, promise) = (self.on_time(job), self.terms[job].promise);
        match self.objective {
            _ if delivery <= on_time => on_time,
            Objective::WindowMisses => promise,
            _ => delivery.min(promise),
        }
    }
}

impl Schedule {
    pub(super) fn set_deadline(&mut self, book: &Book, last: SlotId, delivery: i64) {
        let pinned = book.anchors[self[last].operation as usize].map_or(i64::MAX, |anchor| anchor.deadline);
        let deadline = (delivery - book.shop.delivery_time - self[last].wait).min(pinned);
        if self[last].deadline != deadline {
            self[last].deadline = deadline;
            self.touch(last);
        }
    }

    pub(super) fn deadline(&self, book: &Book, held: Held) -> i64 {
        self[held.last].deadline + self[held.last].wait + book.shop.delivery_time
    }

    /// A job that would be early is held back for as long as the jobs behind it allow.
    pub(super) fn delivery(&self, book: &Book, held: Held) -> i64 {
        let (earliest, last) = (self.earliest_delivery(book, held), &self[held.last]);
        if !book.objective.punishes_earliness() || book.terms[held.job].planned.is_some() {
            return earliest;
        }
        let machine = &book.shop.machines[last.machine as usize];
        let latest = machine.finish(last.latest.max(0), last.time, last.pausable, last.overtime);
        (latest + last.wait + book.shop.delivery_time).min(self.deadline(book, held)).max(earliest)
    }

    pub(super) fn worth(&self, book: &Book) -> Worth {
        let mut worth = Worth { burden: self.cost, ..Worth::default() };
        for &held in &self.held {
            let (delivery, terms) = (self.delivery(book, held), &book.terms[held.job]);
            let broken = delivery > terms.promise || self[held.last].end >= NEVER / 2;
            worth.burden += if broken { f64::INFINITY } else { book.disturbance(self, held, delivery) };
            worth.penalties += book.penalty_for(held.job, delivery);
            worth.reward += terms.ceiling;
            let mixed = (held.job as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            worth.set =
                worth.set.wrapping_add((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9).rotate_left(23));
        }
        worth.burden += worth.penalties;
        worth
    }

    /// Draws every deadline in to its job's date or present delivery, and gives back overtime that is then not needed.
    pub(super) fn settle(&mut self, book: &Book, random: &mut Random) {
        for place in 0..self.held.len() {
            let held = self.held[place];
            let deadline = book.deadline_for(held.job, self.earliest_delivery(book, held));
            // Where earliness counts, a later deadline may be what lets the jobs ahead wait for their windows.
            let keep = book.objective == Objective::EarlinessTardiness && self.deadline(book, held) > deadline;
            if !keep || random.random_range(0..self.held.len()) == 0 {
                self.set_deadline(book, held.last, deadline);
            }
        }
        self.retime(book);
        if book.has_overtime {
            let (count, offset) = (self.slots.len(), random.random_range(0..self.slots.len()));
            (0..count).for_each(|step| self.give_back_overtime(book, ((step + offset) % count) as SlotId));
        }
    }

    /// Lets some jobs slip by up to `slack`, so that others may go ahead of them. Only late jobs do, unless
    /// earliness counts.
    pub(super) fn loosen(&mut self, book: &Book, slack: f64, random: &mut Random) {
        let (one, share) = (random.random_range(0..self.held.len().max(1)), random.random::<f64>());
        for place in 0..self.held.len() {
            let held = self.held[place];
            let deadline = self.deadline(book, held);
            let late = deadline > book.on_time(held.job) && !book.objective.punishes_earliness();
            if place == one || late && random.random::<f64>() < share {
                let later = deadline + 1 + (slack * random.random::<f64>().powi(2)) as i64;
                self.set_deadline(book, held.last, later.min(book.terms[held.job].promise));
            }
        }
        self.retime(book);
    }

    fn give_back_overtime(&mut self, book: &Book, id: SlotId) {
        let slot = self[id];
        if slot.stale || slot.overtime == 0 && slot.setup_overtime == 0 {
            return;
        }
        let machine = &book.shop.machines[slot.machine as usize];
        let (ready, end_by) = (self.ready(book, &slot), self.latest_end(book, &slot).min(NEVER / 2).max(slot.end));
        let (mut release, mut overtime) = (slot.release, 0);
        if slot.pausable {
            overtime = machine.overtime_within(ready, end_by, slot.time).min(slot.overtime);
        } else if let Some(hours) =
            machine.hours.as_ref().filter(|_| machine.finish(ready, slot.time, false, 0) > end_by)
        {
            release = hours.thriftiest_start(slot.end - slot.time, end_by - slot.time, slot.time);
            overtime = machine.overtime_within(release, release + slot.time, slot.time);
        }
        let start_by = machine.begin(end_by, slot.time, slot.pausable, overtime).max(ready);
        let start_by = if slot.pausable { start_by } else { start_by.min(release.max(ready)) };
        let setup_overtime =
            machine.overtime_within(self[slot.previous].end, start_by, slot.setup).min(slot.setup_overtime);
        if (release, overtime, setup_overtime) != (slot.release, slot.overtime, slot.setup_overtime) {
            self.amend(book, id, |slot| {
                (slot.release, slot.overtime, slot.setup_overtime) = (release, overtime, setup_overtime)
            });
            self.retime(book);
        }
    }
}
