//! Due dates and due windows as a species: dispatched founders, path relinking with whole jobs moved, and annealing.

use std::marker::PhantomData;

use rand::RngExt;

use super::anneal::Annealer;
use super::dispatch::{dispatch, work_left};
use super::genome::Genome;
use super::model::{Job, Model, Ticks};
use super::rules::Rules;
use super::{idle, queues, sweep};
use crate::crew::{Halt, Random};
use crate::memetic::{Pace, Species};
use crate::penalty::{Charge, Cooling};

/// `HOLDS` says whether it may pay to hold a job back.
pub(crate) struct DueDates<'a, R, const HOLDS: bool> {
    model: &'a Model,
    charge: Charge,
    bound: i64,
    work_left: Vec<Ticks>,
    mean_weight: f64,
    /// The penalty of a typical move, which temperatures are measured in.
    typical_rise: f64,
    /// Whether each job is one operation, on machines that are always open.
    is_parallel: bool,
    rules: PhantomData<R>,
}

impl<'a, R: Rules, const HOLDS: bool> DueDates<'a, R, HOLDS> {
    pub fn new(model: &'a Model, charge: Charge) -> Self {
        let work_left = work_left(model);
        let soonest = |job: &Job| model.release(job) + work_left[job.nodes.start] - work_left[job.nodes.end];
        let bound = model.jobs.iter().map(|job| job.window.least_penalty(soonest(job).into(), charge)).sum();
        let weights = model.jobs.iter().map(|job| job.window.late_weight.max(job.window.early_weight) as f64);
        let mean_weight = (weights.sum::<f64>() / model.jobs.len() as f64).max(1.0);
        let typical_rise = mean_weight * if charge == Charge::PerTick { model.mean_time() } else { 0.2 };
        let is_parallel = model.operation_count() == model.jobs.len() && !R::CALENDARS;
        Self { model, charge, bound, work_left, mean_weight, typical_rise, is_parallel, rules: PhantomData }
    }

    /// Dispatches by a random blend of two rules: the operation's own due date, and least work for its weight.
    fn draft(&self, random: &mut Random) -> Genome {
        let model = self.model;
        let (by_weight, by_slack) = (4.0 * random.random::<f64>().powi(2), random.random::<f64>());
        let noise = 1.0_f64 * random.random::<f64>();
        let mut urgency = vec![f64::MAX; model.nodes.len()];
        for job in model.jobs.iter().filter(|job| job.window.late_weight > 0) {
            let work = f64::from(self.work_left[job.nodes.start]);
            let burden = work * self.mean_weight / job.window.late_weight as f64;
            let rank = job.window.due as f64 + by_weight * burden + noise * work * random.random::<f64>();
            job.nodes.clone().for_each(|node| urgency[node] = rank - by_slack * f64::from(self.work_left[node]));
        }
        let mut draft = dispatch(model, &urgency, random);
        for job in model.jobs.iter().filter(|job| HOLDS && job.window.early_weight > 0) {
            draft.end[job.last()] = draft.end[job.last()].max(job.window.earliest as Ticks);
        }
        Annealer::<R, HOLDS>::new(model, &draft, self.charge).genome()
    }
}

impl<R: Rules, const HOLDS: bool> Species for DueDates<'_, R, HOLDS> {
    type Genome = Genome;

    fn found(&self, _rank: usize, random: &mut Random) -> Genome {
        let drafts = (10000.0_f64 as usize / self.model.operation_count()).min(30);
        let first = self.draft(random);
        (1..drafts)
            .map(|_| self.draft(random))
            .fold(first, |best, draft| if draft.value < best.value { draft } else { best })
    }

    fn cross(&self, mother: &Genome, father: &Genome, random: &mut Random) -> Genome {
        let mut child = mother.relink(father, self.model, random);
        if random.random::<f64>() < 0.3_f64 {
            child.move_job(self.model, random);
        }
        child
    }

    fn improve(&self, start: &Genome, steps: u64, halt: &Halt, random: &mut Random) -> Genome {
        let (model, charge, bound) = (self.model, self.charge, self.bound);
        let hot = self.typical_rise * 1.0_f64 * 3.0_f64.powf(random.random());
        let cooling = |steps| Cooling::new((hot, 0.25_f64 * self.typical_rise), steps);
        if self.is_parallel {
            return queues::search(model, start, charge, cooling(steps), bound, halt, random);
        }
        let anneal = |start, steps, random: &mut Random| {
            Annealer::<R, HOLDS>::new(model, start, charge).run(cooling(steps), bound, halt, random)
        };
        if HOLDS {
            let annealed = anneal(start, steps, random);
            let settled =
                (model.jobs.len() <= idle::MOST_JOBS).then(|| idle::settle::<R>(model, &annealed, charge, halt));
            settled.flatten().into_iter().fold(annealed, Genome::better)
        } else if !sweep::suits(model, start) {
            anneal(start, steps, random)
        } else if model.is_flexible() {
            // Sweeps move nothing between machines.
            let annealed = anneal(start, steps / 2, random);
            sweep::search::<R>(model, &annealed, cooling(steps / 100), bound, halt, random)
        } else {
            sweep::search::<R>(model, start, cooling(steps / 50), bound, halt, random)
        }
    }

    fn value(genome: &Genome) -> i64 {
        genome.value
    }

    fn distance(&self, one: &Genome, other: &Genome) -> f64 {
        one.distance(other)
    }

    fn bound(&self) -> i64 {
        self.bound
    }

    fn pace(&self, _core_seconds: f64) -> Pace {
        let size = self.model.ways.len() as u64;
        Pace {
            population: 16.0_f64 as usize,
            steps: 5000.0_f64 as u64,
            patience: size.saturating_pow(3).saturating_mul(8),
            spacing: 0.4_f64,
        }
    }
}
