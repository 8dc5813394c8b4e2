//! From a [`Shop`] to the [`Model`] that the searches work on, and from their answer back to planned jobs.
//!
//! An operation that can take no time does so, and becomes part of the wait before it.

use std::sync::Arc;

use common::{Decimal, Objective, PlannedJob};

use super::genome::Genome;
use super::graph::Graph;
use super::model::{Machine, Model, Ticks, Traits, Way};
use super::open_time::OpenTime;
use super::rules::Calendars;
use crate::penalty::Window;
use crate::shop::{self, NEVER, Placed, Shop, UNUSED, gcd};

/// All the work in a row must take less than this, so that no sum of ends and tails overflows.
const LONGEST: i64 = 1 << 28;
/// The most entries in all set-up tables together.
const MOST_SETUPS: usize = 1 << 24;

pub(crate) struct Reduction<'a> {
    shop: &'a Shop,
    objective: Objective,
    pub model: Model,
    /// What a weight of 1 in the model stands for.
    pub weight_unit: Decimal,
    /// For each node that is an operation, that operation in the shop.
    pub origin: Vec<usize>,
}

impl<'a> Reduction<'a> {
    /// `None` if the shop has something that the model has no place for.
    pub fn new(shop: &'a Shop, objective: Objective) -> Option<Self> {
        let weight_unit = weight_unit(shop);
        let families = shop.jobs.iter().map(|job| job.family as usize + 2).max()?;
        if !is_covered(shop, objective) || !is_in_range(shop, weight_unit, families) {
            return None;
        }
        let model = Model::new(machines(shop, families), families);
        let mut reduction = Self { shop, objective, model, weight_unit, origin: vec![0] };
        shop.jobs.iter().for_each(|job| reduction.add_job(job));
        shop.machines.iter().for_each(|_| reduction.model.add_anchor((0, 0), Traits::default()));
        (!reduction.model.jobs.is_empty()).then_some(reduction)
    }

    fn add_job(&mut self, job: &shop::Job) {
        let shop = self.shop;
        let (mut release, mut kept) = (job.release, Vec::<(usize, i64)>::new());
        for operation in job.operations.clone() {
            if instant_way(shop, operation).is_none() {
                kept.push((operation, 0));
            }
            *kept.last_mut().map_or(&mut release, |(_, wait)| wait) += shop.operations[operation].wait;
        }
        let Some(&(last, last_wait)) = kept.last() else { return };
        let rest = last_wait + shop.delivery_time;

        let mut window = Window::default();
        if job.due < NEVER {
            (window.due, window.late_weight) = (job.due - rest, self.weight(job.weight));
        }
        // A job that ends on an operation of no length can wait for its window at no one's expense.
        if self.objective.punishes_earliness() && job.earliest > rest && last + 1 == job.operations.end {
            (window.earliest, window.early_weight) = (job.earliest - rest, self.weight(job.early_weight));
        }
        if window.late_weight == 0 {
            window.due = window.earliest;
        }
        let operations = kept.iter().map(|&(operation, wait)| {
            let ways = shop.ways_of(operation).iter();
            let (family, pausable) = (job.family + 1, shop.operations[operation].pausable);
            let traits = Traits { wait: wait as Ticks, needs: family, leaves: family, pausable };
            (ways.map(|way| Way { machine: way.machine as u32, time: way.time as Ticks }), traits)
        });
        self.model.add_job(operations, (release as Ticks, rest as Ticks), window);
        self.origin.extend(kept.iter().map(|&(operation, _)| operation).chain([0]));
    }

    fn weight(&self, weight: f64) -> i64 {
        millionths(weight) / self.weight_unit.millionths()
    }

    /// Times the sequences of `genome` by the shop's own calendars. `None` if they run past the end of one.
    pub fn realise(&self, genome: &Genome) -> Option<Vec<PlannedJob>> {
        let shop = self.shop;
        let mut graph = Graph::<Calendars>::new(&self.model, genome);
        graph.set_horizon(graph.makespan());
        let mut placed = vec![Placed::default(); shop.operations.len()];
        let mut machines = vec![(0, UNUSED); shop.machines.len()];
        let mut jobs: Vec<Progress> = shop.jobs.iter().map(Progress::new).collect();

        for node in graph.order.iter().map(|&node| node as usize) {
            let (index, way) = (self.origin[node], graph.way(node));
            let (operation, time, place) = (&shop.operations[index], i64::from(way.time), way.machine as usize);
            let (job, machine, family) =
                (&mut jobs[operation.job], &shop.machines[place], shop.jobs[operation.job].family);
            job.pass_instants(shop, index, &mut placed);
            let held = if self.objective.punishes_earliness() { i64::from(genome.end[node]) - time } else { 0 };
            let (free, setup) = (machines[place].0, machine.setup(machines[place].1, family));
            let run = |overtime: i64| {
                let ready = job.ready.max(held).max(machine.finish(free, setup, true, overtime));
                let end = machine.finish(ready, time, operation.pausable, overtime);
                Placed { machine: place, time, end, ready, setup_overtime: overtime }
            };
            // Overtime is bought only for an operation that would otherwise put off the last delivery.
            let latest_end =
                machine.finish((graph.horizon - graph.tail[node]).max(0).into(), time, operation.pausable, NEVER);
            placed[index] = Some(run(0)).filter(|regular| regular.end <= latest_end).unwrap_or_else(|| run(NEVER));
            let end = Some(placed[index].end).filter(|&end| end < NEVER)?;
            (machines[place], *job) = ((end, family), Progress { next: index + 1, ready: end + operation.wait });
        }
        for (job, progress) in shop.jobs.iter().zip(&mut jobs) {
            let Some(last) = job.operations.clone().next_back() else { continue };
            progress.pass_instants(shop, last, &mut placed);
            if self.objective.punishes_earliness() {
                progress.ready = progress.ready.max(job.earliest - shop.delivery_time - shop.operations[last].wait);
            }
            progress.pass_instants(shop, last + 1, &mut placed);
        }
        let by_job: Vec<_> = shop.jobs.iter().map(|job| &placed[job.operations.clone()]).enumerate().collect();
        Some(shop.realise(&by_job))
    }
}

/// How far a job has been timed.
struct Progress {
    next: usize,
    ready: i64,
}

impl Progress {
    fn new(job: &shop::Job) -> Self {
        Self { next: job.operations.start, ready: job.release }
    }

    /// Places the job's operations before `until`, which take no time.
    fn pass_instants(&mut self, shop: &Shop, until: usize, placed: &mut [Placed]) {
        while self.next < until {
            let machine = instant_way(shop, self.next).unwrap_or(0);
            placed[self.next] = Placed { machine, end: self.ready, ready: self.ready, ..Placed::default() };
            *self = Self { next: self.next + 1, ready: self.ready + shop.operations[self.next].wait };
        }
    }
}

/// A machine on which `operation` takes no time.
fn instant_way(shop: &Shop, operation: usize) -> Option<usize> {
    shop.ways_of(operation).iter().find(|way| way.time == 0).map(|way| way.machine)
}

/// The model knows no assemblies and no money, and holds no job back across a calendar.
fn is_covered(shop: &Shop, objective: Objective) -> bool {
    let machines = || shop.machines.iter();
    let costs_the_same = |operation| shop.ways_of(operation).windows(2).all(|ways| ways[0].cost == ways[1].cost);
    let has_overtime = machines().any(shop::Machine::has_overtime);
    shop.jobs.iter().all(|job| job.parts.is_empty())
        && match objective {
            Objective::Makespan => true,
            Objective::Tardiness => !has_overtime,
            Objective::Cost => {
                let pays_for_setups = machines().any(|machine| machine.has_setups() && machine.rate != 0.0);
                !has_overtime && !pays_for_setups && (0..shop.operations.len()).all(costs_the_same)
            }
            Objective::EarlinessTardiness | Objective::WindowMisses => {
                machines().all(|machine| machine.hours.is_none()) && shop.jobs.iter().all(|job| job.earliest <= job.due)
            }
        }
}

/// Whether times fit in [`Ticks`], penalties in `i64`, and set-ups in memory.
fn is_in_range(shop: &Shop, weight_unit: Decimal, families: usize) -> bool {
    if shop.machines.iter().filter(|machine| machine.has_setups()).count() * families * families > MOST_SETUPS {
        return false;
    }
    let longest_setup = shop.machines.iter().flat_map(|machine| setups(machine, families)).max().unwrap_or(0);
    let longest_way = |operation: usize| shop.ways_of(operation).iter().map(|way| way.time).max().unwrap_or(0);
    let lapses = shop.operations.iter().enumerate().map(|(index, op)| longest_way(index) + op.wait + longest_setup);
    let last_start = shop.jobs.iter().map(|job| job.release.max(job.earliest)).max().unwrap_or(0);
    let most_penalty = shop.jobs.iter().map(|job| {
        (job.weight + job.early_weight) / weight_unit.to_f64() * (4.0 * LONGEST as f64 - job.due.min(0) as f64)
    });
    lapses.fold(last_start + shop.delivery_time, i64::saturating_add) < LONGEST
        && most_penalty.sum::<f64>() < NEVER as f64
}

fn machines(shop: &Shop, families: usize) -> Arc<[Machine]> {
    let mut calendars: Vec<(&Arc<shop::Hours>, Arc<OpenTime>)> = Vec::new();
    let mut open_time = |hours| {
        if let Some((_, known)) = calendars.iter().find(|(known, _)| Arc::ptr_eq(known, hours)) {
            return known.clone();
        }
        let openings = hours.runs(0, LONGEST, NEVER).into_iter().map(|(from, to)| (from as Ticks, to as Ticks));
        let open_time = Arc::new(OpenTime::new(openings));
        calendars.push((hours, open_time.clone()));
        open_time
    };
    let machines = shop.machines.iter().map(|machine| Machine {
        setups: setups(machine, families).map(|time| time as Ticks).collect(),
        open_time: machine.hours.as_ref().map(&mut open_time),
    });
    machines.collect()
}

/// A machine's set-up table, row by row. Family 0 is that of an anchor, which needs and leaves no set-up.
fn setups(machine: &shop::Machine, families: usize) -> impl Iterator<Item = i64> {
    let families = if machine.has_setups() { families as u32 } else { 0 };
    let time = move |from, to| if from == 0 || to == 0 { 0 } else { machine.setup(from - 1, to - 1) };
    (0..families).flat_map(move |from| (0..families).map(move |to| time(from, to)))
}

/// The greatest number that divides every weight.
fn weight_unit(shop: &Shop) -> Decimal {
    let weights = shop.jobs.iter().flat_map(|job| [job.weight, job.early_weight]).map(millionths);
    Decimal::from_millionths(weights.fold(0, gcd).max(1))
}

fn millionths(weight: f64) -> i64 {
    (weight * Decimal::ONE.millionths() as f64).round() as i64
}
