//! Serves gRPC, with health checks and reflection, until the shutdown.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::TcpListener;
use tonic::service::Routes;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic_health::ServingStatus;

use crate::address::{PING_EVERY, PING_TIMEOUT};
use crate::{Shutdown, StoreError};

/// How long calls under way may take to finish. A frozen client must not keep the process alive.
const LAST_CALLS: Duration = Duration::from_secs(1);

/// A bound port. Connections wait on it until it is served.
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
}

/// Why a service could not start, or had to end.
#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    #[error("cannot listen on {address}: {cause}; choose another address with --listen")]
    Listen { address: SocketAddr, cause: io::Error },
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the stored state cannot be taken up again")]
    Restore(#[source] Box<dyn std::error::Error + Send + Sync>),
    #[error("the gRPC server failed")]
    Transport(#[from] tonic::transport::Error),
    #[error("the API's descriptors are broken")]
    Reflection(#[from] tonic_reflection::server::Error),
    #[error("a bug stopped the service; what it had stored is safe, so start it again")]
    Panicked,
}

impl Listener {
    /// # Errors
    ///
    /// The address is taken, or is not this machine's.
    pub async fn bind(address: SocketAddr) -> Result<Self, ServeError> {
        let failed = |cause| ServeError::Listen { address, cause };
        let socket = TcpListener::bind(address).await.map_err(failed)?;
        if !address.ip().is_loopback() {
            tracing::warn!("there is no TLS or authentication: anyone who can reach {address} can use this service");
        }
        Ok(Self { address: socket.local_addr().map_err(failed)?, socket })
    }

    /// With the port that the system chose, if it was asked for port 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves `routes`, whose services have these full `names`.
    ///
    /// # Errors
    ///
    /// The server failed, in which case it begins the shutdown itself.
    pub async fn serve(self, routes: Routes, names: &[&str], shutdown: &Shutdown) -> Result<(), ServeError> {
        let _guard = shutdown.when_dropped();
        let (health, health_service) = tonic_health::server::health_reporter();
        let report = async |status| {
            for name in names.iter().chain(&[""]) {
                health.set_service_status(name, status).await;
            }
        };
        report(ServingStatus::Serving).await;
        let routes = routes
            .add_service(health_service)
            .add_service(reflection(names, "grpc.reflection.v1.ServerReflection").build_v1()?)
            .add_service(reflection(names, "grpc.reflection.v1alpha.ServerReflection").build_v1alpha()?);

        // The builder's own nodelay does not reach a listener that is handed to it.
        let incoming = TcpIncoming::from(self.socket).with_nodelay(Some(true));
        let server = Server::builder()
            .http2_keepalive_interval(Some(PING_EVERY))
            .http2_keepalive_timeout(Some(PING_TIMEOUT))
            .add_routes(routes)
            .serve_with_incoming_shutdown(incoming, shutdown.begun());
        let overdue = async {
            shutdown.begun().await;
            report(ServingStatus::NotServing).await;
            tokio::time::sleep(LAST_CALLS).await;
        };
        tokio::select! {
            served = server => Ok(served?),
            () = overdue => Ok(()),
        }
    }
}

/// The descriptors hold every service of the API, so those that this process serves are listed by name.
fn reflection(names: &[&str], own_name: &str) -> tonic_reflection::server::Builder<'static> {
    let builder = tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET);
    let names = names.iter().copied().chain([tonic_health::pb::health_server::SERVICE_NAME, own_name]);
    names.fold(builder, |builder, name| builder.with_service_name(name))
}
