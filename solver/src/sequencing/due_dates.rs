//! Due dates and due windows as a species: dispatched founders, path relinking with whole jobs moved, and annealing.

use std::cmp::Ordering;
use std::marker::PhantomData;

use rand::RngExt;

use super::anneal::Annealer;
use super::dispatch::{dispatch, work_left};
use super::genome::Genome;
use super::model::{Job, Model, Ticks};
use super::rules::Rules;
use super::{idle, queues, sweep};
use crate::crew::{Halt, Random, between, pick};
use crate::memetic::{Pace, Species};
use crate::penalty::{Charge, Cooling};

/// A step is a sweep, or this many trials for each operation, whichever the local search makes.
const TRIALS_PER_STEP: f64 = 0.4;
/// Steps for each child.
const STEPS: u64 = 100;
const QUEUE_STEPS: u64 = 250;
/// Temperatures, in typical rises. Each child draws the one that it starts at.
const HOT: (f64, f64) = (0.7, 2.5);
const COLD: f64 = 0.2;
const QUEUE_COLD: f64 = 0.01;
/// The chances of a child's two mutations.
const MOVE_JOB: f64 = 0.2;
const EXPEDITE: f64 = 0.3;

/// `HOLDS` says whether it may pay to hold a job back.
pub(crate) struct DueDates<'a, R, const HOLDS: bool> {
    model: &'a Model,
    charge: Charge,
    search: LocalSearch,
    pub bound: i64,
    work_left: Vec<Ticks>,
    mean_weight: f64,
    /// The penalty of a typical move, which temperatures are measured in.
    typical_rise: f64,
    rules: PhantomData<R>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum LocalSearch {
    Queues,
    Sweeps,
    /// Sweeps move nothing between machines, so trials on the whole graph go first.
    TrialsThenSweeps,
    Trials,
}

impl<'a, R: Rules, const HOLDS: bool> DueDates<'a, R, HOLDS> {
    pub fn new(model: &'a Model, charge: Charge) -> Self {
        let search = if !R::ASSEMBLIES && model.operation_count() == model.jobs.len() {
            LocalSearch::Queues
        } else if HOLDS || !sweep::suits(model) {
            LocalSearch::Trials
        } else if model.is_flexible() {
            LocalSearch::TrialsThenSweeps
        } else {
            LocalSearch::Sweeps
        };
        let work_left = work_left(model);
        let soonest = |job: &Job| model.release(job) + work_left[job.nodes.start] - work_left[job.nodes.end];
        let bound = model.jobs.iter().map(|job| job.window.least_penalty(soonest(job).into(), charge)).sum();
        let weights = model.jobs.iter().map(|job| job.window.late_weight.max(job.window.early_weight) as f64);
        let mean_weight = (weights.sum::<f64>() / model.jobs.len() as f64).max(1.0);
        let typical_rise = mean_weight * if charge == Charge::PerTick { model.mean_time() } else { 0.2 };
        Self { model, charge, search, bound, work_left, mean_weight, typical_rise, rules: PhantomData }
    }

    /// Whether it does better than the general search, which is made for larger shops.
    pub fn suits(&self) -> bool {
        HOLDS || self.search != LocalSearch::Trials
    }

    /// The steps that a child does best with.
    fn usual_steps(&self) -> u64 {
        if self.search == LocalSearch::Queues { QUEUE_STEPS } else { STEPS }
    }

    fn trials(&self, steps: u64) -> u64 {
        (TRIALS_PER_STEP * steps as f64 * self.model.operation_count() as f64) as u64 + 1
    }

    /// The temperatures to cool between. With less time than usual to cool, it starts that much cooler.
    fn heat(&self, steps: u64, random: &mut Random) -> (f64, f64) {
        let scale = self.typical_rise * (steps as f64 / self.usual_steps() as f64).min(1.0);
        let hot = between(HOT, random);
        (scale * hot, scale * if self.search == LocalSearch::Queues { QUEUE_COLD } else { COLD })
    }

    /// Pulls a late job forward to its due date, whatever is in its way.
    fn expedite(&self, genome: &mut Genome, random: &mut Random) {
        let is_late = |job: &&Job| job.window.late_weight > 0 && i64::from(genome.end[job.last()]) > job.window.due;
        let Some(job) = pick(&self.model.jobs.iter().filter(is_late).collect::<Vec<_>>(), random) else { return };
        let (nodes, left) = (self.model.with_parts(job), |node: usize| self.work_left[node]);
        let first = nodes.iter().copied().max_by_key(|&node| left(node)).unwrap_or(job.nodes.start);
        let (release, work) = (self.model.release(self.model.job_of(first)), left(first) - left(job.nodes.end));
        let stretch = ((job.window.due - i64::from(release)) as f64 / f64::from(work)).max(1.0);
        let stretch = random.random_range(1.0..=stretch);
        for node in nodes {
            genome.end[node] = release + (stretch * f64::from(left(first) - left(node + 1))) as Ticks;
        }
    }

    /// Roughly how long one core takes for a trial.
    fn trial_seconds(&self) -> f64 {
        let (operations, jobs) = (
            self.model.operation_count() as f64,
            self.model.jobs.iter().filter(|job| !R::ASSEMBLIES || job.window.late_weight > 0).count() as f64,
        );
        let nanoseconds = match self.search {
            LocalSearch::Queues => 200.0 + 40.0 * jobs / self.model.machines.len() as f64,
            LocalSearch::Sweeps => 250.0 + 8.0 * jobs,
            _ => 400.0 + 3.0 * operations,
        };
        nanoseconds * 1e-9
    }
}

impl<R: Rules, const HOLDS: bool> Species for DueDates<'_, R, HOLDS> {
    type Genome = Genome;

    /// Dispatches by a random blend of two rules: the operation's own due date, and least work for its weight.
    fn found(&self, _rank: usize, _: &Halt, random: &mut Random) -> Genome {
        let model = self.model;
        let [by_weight, by_slack, noise] = [4.0 * random.random::<f64>().powi(2), random.random(), random.random()];
        let mut urgency = vec![f64::MAX; model.nodes.len()];
        for job in model.jobs.iter().filter(|job| job.window.late_weight > 0) {
            let work = f64::from(self.work_left[job.nodes.start]);
            let burden = work * self.mean_weight / job.window.late_weight as f64;
            let rank = job.window.due as f64 + by_weight * burden + noise * work * random.random::<f64>();
            job.nodes.clone().for_each(|node| urgency[node] = rank - by_slack * f64::from(self.work_left[node]));
        }
        for job in model.jobs.iter().rev() {
            for assembly in model.assemblies(job.last()) {
                let rank = urgency[assembly.node] + by_slack * f64::from(self.work_left[assembly.node]);
                for node in job.nodes.clone() {
                    urgency[node] = urgency[node].min(rank - by_slack * f64::from(self.work_left[node]));
                }
            }
        }
        let mut founder = dispatch(model, &urgency, random);
        for job in model.jobs.iter().filter(|job| HOLDS && job.window.early_weight > 0) {
            founder.end[job.last()] = founder.end[job.last()].max(job.window.earliest as Ticks);
        }
        Annealer::<R, HOLDS>::new(model, &founder, self.charge).genome()
    }

    fn cross(&self, mother: &Genome, father: &Genome, _: &Halt, random: &mut Random) -> Genome {
        let mut child = mother.relink(father, self.model, random);
        if random.random_bool(MOVE_JOB) {
            child.move_job(self.model, random);
        }
        if random.random_bool(EXPEDITE) {
            self.expedite(&mut child, random);
        }
        child
    }

    fn improve(&self, start: &Genome, steps: u64, halt: &Halt, random: &mut Random) -> Genome {
        let (model, charge, bound, heat) = (self.model, self.charge, self.bound, self.heat(steps, random));
        let trials = Cooling::new(heat, self.trials(steps));
        if self.search == LocalSearch::Queues {
            return queues::search(model, start, charge, trials, bound, halt, random);
        }
        let mut best = match self.search {
            LocalSearch::Sweeps => start.clone(),
            _ => Annealer::<R, HOLDS>::new(model, start, charge).run(trials, bound, halt, random),
        };
        if HOLDS {
            best = idle::settle::<R>(model, &best, charge, halt).into_iter().fold(best, Genome::better);
        } else if self.search != LocalSearch::Trials {
            best = sweep::search::<R>(model, &best, Cooling::new(heat, steps), bound, halt, random);
        }
        best
    }

    fn compare(&self, one: &Genome, other: &Genome) -> Ordering {
        one.value.cmp(&other.value)
    }

    fn distance(&self, one: &Genome, other: &Genome) -> f64 {
        one.distance(other)
    }

    fn is_optimal(&self, genome: &Genome) -> bool {
        genome.value <= self.bound
    }

    fn pace(&self, core_seconds: f64) -> Pace {
        let step_seconds = self.trial_seconds() * self.trials(1) as f64;
        let patience = 20 * self.usual_steps() + (self.model.modes.len() as u64).saturating_pow(2).saturating_mul(30);
        Pace::new(core_seconds, step_seconds, self.usual_steps(), patience)
    }
}
