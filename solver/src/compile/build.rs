//! Turns a plant and its jobs into a [`Shop`].

use std::collections::HashMap;
use std::sync::Arc;

use common::limits::{CHOICES, HORIZON};
use common::{Calendar, Length, Plant, Rate, Refusal, Span, Time};

use super::{Grid, Job, Machine, Mode, NEVER, Operation, Setups, Shop, UNUSED};
use crate::timing::Hours;

const WEEK: Length = Length::DAY.times(7);
/// The most shifts that are laid out in all the calendars of one shop. Past it the horizon draws nearer.
const MOST_SHIFTS: usize = 10_000_000;

/// What is left to do of a job.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand<'a> {
    pub job: &'a common::Job,
    pub tick: Length,
    /// How many of its operations have started, and so are not the search's to place.
    pub started: usize,
    /// When the next one may start.
    pub ready: Option<Time>,
    /// A job that is promised is never turned away for its size.
    pub is_promised: bool,
}

/// The last work that a machine has started.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Busy<'a> {
    pub machine: usize,
    pub until: Time,
    pub family: Option<&'a str>,
}

/// For each operation of a job, the machines that offer one of its processes, with their run times.
type RunTimes = Vec<Vec<(usize, Length)>>;

/// For each process, the places of the machines that offer it.
type Offering<'a> = HashMap<&'a str, Vec<usize>>;

impl<'a> Demand<'a> {
    pub fn whole(job: &'a common::Job, tick: Length) -> Self {
        Self { job, tick, started: 0, ready: job.release, is_promised: false }
    }

    fn operations(&self) -> &'a [common::Operation] {
        &self.job.operations[self.started..]
    }

    fn choices(&self, offering: &Offering) -> usize {
        let processes = self.operations().iter().flat_map(|operation| operation.work.keys());
        processes.filter_map(|process| offering.get(process.as_str())).map(Vec::len).sum()
    }

    fn run_times(&self, plant: &Plant, offering: &Offering) -> RunTimes {
        let modes = |operation: &common::Operation| {
            let able = operation.work.keys().filter_map(|process| offering.get(process.as_str())).flatten();
            let mut modes: Vec<(usize, Length)> = able.map(|&place| (place, Length::ZERO)).collect();
            modes.sort_unstable();
            modes.dedup();
            modes.retain_mut(|(place, time)| {
                let quickest = plant.machines[*place].run_time(operation, self.job.quantity, self.tick);
                quickest.map(|(_, quickest)| *time = quickest).is_some()
            });
            modes
        };
        self.operations().iter().map(modes).collect()
    }
}

impl Shop {
    /// An idle plant with whole jobs, in their order. Nothing starts before `origin`.
    pub fn new(plant: &Plant, jobs: &[common::Job], origin: Time, tick: Length) -> Self {
        Self::under_way(plant, &jobs.iter().map(|job| Demand::whole(job, tick)).collect::<Vec<_>>(), &[], origin)
    }

    /// A plant in which some work has started.
    pub fn under_way(plant: &Plant, demands: &[Demand], busy: &[Busy], origin: Time) -> Self {
        let mut offering = Offering::new();
        for (place, machine) in plant.machines.iter().enumerate() {
            machine.processes.keys().for_each(|process| offering.entry(process).or_default().push(place));
        }
        // If there is no room for all, the jobs that take more than an equal share of it are turned away.
        let is_crowded = demands.iter().map(|demand| demand.choices(&offering)).sum::<usize>() > CHOICES.most;
        let fits = |demand: &Demand| {
            !is_crowded || demand.is_promised || demand.choices(&offering) <= CHOICES.most / demands.len()
        };
        let run_times: Vec<Option<RunTimes>> =
            demands.iter().map(|demand| fits(demand).then(|| demand.run_times(plant, &offering))).collect();
        let (calendars, calendar_of) = calendars(plant, origin, horizon(plant, demands, &run_times, busy, origin));
        let grid = grid(plant, demands, busy, &calendars, origin);
        let hours: Vec<Arc<Hours>> =
            calendars.iter().map(|(calendar, until)| Arc::new(Hours::new(calendar, *until, grid))).collect();

        let mut families: HashMap<Option<&str>, u32> = HashMap::new();
        for family in demands.iter().map(|demand| demand.job.family.as_deref()).chain(busy.iter().map(|b| b.family)) {
            let next = families.len() as u32;
            families.entry(family).or_insert(next);
        }
        let margin = 1.0 + plant.margin.to_f64();
        let per_step = |rate: Rate| margin * rate.over(Length::DAY).to_f64() * share(grid.step, Length::DAY);
        let mut machines: Vec<Machine> = (plant.machines.iter().zip(calendar_of))
            .map(|(machine, calendar)| Machine {
                id: machine.id.clone(),
                hours: calendar.map(|calendar| hours[calendar].clone()),
                rate: per_step(machine.rate),
                premium: per_step(machine.overtime_rate) - per_step(machine.rate),
                free_from: 0,
                family: UNUSED,
                setups: Setups::new(machine, &families, grid),
            })
            .collect();
        for busy in busy {
            machines[busy.machine].free_from = grid.ceil(busy.until).max(0);
            machines[busy.machine].family = families[&busy.family];
        }

        let mut shop = Self {
            cell: plant.id.clone(),
            grid,
            machines,
            jobs: Vec::with_capacity(demands.len()),
            operations: Vec::new(),
            modes: Vec::new(),
            delivery_time: grid.steps(plant.delivery_time),
            delivery_cost: margin * plant.delivery_cost.to_f64(),
        };
        for (demand, run_times) in demands.iter().zip(&run_times) {
            shop.add_job(demand, run_times.as_ref(), families[&demand.job.family.as_deref()]);
        }
        shop.link_assemblies(demands);
        shop
    }

    fn add_job(&mut self, demand: &Demand, run_times: Option<&RunTimes>, family: u32) {
        let (first, first_mode, grid) = (self.operations.len(), self.modes.len(), self.grid);
        let release = demand.ready.map_or(0, |ready| grid.ceil(ready).max(0));
        let mut steps = demand.operations().iter().zip(run_times.into_iter().flatten()).zip(demand.started..);
        let refusal = match run_times {
            Some(_) => steps
                .try_fold(release, |ready, ((op, times), step)| self.add_operation(op, times, (step, family), ready))
                .err(),
            None => Some(Refusal::Unsuited {
                reason: format!("the jobs come to more than {} {}; {}", CHOICES.most, CHOICES.of, CHOICES.remedy),
            }),
        };
        if refusal.is_some() {
            self.operations.truncate(first);
            self.modes.truncate(first_mode);
        }
        self.jobs.push(Job {
            id: demand.job.id.clone(),
            operations: first..self.operations.len(),
            release,
            earliest: demand.job.earliest.map_or(-NEVER, |earliest| grid.ceil(earliest)),
            due: demand.job.due.map_or(NEVER, |due| grid.floor(due)),
            weight: demand.job.weight.to_f64(),
            early_weight: demand.job.early_weight.to_f64(),
            parts: Vec::new(),
            assemblies: Vec::new(),
            refusal,
        });
    }

    /// Keeps the modes that can ever end, and returns the soonest that the next operation can start.
    fn add_operation(
        &mut self,
        operation: &common::Operation,
        run_times: &[(usize, Length)],
        (step, family): (usize, u32),
        ready: i64,
    ) -> Result<i64, Refusal> {
        let (first, last_end) = (self.modes.len(), self.grid.floor(Time::LAST));
        let (mut soonest, mut fits_with_pauses) = (NEVER, false);
        for &(place, time) in run_times {
            let (machine, time) = (&self.machines[place], self.grid.steps(time));
            let end = machine.finish(ready, time, operation.pausable, time);
            if end < last_end {
                self.modes.push(Mode { machine: place, time, cost: machine.rate * time as f64 });
                soonest = soonest.min(end);
            } else {
                fits_with_pauses |= machine.finish(ready, time, true, time) < last_end;
            }
        }
        if run_times.is_empty() {
            return Err(Refusal::MissingProcess {
                operation: step,
                processes: operation.work.keys().cloned().collect(),
            });
        } else if soonest == NEVER && fits_with_pauses {
            return Err(Refusal::NoUnbrokenRun { operation: step });
        } else if soonest == NEVER {
            return Err(Refusal::NoOpenTime { operation: step });
        }
        let (wait, pausable) = (self.grid.steps(operation.wait), operation.pausable);
        self.operations.push(Operation {
            job: self.jobs.len(),
            modes: first..self.modes.len(),
            family,
            wait,
            pausable,
        });
        Ok(soonest + wait)
    }

    fn link_assemblies(&mut self, demands: &[Demand]) {
        if demands.iter().all(|demand| demand.job.after.is_empty()) {
            return;
        }
        // A new job and a promised one may be of two leaders, who may use the same id.
        let places: HashMap<_, _> =
            demands.iter().enumerate().map(|(place, demand)| ((&demand.job.id, demand.is_promised), place)).collect();
        for (assembly, demand) in demands.iter().enumerate() {
            for &part in demand.job.after.iter().filter_map(|part| places.get(&(part, demand.is_promised))) {
                self.link(part, assembly);
            }
        }
    }
}

impl Setups {
    fn new(machine: &common::Machine, families: &HashMap<Option<&str>, u32>, grid: Grid) -> Self {
        if families.len() < 2 || machine.setups.iter().all(|setup| setup.time == Length::ZERO) {
            return Self::default();
        }
        let mut named: Vec<&str> =
            machine.setups.iter().flat_map(|s| [&s.from, &s.to]).flatten().map(|f| &**f).collect();
        named.retain(|&family| families.contains_key(&Some(family)));
        named.sort_unstable();
        named.dedup();
        let rows = named.len() + 1;
        let mut row_of_family = vec![named.len() as u32; families.len()];
        (0..).zip(&named).for_each(|(row, &family)| row_of_family[families[&Some(family)] as usize] = row);

        // The vaguest rules are written first, so that exact ones, and among equals the first listed, prevail.
        let mut rules: Vec<&common::Setup> = machine.setups.iter().rev().collect();
        rules.sort_by_key(|rule| (rule.from.is_some(), rule.to.is_some()));
        let covered = |family: &Option<String>| match family {
            Some(family) => named.binary_search(&family.as_str()).map_or(0..0, |row| row..row + 1),
            None => 0..rows,
        };
        let mut times = vec![0; rows * rows];
        for rule in rules {
            covered(&rule.from).for_each(|from| times[from * rows..][covered(&rule.to)].fill(grid.steps(rule.time)));
        }
        Self { row_of_family, rows, times }
    }
}

fn share(part: Length, whole: Length) -> f64 {
    part.micros() as f64 / whole.micros() as f64
}

/// How far shifts are laid out: past every date, with room to do all the work one piece after another.
fn horizon(plant: &Plant, demands: &[Demand], run_times: &[Option<RunTimes>], busy: &[Busy], origin: Time) -> Time {
    let closed = plant.closed.iter().chain(plant.machines.iter().flat_map(|machine| &machine.closed));
    let dates = demands.iter().flat_map(|demand| [demand.ready, demand.job.earliest, demand.job.due]).flatten();
    let last_date =
        dates.chain(closed.map(|span| span.end)).chain(busy.iter().map(|b| b.until)).fold(origin, Time::max);

    let weeks_for = |machine: &common::Machine| {
        let Some(shifts) = machine.shifts.as_ref().or(plant.shifts.as_ref()) else { return (0.0, 0.0) };
        let of = |shift: &common::Shift| (shift.to.duration_since(shift.from).as_secs() - 1).rem_euclid(86_400) + 1;
        let regular = shifts.iter().filter(|shift| !shift.overtime || shifts.iter().all(|shift| shift.overtime));
        let seconds = regular.map(|shift| of(shift) * shift.days.len() as i64).max().unwrap_or(0).max(60);
        let setup = machine.setups.iter().map(|setup| setup.time).max().unwrap_or_default();
        (1.0 / Length::SECOND.times(seconds).micros() as f64, setup.micros() as f64)
    };
    let pace: Vec<(f64, f64)> = plant.machines.iter().map(weeks_for).collect();
    let weeks = |&(m, time): &(usize, Length)| (pace[m].0 * (time.micros() as f64 + pace[m].1)).max(share(time, WEEK));
    let work: f64 = run_times.iter().flatten().flatten().map(|modes| modes.iter().map(weeks).fold(0.0, f64::max)).sum();
    let operations = || demands.iter().flat_map(Demand::operations);
    let waits: Length = operations().map(|operation| operation.wait + plant.delivery_time).sum();
    let spare_weeks = 4 + operations().count().min(100) + operations().filter(|op| !op.pausable).count();
    (last_date + waits + WEEK.times((2.0 * work + spare_weeks as f64) as i64)).min(origin + HORIZON)
}

/// The distinct calendars, each with the time up to which it is laid out, and which of them each machine keeps.
fn calendars(plant: &Plant, origin: Time, horizon: Time) -> (Vec<(Calendar, Time)>, Vec<Option<usize>>) {
    let mut models: Vec<&common::Machine> = Vec::new();
    let has_shifts = |machine: &common::Machine| machine.shifts.is_some() || plant.shifts.is_some();
    let calendar_of = (plant.machines.iter())
        .map(|machine| {
            let closes =
                has_shifts(machine) || plant.closed.iter().chain(&machine.closed).any(|span| span.end > origin);
            let same =
                models.iter().position(|model| (&model.shifts, &model.closed) == (&machine.shifts, &machine.closed));
            closes.then(|| {
                same.unwrap_or_else(|| {
                    models.push(machine);
                    models.len() - 1
                })
            })
        })
        .collect();
    let weekly: usize = models.iter().map(|model| plant.weekly_shifts(model)).sum();
    let horizon = horizon.min(origin + WEEK.times((MOST_SHIFTS / weekly.max(1)) as i64));
    let until = |machine: &common::Machine| if has_shifts(machine) { horizon } else { Time::LAST };
    (
        models
            .iter()
            .map(|model| (Calendar::new(plant, model, Span::new(origin, until(model))), until(model)))
            .collect(),
        calendar_of,
    )
}

fn grid(plant: &Plant, demands: &[Demand], busy: &[Busy], calendars: &[(Calendar, Time)], origin: Time) -> Grid {
    let setups = plant.machines.iter().flat_map(|machine| &machine.setups).map(|setup| setup.time);
    let waits = demands.iter().flat_map(|demand| demand.operations().iter().map(|op| op.wait).chain([demand.tick]));
    let dates = demands.iter().flat_map(|demand| [demand.ready, demand.job.earliest, demand.job.due]).flatten();
    // The end of a calendar's last opening is only its horizon.
    let edges = calendars.iter().flat_map(|(calendar, _)| {
        calendar.openings().iter().flat_map(|opening| [opening.span.start, opening.span.end]).rev().skip(1)
    });
    let times = dates.chain(edges).chain(busy.iter().map(|busy| busy.until)).map(|time| time - origin);
    let lengths = setups.chain(waits).chain(times).chain([plant.delivery_time]);
    let step = lengths.fold(0, |step, length| gcd(length.micros().saturating_abs(), step));
    Grid { origin, step: Length::from_micros(step.max(1)) }
}

pub(crate) fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
