//! `cellbid health`

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use service::Address;

use crate::arguments::LEADER_LISTENS;
use crate::exit::success_if;
use crate::security::Tls;
use crate::terminal::say;

#[derive(Args)]
pub struct Health {
    /// The gRPC address of a leader or a cell
    #[arg(default_value = LEADER_LISTENS)]
    url: Address,
    /// Count a leader that is standing by as healthy
    #[arg(long)]
    standby_ok: bool,
    #[command(flatten)]
    tls: Tls,
}

impl Health {
    pub async fn run(self) -> Result<ExitCode> {
        let is_serving = self.tls.secure(&self.url)?.serving().await?.is_some();
        say(if is_serving { "serving" } else { "standing by" })?;
        Ok(success_if(is_serving || self.standby_ok))
    }
}
