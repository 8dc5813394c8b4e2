//! How a cell bids and replans.

use std::sync::mpsc::Sender;
use std::time::Duration;

use common::protocol::Ability;
use common::{CellId, Disturbance, Length, Money, PlannedJob, Plant, Policy, Time, TimeUnit};
use solver::{Algorithm, Inertia, Limit, Tradeoff};

/// In a plant without rates, a minute of disturbance still counts for this much, so that the calmer plan wins.
const LEAST_INERTIA: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Settings {
    /// Islands of the GA, each on its own thread.
    pub threads: usize,
    /// Whether leaders are told the machines and times of their own jobs.
    pub share_schedule: bool,
    pub policy: Policy,
    /// Under the hybrid policy: what a minute of disturbance counts for, as a share of a minute on a mean machine.
    pub calm: f64,
    /// No search moves or adds work that starts within this of now.
    pub freeze: Length,
    /// Whether work that nobody has reported is taken to follow the plan. Otherwise it waits for its report.
    pub follow_plan: bool,
    pub replan_every: Length,
    /// For one complete replanning.
    pub replan_limit: Limit,
    /// How long a machine is first taken to be down if nobody says.
    pub assumed_repair: Length,
    pub seed: u64,
    /// The search that it bids and replans by. With none, it is the default, but for bids to a leader that follows
    /// the paper.
    pub algorithm: Option<Algorithm>,
    /// Hears the Pareto front of each replanning by MODE_L, unless a change has overtaken it.
    pub fronts: Option<Sender<Front>>,
}

/// The plans that one replanning chose among. Times count minutes.
#[derive(Clone, Debug)]
pub struct Front {
    pub at: Time,
    pub cell: CellId,
    pub plans: Vec<Tradeoff>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            threads: 1,
            share_schedule: false,
            policy: Policy::default(),
            calm: 0.1,
            freeze: Length::ZERO,
            follow_plan: true,
            replan_every: Length::MINUTE.times(15),
            replan_limit: Limit::Time(Duration::from_secs(1)),
            assumed_repair: Length::HOUR,
            seed: 1,
            algorithm: None,
            fronts: None,
        }
    }
}

impl Settings {
    /// What a cell tells each leader that it can do. The papers' methods cannot plan an order as a whole.
    pub fn abilities(&self) -> &'static [Ability] {
        if self.algorithm.is_some_and(Algorithm::is_published) { &[] } else { &[Ability::WholeOrders] }
    }

    /// How hard the policy makes it to move promised work in `plant`.
    pub(crate) fn inertia(&self, plant: &Plant) -> Inertia {
        let all_machines: Money = plant.machines.iter().map(|machine| machine.rate.over(Length::MINUTE)).sum();
        let mean_minute = all_machines.to_f64() / plant.machines.len().max(1) as f64;
        match self.policy {
            Policy::Hybrid => Inertia::Priced((self.calm * mean_minute).max(LEAST_INERTIA)),
            Policy::Complete => Inertia::Priced(0.0),
            Policy::RightShift => Inertia::RightShift,
        }
    }

    /// The price of the robustness and stability that are lost if each job goes from one place to the other.
    pub(crate) fn price<'a>(
        &self,
        plant: &Plant,
        jobs: impl IntoIterator<Item = (&'a PlannedJob, &'a PlannedJob)>,
    ) -> Money {
        let Inertia::Priced(a_minute) = self.inertia(plant) else { return Money::ZERO };
        let disturbance = Disturbance::between(jobs);
        Money::from_f64(
            a_minute * (disturbance.robustness.in_units(TimeUnit::Minute) + disturbance.stability(TimeUnit::Minute)),
        )
    }
}
