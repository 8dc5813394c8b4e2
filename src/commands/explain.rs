//! `cellbid explain`

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use service::json;
use service::logging::local;

use crate::client::LeaderFlag;
use crate::terminal::{say, say_json};

#[derive(Args)]
pub struct Explain {
    /// The job's id
    job: String,
    #[command(flatten)]
    leader: LeaderFlag,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Explain {
    pub async fn run(self) -> Result<ExitCode> {
        let explanation = self.leader.connect().await?.explain(&self.job.into()).await?;
        match self.json {
            true => say_json(&json::explanation(&explanation))?,
            false => say(explanation.lines(&local).join("\n"))?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
