//! `cellbid island`

use std::net::SocketAddr;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use proto::v1::island_service_server::{IslandServiceServer, SERVICE_NAME};
use service::Front;
use tonic::service::Routes;

use super::serving::{Access, Serving, Web, announcement};
use crate::islands::Host;

#[derive(Args)]
pub struct Island {
    /// The address on which to serve `plan --remote-island`. Port 0 takes a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    #[command(flatten)]
    access: Access,
    #[command(flatten)]
    serving: Serving,
}

impl Island {
    pub async fn run(self) -> Result<ExitCode> {
        let shutdown = self.serving.shutdown()?;
        let ports = self.access.bind(self.listen, Web::Nowhere, &self.access.tls.security()?).await?;
        announcement(&ports)();
        let front = Front::open(ports, &[SERVICE_NAME], &shutdown).await?;
        let service = IslandServiceServer::new(Host::new()).max_decoding_message_size(proto::LARGEST_MESSAGE);
        front.serve(Routes::new(service), Default::default()).await;
        front.close(&shutdown).await;
        Ok(ExitCode::SUCCESS)
    }
}
