//! `cellbid island`

use std::net::SocketAddr;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use proto::v1::island_service_server::{IslandServiceServer, SERVICE_NAME};
use service::Listener;
use tonic::service::Routes;

use super::serving::{Serving, announce};
use crate::islands::Host;

#[derive(Args)]
pub struct Island {
    /// The address on which to serve `plan --remote-island`. Port 0 takes a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    #[command(flatten)]
    serving: Serving,
}

impl Island {
    pub async fn run(self) -> Result<ExitCode> {
        let (shutdown, listener) = (self.serving.shutdown()?, Listener::bind(self.listen).await?);
        announce(&listener);
        let service = IslandServiceServer::new(Host::new()).max_decoding_message_size(proto::LARGEST_MESSAGE);
        listener.serve(Routes::new(service), &[SERVICE_NAME], &shutdown).await?;
        Ok(ExitCode::SUCCESS)
    }
}
