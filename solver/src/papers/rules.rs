//! The dispatch rules. An operation that is ready joins the queue of the machine that could end it first, behind all
//! that waits there. A machine that is free takes from its queue by the rule, and never idles while anything waits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use common::Time;

use super::timetable::Choice;
use super::{Found, Task, Timetable};
use crate::algorithm::Rule;
use crate::compile::NEVER;

/// At one time, all jobs arrive before any machine chooses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Ready { job: usize },
    Free { shop: usize, machine: usize },
}

/// The least goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    priority: i64,
    arrival: i64,
    job: usize,
    mode: usize,
    time: i64,
}

#[derive(Clone, Default)]
struct Queue {
    waiting: BinaryHeap<Reverse<Waiting>>,
    work: i64,
}

struct Floor<'a, 'b> {
    table: Timetable<'a>,
    rule: Rule,
    shop_of: &'b [usize],
    events: BinaryHeap<Reverse<(Time, Event)>>,
    queues: Vec<Vec<Queue>>,
    arrivals: i64,
    order: Vec<usize>,
}

pub(super) fn search<'a>(task: &'a Task, rule: Rule) -> Found<'a> {
    dispatch(task, rule, &vec![0; task.terms.len()]).0.into()
}

/// The plan with each job in its shop, and the jobs in the order in which their operations were taken.
pub(super) fn dispatch<'a>(task: &'a Task, rule: Rule, shop_of: &[usize]) -> (Timetable<'a>, Vec<usize>) {
    let queues = task.shops.iter().map(|shop| vec![Queue::default(); shop.machines.len()]).collect();
    let (table, events) = (Timetable::new(task), BinaryHeap::new());
    let mut floor = Floor { table, rule, shop_of, events, queues, arrivals: 0, order: Vec::new() };
    task.jobs.iter().for_each(|&job| floor.announce(job));
    while let Some(Reverse((now, event))) = floor.events.pop() {
        match event {
            Event::Ready { job } => floor.join_a_queue(job),
            Event::Free { shop, machine } => floor.take_next(now, shop, machine),
        }
    }
    (floor.table, floor.order)
}

impl Floor<'_, '_> {
    fn announce(&mut self, job: usize) {
        if !self.table.awaits_parts(job) {
            self.expect(self.shop_of[job], self.table.ready(job, self.shop_of[job]), Event::Ready { job });
        }
    }

    fn expect(&mut self, shop: usize, at: i64, event: Event) {
        self.events.push(Reverse((self.table.task.shops[shop].grid.time(at), event)));
    }

    fn join_a_queue(&mut self, job: usize) {
        let (number, shop) = (self.shop_of[job], &self.table.task.shops[self.shop_of[job]]);
        let (operation, now) = (shop.jobs[job].operations.start + self.table.steps(job), self.table.ready(job, number));
        let ends = shop.modes_of(operation).iter().enumerate().map(|(place, mode)| {
            let (free, work) = (now.max(self.table.free(number, mode.machine)), self.queues[number][mode.machine].work);
            let end = shop.machines[mode.machine].finish(free, work + mode.time, true, work + mode.time);
            (if mode.time == 0 { now } else { end }, mode.time, place, mode.machine)
        });
        let Some((_, time, mode, machine)) = ends.min() else { return };
        if time == 0 {
            return self.start(job, mode);
        }
        self.arrivals += 1;
        let priority = match self.rule {
            Rule::Spt => time,
            Rule::Lpt => -time,
            Rule::Fifo => self.arrivals,
            Rule::Lifo => -self.arrivals,
            Rule::Edd => shop.jobs[job].due,
        };
        let queue = &mut self.queues[number][machine];
        queue.waiting.push(Reverse(Waiting { priority, arrival: self.arrivals, job, mode, time }));
        queue.work = (queue.work + time).min(NEVER);
        self.expect(number, now.max(self.table.free(number, machine)), Event::Free { shop: number, machine });
    }

    fn take_next(&mut self, now: Time, shop: usize, machine: usize) {
        let is_busy = self.table.task.shops[shop].grid.time(self.table.free(shop, machine)) > now;
        let queue = &mut self.queues[shop][machine];
        if !is_busy && let Some(Reverse(Waiting { job, mode, time, .. })) = queue.waiting.pop() {
            queue.work = (queue.work - time).max(0);
            self.start(job, mode);
            self.expect(shop, self.table.free(shop, machine), Event::Free { shop, machine });
        }
    }

    fn start(&mut self, job: usize, mode: usize) {
        self.order.push(job);
        let choice = Choice { shop: self.shop_of[job], mode: Some(mode), thrifty: self.table.task.is_thrifty() };
        if self.table.place(job, choice) {
            let mut assemblies = self.table.assemblies(job).to_vec();
            assemblies.dedup();
            assemblies.into_iter().for_each(|assembly| self.announce(assembly));
        } else {
            self.announce(job);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::test_shops::{makespan_task, shop};
    use super::*;

    #[test]
    fn each_rule_takes_from_the_queue_in_its_own_order() {
        // Job 0 holds the machine while the other three arrive.
        let mut shops = shop(&[&[&[(0, 9)]], &[&[(0, 3)]], &[&[(0, 5)]], &[&[(0, 1)]]]);
        for (job, (release, due)) in shops[0].jobs.iter_mut().zip([(0, 99), (1, 20), (2, 30), (3, 25)]) {
            (job.release, job.due) = (release, due);
        }
        let order = |rule| dispatch(&makespan_task(&shops), rule, &[0; 4]).1;
        assert_eq!(order(Rule::Spt), [0, 3, 1, 2]);
        assert_eq!(order(Rule::Lpt), [0, 2, 1, 3]);
        assert_eq!(order(Rule::Fifo), [0, 1, 2, 3]);
        assert_eq!(order(Rule::Lifo), [0, 3, 2, 1]);
        assert_eq!(order(Rule::Edd), [0, 1, 3, 2]);
    }

    #[test]
    fn an_operation_takes_a_slower_machine_if_the_quicker_one_has_a_queue() {
        let shops = shop(&[&[&[(0, 5), (1, 7)]], &[&[(0, 5), (1, 7)]]]);
        assert_eq!(search(&makespan_task(&shops), Rule::Fifo).best.score().measure, 7.0);
    }
}
