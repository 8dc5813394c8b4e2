//! A Cellbid leader and its cells in one process, on a simulated clock: it stands still for [`plan`], and jumps
//! from event to event for [`simulate`].
//!
//! The state machines are those of the services. Only the network between them is simulated.
//!
//! This crate is part of the insides of the `cellbid` binary. It has no stable Rust interface.

mod chance;
mod history;
mod measures;
mod network;
mod one_shop;
mod simulation;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use common::event::Event;
use common::status::Explanation;
use common::{Decimal, JobId, Plan, Problem};
pub use solver::{Algorithm, Bound, Epoch, IslandFigures, IslandReport, Limit, RemoteIsland, serve_island};

pub use chance::{Arrivals, Stops};
pub use measures::{Interval, Measures};
pub use simulation::{Scenario, Trace, simulate};

/// How to plan.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Iterations are generations for one shop, and rounds for a network.
    pub limit: Limit,
    /// How long a network goes on lowering the cost once the dates are met. With none, all the time that is left.
    pub improve: Option<Duration>,
    /// In all, not for each cell.
    pub threads: usize,
    pub seed: u64,
    /// How long each message takes. It counts against the time limit, but nobody waits for it.
    pub delay: Duration,
    /// What one shop is planned by, and what cells bid by. With none, each goes by its default.
    pub algorithm: Option<Algorithm>,
    /// For the parallel GA on one shop: how many islands live in this process, and those that live elsewhere.
    pub islands: usize,
    pub remote_islands: Vec<Arc<dyn RemoteIsland>>,
    /// Negotiate as Wang et al. do, even with a single cell.
    pub paper: bool,
    /// For a network: whether the leader's GA combines offers from all rounds, or only the latest are taken.
    pub combine_offers: bool,
    /// For a simulation: how the cells replan, and what a job must save for the leader to move it.
    pub running: cell::Settings,
    pub worth_moving: Decimal,
}

/// A plan for every job that can be made.
#[derive(Clone, Debug, Default)]
pub struct Planned {
    /// In the order of the problem's jobs.
    pub plan: Plan,
    pub rejected: Vec<(JobId, String)>,
    pub explanations: Vec<Explanation>,
    /// What no plan can beat, if the search knows, and whether this plan meets it.
    pub bound: Option<Bound>,
    pub proven: bool,
    /// The exchanges between the leader and its cells, from the tender to the commit.
    pub rounds: u32,
    pub islands: Option<IslandFigures>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            limit: Limit::Time(Duration::from_secs(10)),
            improve: None,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            seed: 1,
            delay: Duration::ZERO,
            algorithm: None,
            islands: solver::Settings::new(common::Objective::default()).islands,
            remote_islands: Vec::new(),
            paper: false,
            combine_offers: true,
            running: cell::Settings::default(),
            worth_moving: leader::Settings::default().worth_moving,
        }
    }
}

/// Plans a problem. Several cells negotiate, each seeing only its own plant; a single shop has nobody to negotiate
/// with and just searches, unless a price cap needs a leader to keep it. So do several under [`Algorithm::Ga`],
/// which plans them centrally. Setting `cancel` returns the best plan so far.
pub fn plan(problem: &Problem, settings: &Settings, cancel: &AtomicBool, on_event: &mut dyn FnMut(&Event)) -> Planned {
    let is_central = problem.plants.len() == 1 || settings.algorithm == Some(Algorithm::Ga);
    match &problem.plants[..] {
        _ if problem.jobs.is_empty() => Planned::default(),
        [] => Planned::refusing(problem, "there is no cell"),
        _ if is_central && !settings.paper && problem.jobs.iter().all(|job| job.max_price.is_none()) => {
            one_shop::plan(problem, settings, cancel)
        }
        _ => network::plan(problem, settings, cancel, on_event),
    }
}

impl Planned {
    fn refusing(problem: &Problem, reason: &str) -> Self {
        Self {
            rejected: problem.jobs.iter().map(|job| (job.id.clone(), reason.to_owned())).collect(),
            ..Self::default()
        }
    }
}
