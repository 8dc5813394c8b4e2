//! `cellbid plan`: read, search within the limit, check, write.

mod processes;

use std::collections::HashSet;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Args;
use common::{JobId, Printable, Problem, TimeUnit};
use formats::Report;
use service::Shutdown;
use sim::{Bound, Limit, Planned};

use super::searching::{Searching, checked, until_interrupted};
use crate::arguments::{Log, Seconds};
use crate::exit::{bad_input, success_if};
use crate::islands::{self, Islands};
use crate::methods;
use crate::reading::Work;
use crate::terminal::{Progress, plan_text, say};
use crate::writing::ensure_plan_file;

const USUAL_LIMIT: Duration = Duration::from_secs(10);
/// What is kept back from the search, to check and write the plan.
const TO_FINISH: Duration = Duration::from_millis(5);
const TO_FINISH_AN_OPERATION: Duration = Duration::from_micros(10);

#[derive(Args)]
pub struct Plan {
    /// Write the plan to this file: .html or .svg for a Gantt chart, .json, .csv or .xlsx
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
    /// Run the leader and each cell as a process of its own, talking gRPC
    #[arg(long)]
    processes: bool,
    /// Simulate this one-way delay between the leader and the cells
    #[arg(long, value_name = "SECONDS", default_value = "0", conflicts_with = "processes")]
    link_delay: Seconds,
    /// Take each cell's latest offer in place of the leader's GA, to measure what that adds
    #[arg(long, conflicts_with = "processes")]
    latest_offers: bool,
    #[command(flatten)]
    islands: Islands,
}

impl Plan {
    pub async fn run(self, started: Instant, log: Log) -> Result<ExitCode> {
        self.out.as_deref().map_or(Ok(()), ensure_plan_file)?;
        let mut problem = self.work.problem()?;
        self.searching.set_objective(&mut problem);
        if let Some(job) = self.explain.iter().find(|id| problem.jobs.iter().all(|job| job.id.as_str() != *id)) {
            return Err(bad_input(format!(
                "{} has no job \"{}\" to --explain",
                self.work.file.display(),
                Printable(job)
            )));
        }

        methods::ensure_suits(self.searching.algorithm.unwrap_or_default(), &problem)?;

        let interrupt = Shutdown::on_signal()?;
        let settings = self.islands.added_to(self.searching.settings(USUAL_LIMIT), &problem, self.processes)?;
        let limit = if let Limit::Time(limit) = settings.limit { Some(limit) } else { None };
        let progress = Progress::new(started, limit, problem.frame.clone(), log);
        let (settings, problem) = (self.fitted(settings, &problem, started), Arc::new(problem));
        let planned = if self.processes && !problem.jobs.is_empty() {
            processes::plan(&problem, &settings, &interrupt, progress).await?
        } else {
            let problem = Arc::clone(&problem);
            let search =
                move |cancel: &AtomicBool| sim::plan(&problem, &settings, cancel, &mut |event| progress.log(event));
            until_interrupted(&interrupt, search).await?
        };
        if interrupt.has_begun() {
            tracing::warn!("interrupted: this is the best plan so far");
        }
        planned.islands.iter().for_each(islands::log);
        self.deliver(Arc::unwrap_or_clone(problem), &planned)?;
        Ok(success_if(planned.rejected.is_empty()))
    }

    /// The search gets the time that reading has left, less what writing will need.
    fn fitted(&self, settings: sim::Settings, problem: &Problem, started: Instant) -> sim::Settings {
        let operations = problem.jobs.iter().map(|job| job.operations.len() as u32).sum();
        let spoken_for = started.elapsed() + TO_FINISH + TO_FINISH_AN_OPERATION * operations;
        let limit = match settings.limit {
            Limit::Time(limit) => Limit::Time(limit.saturating_sub(spoken_for)),
            fixed => fixed,
        };
        sim::Settings { limit, delay: self.link_delay.0, combine_offers: !self.latest_offers, ..settings }
    }

    fn deliver(&self, mut problem: Problem, planned: &Planned) -> Result<()> {
        let Planned { plan, rejected, explanations, .. } = planned;
        let left_out: HashSet<&JobId> = rejected.iter().map(|(job, _)| job).collect();
        problem.jobs.retain(|job| !left_out.contains(&job.id));
        let figures = checked(&problem, plan)?;
        let (lower_bound, proven_best) =
            (planned.bound.map(|bound| in_units(bound, problem.frame.unit)), planned.proven);
        let report = Report {
            lower_bound,
            proven_best,
            round_trips: Some(planned.rounds).filter(|&rounds| rounds > 0),
            rejected,
            explanations,
            ..Report::new(&problem, plan, &figures)
        };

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

fn in_units(bound: Bound, unit: TimeUnit) -> f64 {
    match bound {
        Bound::Makespan(length) => length.in_units(unit),
        Bound::Weighted(length) => length.in_units(unit),
        Bound::Misses(weight) => weight.to_f64(),
    }
}
