//! From a [`Shop`] to the [`Model`] that the fast paths work on, and from their answer back to the shop.
//!
//! An operation that can take no time does so, and becomes part of the wait before it.

use std::sync::Arc;

use common::{Decimal, Objective};

use super::genome::Genome;
use super::model::{Machine, Mode, Model, Ticks, Traits};
use super::open_time::OpenTime;
use crate::compile::{self, Feature, Features, NEVER, Shop, gcd};
use crate::penalty::Window;
use crate::search;
use crate::timing::{ALL_OVERTIME, Hours};

/// All the work in a row must take less than this, so that no sum of ends and tails overflows.
const LONGEST: i64 = 1 << 28;
/// The most entries in all set-up tables together.
const MOST_SETUPS: usize = 1 << 24;

pub(crate) struct Reduction<'a> {
    shop: &'a Shop,
    objective: Objective,
    pub model: Model,
    /// What a weight of 1 in the model stands for.
    weight_unit: Decimal,
    /// How many of the shop's steps make a tick. Above 1, times are rounded up to fit in [`Ticks`].
    steps_per_tick: i64,
    /// For each node that is an operation, that operation in the shop.
    pub origin: Vec<usize>,
}

/// The fast paths for an objective support a shop if one of these covers its features.
fn supported(objective: Objective) -> &'static [Features] {
    use Feature::{Assemblies, Calendars, ClosedTime, Instants, MachineChoice, Overtime, Setups, Waits};
    const MAKESPAN: [Features; 2] = [
        Features::of(&[MachineChoice, Waits, Setups, Calendars, Overtime, ClosedTime, Instants]),
        Features::of(&[MachineChoice, Waits, Setups, Calendars, Overtime, ClosedTime, Assemblies]),
    ];
    const LATENESS: [Features; 2] = [
        Features::of(&[MachineChoice, Waits, Setups, Calendars, Overtime, Instants]),
        Features::of(&[MachineChoice, Waits, Setups, Calendars, Overtime, Assemblies]),
    ];
    match objective {
        Objective::Makespan => &MAKESPAN,
        Objective::Cost | Objective::Tardiness => &LATENESS,
        Objective::EarlinessTardiness | Objective::WindowMisses => &LATENESS[..1],
    }
}

impl<'a> Reduction<'a> {
    /// `None` if the shop has something that the model has no place for.
    pub fn new(shop: &'a Shop, objective: Objective) -> Option<Self> {
        let (features, weight_unit) = (shop.features(), weight_unit(shop));
        let families = shop.operations.iter().map(|operation| operation.family as usize + 2).max()?;
        let is_supported = supported(objective).iter().any(|supported| supported.covers(features))
            && (!objective.punishes_earliness() || shop.jobs.iter().all(|job| job.earliest <= job.due));
        if !is_supported || !is_in_range(shop, weight_unit, families) {
            return None;
        }
        let steps_per_tick = steps_per_tick(shop, families)?;
        if steps_per_tick > 1 && (features.has(Feature::ClosedTime) || objective.punishes_earliness()) {
            return None;
        }
        let model = Model::new(machines(shop, families, steps_per_tick), families);
        let mut reduction = Self { shop, objective, model, weight_unit, steps_per_tick, origin: vec![0] };
        // For each job: its nodes, and the soonest that it can be delivered.
        let mut added = vec![(0..0, 0); shop.jobs.len()];
        for job in shop.parts_first() {
            let release = shop.jobs[job].parts.iter().map(|&part| added[part].1).fold(shop.jobs[job].release, i64::max);
            let (first, soonest) = (reduction.model.nodes.len(), reduction.add_job(&shop.jobs[job], release));
            added[job] = (first..reduction.model.nodes.len() - 1, soonest);
        }
        shop.machines.iter().for_each(|_| reduction.model.add_anchor((0, 0), Traits::default()));
        for (job, (nodes, _)) in shop.jobs.iter().zip(&added).filter(|(_, (nodes, _))| !nodes.is_empty()) {
            for gap in job.parts.iter().map(|&part| &added[part].0).filter(|part| !part.is_empty()).map(|part| part.end)
            {
                reduction.model.link(gap - 1, nodes.start, reduction.model.nodes[gap].rest);
            }
        }
        (!reduction.model.jobs.is_empty()).then_some(reduction)
    }

    /// Returns the soonest that it can be delivered.
    fn add_job(&mut self, job: &compile::Job, mut release: i64) -> i64 {
        let (shop, scale) = (self.shop, self.steps_per_tick);
        let (mut kept, mut soonest) = (Vec::<(usize, i64)>::new(), release + shop.delivery_time);
        for operation in job.operations.clone() {
            if instant_mode(shop, operation).is_none() {
                kept.push((operation, 0));
            }
            let (wait, times) =
                (shop.operations[operation].wait, shop.modes_of(operation).iter().map(|mode| mode.time));
            *kept.last_mut().map_or(&mut release, |(_, wait)| wait) += wait;
            soonest += times.min().unwrap_or(0) + wait;
        }
        let Some(&(last, last_wait)) = kept.last() else { return 0 };
        let rest = last_wait + shop.delivery_time;

        let mut window = Window::default();
        if job.due < NEVER {
            (window.due, window.late_weight) = ((job.due - rest).div_euclid(scale), self.weight(job.weight));
        }
        // A job that ends on an operation of no length can wait for its window at no one's expense.
        if self.objective.punishes_earliness() && job.earliest > rest && last + 1 == job.operations.end {
            (window.earliest, window.early_weight) = (job.earliest - rest, self.weight(job.early_weight));
        }
        if window.late_weight == 0 {
            window.due = window.earliest;
        }
        let operations = kept.iter().map(|&(operation, wait)| {
            let compile::Operation { family, pausable, .. } = shop.operations[operation];
            let traits = Traits { wait: ticks(wait, scale), needs: family + 1, leaves: family + 1, pausable };
            let modes = shop.modes_of(operation).iter();
            (modes.map(move |mode| Mode { machine: mode.machine as u32, time: ticks(mode.time, scale) }), traits)
        });
        self.model.add_job(operations, (ticks(release, scale), ticks(rest, scale)), window);
        self.origin.extend(kept.iter().map(|&(operation, _)| operation).chain([0]));
        soonest
    }

    fn weight(&self, weight: f64) -> i64 {
        millionths(weight) / self.weight_unit.millionths()
    }

    /// A value of the model as the shop measures it, unless times were rounded.
    pub fn measure(&self, value: i64) -> Option<f64> {
        let unit = if self.objective == Objective::Makespan { 1.0 } else { self.weight_unit.to_f64() };
        (self.steps_per_tick == 1).then_some(value as f64 * unit)
    }

    /// The same sequences for the shop, with all the overtime that saves time.
    pub fn restore(&self, genome: &Genome) -> search::Genome {
        let (shop, holds) = (self.shop, self.objective.punishes_earliness());
        let mut restored = search::Genome::default();
        let mut push = |operation: usize, machine: usize, release: i64| {
            let overtime = if shop.machines[machine].has_overtime() { ALL_OVERTIME } else { 0 };
            let (operation, setup_overtime) = (operation as u32, overtime);
            restored.push(machine as u32, search::Traits { operation, overtime, setup_overtime, release, deadline: 0 });
        };
        // The timing puts these off until what they wait for has been done.
        for (operation, machine) in (0..shop.operations.len()).filter_map(|op| Some((op, instant_mode(shop, op)?))) {
            let earliest = shop.jobs[shop.operations[operation].job].earliest - shop.delivery_lag(operation);
            push(operation, machine, if holds && shop.is_last(operation) { earliest.max(0) } else { 0 });
        }
        for node in genome.order(&self.model).into_iter().map(|node| node as usize) {
            let (operation, machine) = (self.origin[node], genome.machine[node]);
            let start = genome.end[node] - self.model.time_on(node, machine);
            push(operation, machine as usize, if holds && shop.is_last(operation) { start.into() } else { 0 });
        }
        restored
    }
}

fn ticks(steps: i64, steps_per_tick: i64) -> Ticks {
    ((steps + steps_per_tick - 1) / steps_per_tick) as Ticks
}

/// A machine on which `operation` takes no time.
fn instant_mode(shop: &Shop, operation: usize) -> Option<usize> {
    shop.modes_of(operation).iter().find(|mode| mode.time == 0).map(|mode| mode.machine)
}

/// Whether penalties fit in `i64`, and set-ups in memory.
fn is_in_range(shop: &Shop, weight_unit: Decimal, families: usize) -> bool {
    let most_penalty = shop.jobs.iter().map(|job| {
        (job.weight + job.early_weight) / weight_unit.to_f64() * (4.0 * LONGEST as f64 - job.due.min(0) as f64)
    });
    shop.machines.iter().filter(|machine| machine.has_setups()).count() * families * families <= MOST_SETUPS
        && most_penalty.sum::<f64>() < NEVER as f64
}

/// The fewest with which all the work in a row takes less than [`LONGEST`] ticks.
fn steps_per_tick(shop: &Shop, families: usize) -> Option<i64> {
    let longest_setup = shop.machines.iter().flat_map(|machine| setups(machine, families)).max().unwrap_or(0);
    let longest_mode = |operation: usize| shop.modes_of(operation).iter().map(|mode| mode.time).max().unwrap_or(0);
    let lapses = shop.operations.iter().enumerate().map(|(index, op)| longest_mode(index) + op.wait + longest_setup);
    let last_start = shop.jobs.iter().map(|job| job.release.max(job.earliest)).max().unwrap_or(0);
    let deliveries = shop.jobs.iter().filter(|job| !job.assemblies.is_empty()).map(|_| shop.delivery_time);
    let all = lapses.chain(deliveries).try_fold(last_start + shop.delivery_time, i64::checked_add)?;
    // Each time, wait and set-up may gain a tick by rounding up.
    Some(if all < LONGEST { 1 } else { all / (LONGEST - 4 * shop.operations.len() as i64).max(1) + 1 })
}

fn machines(shop: &Shop, families: usize, steps_per_tick: i64) -> Arc<[Machine]> {
    let mut calendars: Vec<(&Arc<Hours>, Arc<OpenTime>)> = Vec::new();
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
        setups: setups(machine, families).map(|time| ticks(time, steps_per_tick)).collect(),
        open_time: machine.hours.as_ref().filter(|hours| hours.closes()).map(&mut open_time),
    });
    machines.collect()
}

/// A machine's set-up table, row by row. Family 0 is that of an anchor, which needs and leaves no set-up.
fn setups(machine: &compile::Machine, families: usize) -> impl Iterator<Item = i64> {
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
