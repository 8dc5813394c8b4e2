//! The problem as the general search sees it: a shop, what each job earns, and what a delivery at a given time costs.

use common::{Length, Objective};

use super::{Gene, Genome, Traits};
use crate::compile::{Feature, Features, Machine, Mode, NEVER, Shop};

/// The least that moving a committed job counts for, so that nothing moves without a reason.
const DISTURBANCE: f64 = 0.002;

#[derive(Clone, Debug)]
pub(crate) struct SearchProblem {
    pub shop: Shop,
    pub objective: Objective,
    /// Money for one weighted step outside a window, or for one weighted miss.
    pub penalty: f64,
    pub terms: Vec<Terms>,
    /// For each operation, where the schedule in force has it.
    pub anchors: Vec<Option<Anchor>>,
    /// For each operation, the least that it and the rest of its job can take.
    pub rest: Vec<Rest>,
    pub features: Features,
    /// Times are plain sums.
    pub plain: bool,
    pub has_overtime: bool,
    /// The mean of the jobs' shortest times: the scale on which two jobs are near each other.
    pub job_time: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms {
    /// What making it earns. A required job earns nothing.
    pub ceiling: f64,
    pub required: bool,
    pub max_price: f64,
    /// No delivery may pass it.
    pub promise: i64,
    /// It is held back so as not to be delivered before this.
    pub earliest_delivery: i64,
    /// The delivery that is in force for a committed job.
    pub planned: Option<i64>,
    /// Money for each minute of disturbance.
    pub inertia: f64,
    /// It is never taken out of a schedule, so it keeps its machines and its order on them.
    pub fixed: bool,
}

/// A committed operation's place in the schedule that is in force, and its bounds if it may not move freely.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Anchor {
    pub machine: u32,
    /// Its end less its run time, which is how slots count starts.
    pub start: i64,
    pub release: i64,
    pub deadline: i64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rest {
    pub cost: f64,
    pub time: i64,
}

impl Terms {
    pub const OPTIONAL: Self = Self {
        ceiling: -1.0,
        required: false,
        max_price: f64::INFINITY,
        promise: NEVER,
        earliest_delivery: 0,
        planned: None,
        inertia: 0.0,
        fixed: false,
    };
    pub const REQUIRED: Self = Self { ceiling: 0.0, required: true, ..Self::OPTIONAL };

    /// The most that its cost and penalty may come to.
    pub fn allowance(&self) -> f64 {
        if self.required { f64::INFINITY } else { self.ceiling }
    }
}

impl SearchProblem {
    /// What reinsertion supports where it takes times for plain sums.
    const PLAIN: Features =
        Features::of(&[Feature::MachineChoice, Feature::Waits, Feature::Instants, Feature::BusyMachines]);

    pub fn new(shop: Shop, objective: Objective, terms: Vec<Terms>) -> Self {
        let mut rest = vec![Rest::default(); shop.operations.len()];
        let mut job_time = 0.0;
        for job in &shop.jobs {
            let mut sum = Rest { cost: shop.delivery_cost, time: shop.delivery_time };
            for operation in job.operations.clone().rev() {
                let modes = shop.modes_of(operation).iter();
                let costs = modes
                    .clone()
                    .map(|mode| mode.cost + shop.machines[mode.machine].premium.min(0.0) * mode.time as f64);
                sum.cost += costs.fold(f64::INFINITY, f64::min);
                let time = modes.map(|mode| mode.time).min().unwrap_or(0) + shop.operations[operation].wait;
                sum.time = (sum.time + time).min(NEVER);
                rest[operation] = sum;
            }
            job_time += sum.time as f64 / shop.jobs.len() as f64;
        }
        let features = shop.features();
        let (plain, has_overtime) = (Self::PLAIN.covers(features), features.has(Feature::Overtime));
        let anchors = vec![None; rest.len()];
        Self { shop, objective, penalty: 1.0, terms, anchors, rest, features, plain, has_overtime, job_time }
            .putting_lateness_first()
    }

    /// The least that a job can cost and take, or nothing if the shop cannot make it.
    pub fn least(&self, job: usize) -> Option<Rest> {
        self.shop.jobs[job].operations.clone().next().map(|first| self.rest[first])
    }

    /// The last delivery that costs no penalty and breaks no promise.
    pub fn on_time(&self, job: usize) -> i64 {
        self.shop.jobs[job].due.min(self.terms[job].promise)
    }

    /// What the objective charges, in money, for this delivery.
    #[inline]
    pub fn penalty_for(&self, job: usize, delivery: i64) -> f64 {
        self.penalty * self.miss(job, delivery)
    }

    /// The weighted steps, or the weighted miss, by which a delivery lies outside the job's window.
    #[inline]
    pub fn miss(&self, job: usize, delivery: i64) -> f64 {
        let job = &self.shop.jobs[job];
        let (late, early) = (delivery - job.due, job.earliest - delivery);
        let count = |steps: i64| if self.objective == Objective::WindowMisses { 1.0 } else { steps as f64 };
        if late > 0 {
            job.weight * count(late)
        } else if early > 0 && self.objective.punishes_earliness() {
            job.early_weight * count(early)
        } else {
            0.0
        }
    }

    /// The last delivery whose penalty is within `money`.
    pub fn last_affordable(&self, job: usize, money: f64) -> i64 {
        let (due, step) = (self.shop.jobs[job].due, self.penalty * self.shop.jobs[job].weight);
        let steps = match self.objective {
            _ if step <= 0.0 => NEVER,
            Objective::WindowMisses if money >= step => NEVER,
            Objective::WindowMisses => 0,
            _ => ((money / step) as i64).clamp(0, NEVER),
        };
        (due + steps).min(self.terms[job].promise)
    }

    /// How late a job that can now be delivered at `delivery` may be pushed at no further penalty.
    pub fn deadline_for(&self, job: usize, delivery: i64) -> i64 {
        let (on_time, promise) = (self.on_time(job), self.terms[job].promise);
        match self.objective {
            _ if delivery <= on_time => on_time,
            Objective::WindowMisses => promise,
            _ => delivery.min(promise),
        }
    }

    /// The first start from which a job's last operation is not delivered before `delivery`.
    #[inline]
    pub fn start_for(&self, operation: usize, mode: Mode, delivery: i64) -> i64 {
        let (machine, pausable) = (&self.shop.machines[mode.machine], self.shop.operations[operation].pausable);
        machine.start_to_end_at(delivery - self.shop.delivery_lag(operation), mode.time, pausable, 0)
    }

    /// The first start that the terms allow an operation in this mode, whatever else is scheduled.
    #[inline]
    pub fn release(&self, operation: usize, mode: Mode) -> i64 {
        let job = self.shop.operations[operation].job;
        let held_until = if self.shop.is_last(operation) { self.terms[job].earliest_delivery } else { 0 };
        let by_anchor = self.anchors[operation].map_or(0, |anchor| anchor.release);
        self.shop.jobs[job].release.max(by_anchor).max(self.start_for(operation, mode, held_until))
    }

    /// Whether every schedule costs the same.
    pub fn has_one_cost(&self) -> bool {
        let shop = &self.shop;
        let costs_the_same =
            |operation| shop.modes_of(operation).windows(2).all(|modes| modes[0].cost == modes[1].cost);
        let has_extras = |machine: &Machine| {
            machine.has_setups() && machine.rate != 0.0 || machine.has_overtime() && machine.premium != 0.0
        };
        !self.has_commitments()
            && !shop.machines.iter().any(has_extras)
            && (0..shop.operations.len()).all(costs_the_same)
    }

    /// Sets the penalty so high that the least lateness outweighs a hundred jobs' cost.
    fn putting_lateness_first(self) -> Self {
        let least_cost: f64 = (0..self.terms.len()).filter_map(|job| Some(self.least(job)?.cost)).sum();
        let weights = self.shop.jobs.iter().flat_map(|job| [job.weight, job.early_weight]);
        let least_weight = weights.filter(|&weight| weight > 0.0).fold(1.0, f64::min);
        Self { penalty: 100.0 * (1.0 + least_cost / self.terms.len().max(1) as f64) / least_weight, ..self }
    }

    pub fn has_commitments(&self) -> bool {
        self.anchors.iter().any(Option::is_some)
    }

    /// The price of running an operation on `machine` from `start`, where the schedule in force has it otherwise.
    /// With that of the delivery it makes up the robustness and stability of Zhu et al.
    #[inline]
    pub fn price_of_moving(&self, operation: usize, machine: u32, start: i64) -> f64 {
        let Some(anchor) = self.anchors[operation] else { return 0.0 };
        let machine_changes = 2.0 * f64::from(machine != anchor.machine);
        self.terms[self.shop.operations[operation].job].inertia * (self.minutes(start - anchor.start) + machine_changes)
    }

    #[inline]
    pub fn price_of_moving_delivery(&self, job: usize, delivery: i64) -> f64 {
        let Terms { planned, inertia, .. } = self.terms[job];
        let planned = planned.filter(|&planned| planned != delivery);
        planned.map_or(0.0, |planned| inertia * self.minutes(delivery - planned) + DISTURBANCE)
    }

    /// The size of a difference of steps.
    #[inline]
    pub fn minutes(&self, steps: i64) -> f64 {
        steps.abs() as f64 * self.shop.grid.step.micros() as f64 / Length::MINUTE.micros() as f64
    }

    /// The problem of making these `jobs`, given in rising order, and no others. Each of `links` is a part and its
    /// assembly, and holds if both are among them.
    pub fn only(&self, jobs: &[usize], links: &[(usize, usize)]) -> (Self, Renumbering) {
        let mut shop = self.shop.only(jobs);
        let place = |job: usize| jobs.binary_search(&job).ok();
        for (part, assembly) in links.iter().filter_map(|&(part, assembly)| place(part).zip(place(assembly))) {
            shop.link(part, assembly);
        }
        let operations = jobs.iter().flat_map(|&job| self.shop.jobs[job].operations.clone());
        let origin: Vec<u32> = operations.map(|operation| operation as u32).collect();
        let terms = jobs.iter().map(|&job| Terms { ceiling: 0.0, required: true, ..self.terms[job] }).collect();
        let anchors = origin.iter().map(|&operation| self.anchors[operation as usize]).collect();
        (Self { anchors, ..Self::new(shop, self.objective, terms) }, Renumbering { origin })
    }
}

/// Between the operations of a problem and those of a part of it.
pub(crate) struct Renumbering {
    /// For each operation of the part, that of the whole. They rise.
    origin: Vec<u32>,
}

impl Renumbering {
    pub fn to_part(&self, genome: &Genome) -> Genome {
        renumber(genome, |operation| Some(self.origin.binary_search(&operation).ok()? as u32))
    }

    pub fn to_whole(&self, genome: &Genome) -> Genome {
        renumber(genome, |operation| Some(self.origin[operation as usize]))
    }
}

fn renumber(genome: &Genome, new: impl Fn(u32) -> Option<u32>) -> Genome {
    let genes = genome.genes.iter().filter_map(|&gene| Some(Gene { operation: new(gene.operation)?, ..gene }));
    let traits = genome.traits.iter().filter_map(|&old| Some(Traits { operation: new(old.operation)?, ..old }));
    Genome { genes: genes.collect(), traits: traits.collect() }
}
