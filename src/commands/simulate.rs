//! `cellbid simulate`

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use anyhow::Result;
use clap::{Args, value_parser};
use common::{Figures, Incident, Length, Plant, Policy, Problem};
use formats::Report;
use service::Shutdown;
use sim::{Arrivals, Measures, Scenario, Stops, Trace};

use super::searching::{Searching, checked, until_interrupted};
use crate::arguments::{self, Log};
use crate::exit::{bad_input, success_if};
use crate::fronts::Fronts;
use crate::methods;
use crate::reading::Work;
use crate::replanning::{Moving, Replanning};
use crate::terminal::{Progress, Runs, say, say_json};
use crate::writing::ensure_plan_file;

#[derive(Args)]
pub struct Simulate {
    /// Write the plan as executed to this file: .html or .svg for a Gantt chart, .csv, .xlsx, or .json with every
    /// revision
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// With --algorithm mode-l: write the Pareto front of each replanning to this .csv file
    #[arg(long, value_name = "FILE")]
    front: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// How the plan takes up events. Several, parted by commas, are compared side by side
    #[arg(long, value_name = "NAME", value_parser = arguments::policy(), value_delimiter = ',', default_value = "hybrid")]
    policy: Vec<Policy>,
    /// Play it so many times, with the seeds that follow --seed, and give means with their 95% intervals
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..=10_000))]
    replications: u32,
    #[command(flatten)]
    work: Work,
    #[command(flatten)]
    chance: Chance,
    #[command(flatten)]
    searching: Searching,
    #[command(flatten)]
    replanning: Replanning,
    #[command(flatten)]
    moving: Moving,
}

#[derive(Args)]
#[command(next_help_heading = "Events by chance, beside those of the file")]
struct Chance {
    /// So many jobs arrive, each a copy of one of the file's
    #[arg(long, value_name = "N", requires = "arrival_rate", value_parser = value_parser!(u32).range(..=100_000))]
    new_jobs: Option<u32>,
    /// The mean number of arrivals in one of the file's time units, such as 0.25 or 1/4
    #[arg(long, value_name = "RATE", requires = "new_jobs", value_parser = rate)]
    arrival_rate: Option<f64>,
    /// A machine's mean running time between stops. A bare number counts the file's time unit
    #[arg(long, value_name = "LENGTH", requires = "mttr")]
    mtbf: Option<String>,
    /// Its mean time to repair
    #[arg(long, value_name = "LENGTH", requires = "mtbf")]
    mttr: Option<String>,
}

impl Simulate {
    pub async fn run(self, started: Instant, log: Log) -> Result<ExitCode> {
        let is_single = self.policy.len() == 1 && self.replications == 1;
        if self.out.is_some() && !is_single {
            return Err(bad_input("--out takes the trace of one run; give one --policy, and no --replications"));
        }
        self.out.as_deref().map_or(Ok(()), ensure_plan_file)?;
        let fronts =
            self.front.as_deref().map(|path| Fronts::new(path, self.searching.algorithm, is_single)).transpose()?;
        let scenario = Arc::new(self.scenario()?);
        methods::ensure_suits(self.searching.algorithm.unwrap_or_default(), &scenario.problem)?;
        let joining = scenario.incidents.iter().filter_map(Incident::joining);
        let foreseen: Vec<Plant> = scenario.problem.plants.iter().chain(joining).cloned().collect();

        let (interrupt, mut runs, mut all_planned) = (Shutdown::on_signal()?, Runs::default(), true);
        for (replication, &policy) in
            (0..self.replications).flat_map(|run| self.policy.iter().map(move |policy| (run, policy)))
        {
            let mut settings = self.searching.settings(arguments::EACH_REPLANNING);
            settings.seed = settings.seed.wrapping_add(replication.into());
            (settings.running, settings.worth_moving) = (self.replanning.settings(policy), self.moving.worth_moving);
            settings.running.fronts = fronts.as_ref().map(Fronts::listener);
            let (scenario, began) = (Arc::clone(&scenario), Instant::now());
            let progress = Progress::new(started, None, scenario.problem.frame.clone(), log);
            let play = move |cancel: &AtomicBool| {
                sim::simulate(&scenario, &settings, cancel, &mut |event| {
                    if is_single {
                        progress.chronicle(event)
                    }
                })
            };
            let trace = until_interrupted(&interrupt, play).await?;
            let figures = checked(&trace.problem, &trace.plan)?;
            trace.rejected.iter().for_each(|(job, reason)| tracing::warn!("{job} is rejected: {reason}"));
            all_planned &= trace.rejected.is_empty();
            self.write(&trace, &figures, &foreseen)?;
            fronts.iter().try_for_each(|fronts| fronts.write(&trace.problem.frame))?;
            if interrupt.has_begun() {
                tracing::warn!("interrupted: the later events, and the run that they belong to, are left out");
                break;
            }
            runs.add(policy, Measures::of(&trace, &figures), began.elapsed());
        }
        if self.json { say_json(&runs.to_json()) } else { say(runs.text(&scenario.problem)) }?;
        Ok(success_if(all_planned))
    }

    fn scenario(&self) -> Result<Scenario> {
        let (mut problem, incidents) = self.work.problem_and_incidents()?;
        self.searching.set_objective(&mut problem);
        let (arrivals, stops) = (self.chance.arrivals(&problem)?, self.chance.stops(&problem)?);
        if incidents.is_empty() && arrivals.is_none() && stops.is_none() {
            tracing::warn!("nothing will happen: give the file events, or use --new-jobs or --mtbf");
        }
        Ok(Scenario { problem, incidents, arrivals, stops })
    }

    fn write(&self, trace: &Trace, figures: &Figures, foreseen: &[Plant]) -> Result<()> {
        let Trace { problem, plan, revisions, rejected, cancelled, .. } = trace;
        let report = Report { rejected, revisions, cancelled, foreseen, ..Report::new(problem, plan, figures) };
        Ok(self.out.iter().try_for_each(|path| formats::write_plan(path, &report))?)
    }
}

impl Chance {
    fn arrivals(&self, problem: &Problem) -> Result<Option<Arrivals>> {
        let Some((count, rate)) = self.new_jobs.zip(self.arrival_rate) else { return Ok(None) };
        if problem.jobs.is_empty() {
            return Err(bad_input("--new-jobs copies the file's jobs, and it has none; add some"));
        }
        let gap = Length::from_micros((problem.frame.unit.length().micros() as f64 / rate) as i64);
        Ok(Some(Arrivals { count: count as usize, gap }))
    }

    fn stops(&self, problem: &Problem) -> Result<Option<Stops>> {
        let Some((between, repair)) = self.mtbf.as_deref().zip(self.mttr.as_deref()) else { return Ok(None) };
        let length = |flag: &str, text: &str| match formats::typed_length(text, problem.frame.unit) {
            Ok(Length::ZERO) => Err(bad_input(format!("{flag} is 0; give a length above it"))),
            length => length.map_err(|remedy| bad_input(format!("{flag} is {text:?}; {remedy}"))),
        };
        Ok(Some(Stops { between: length("--mtbf", between)?, repair: length("--mttr", repair)? }))
    }
}

fn rate(text: &str) -> Result<f64, &'static str> {
    let (jobs, time) = text.split_once('/').unwrap_or((text, "1"));
    let rate = jobs.trim().parse::<f64>().ok().zip(time.trim().parse::<f64>().ok()).map(|(jobs, time)| jobs / time);
    rate.filter(|rate| (1e-4..=1e6).contains(rate)).ok_or("write a rate such as 0.25 or 1/4, from 0.0001 up")
}
