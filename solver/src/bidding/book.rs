//! The order book as the search sees it: what each job earns, and what it costs to deliver it at a given time.

use common::{Length, Objective};

use super::schedule::{Held, Schedule};
use crate::shop::{NEVER, Shop};

/// The least that moving a committed job counts for, so that nothing moves without a reason.
const DISTURBANCE: f64 = 0.002;

#[derive(Clone, Debug)]
pub(super) struct Book {
    pub shop: Shop,
    pub objective: Objective,
    /// Money for one weighted step outside a window, or for one weighted miss.
    pub penalty: f64,
    pub terms: Vec<Terms>,
    /// For each operation, where the schedule in force has it.
    pub anchors: Vec<Option<Anchor>>,
    /// For each operation, the least that it and the rest of its job can take.
    pub rest: Vec<Rest>,
    /// No machine has a calendar or set-ups, and no job has parts, so times are plain sums.
    pub plain: bool,
    pub has_overtime: bool,
    /// The mean of the jobs' shortest times: the scale on which two jobs are near each other.
    pub job_time: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Terms {
    /// What making it earns. A required job earns nothing.
    pub ceiling: f64,
    pub required: bool,
    pub max_price: f64,
    /// No delivery may pass it.
    pub promise: i64,
    /// It is held back so as not to be delivered before this.
    pub linger: i64,
    /// The delivery that is in force for a committed job.
    pub planned: Option<i64>,
    /// Money for each minute of disturbance.
    pub inertia: f64,
    /// It is never taken out of a schedule, so it keeps its machines and its order on them.
    pub rooted: bool,
}

/// A committed operation's place in the schedule that is in force, and its bounds if it may not move freely.
#[derive(Clone, Copy, Debug)]
pub(super) struct Anchor {
    pub machine: u32,
    /// Its end less its run time, which is how slots count starts.
    pub start: i64,
    pub release: i64,
    pub deadline: i64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rest {
    pub cost: f64,
    pub time: i64,
}

impl Terms {
    pub const OPTIONAL: Self = Self {
        ceiling: -1.0,
        required: false,
        max_price: f64::INFINITY,
        promise: NEVER,
        linger: 0,
        planned: None,
        inertia: 0.0,
        rooted: false,
    };
    pub const REQUIRED: Self = Self { ceiling: 0.0, required: true, ..Self::OPTIONAL };

    /// The most that its cost and penalty may come to.
    pub fn allowance(&self) -> f64 {
        if self.required { f64::INFINITY } else { self.ceiling }
    }
}

impl Book {
    pub fn new(shop: Shop, objective: Objective, terms: Vec<Terms>) -> Self {
        let mut rest = vec![Rest::default(); shop.operations.len()];
        let mut job_time = 0.0;
        for job in &shop.jobs {
            let mut sum = Rest { cost: shop.delivery_cost, time: shop.delivery_time };
            for operation in job.operations.clone().rev() {
                let ways = shop.ways_of(operation).iter();
                let costs =
                    ways.clone().map(|way| way.cost + shop.machines[way.machine].premium.min(0.0) * way.time as f64);
                sum.cost += costs.fold(f64::INFINITY, f64::min);
                let time = ways.map(|way| way.time).min().unwrap_or(0) + shop.operations[operation].wait;
                sum.time = (sum.time + time).min(NEVER);
                rest[operation] = sum;
            }
            job_time += sum.time as f64 / shop.jobs.len() as f64;
        }
        let plain = shop.machines.iter().all(|machine| machine.hours.is_none() && !machine.has_setups())
            && shop.jobs.iter().all(|job| job.parts.is_empty());
        let has_overtime = shop.machines.iter().any(|machine| machine.has_overtime());
        let anchors = vec![None; rest.len()];
        Self { shop, objective, penalty: 1.0, terms, anchors, rest, plain, has_overtime, job_time }
    }

    /// The least that a job can cost and take, or nothing if the shop cannot make it.
    pub fn floor(&self, job: usize) -> Option<Rest> {
        self.shop.jobs[job].operations.clone().next().map(|first| self.rest[first])
    }

    /// The last delivery that costs no penalty and breaks no promise.
    pub fn on_time(&self, job: usize) -> i64 {
        self.shop.jobs[job].due.min(self.terms[job].promise)
    }

    /// What the objective charges, in money, for this delivery.
    #[inline]
    pub fn penalty_for(&self, job: usize, delivery: i64) -> f64 {
        let job = &self.shop.jobs[job];
        let (late, early) = (delivery - job.due, job.earliest - delivery);
        let count = |steps: i64| if self.objective == Objective::WindowMisses { 1.0 } else { steps as f64 };
        if late > 0 {
            self.penalty * job.weight * count(late)
        } else if early > 0 && self.objective.punishes_earliness() {
            self.penalty * job.early_weight * count(early)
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

    /// The price of a job's robustness and stability, as Zhu et al. count them. It is infinite if a pin has moved.
    pub fn disturbance(&self, schedule: &Schedule, held: Held, delivery: i64) -> f64 {
        let Terms { planned: Some(planned), inertia, rooted, .. } = self.terms[held.job] else { return 0.0 };
        let (mut steps, mut machine_changes) = ((delivery - planned).abs(), 0);
        for slot in schedule.steps(held.first).take_while(|_| rooted || inertia > 0.0).map(|id| &schedule[id]) {
            let Some(anchor) = self.anchors[slot.operation as usize] else { continue };
            if slot.end > anchor.deadline {
                return f64::INFINITY;
            }
            steps = steps.saturating_add((slot.end - slot.time - anchor.start).abs());
            machine_changes += 2 * u32::from(slot.machine != anchor.machine);
        }
        let minutes = steps as f64 * self.shop.grid.step.micros() as f64 / Length::MINUTE.micros() as f64;
        inertia * (minutes + f64::from(machine_changes)) + if delivery == planned { 0.0 } else { DISTURBANCE }
    }
}
