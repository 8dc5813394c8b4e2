//! The leader as a service: its state machine behind gRPC, with a store.

mod catalogue;
mod clients;
mod driver;
mod errors;
mod intake;
mod links;
mod watch;

use std::path::PathBuf;

use proto::v1::leader_service_server::{self, LeaderServiceServer};
use proto::v1::negotiation_service_server::{self, NegotiationServiceServer};
use service::{Clock, Inbox, Listener, Running, ServeError, Shutdown, Store};
use tonic::service::Routes;

pub use self::catalogue::CatalogueSource;
use self::clients::Clients;
use self::driver::{Input, LeaderDriver};
use self::links::Links;
use self::watch::Watchers;
use crate::Settings;

/// What a leader needs to run.
pub struct Setup {
    pub data: PathBuf,
    pub settings: Settings,
    pub catalogue: CatalogueSource,
    pub clock: Clock,
}

/// A leader that has taken up its stored state, and is ready to serve.
pub struct Server {
    driver: Running<Input>,
    routes: Routes,
    shutdown: Shutdown,
}

impl Server {
    /// # Errors
    ///
    /// The data folder cannot be used.
    pub fn open(Setup { data, settings, catalogue, clock }: Setup, shutdown: Shutdown) -> Result<Self, ServeError> {
        let store = Store::open(&data, "a leader", clock.now().floor)?;
        let (id, log) = (store.identity().into(), store.event_log()?);
        let (watchers, logged) = Watchers::new(log, shutdown.clone());
        let (inbox, waiting) = Inbox::new();
        let driver = waiting.start(LeaderDriver::new(store, settings, logged)?, clock, shutdown.clone());

        let clients = Clients { inbox: inbox.clone(), catalogue, watchers, shutdown: shutdown.clone() };
        let routes = Routes::new(LeaderServiceServer::new(clients).max_decoding_message_size(proto::LARGEST_MESSAGE))
            .add_service(NegotiationServiceServer::new(Links::new(id, inbox, shutdown.clone())));
        Ok(Self { driver, routes, shutdown })
    }

    /// Serves clients and cells until the shutdown.
    ///
    /// # Errors
    ///
    /// The server or the store failed beyond repair.
    pub async fn serve(self, listener: Listener) -> Result<(), ServeError> {
        let names = [leader_service_server::SERVICE_NAME, negotiation_service_server::SERVICE_NAME];
        let served = listener.serve(self.routes, &names, &self.shutdown).await;
        self.driver.stop().await.and(served)
    }
}
