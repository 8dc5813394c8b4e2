//! `cellbid floor`: a cell's dispatch lists, and its floor's reports.

use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, Subcommand, value_parser};
use common::floor::{FloorReport, Step};
use common::{Length, Revision, Time};
use serde_json::json;
use service::{Address, json};

use crate::arguments::{length, time};
use crate::client::FloorClient;
use crate::exit::bad_input;
use crate::security::Tls;
use crate::terminal::{dispatch_text, say, say_json};

#[derive(Args)]
pub struct Floor {
    #[command(subcommand)]
    action: Action,
    /// The cell's URL
    #[arg(long, global = true, value_name = "URL")]
    cell: Option<Address>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    tls: Tls,
}

#[derive(Subcommand)]
enum Action {
    /// Show what a machine, or each, is doing and is to do next
    List { machine: Option<String> },
    /// Report that an operation has started
    Start {
        #[command(flatten)]
        operation: Operation,
        /// If it is not the planned one
        #[arg(long)]
        machine: Option<String>,
        /// If it is not now: 14:30, -10m or a date
        #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
        at: Option<String>,
    },
    /// Report that an operation is finished
    Finish {
        #[command(flatten)]
        operation: Operation,
        /// If it is not now: 14:30, -10m or a date
        #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
        at: Option<String>,
    },
    /// Report that a machine is down. With no expected end, it stays down until it is reported up
    Down {
        machine: String,
        /// For how long it is expected to be, such as 90m
        #[arg(long = "for", value_name = "LENGTH", value_parser = length, conflicts_with = "until")]
        lasting: Option<Length>,
        /// When it is expected back: 14:30 or a date
        #[arg(long, value_name = "TIME")]
        until: Option<String>,
    },
    /// Report that a machine runs again
    Up { machine: String },
    /// Plan maintenance for a machine
    Maintain {
        machine: String,
        /// If it is not now: 14:30, +2h or a date
        #[arg(long, value_name = "TIME")]
        from: Option<String>,
        /// How long it takes, such as 2h
        #[arg(long = "for", value_name = "LENGTH", value_parser = length)]
        lasting: Length,
    },
    /// Keep an operation on its machine and at its time
    Pin(Operation),
    /// Let a pinned operation move again
    Unpin(Operation),
    /// Take no new work, and let unstarted jobs go to other cells
    Drain,
    /// Take work again
    Resume,
}

#[derive(Args)]
struct Operation {
    job: String,
    /// Its number in the job, from 1
    #[arg(value_parser = value_parser!(u32).range(1..))]
    operation: u32,
    /// The id of the job's leader, if several have a job of this id
    #[arg(long, value_name = "ID")]
    of_leader: Option<String>,
}

impl Floor {
    pub async fn run(self) -> Result<ExitCode> {
        let address = self.cell.ok_or_else(|| bad_input("give the cell's address with --cell, or as CELLBID_CELL"))?;
        let cell = FloorClient::connect(&self.tls.secure(&address)?).await?;
        if let Action::List { machine } = self.action {
            let lists = cell.dispatch(machine.unwrap_or_default()).await?;
            let machines: Vec<_> = lists.iter().map(json::dispatch).collect();
            if self.json { say_json(&json!({"machines": machines})) } else { say(dispatch_text(&lists)) }?;
        } else if let Some(report) = self.action.report(cell.now().await?)? {
            let revision = cell.report(report).await?;
            if self.json { say_json(&json::revision(&revision)) } else { say(acknowledgement(&revision)) }?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

impl Action {
    /// Times count from `now`, by the cell's clock.
    fn report(self, now: Time) -> Result<Option<FloorReport>> {
        let typed = |flag: &str, text: Option<String>| text.map(|text| time(flag, &text, now, false)).transpose();
        Ok(Some(match self {
            Self::List { .. } => return Ok(None),
            Self::Start { operation, machine, at } => FloorReport::Started {
                step: operation.into(),
                machine: machine.map(Into::into),
                at: typed("--at", at)?,
            },
            Self::Finish { operation, at } => FloorReport::Finished { step: operation.into(), at: typed("--at", at)? },
            Self::Down { machine, lasting, until } => {
                let until = typed("--until", until)?.map(|until| until - now);
                FloorReport::Down { machine: machine.into(), lasting: lasting.or(until) }
            }
            Self::Up { machine } => FloorReport::Up { machine: machine.into() },
            Self::Maintain { machine, from, lasting } => {
                FloorReport::Maintenance { machine: machine.into(), from: typed("--from", from)?, lasting }
            }
            Self::Pin(operation) => FloorReport::Pin { step: operation.into(), pinned: true },
            Self::Unpin(operation) => FloorReport::Pin { step: operation.into(), pinned: false },
            Self::Drain => FloorReport::Drain { draining: true },
            Self::Resume => FloorReport::Drain { draining: false },
        }))
    }
}

impl From<Operation> for Step {
    fn from(Operation { job, operation, of_leader }: Operation) -> Self {
        Self { job: job.into(), operation: operation as usize - 1, leader: of_leader.map(Into::into) }
    }
}

fn acknowledgement(revision: &Revision) -> String {
    if revision.disturbance.is_none() {
        "Noted. No work has shifted.".into()
    } else {
        format!("Noted. The cell {revision}.")
    }
}
