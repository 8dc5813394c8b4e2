//! What `plan` and `simulate` share: the flags of the search, running it until Ctrl-C, and checking what it finds.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Result, anyhow};
use clap::{Args, value_parser};
use common::{Figures, Objective, Plan, Problem, Violation};
use service::Shutdown;
use sim::{Algorithm, Limit};

use crate::arguments::{self, Improve, Seconds};
use crate::methods::{self, Negotiation};

#[derive(Args)]
#[command(next_help_heading = "Searching")]
pub struct Searching {
    /// What to minimise, in place of the file's objective
    #[arg(long, value_name = "NAME", value_parser = arguments::objective())]
    objective: Option<Objective>,
    /// Wall time: for plan in all, with reading and writing [default: 10]; for simulate, for each replanning
    /// [default: 1]
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<Seconds>,
    /// In place of a time limit: generations for one shop, rounds for a network. The same seed and threads then give
    /// the same plan
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    iterations: Option<u32>,
    /// How long a network goes on lowering the cost once the dates are met: 0 for not at all, or "all" the time left
    #[arg(long, value_name = "SECONDS", default_value_t = Improve(None))]
    improve: Improve,
    /// How many threads search, in all [default: all cores]
    #[arg(long, value_name = "N", value_parser = arguments::threads)]
    threads: Option<usize>,
    /// The seed of its random choices
    #[arg(long, value_name = "N", default_value_t = sim::Settings::default().seed)]
    seed: u64,
    /// The search for one shop, or the one that cells bid and replan by [default: memetic]
    #[arg(long, value_name = "NAME", value_parser = methods::algorithm())]
    pub algorithm: Option<Algorithm>,
    /// How the leader negotiates
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    negotiation: Negotiation,
}

impl Searching {
    pub fn set_objective(&self, problem: &mut Problem) {
        problem.objective = self.objective.unwrap_or(problem.objective);
    }

    /// `usual` is the time limit if none is given.
    pub fn settings(&self, usual: Duration) -> sim::Settings {
        let time = self.time_limit.map_or(usual, |Seconds(limit)| limit);
        sim::Settings {
            limit: self.iterations.map_or(Limit::Time(time), Limit::Iterations),
            improve: self.improve.0,
            threads: self.threads.unwrap_or_else(arguments::all_cores),
            seed: self.seed,
            algorithm: self.algorithm,
            paper: self.negotiation == Negotiation::Paper,
            ..sim::Settings::default()
        }
    }
}

/// Runs a search on a thread of its own. An interrupt sets its flag, and it is then waited for.
pub async fn until_interrupted<T: Send + 'static>(
    interrupt: &Shutdown,
    search: impl FnOnce(&AtomicBool) -> T + Send + 'static,
) -> Result<T> {
    let cancel = Arc::new(AtomicBool::new(false));
    let cancelled = Arc::clone(&cancel);
    let mut search = tokio::task::spawn_blocking(move || search(&cancelled));
    if let Ok(found) = interrupt.unless_begun(&mut search).await {
        return Ok(found?);
    }
    cancel.store(true, Ordering::Relaxed);
    Ok(search.await?)
}

/// No plan is shown or written unless the checker passes it.
pub fn checked(problem: &Problem, plan: &Plan) -> Result<Figures> {
    common::check(problem, plan).map_err(|violations| {
        let listed: Vec<String> = violations.iter().take(10).map(Violation::to_string).collect();
        anyhow!("the plan fails its own check, which is a bug in cellbid; please report it\n{}", listed.join("\n"))
    })
}
