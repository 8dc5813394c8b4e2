//! `cellbid change`

use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgGroup, Args};
use common::Decimal;
use common::order::Change as NewTerms;
use service::json;

use crate::arguments::time;
use crate::client::LeaderFlag;
use crate::terminal::{jobs_table, say, say_json};

#[derive(Args)]
#[command(group = ArgGroup::new("terms").required(true).multiple(true))]
pub struct Change {
    /// The job's id
    job: String,
    /// Its new due date: a date, 14:30 today, or +2d from now
    #[arg(long, value_name = "TIME", group = "terms")]
    due: Option<String>,
    /// Its new weight
    #[arg(long, value_name = "NUMBER", group = "terms")]
    weight: Option<Decimal>,
    #[command(flatten)]
    leader: LeaderFlag,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Change {
    pub async fn run(self) -> Result<ExitCode> {
        let client = self.leader.connect().await?;
        let now = client.now().await?;
        let due = self.due.map(|due| time("--due", &due, now, true)).transpose()?;
        let job = client.change(&self.job.into(), NewTerms { due, weight: self.weight }).await?;
        if self.json { say_json(&json::job(&job)) } else { say(jobs_table(&[job])) }?;
        Ok(ExitCode::SUCCESS)
    }
}
