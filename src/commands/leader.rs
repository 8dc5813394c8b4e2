//! `cellbid leader`

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use clap::{Args, value_parser};
use common::{Length, Objective, Policy};
use leader::Settings;
use leader::server::{self, CatalogueSource, Setup};
use service::Address;

use super::own_order::OwnOrder;
use super::serving::{Access, Serving, Web, announcement};
use crate::arguments::{self, Improve, LEADER_KEEPS, LEADER_LISTENS, Seconds};
use crate::database::Database;
use crate::exit::bad_input;
use crate::methods::Negotiation;
use crate::reading::{self, Reading};
use crate::replanning::Moving;

#[derive(Args)]
pub struct Leader {
    /// The address on which to serve clients and cells
    #[arg(long, value_name = "ADDR", default_value = LEADER_LISTENS)]
    listen: SocketAddr,
    /// The folder for its orders, awards and log
    #[arg(long, value_name = "DIR", default_value = LEADER_KEEPS)]
    data: PathBuf,
    #[command(flatten)]
    database: Database,
    /// The address of its dashboard and metrics [default: 127.0.0.1:8080, or else a free port]
    #[arg(long, value_name = "ADDR")]
    web: Option<SocketAddr>,
    /// A file of products, for orders that come as lines
    #[arg(long, value_name = "FILE")]
    catalogue: Option<PathBuf>,
    /// An ERP that serves cellbid.v1.CatalogueService, in place of --catalogue
    #[arg(long, value_name = "URL")]
    erp: Option<Address>,
    /// Be the leader of this one order: submit it, and stop once it is delivered or withdrawn
    #[arg(long, value_name = "FILE")]
    order: Option<PathBuf>,
    #[command(flatten)]
    access: Access,
    #[command(flatten)]
    negotiating: Negotiating,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    serving: Serving,
}

#[derive(Args)]
#[command(next_help_heading = "Negotiating")]
struct Negotiating {
    /// What to minimise, for orders that do not say
    #[arg(long, value_name = "NAME", value_parser = arguments::objective(), default_value_t = Settings::default().objective)]
    objective: Objective,
    /// How to negotiate
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    negotiation: Negotiation,
    /// The longest that a negotiation may take
    #[arg(long, value_name = "SECONDS", default_value_t = Seconds(Settings::default().time_limit))]
    time_limit: Seconds,
    /// How long to go on lowering the cost once the dates are met: 0 for not at all, or "all" the time left
    #[arg(long, value_name = "SECONDS", default_value_t = Improve(Settings::default().improve))]
    improve: Improve,
    /// How long a round waits for a slow cell
    #[arg(long, value_name = "SECONDS", default_value_t = Seconds(Settings::default().answer_within))]
    answer_within: Seconds,
    /// Negotiate for this many rounds of fixed work, in place of a time limit
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    iterations: Option<u32>,
    /// Run times are rounded up to this
    #[arg(long, value_name = "SECONDS", value_parser = tick, default_value_t = Seconds::from(Settings::default().tick))]
    tick: Seconds,
    /// The most jobs that may wait for a negotiation. Orders beyond it are refused until there is room
    #[arg(long, value_name = "JOBS", default_value_t = Settings::default().queue_limit)]
    queue_limit: usize,
    /// The seed of its random choices
    #[arg(long, value_name = "N", default_value_t = Settings::default().seed)]
    seed: u64,
    /// Whether awarded jobs move between cells: where it is worth it, for any saving, or never
    #[arg(long, value_name = "NAME", value_parser = arguments::policy(), default_value_t = Settings::default().policy)]
    policy: Policy,
    #[command(flatten)]
    moving: Moving,
}

impl Leader {
    pub async fn run(self) -> Result<ExitCode> {
        let (clock, shutdown) = (self.serving.clock(), self.serving.shutdown()?);
        let catalogue = match (self.catalogue, self.erp) {
            (Some(_), Some(_)) => return Err(bad_input("both --catalogue and --erp are set; keep one")),
            (Some(file), None) => {
                CatalogueSource::File(reading::catalogue(&file, &self.reading.options(Some(clock.now().floor)))?)
            }
            (None, Some(erp)) => CatalogueSource::Erp(self.access.tls.secure(&erp)?),
            (None, None) => CatalogueSource::None,
        };
        let settings = self.negotiating.settings();
        let order =
            self.order.as_deref().map(|file| OwnOrder::read(file, &self.reading, clock.now().floor)).transpose()?;

        let (place, is_owing) = (self.database.or(&self.data)?, Arc::default());
        let setup = Setup { place, settings, catalogue: Arc::new(catalogue), clock, is_owing: Arc::clone(&is_owing) };
        let security = self.access.tls.security()?;
        let ports = self.access.bind(self.listen, self.web.map_or(Web::Near(8080), Web::At), &security).await?;
        let (own_address, announce) = (ports.grpc.url().parse::<Address>()?.secured(&security)?, announcement(&ports));
        let own_order = async {
            let Some(order) = order else { return Ok(()) };
            let seen_through = shutdown.unless_begun(order.see_through(&own_address, &is_owing)).await;
            shutdown.begin();
            seen_through.unwrap_or(Ok(()))
        };
        let (seen_through, served) = tokio::join!(own_order, server::serve(setup, ports, shutdown.clone(), announce));
        served?;
        seen_through?;
        tracing::info!("the leader has stopped");
        Ok(ExitCode::SUCCESS)
    }
}

impl Negotiating {
    fn settings(self) -> Settings {
        Settings {
            objective: self.objective,
            tick: self.tick.0.into(),
            time_limit: self.time_limit.0,
            improve: self.improve.0,
            rounds: self.iterations,
            answer_within: self.answer_within.0,
            policy: self.policy,
            worth_moving: self.moving.worth_moving,
            queue_limit: self.queue_limit,
            seed: self.seed,
            paper: self.negotiation == Negotiation::Paper,
            ..Settings::default()
        }
    }
}

fn tick(text: &str) -> Result<Seconds, &'static str> {
    let tick = text.parse().ok().filter(|&Seconds(tick)| Length::from(tick) > Length::ZERO);
    tick.ok_or("write a number of seconds above 0, such as 1 or 60")
}
