//! `cellbid retire`

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use common::CellId;
use serde_json::json;

use crate::client::LeaderFlag;
use crate::terminal::{count, say, say_json};

#[derive(Args)]
pub struct Retire {
    /// The id of a cell that is out of reach. Be sure that it is not still making its jobs
    #[arg(value_name = "CELL")]
    id: String,
    #[command(flatten)]
    leader: LeaderFlag,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Retire {
    pub async fn run(self) -> Result<ExitCode> {
        let cell = CellId::from(self.id);
        let jobs = self.leader.connect().await?.retire(&cell).await?;
        match self.json {
            true => say_json(&json!({"published_again": jobs}))?,
            false => {
                say(format_args!("Cell {cell} is retired, and leaves {} to the others.", count(jobs.len(), "job")))?
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}
