//! Lends a bundle to the tabu search, which packs a plain shop tighter than reinsertion can.

use super::book::Book;
use super::genome::{Gene, Genome};
use super::schedule::Schedule;
use crate::crew::Crew;
use crate::sequencing;
use crate::shop::{Job, Operation, Shop};

impl Book {
    /// Whether the tabu search knows all the rules that hold here.
    pub(super) fn suits_tabu_search(&self) -> bool {
        let is_free = |terms: &super::book::Terms| !terms.required && terms.max_price.is_infinite();
        self.plain
            && self.terms.iter().all(is_free)
            && self.shop.machines.iter().all(|machine| machine.free_from == 0)
            && self.shop.ways.iter().all(|way| way.time > 0)
    }
}

impl Schedule {
    /// The same jobs with as early a last delivery as `steps` of tabu search find.
    pub(super) fn shortened(&self, book: &Book, steps: u64, crew: &Crew) -> Option<Genome> {
        let whole = &book.shop;
        let (machines, cell) = (whole.machines.clone(), whole.cell.clone());
        let mut shop = Shop { cell, machines, jobs: Vec::new(), operations: Vec::new(), ways: Vec::new(), ..*whole };
        let (mut origin, mut start) = (Vec::new(), Vec::new());
        for held in &self.held {
            let first = shop.operations.len();
            for slot in self.steps(held.first).map(|id| &self[id]) {
                let (operation, first_way) = (slot.operation as usize, shop.ways.len());
                shop.ways.extend_from_slice(whole.ways_of(operation));
                let ways = first_way..shop.ways.len();
                shop.operations.push(Operation { job: shop.jobs.len(), ways, ..whole.operations[operation] });
                origin.push(slot.operation);
                start.push((slot.machine as usize, slot.end));
            }
            shop.jobs.push(Job { operations: first..shop.operations.len(), ..whole.jobs[held.job].clone() });
        }
        let goal = shop.jobs.iter().map(|job| job.due).min()?;
        let order = sequencing::shorten(&shop, &start, goal, steps, crew)?;
        let genes = order
            .into_iter()
            .map(|(operation, machine)| Gene { operation: origin[operation], machine: machine as u32 });
        Some(Genome { genes: genes.collect(), traits: Vec::new() })
    }
}
