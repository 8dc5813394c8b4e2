//! `cellbid plan`: read, search within the limit, check, write.

mod processes;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, value_parser};
use common::{JobId, Objective, Printable, Problem, TimeUnit, Violation};
use formats::{PlanFormat, Report};
use service::Shutdown;
use sim::{Bound, Limit, Method, Planned};

use crate::arguments::{self, Improve, Log, Seconds};
use crate::exit::{bad_input, success_if};
use crate::reading::Work;
use crate::terminal::{Progress, plan_text, say};

/// What is kept back from the search, to check and write the plan.
const TO_FINISH: Duration = Duration::from_millis(5);
const TO_FINISH_AN_OPERATION: Duration = Duration::from_micros(10);

#[derive(Args)]
pub struct Plan {
    /// Write the plan to this file: .json, .csv or .xlsx
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print the plan as JSON
    #[arg(long)]
    json: bool,
    /// Say why this job went where it did. May be repeated
    #[arg(long, value_name = "JOB")]
    explain: Vec<String>,
    #[command(flatten)]
    work: Work,
    #[command(flatten)]
    searching: Searching,
}

#[derive(Args)]
#[command(next_help_heading = "Searching")]
struct Searching {
    /// What to minimise, in place of the file's objective
    #[arg(long, value_name = "NAME", value_parser = arguments::objective())]
    objective: Option<Objective>,
    /// Wall time in all, with reading, starting processes and writing
    #[arg(long, value_name = "SECONDS", default_value = "10")]
    time_limit: Seconds,
    /// In place of a time limit: generations for one shop, rounds for a network. The same seed and threads then give
    /// the same plan
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    iterations: Option<u32>,
    /// How long a network goes on lowering the cost once the dates are met: 0 for not at all, or "all" the time left
    #[arg(long, value_name = "SECONDS", default_value_t = Improve(None))]
    improve: Improve,
    /// How many threads search, in all [default: all cores]
    #[arg(long, value_name = "N", value_parser = arguments::threads)]
    threads: Option<usize>,
    /// The seed of its random choices
    #[arg(long, value_name = "N", default_value_t = sim::Settings::default().seed)]
    seed: u64,
    /// The search to use
    #[arg(long, value_name = "NAME", default_value = "memetic")]
    #[arg(value_parser = PossibleValuesParser::new(["memetic"]).map(|_| Method::Memetic))]
    algorithm: Method,
    /// Run the leader and each cell as a process of its own, talking gRPC
    #[arg(long)]
    processes: bool,
    /// Simulate this one-way delay between the leader and the cells
    #[arg(long, value_name = "SECONDS", default_value = "0", conflicts_with = "processes")]
    link_delay: Seconds,
    /// Take each cell's latest offer in place of the leader's GA, to measure what that adds
    #[arg(long, conflicts_with = "processes")]
    latest_offers: bool,
}

impl Plan {
    pub async fn run(self, started: Instant, log: Log) -> Result<ExitCode> {
        self.out.as_deref().map_or(Ok(()), writable)?;
        let mut problem = self.work.problem()?;
        problem.objective = self.searching.objective.unwrap_or(problem.objective);
        if let Some(job) = self.explain.iter().find(|id| problem.jobs.iter().all(|job| job.id.as_str() != *id)) {
            return Err(bad_input(format!(
                "{} has no job \"{}\" to --explain",
                self.work.file.display(),
                Printable(job)
            )));
        }

        let interrupt = Shutdown::on_signal()?;
        let limit = self.searching.iterations.is_none().then_some(self.searching.time_limit.0);
        let progress = Progress::new(started, limit, problem.frame.clone(), log);
        let (settings, problem) = (self.searching.settings(&problem, started), Arc::new(problem));
        let planned = if self.searching.processes && !problem.jobs.is_empty() {
            processes::plan(&problem, &settings, &interrupt, progress).await?
        } else {
            in_this_process(Arc::clone(&problem), settings, &interrupt, progress).await?
        };
        if interrupt.has_begun() {
            tracing::warn!("interrupted: this is the best plan so far");
        }
        self.deliver(Arc::unwrap_or_clone(problem), &planned)?;
        Ok(success_if(planned.rejected.is_empty()))
    }

    /// No plan is shown or written unless the checker passes it.
    fn deliver(&self, mut problem: Problem, planned: &Planned) -> Result<()> {
        let Planned { plan, rejected, explanations, .. } = planned;
        let left_out: HashSet<&JobId> = rejected.iter().map(|(job, _)| job).collect();
        problem.jobs.retain(|job| !left_out.contains(&job.id));
        let figures = common::check(&problem, plan).map_err(|violations| {
            let listed: Vec<String> = violations.iter().take(10).map(Violation::to_string).collect();
            anyhow!("the plan fails its own check, which is a bug in cellbid; please report it\n{}", listed.join("\n"))
        })?;
        let (lower_bound, proven_best) =
            (planned.bound.map(|bound| in_units(bound, problem.frame.unit)), planned.proven);
        let report =
            Report { lower_bound, proven_best, rejected, explanations, ..Report::new(&problem, plan, &figures) };

        if let Some(path) = &self.out {
            formats::write_plan(path, &report)?;
        }
        if self.json {
            rejected.iter().for_each(|(job, reason)| tracing::warn!("{job} is rejected: {reason}"));
            return Ok(say(report.to_json().trim_end())?);
        }
        say(plan_text(&report))?;
        for why in explanations.iter().filter(|why| self.explain.iter().any(|job| job == why.job.as_str())) {
            say(format_args!("\n{}", why.lines(&|time| formats::show_time(&problem.frame, time)).join("\n")))?;
        }
        self.out.iter().for_each(|path| tracing::info!("the plan is in {}", path.display()));
        Ok(())
    }
}

impl Searching {
    fn settings(&self, problem: &Problem, started: Instant) -> sim::Settings {
        let operations = problem.jobs.iter().map(|job| job.operations.len() as u32).sum();
        let spoken_for = started.elapsed() + TO_FINISH + TO_FINISH_AN_OPERATION * operations;
        sim::Settings {
            limit: self.iterations.map_or(Limit::Time(self.time_limit.0.saturating_sub(spoken_for)), Limit::Iterations),
            improve: self.improve.0,
            threads: self.threads.unwrap_or_else(arguments::all_cores),
            seed: self.seed,
            delay: self.link_delay.0,
            method: self.algorithm,
            combine_offers: !self.latest_offers,
        }
    }
}

async fn in_this_process(
    problem: Arc<Problem>,
    settings: sim::Settings,
    interrupt: &Shutdown,
    progress: Progress,
) -> Result<Planned> {
    let cancel = Arc::new(AtomicBool::new(false));
    let cancelled = Arc::clone(&cancel);
    let mut search = tokio::task::spawn_blocking(move || {
        sim::plan(&problem, &settings, &cancelled, &mut |event| progress.log(event))
    });
    if let Ok(planned) = interrupt.unless_begun(&mut search).await {
        return Ok(planned?);
    }
    cancel.store(true, Ordering::Relaxed);
    Ok(search.await?)
}

fn in_units(bound: Bound, unit: TimeUnit) -> f64 {
    match bound {
        Bound::Makespan(length) => length.micros() as f64 / unit.length().micros() as f64,
        Bound::Weighted(length) => length.in_units(unit),
        Bound::Misses(weight) => weight.to_f64(),
    }
}

/// Asked before the search, so that none is wasted.
fn writable(path: &Path) -> Result<()> {
    PlanFormat::of(path).map_err(bad_input)?;
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => Err(bad_input(format!("--out: there is no folder {}; make it first", folder.display()))),
        None if path.is_dir() => Err(bad_input(format!("--out: {} is a folder; name a file", path.display()))),
        None => Ok(()),
    }
}
