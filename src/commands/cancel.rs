//! `cellbid cancel`

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use common::JobId;
use serde_json::json;

use crate::client::LeaderFlag;
use crate::terminal::{say, say_json};

#[derive(Args)]
pub struct Cancel {
    /// The jobs' ids
    #[arg(required = true, value_name = "JOB")]
    jobs: Vec<String>,
    #[command(flatten)]
    leader: LeaderFlag,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Cancel {
    /// Stops at the first job that cannot be cancelled, and still says which were.
    pub async fn run(self) -> Result<ExitCode> {
        let client = self.leader.connect().await?;
        let mut cancelled = Vec::new();
        let outcome = async {
            for job in self.jobs.into_iter().map(JobId::from) {
                cancelled.extend(client.cancel(&job).await?);
            }
            Ok(ExitCode::SUCCESS)
        };
        let outcome: Result<ExitCode> = outcome.await;
        match self.json {
            true => say_json(&json!({"cancelled": cancelled}))?,
            false if cancelled.is_empty() && outcome.is_ok() => say("It was cancelled already.")?,
            false => cancelled.iter().try_for_each(|job| say(format_args!("{job} is cancelled.")))?,
        }
        outcome
    }
}
