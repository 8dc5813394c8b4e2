//! The best idle time for one machine's sequence of jobs.

use std::collections::BinaryHeap;

use super::model::{Mode, Model};
use super::rules::{Lags, Rules};
use crate::penalty::{Charge, Window};

/// A job of one operation, in a machine's queue.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub node: usize,
    pub time: i64,
    pub release: i64,
    pub window: Window,
    /// As the queue was last settled.
    pub end: i64,
}

pub(crate) struct Timer<'a> {
    model: &'a Model,
    charge: Charge,
    /// The idle times at which the penalty's slope changes, and by how much.
    kinks: BinaryHeap<Kink>,
    /// For each entry, its end with no idle time, and the least idle time that is best for the queue up to it.
    packed: Vec<(i64, i64)>,
    /// The outcomes after each entry, one list after another.
    outcomes: Vec<Outcome>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Kink {
    idle: i64,
    weight: i64,
}

/// A way to time a queue up to some entry, which no other beats in both end and penalty.
#[derive(Clone, Copy)]
struct Outcome {
    end: i64,
    penalty: i64,
    parent: usize,
}

impl Entry {
    pub fn new(model: &Model, node: usize, mode: Mode) -> Self {
        let job = &model.jobs[model.nodes[node].job as usize];
        Self { node, time: mode.time.into(), release: model.release(job).into(), window: job.window, end: 0 }
    }
}

impl<'a> Timer<'a> {
    /// Beyond so many outcomes for one entry, which takes as many early jobs in a row, the dearest are dropped.
    const MOST_OUTCOMES: usize = 64;

    pub fn new(model: &'a Model, charge: Charge) -> Self {
        Self { model, charge, kinks: BinaryHeap::new(), packed: Vec::new(), outcomes: Vec::new() }
    }

    /// The least penalty of `entries` in this order.
    pub fn penalty(&mut self, machine: usize, entries: &[Entry]) -> i64 {
        match self.charge {
            Charge::PerTick => self.least_deviation(machine, entries),
            Charge::PerMiss => self.fewest_misses(machine, entries),
        }
    }

    /// The same, and gives the entries the ends that reach it.
    pub fn settle(&mut self, machine: usize, entries: &mut [Entry]) -> i64 {
        let penalty = self.penalty(machine, entries);
        if self.charge == Charge::PerTick {
            let mut idle = i64::MAX;
            for (entry, &(end, best_idle)) in entries.iter_mut().zip(&self.packed).rev() {
                idle = idle.min(best_idle);
                entry.end = end + idle;
            }
        } else {
            let mut outcome = self.outcomes[self.outcomes.len() - 1];
            for entry in entries.iter_mut().rev() {
                (entry.end, outcome) = (outcome.end, self.outcomes[outcome.parent]);
            }
        }
        penalty
    }

    /// Each entry with the set-up before it.
    fn with_setups(model: &Model, machine: usize, entries: &[Entry]) -> impl Iterator<Item = (Entry, i64)> {
        let (mut before, has_setups) = (model.anchor(machine), !model.machines[machine].setups.is_empty());
        entries.iter().map(move |&entry| {
            let before = std::mem::replace(&mut before, entry.node);
            (entry, if has_setups { Lags::setup(model, machine, before, entry.node).into() } else { 0 })
        })
    }

    /// The least penalty so far is a convex, falling function of the idle time allowed so far. Each job adds a kink
    /// at either edge of its window, and its late weight then flattens the kinks with the most idle time. This is
    /// the method of Garey, Tarjan and Wilfong, with weights.
    fn least_deviation(&mut self, machine: usize, entries: &[Entry]) -> i64 {
        self.kinks.clear();
        self.packed.clear();
        let (mut end, mut least_idle, mut penalty) = (0, 0, 0);
        for (entry, setup) in Self::with_setups(self.model, machine, entries) {
            let Window { earliest, due, early_weight, late_weight } = entry.window;
            end += setup + entry.time;
            least_idle = least_idle.max(entry.release + entry.time - end);
            let on_time = (due - end).max(least_idle);
            penalty += late_weight * (on_time - (due - end));

            let mut pull = late_weight;
            while let Some(mut top) = self.kinks.peek_mut().filter(|top| pull > 0 && top.idle > on_time) {
                let taken = top.weight.min(pull);
                penalty += taken * (top.idle - on_time);
                pull -= taken;
                top.weight -= taken;
                if top.weight == 0 {
                    std::collections::binary_heap::PeekMut::pop(top);
                }
            }
            for kink in [
                Kink { idle: on_time, weight: late_weight - pull },
                Kink { idle: earliest - end, weight: early_weight },
            ] {
                if kink.idle > least_idle && kink.weight > 0 {
                    self.kinks.push(kink);
                }
            }
            self.packed.push((end, self.kinks.peek().map_or(least_idle, |top| top.idle.max(least_idle))));
        }
        penalty
    }

    /// Each job either ends as soon as it can or waits for its window. Outcomes are kept by rising end, and so by
    /// falling penalty.
    fn fewest_misses(&mut self, machine: usize, entries: &[Entry]) -> i64 {
        self.outcomes.clear();
        self.outcomes.push(Outcome { end: 0, penalty: 0, parent: 0 });
        let mut first = 0;
        for (entry, setup) in Self::with_setups(self.model, machine, entries) {
            let parents = first.max(self.outcomes.len().saturating_sub(Self::MOST_OUTCOMES))..self.outcomes.len();
            first = parents.end;
            let soonest = |parent: &Outcome| (parent.end + setup).max(entry.release) + entry.time;
            let is_early = |parent: &Outcome| entry.window.early_weight > 0 && soonest(parent) < entry.window.earliest;
            let last_early = parents.clone().rfind(|&parent| is_early(&self.outcomes[parent]));
            for parent in parents {
                let Outcome { penalty, .. } = self.outcomes[parent];
                let held = (last_early == Some(parent)).then_some(entry.window.earliest);
                for end in [soonest(&self.outcomes[parent])].into_iter().chain(held) {
                    let penalty = penalty + entry.window.penalty(end, Charge::PerMiss);
                    if self.outcomes[first..].last().is_none_or(|last| penalty < last.penalty) {
                        self.outcomes.push(Outcome { end, penalty, parent });
                    }
                }
            }
        }
        self.outcomes[self.outcomes.len() - 1].penalty
    }
}
