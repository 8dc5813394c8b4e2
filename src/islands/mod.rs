//! The parallel GA's islands: their flags, the master's [`Link`] to one over gRPC, and the [`Host`] that serves them.

mod host;
mod link;

use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use common::Problem;
use proto::v1::Chromosome;
use service::Address;
use sim::{Algorithm, IslandFigures, Settings};

pub use self::host::Host;
use self::link::Link;
use crate::arguments;
use crate::exit::bad_input;
use crate::security::Tls;

#[derive(Args)]
#[command(next_help_heading = "Islands, for --algorithm parallel-ga")]
pub struct Islands {
    /// How many live in this process
    #[arg(long, value_name = "N", value_parser = arguments::threads, default_value_t = Settings::default().islands)]
    islands: usize,
    /// A further one, served by `cellbid island`. May be repeated
    #[arg(long, value_name = "URL")]
    remote_island: Vec<Address>,
    #[command(flatten)]
    tls: Tls,
}

impl Islands {
    /// It needs a tokio runtime.
    pub fn added_to(&self, settings: Settings, problem: &Problem, processes: bool) -> Result<Settings> {
        let is_capped = problem.jobs.iter().any(|job| job.max_price.is_some());
        let negotiates = processes || settings.paper || problem.plants.len() > 1 || is_capped;
        if !self.remote_island.is_empty() && (negotiates || settings.algorithm != Some(Algorithm::ParallelGa)) {
            return Err(bad_input(
                "--remote-island serves --algorithm parallel-ga on one cell, with no negotiation and no max_price; \
                 choose that, or leave it out",
            ));
        }
        let link = |url| Ok(Arc::new(Link::open(self.tls.secure(url)?)) as _);
        let remote_islands = self.remote_island.iter().map(link).collect::<Result<_>>()?;
        Ok(Settings { islands: self.islands, remote_islands, ..settings })
    }
}

pub fn log(&IslandFigures { islands, lost, mean, communication, total }: &IslandFigures) {
    let [communication_seconds, seconds] = [communication, total].map(|time| time.as_micros() as f64 / 1e6);
    tracing::info!(
        islands,
        lost,
        mean = (mean * 1e4).round() / 1e4,
        communication_seconds,
        seconds,
        "the search is over"
    );
}

fn to_wire(genes: &[(u32, u32)]) -> Chromosome {
    let (jobs, machines) = genes.iter().copied().unzip();
    Chromosome { jobs, machines }
}

/// The solver checks that the genes make a plan.
fn from_wire(Chromosome { jobs, machines }: Chromosome) -> Vec<(u32, u32)> {
    jobs.into_iter().zip(machines).collect()
}
