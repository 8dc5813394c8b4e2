//! `cellbid watch`

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use common::event::Event;
use service::{Shutdown, json, logging};

use crate::client::{LeaderFlag, Refusal};
use crate::terminal::say;

#[derive(Args)]
pub struct Watch {
    #[command(flatten)]
    leader: LeaderFlag,
    /// Begin with this many of the latest events
    #[arg(long, value_name = "N", default_value_t = 100)]
    last: u64,
    /// Begin after the event with this sequence number: 0 for the whole log
    #[arg(long, value_name = "N", conflicts_with = "last")]
    after: Option<u64>,
    /// Stop at the end of the log, and do not wait for more
    #[arg(long)]
    no_follow: bool,
    /// Print one JSON object for each event
    #[arg(long)]
    json: bool,
}

impl Watch {
    pub async fn run(self) -> Result<ExitCode> {
        Shutdown::on_signal()?.unless_begun(self.follow()).await.unwrap_or(Ok(()))?;
        Ok(ExitCode::SUCCESS)
    }

    /// Goes on after any break with the event that follows the last one shown.
    async fn follow(&self) -> Result<()> {
        let mut client = self.leader.connect().await?;
        let mut seen = match self.after {
            Some(sequence) => sequence,
            None => client.latest_event().await?.saturating_sub(self.last),
        };
        let mut show = |event: &Event| {
            Ok(if self.json { say(json::event(event)) } else { say(logging::lines(event).join("\n")) }?)
        };
        loop {
            match client.watch(&mut seen, self.no_follow, &mut show).await {
                Err(error) if Refusal::is_outage(&error) => tracing::warn!("waiting for the leader: {error}"),
                Ok(()) if !self.no_follow => {}
                ended => return ended,
            }
            client = self.leader.reconnect().await;
        }
    }
}
