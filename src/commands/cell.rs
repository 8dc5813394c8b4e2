//! `cellbid cell`

use std::fs;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, SystemTime};

use anyhow::{Result, anyhow, ensure};
use cell::server::{Data, Floor, OpenError, Server, Setup};
use cell::{Limit, Settings};
use clap::{ArgAction, Args};
use common::{Length, Plant, Policy, Printable};
use formats::ReadOptions;
use service::Address;
use sim::Algorithm;
use tonic::Code;

use super::serving::{Access, Serving, Web, announcement};
use crate::arguments::{self, EACH_REPLANNING, LEADER_LISTENS, Seconds};
use crate::exit::bad_input;
use crate::methods;
use crate::reading::{self, Reading};
use crate::replanning::Replanning;

/// How often the plant's file is looked at for changes.
const LOOK_EVERY: Duration = Duration::from_secs(1);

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
    /// The certificates for each --leader, in their order, if they are not those of --tls
    #[arg(long, value_name = "DIR")]
    leader_tls: Vec<PathBuf>,
    /// The address of its floor page and metrics [default: 127.0.0.1:8081, or else a free port]
    #[arg(long, value_name = "ADDR")]
    web: Option<SocketAddr>,
    /// The address on which to serve its own floor. Port 0 takes a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    /// The folder for its commitments [default: data/cell-ID]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// How many threads search [default: all cores]
    #[arg(long, value_name = "N", value_parser = arguments::threads)]
    threads: Option<usize>,
    /// The search that it bids and replans by [default: memetic, or ga for a leader with --negotiation paper]
    #[arg(long, value_name = "NAME", value_parser = methods::algorithm())]
    algorithm: Option<Algorithm>,
    /// Show each leader the machines and times of its own jobs
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, default_value_t = Settings::default().share_schedule)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    share_schedule: bool,
    /// Take work that the floor has not reported to follow the plan. With =false it waits for its report
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, default_value_t = Settings::default().follow_plan)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    follow_plan: bool,
    /// How long a machine is first taken to be down, if nobody says
    #[arg(long, value_name = "LENGTH", value_parser = arguments::length, default_value_t = Settings::default().assumed_repair)]
    assumed_repair: Length,
    /// How its schedule takes up what happens
    #[arg(long, value_name = "NAME", value_parser = arguments::policy(), default_value_t = Settings::default().policy)]
    policy: Policy,
    /// The longest that a complete replanning may take
    #[arg(long, value_name = "SECONDS", default_value_t = Seconds(EACH_REPLANNING))]
    replan_within: Seconds,
    #[command(flatten)]
    access: Access,
    #[command(flatten)]
    replanning: Replanning,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    serving: Serving,
}

impl Cell {
    pub async fn run(self) -> Result<ExitCode> {
        let (clock, shutdown) = (self.serving.clock(), self.serving.shutdown()?);
        // The file is read before any data is made, so that bad input leaves nothing behind.
        let (now, modified) = (clock.now().floor, modified(&self.plant));
        let mut plant = self.choose(reading::read(&self.plant, &self.reading.options(Some(now)))?.problem.plants)?;
        let (leaders, security) = (self.leaders()?, self.access.tls.security()?);
        let ports = self.access.bind(self.listen, self.web.map_or(Web::Near(8081), Web::At), &security).await?;
        let data = Data::open(&self.data.clone().unwrap_or_else(|| default_folder(&plant)), &plant.id, now)?;
        let options = self.reading.options(Some(data.first_start()));
        if data.first_start() != now {
            plant = self.choose(formats::read(&self.plant, &options)?.problem.plants)?;
        }

        let (id, threads) = (plant.id.clone(), self.threads.unwrap_or_else(arguments::all_cores));
        let settings = Settings {
            threads,
            share_schedule: self.share_schedule,
            algorithm: self.algorithm,
            follow_plan: self.follow_plan,
            assumed_repair: self.assumed_repair.max(Length::MINUTE),
            replan_limit: Limit::Time(self.replan_within.0),
            ..self.replanning.settings(self.policy)
        };
        let first = plant.clone();
        let server = match Server::open(Setup { data, plant, leaders, settings, clock }, shutdown) {
            Err(OpenError::Plant(mismatch)) => return Err(bad_input(format!("{}: {mismatch}", self.plant.display()))),
            opened => opened?,
        };
        announcement(&ports)();
        tokio::select! {
            () = self.follow_plant_file(first, server.floor(), &options, modified) => {}
            served = server.serve(ports) => served?,
        }
        tracing::info!("cell {id} has stopped");
        Ok(ExitCode::SUCCESS)
    }

    fn leaders(&self) -> Result<Vec<Address>> {
        if !self.leader_tls.is_empty() && self.leader_tls.len() != self.leader.len() {
            return Err(bad_input("give one --leader-tls for each --leader, or none"));
        }
        let secure = |(place, leader)| match self.leader_tls.get(place).map(PathBuf::as_path) {
            Some(folder) => self.access.tls.with(folder).secure(leader),
            None => self.access.tls.secure(leader),
        };
        self.leader.iter().enumerate().map(|leader| Ok(secure(leader)?.of_a_leader())).collect()
    }

    /// Takes up each change of the plant's file, for ever. One that cannot be taken up leaves the plant as it is.
    async fn follow_plant_file(
        &self,
        mut plant: Plant,
        floor: Floor,
        options: &ReadOptions,
        mut seen: Vec<SystemTime>,
    ) {
        loop {
            tokio::time::sleep(LOOK_EVERY).await;
            if std::mem::replace(&mut seen, modified(&self.plant)) == seen {
                continue;
            }
            let taken_up = async {
                let read = self.choose(formats::read(&self.plant, options)?.problem.plants)?;
                ensure!(read.id == plant.id, "it describes cell {}, and this is {}", read.id, plant.id);
                if read != plant {
                    floor.change_plant(read.clone()).await.map_err(|status| {
                        // The file is not at fault if the disk is full, so it is tried again.
                        if status.code() == Code::Unavailable {
                            seen.clear();
                        }
                        anyhow!("{}", status.message())
                    })?;
                    tracing::info!("the changed plant is taken up");
                }
                Ok(read)
            };
            match taken_up.await {
                Ok(read) => plant = read,
                Err(fault) => tracing::warn!("the plant stays as it was: {fault:#}"),
            }
        }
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

/// When a file was last changed, or each file of a folder.
fn modified(path: &Path) -> Vec<SystemTime> {
    let within = fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
    within
        .chain([path.to_owned()])
        .filter_map(|file| fs::metadata(file).and_then(|file| file.modified()).ok())
        .collect()
}

/// An id is the user's text, and must not lead out of `data`.
fn default_folder(plant: &Plant) -> PathBuf {
    format!("data/cell-{}", plant.id.as_str().replace(|letter: char| !letter.is_alphanumeric(), "-")).into()
}
