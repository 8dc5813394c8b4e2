//! A cell as a service: its state machine with a store, a link to each leader, and gRPC for its own floor.

mod driver;
mod floor;
mod link;

use std::path::Path;

use common::{CellId, Plant, Time};
use proto::v1::Hello;
use proto::v1::cell_service_server::{self, CellServiceServer};
use service::{Address, Clock, Front, Inbox, Ports, Running, ServeError, Shutdown, Store, StoreError};
use tokio::task::JoinSet;
use tonic::service::Routes;

use self::driver::{CellDriver, Input};
pub use self::floor::Floor;
use self::link::Dialler;
use crate::{PlantMismatch, Settings, web};

/// A cell's data folder, open and locked.
pub struct Data(Store);

/// What a cell needs to run.
pub struct Setup {
    pub data: Data,
    pub plant: Plant,
    /// Independent leaders, each with a link of its own.
    pub leaders: Vec<Address>,
    pub settings: Settings,
    pub clock: Clock,
}

/// A cell that has taken up its stored commitments, and is ready to serve.
pub struct Server {
    driver: Running<Input>,
    inbox: Inbox<Input>,
    diallers: Vec<Dialler>,
    shutdown: Shutdown,
}

/// Why a cell cannot take up its stored commitments.
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Plant(#[from] PlantMismatch),
}

impl Data {
    /// # Errors
    ///
    /// The folder cannot be used, or is not this cell's.
    pub fn open(folder: &Path, cell: &CellId, now: Time) -> Result<Self, StoreError> {
        Store::open(folder, &format!("cell \"{cell}\""), now).map(Self)
    }

    /// When the cell first ran. A plant file's numbers count from this, so that a restart does not shift them.
    pub fn first_start(&self) -> Time {
        self.0.created()
    }
}

impl Server {
    /// It needs a tokio runtime, whose blocking threads run its searches.
    ///
    /// # Errors
    ///
    /// The store cannot be read, or its commitments do not fit the plant.
    pub fn open(setup: Setup, shutdown: Shutdown) -> Result<Self, OpenError> {
        let Setup { data: Data(store), plant, leaders, settings, clock } = setup;
        let (inbox, waiting) = Inbox::new();
        // Each link is an instance of its own, so that a leader that is named twice takes only one of them.
        let dialler = |(place, address)| {
            let (cell, instance) = (plant.id.as_str().to_owned(), format!("{}/{place}", store.identity()));
            let abilities = settings.abilities().iter().map(|ability| ability.name().to_owned()).collect();
            let hello = Hello { cell, instance, refused: None, abilities };
            Dialler { place, address, hello, inbox: inbox.clone() }
        };
        let diallers = leaders.into_iter().enumerate().map(dialler).collect();
        let driver =
            waiting.start(CellDriver::new(store, plant, settings, clock, inbox.clone())?, clock, shutdown.clone());
        Ok(Self { driver, inbox, diallers, shutdown })
    }

    pub fn floor(&self) -> Floor {
        Floor { inbox: self.inbox.clone() }
    }

    /// Bids and serves the floor until the shutdown.
    ///
    /// # Errors
    ///
    /// The server or the store failed beyond repair.
    pub async fn serve(self, ports: Ports) -> Result<(), ServeError> {
        let front = Front::open(ports, &[cell_service_server::SERVICE_NAME], &self.shutdown).await?;
        front.serve(Routes::new(CellServiceServer::new(self.floor())), web::routes(self.floor())).await;
        let links: JoinSet<()> = self.diallers.into_iter().map(Dialler::stay_connected).collect();
        front.close(&self.shutdown).await;
        drop(links);
        self.driver.stop().await
    }
}
