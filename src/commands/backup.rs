//! `cellbid backup` and `cellbid restore`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use service::Copied;
use tokio::task::spawn_blocking;

use crate::arguments::LEADER_KEEPS;
use crate::database::Database;
use crate::terminal::{count, say};

#[derive(Args)]
pub struct Backup {
    /// The file to write, which must not exist yet
    file: PathBuf,
    /// The data folder of a leader or a cell, which may be running
    #[arg(long, value_name = "DIR", default_value = LEADER_KEEPS, conflicts_with = "database_url")]
    data: PathBuf,
    #[command(flatten)]
    database: Database,
}

#[derive(Args)]
pub struct Restore {
    /// A backup, or the data folder of a service that has stopped
    from: PathBuf,
    /// The data folder to fill, which must be new or empty
    #[arg(long, value_name = "DIR", default_value = LEADER_KEEPS, conflicts_with = "database_url")]
    data: PathBuf,
    #[command(flatten)]
    database: Database,
}

impl Backup {
    pub async fn run(self) -> Result<ExitCode> {
        let (place, file) = (self.database.or(&self.data)?, self.file.clone());
        let copied = spawn_blocking(move || service::backup(&place, &file)).await??;
        say(format_args!("{} has {}.", self.file.display(), in_words(&copied)))?;
        Ok(ExitCode::SUCCESS)
    }
}

impl Restore {
    pub async fn run(self) -> Result<ExitCode> {
        let place = self.database.or(&self.data)?;
        let name = place.to_string();
        let copied = spawn_blocking(move || service::restore(&self.from, &place)).await??;
        say(format_args!("Restored {} to {name}.", in_words(&copied)))?;
        say("Once it starts, leader and cells compare what they hold, and `cellbid watch` shows what differs.")?;
        Ok(ExitCode::SUCCESS)
    }
}

fn in_words(Copied { owner, records, events }: &Copied) -> String {
    format!("{} and {} of {owner}", count(*records, "record"), count(*events, "event"))
}
