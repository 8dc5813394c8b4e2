//! A service's front: gRPC with health checks and reflection on one port, and its pages on another. It stands by
//! until it is given something to serve.

use std::io;
use std::net::SocketAddr;

use axum::Router;
use axum::http::StatusCode;
use axum::middleware::from_fn;
use axum::routing::get;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tonic::service::Routes;
use tonic::{Code, Status};
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;
use tonic_types::StatusExt;

use crate::access::no_strangers;
use crate::web::no_browsers;
use crate::{AccessError, Listener, Shutdown, StoreError, retry_soon};

const STANDING_BY: &str = "this leader is standing by, for another or for its database; give --leader the addresses of both, parted by a comma";
/// Anyone may ask for health and reflection, so those questions are kept short.
const LONGEST_QUESTION: usize = 4096;

/// The ports of a service.
pub struct Ports {
    pub grpc: Listener,
    pub web: Option<Listener>,
}

/// Ports that are being served.
pub struct Front {
    names: &'static [&'static str],
    health: HealthReporter,
    /// Health and reflection, which need no role and are served at all times.
    basics: Router,
    grpc: watch::Sender<Router>,
    web: watch::Sender<Router>,
    listeners: JoinSet<()>,
}

/// Why a service could not start, or had to end.
#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    #[error("cannot listen on {address}: {cause}; choose another address with --listen or --web")]
    Listen { address: SocketAddr, cause: io::Error },
    #[error(transparent)]
    Access(#[from] AccessError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the stored state cannot be taken up again")]
    Restore(#[source] Box<dyn std::error::Error + Send + Sync>),
    #[error("the API's descriptors are broken")]
    Reflection(#[from] tonic_reflection::server::Error),
    #[error("a bug stopped the service; what it had stored is safe, so start it again")]
    Panicked,
}

impl Front {
    /// Stands by for the gRPC services of these full `names`.
    ///
    /// # Errors
    ///
    /// Reflection cannot be set up.
    pub async fn open(ports: Ports, names: &'static [&'static str], shutdown: &Shutdown) -> Result<Self, ServeError> {
        let (health, health_service) = tonic_health::server::health_reporter();
        let v1 = reflection(names, "grpc.reflection.v1.ServerReflection").build_v1()?;
        let v1alpha = reflection(names, "grpc.reflection.v1alpha.ServerReflection").build_v1alpha()?;
        let basics = Routes::from(Router::new())
            .add_service(health_service.max_decoding_message_size(LONGEST_QUESTION))
            .add_service(v1.max_decoding_message_size(LONGEST_QUESTION))
            .add_service(v1alpha.max_decoding_message_size(LONGEST_QUESTION))
            .into_axum_router();
        let (grpc, web) = (watch::Sender::default(), watch::Sender::default());
        let mut front = Self { names, health, basics, grpc, web, listeners: JoinSet::new() };
        front.stand_by().await;
        front.listeners.spawn(ports.grpc.serve(front.grpc.subscribe(), shutdown.clone()));
        if let Some(web) = ports.web {
            front.listeners.spawn(web.serve(front.web.subscribe(), shutdown.clone()));
        }
        Ok(front)
    }

    pub async fn serve(&self, routes: Routes, pages: Router) {
        let guarded = routes.into_axum_router().layer(from_fn(no_strangers));
        let calls = guarded.merge(self.basics.clone()).layer(from_fn(no_browsers));
        let _ = self.grpc.send_replace(calls.with_state(()));
        let _ = self.web.send_replace(pages.with_state(()));
        self.report(ServingStatus::Serving).await;
    }

    /// Alive, and not ready.
    pub async fn stand_by(&self) {
        self.report(ServingStatus::NotServing).await;
        let refuse = async || {
            Status::with_error_details(Code::Unavailable, STANDING_BY, retry_soon()).into_http::<axum::body::Body>()
        };
        let _ = self.grpc.send_replace(self.basics.clone().fallback(refuse));
        let pages = Router::new().route("/healthz", get("ok\n"));
        let _ =
            self.web.send_replace(pages.fallback((StatusCode::SERVICE_UNAVAILABLE, "This leader is standing by.\n")));
    }

    /// Returns once the shutdown has begun, and the last calls are over.
    pub async fn close(self, shutdown: &Shutdown) {
        shutdown.begun().await;
        self.report(ServingStatus::NotServing).await;
        self.listeners.join_all().await;
    }

    async fn report(&self, status: ServingStatus) {
        for name in self.names.iter().chain(&[""]) {
            self.health.set_service_status(name, status).await;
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
