//! `cellbid cell`

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use cell::Settings;
use cell::server::{Data, OpenError, Server, Setup};
use clap::{ArgAction, Args};
use common::{Plant, Printable};
use service::{Address, Listener};

use super::serving::{Serving, announce};
use crate::arguments::{self, LEADER_LISTENS};
use crate::exit::bad_input;
use crate::reading::{self, Reading};

#[derive(Args)]
pub struct Cell {
    /// The file that describes its machines: JSON, CSV, a workbook or a folder of CSV files
    #[arg(long, value_name = "FILE")]
    plant: PathBuf,
    /// Which cell of the file it is, if there are several
    #[arg(long)]
    id: Option<String>,
    /// A leader to bid for. Repeat it for independent leaders; commas part the addresses of one
    #[arg(long, value_name = "URL", default_value = LEADER_LISTENS)]
    leader: Vec<Address>,
    /// The address on which to serve its own floor. Port 0 takes a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    /// The folder for its commitments [default: data/cell-ID]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// How many threads search [default: all cores]
    #[arg(long, value_name = "N", value_parser = arguments::threads)]
    threads: Option<usize>,
    /// Show each leader the machines and times of its own jobs
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, default_value_t = Settings::default().share_schedule)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    share_schedule: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    serving: Serving,
}

impl Cell {
    pub async fn run(self) -> Result<ExitCode> {
        let (clock, shutdown) = (self.serving.clock(), self.serving.shutdown()?);
        // The file is read before any data is made, so that bad input leaves nothing behind.
        let now = clock.now().floor;
        let mut plant = self.choose(reading::read(&self.plant, &self.reading.options(Some(now)))?.problem.plants)?;
        let listener = Listener::bind(self.listen).await?;
        let data = Data::open(&self.data.clone().unwrap_or_else(|| default_folder(&plant)), &plant.id, now)?;
        if data.first_start() != now {
            let options = self.reading.options(Some(data.first_start()));
            plant = self.choose(formats::read(&self.plant, &options)?.problem.plants)?;
        }

        let (id, threads) = (plant.id.clone(), self.threads.unwrap_or_else(arguments::all_cores));
        let settings = Settings { threads, share_schedule: self.share_schedule };
        let server = match Server::open(Setup { data, plant, leaders: self.leader, settings, clock }, shutdown) {
            Err(OpenError::Plant(mismatch)) => return Err(bad_input(format!("{}: {mismatch}", self.plant.display()))),
            opened => opened?,
        };
        announce(&listener);
        server.serve(listener).await?;
        tracing::info!("cell {id} has stopped");
        Ok(ExitCode::SUCCESS)
    }

    fn choose(&self, mut plants: Vec<Plant>) -> Result<Plant> {
        let ids = plants.iter().map(|plant| plant.id.to_string()).collect::<Vec<_>>().join(", ");
        let fault = match (&self.id, plants.len()) {
            (_, 0) => "it describes no cells; add this cell's machines".to_owned(),
            (None, 1) => return Ok(plants.remove(0)),
            (None, _) => format!("it has several cells; choose one of {ids} with --id"),
            (Some(id), _) => match plants.into_iter().find(|plant| plant.id.as_str() == id) {
                Some(plant) => return Ok(plant),
                None => format!("it has no cell \"{}\"; give --id one of {ids}", Printable(id)),
            },
        };
        Err(bad_input(format!("{}: {fault}", self.plant.display())))
    }
}

/// An id is the user's text, and must not lead out of `data`.
fn default_folder(plant: &Plant) -> PathBuf {
    format!("data/cell-{}", plant.id.as_str().replace(|letter: char| !letter.is_alphanumeric(), "-")).into()
}
