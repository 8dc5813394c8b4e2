//! `cellbid check`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use common::{Printable, Violation};
use formats::PlanFile;
use serde_json::json;

use crate::exit::success_if;
use crate::reading::Work;
use crate::terminal::{count, figures_table, say, say_json};

#[derive(Args)]
pub struct Check {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    work: Work,
    /// The plan, or the trace of a simulation, as JSON
    #[arg(help_heading = None)]
    plan: PathBuf,
}

impl Check {
    pub fn run(self) -> Result<ExitCode> {
        let (mut problem, incidents) = self.work.problem_and_incidents()?;
        let PlanFile { plan, claims, cancelled, .. } = formats::read_plan(&self.plan, &problem)?;
        if let Some(cancelled) = cancelled {
            incidents.iter().for_each(|incident| problem.undergo(incident));
            problem.cut_short(&cancelled, &plan);
        }
        let checked = common::check(&problem, &plan);
        let broken: Vec<String> = match &checked {
            Ok(figures) => claims.mismatches(&problem, figures),
            Err(violations) => violations.iter().map(Violation::to_string).collect(),
        };
        match checked {
            _ if self.json => say_json(&json!({"valid": broken.is_empty(), "violations": broken}))?,
            Ok(figures) if broken.is_empty() => {
                say(format_args!("The plan keeps every rule.\n\n{}", figures_table(&problem, &figures)))?;
            }
            _ => {
                let list: String = broken.iter().map(|rule| format!("\n  {}", Printable(rule))).collect();
                say(format_args!("The plan breaks {}:{list}", count(broken.len(), "rule")))?;
            }
        }
        Ok(success_if(broken.is_empty()))
    }
}
