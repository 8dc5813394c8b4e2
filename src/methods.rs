//! The flags that choose among the published methods, and whether a choice suits a problem.

use anyhow::Result;
use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use common::Problem;
use sim::Algorithm;

use crate::exit::bad_input;

/// How a leader negotiates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Negotiation {
    /// Meet the dates, then go on lowering the cost
    #[default]
    Default,
    /// As Wang et al. have it: cells bid by ga, allowances only rise, and the first plan on time is awarded
    Paper,
}

impl Negotiation {
    /// The flag that sets a child leader to it.
    pub fn flag(self) -> String {
        format!("--negotiation={}", if self == Self::Paper { "paper" } else { "default" })
    }
}

/// Lists the algorithms in `--help`.
pub fn algorithm() -> impl TypedValueParser<Value = Algorithm> {
    PossibleValuesParser::new(Algorithm::ALL.map(Algorithm::name)).try_map(|name| name.parse::<Algorithm>())
}

/// Asked before the search, so that a wrong choice is an error of usage and not a plan that rejects every job.
pub fn ensure_suits(algorithm: Algorithm, problem: &Problem) -> Result<()> {
    match problem.jobs.iter().find_map(|job| Some((&job.id, algorithm.refusal(job)?))) {
        Some((job, refusal)) => {
            Err(bad_input(format!("job \"{job}\": {refusal}; choose another algorithm, such as ga")))
        }
        None => Ok(()),
    }
}
