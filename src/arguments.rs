//! The commands, and the flags and values that several of them share.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use common::{Length, Objective, Policy, Time, TimeUnit};
use jiff::tz::TimeZone;
use service::logging::{self, Format};
use tracing::Level;

use crate::commands;
use crate::exit::bad_input;

pub const LEADER_LISTENS: &str = "127.0.0.1:50051";
pub const LEADER_KEEPS: &str = "data/leader";
pub const EACH_REPLANNING: Duration = Duration::from_secs(1);

/// A production scheduler for networks of factories: cells bid for jobs, a leader awards them.
#[derive(Parser)]
#[command(name = "cellbid", version, max_term_width = 120)]
#[command(
    after_help = "A flag such as --time-limit can also be set as CELLBID_TIME_LIMIT, or as time_limit in --config."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// A TOML file of settings, named as the flags are
    #[arg(long, global = true, value_name = "FILE", env = "CELLBID_CONFIG", help_heading = "Settings and logs")]
    pub config: Option<PathBuf>,
    #[command(flatten)]
    pub log: Log,
}

#[derive(Subcommand)]
pub enum Command {
    /// Start a leader and three cells, and watch them negotiate an order and then an urgent job
    Demo(commands::Demo),
    /// Write a filled-in workbook to start from
    Init(commands::Init),
    /// Plan the jobs of a file on its cells, once
    Plan(commands::Plan),
    /// Play arrivals, breakdowns and other events in simulated time, and see how the plan takes them
    Simulate(commands::Simulate),
    /// Run several algorithms on one file, over several seeds and at equal time
    Compare(commands::Compare),
    /// List every rule that a plan breaks
    Check(commands::Check),
    /// Run a leader, which takes orders and awards their jobs
    Leader(commands::Leader),
    /// Run a cell, which bids for jobs and schedules its own machines
    Cell(commands::Cell),
    /// Serve islands of the parallel GA to `plan` on another host
    Island(commands::Island),
    /// Send the jobs and order lines of a file to a leader
    Submit(commands::Submit),
    /// Ask what an order would cost and when it would arrive, changing nothing
    Quote(commands::Quote),
    /// Show a leader's cells and jobs, or what a cell is committed to
    Status(commands::Status),
    /// Say why a job went to its cell, and why it is late if it is
    Explain(commands::Explain),
    /// Follow a leader's coordination log
    Watch(commands::Watch),
    /// Withdraw jobs, and the assemblies that need them
    Cancel(commands::Cancel),
    /// Give a job a new due date or weight
    Change(commands::Change),
    /// Give up on a cell that is out of reach, and have its jobs made elsewhere
    Retire(commands::Retire),
    /// See a cell's dispatch lists, and report progress, breakdowns and maintenance to it
    Floor(commands::Floor),
    /// Make a certificate authority, and certificates and tokens for leaders, cells and clients
    Certs(commands::Certs),
    /// Ask a leader or a cell whether it is serving
    Health(commands::Health),
    /// Copy a service's state to a file, while it runs
    Backup(commands::Backup),
    /// Fill a new data folder or database from a backup
    Restore(commands::Restore),
    /// Print the script by which a shell completes commands and flags
    Completions(commands::Completions),
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Settings and logs")]
pub struct Log {
    /// How the log on standard error is written
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text")]
    #[arg(value_parser = PossibleValuesParser::new(["text", "json"]).try_map(|name| name.parse::<Format>()))]
    pub log_format: Format,
    /// How much is logged
    #[arg(long, global = true, value_name = "LEVEL", default_value = "info")]
    #[arg(value_parser = PossibleValuesParser::new(["error", "warn", "info", "debug"]).try_map(|name| name.parse::<Level>()))]
    pub log_level: Level,
}

/// A length of wall time, written as a number of seconds.
#[derive(Clone, Copy, Debug)]
pub struct Seconds(pub Duration);

/// How long to go on lowering the cost: a number of seconds, or `all` the time that is left.
#[derive(Clone, Copy, Debug)]
pub struct Improve(pub Option<Duration>);

impl Log {
    pub fn start(self, command: &Command) {
        logging::start(self.log_format, self.log_level, matches!(command, Command::Cell(_)));
    }
}

/// Lists the objectives in `--help`, and takes `-` for `_`.
pub fn objective() -> impl TypedValueParser<Value = Objective> {
    let name = |objective: Objective| match objective {
        Objective::EarlinessTardiness => {
            clap::builder::PossibleValue::new(objective.name()).alias("earliness-tardiness")
        }
        Objective::WindowMisses => clap::builder::PossibleValue::new(objective.name()).alias("window-misses"),
        _ => objective.name().into(),
    };
    PossibleValuesParser::new(Objective::ALL.map(name)).try_map(|name| name.parse::<Objective>())
}

pub fn policy() -> impl TypedValueParser<Value = Policy> {
    let named = |name: String| Policy::ALL.into_iter().find(|policy| policy.name() == name).unwrap_or_default();
    PossibleValuesParser::new(Policy::ALL.map(Policy::name)).map(named)
}

/// A length on the floor. A bare number counts minutes.
pub fn length(text: &str) -> Result<Length, formats::OptionError> {
    formats::typed_length(text, TimeUnit::Minute)
}

/// The value of `flag` as a time on the floor, which can be read only once it is known what time it is `now` there.
pub fn time(flag: &str, text: &str, now: Time, deadline: bool) -> anyhow::Result<Time> {
    let time = formats::typed_time(text, now, &TimeZone::system(), deadline);
    time.map_err(|remedy| bad_input(format!("{flag} is {text:?}; {remedy}")))
}

pub fn threads(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|count| (1..=1024).contains(count)).ok_or("write a whole number from 1 to 1024")
}

pub fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

impl From<Length> for Seconds {
    fn from(length: Length) -> Self {
        Self(Duration::from_micros(length.micros().unsigned_abs()))
    }
}

impl FromStr for Seconds {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const YEAR: f64 = 365.0 * 86_400.0;
        let seconds = text.parse().ok().filter(|seconds| (0.0..=YEAR).contains(seconds));
        let seconds = seconds.ok_or("write a number of seconds, such as 10 or 0.5, from 0 up to a year")?;
        Ok(Self(Duration::from_secs_f64(f64::abs(seconds))))
    }
}

impl FromStr for Improve {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let seconds = (text != "all").then(|| text.parse().map(|Seconds(duration)| duration)).transpose();
        seconds.map(Self).map_err(|_| "write a number of seconds, such as 1 or 0, or \"all\"")
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.as_secs_f64().fmt(f)
    }
}

impl fmt::Display for Improve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(duration) => Seconds(duration).fmt(f),
            None => f.write_str("all"),
        }
    }
}
