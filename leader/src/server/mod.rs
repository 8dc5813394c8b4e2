//! The leader as a service: its state machine behind gRPC and its pages, with a store and perhaps a standby.

mod catalogue;
mod clients;
mod driver;
mod errors;
mod file;
mod intake;
mod links;
mod watch;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use proto::v1::Welcome;
use proto::v1::leader_service_server::{self, LeaderServiceServer};
use proto::v1::negotiation_service_server::{self, NegotiationServiceServer};
use service::{Clock, Front, Inbox, Place, Ports, Running, ServeError, Shutdown, Store};
use tonic::service::Routes;

pub use self::catalogue::CatalogueSource;
pub(crate) use self::clients::Clients;
use self::driver::{Input, LeaderDriver};
pub use self::file::{order_of, order_placed};
use self::links::Links;
use self::watch::Watchers;
use crate::{Settings, web};

const SERVICES: &[&str] = &[leader_service_server::SERVICE_NAME, negotiation_service_server::SERVICE_NAME];
/// How often a standby asks for the lease.
const ASK_EVERY: Duration = Duration::from_millis(500);

/// What a leader needs to run.
#[derive(Clone)]
pub struct Setup {
    pub place: Place,
    pub settings: Settings,
    pub catalogue: Arc<CatalogueSource>,
    pub clock: Clock,
    /// The leader keeps [`Leader::is_owing`](crate::Leader::is_owing) here, as of its last answer.
    pub is_owing: Arc<AtomicBool>,
}

/// A time in office: from taking up the stored state until the shutdown, or the loss of the lease.
struct Term {
    driver: Running<Input>,
    clients: Arc<Clients>,
    links: Links,
    end: Shutdown,
}

/// Leads until the shutdown. On a shared database it stands by whenever another leader has the lease.
/// It calls `ready` once it has taken up its state, or has found that it must stand by.
///
/// # Errors
///
/// The store failed beyond repair.
pub async fn serve(setup: Setup, ports: Ports, shutdown: Shutdown, ready: impl FnOnce()) -> Result<(), ServeError> {
    let mut attempt = Term::begin(&setup, &shutdown).await;
    let (front, is_shared) =
        (Front::open(ports, SERVICES, &shutdown).await?, matches!(setup.place, Place::Database(_)));
    let (mut ready, mut said) = (Some(ready), String::new());
    let outcome = loop {
        let waits_for = match attempt {
            Ok(Some(Term { driver, clients, links, end })) => {
                let for_clients = LeaderServiceServer::from_arc(Arc::clone(&clients));
                let routes = Routes::new(for_clients.max_decoding_message_size(proto::LARGEST_MESSAGE));
                front.serve(routes.add_service(NegotiationServiceServer::new(links)), web::routes(clients)).await;
                ready.take().into_iter().for_each(|ready| ready());
                end.begun().await;
                front.stand_by().await;
                said.clear();
                match driver.stop().await {
                    Err(ServeError::Store(failure)) if failure.may_pass() => failure.to_string(),
                    Ok(()) if is_shared && !shutdown.has_begun() => "the lease is lost".to_owned(),
                    stopped => break stopped,
                }
            }
            Ok(None) => "another leader has the lease".to_owned(),
            Err(ServeError::Store(failure)) if failure.may_pass() => failure.to_string(),
            Err(failure) => break Err(failure),
        };
        if std::mem::replace(&mut said, waits_for) != said {
            tracing::warn!("standing by: {said}");
        }
        ready.take().into_iter().for_each(|ready| ready());
        if shutdown.unless_begun(tokio::time::sleep(ASK_EVERY)).await.is_err() {
            break Ok(());
        }
        attempt = Term::begin(&setup, &shutdown).await;
    };
    shutdown.begin();
    front.close(&shutdown).await;
    outcome
}

impl Term {
    /// None while another leader has the lease.
    async fn begin(setup: &Setup, shutdown: &Shutdown) -> Result<Option<Self>, ServeError> {
        let (Setup { place, settings, catalogue, clock, is_owing }, end) = (setup.clone(), shutdown.child());
        let take_up = move || {
            let Some(store) = Store::claim(&place, service::LEADER, clock.now().floor, &end)? else { return Ok(None) };
            if let Place::Database(_) = place {
                tracing::info!(epoch = store.epoch(), "this leader has the lease of {place}");
            }
            let welcome = Welcome { leader: store.identity().to_owned(), epoch: store.epoch() };
            let (watchers, logged) = Watchers::new(store.event_log()?, end.clone());
            let ((inbox, waiting), observer) = (Inbox::new(), web::Observer::default());
            let driver = waiting.start(
                LeaderDriver::new(store, settings, logged, observer.clone(), is_owing)?,
                clock,
                end.clone(),
            );
            let clients =
                Arc::new(Clients { inbox: inbox.clone(), catalogue, watchers, observer, shutdown: end.clone() });
            Ok(Some(Self { driver, clients, links: Links::new(welcome, inbox, end.clone()), end }))
        };
        tokio::task::spawn_blocking(take_up).await.map_err(|_| ServeError::Panicked)?
    }
}
