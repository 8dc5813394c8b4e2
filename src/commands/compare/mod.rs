//! `cellbid compare`: several algorithms on one problem, over several seeds and at equal time.
//!
//! Some searches pace themselves by their limit, so a point of the chart is a whole run with a shorter one.

mod chart;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use clap::{Args, value_parser};
use common::{Figures, Objective, Printable, Problem};
use serde_json::{Value, json};
use sim::{Algorithm, Limit};

use self::chart::Curve;
use super::searching::checked;
use crate::arguments::{self, Seconds};
use crate::exit::bad_input;
use crate::methods;
use crate::reading::Work;
use crate::terminal::{Table, count, say, say_json};
use crate::writing::ensure_file;

/// The chart halves the time limit so many times.
const HALVINGS: u32 = 6;

#[derive(Args)]
pub struct Compare {
    /// The algorithms, parted by commas [default: all that suit the problem]
    #[arg(long, visible_alias = "algorithm", value_name = "NAMES", value_delimiter = ',')]
    #[arg(value_parser = methods::algorithm())]
    algorithms: Vec<Algorithm>,
    /// How many runs each gets, with the seeds 1, 2, ...
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = value_parser!(u64).range(1..=1000))]
    seeds: u64,
    /// Wall time for each run
    #[arg(long, value_name = "SECONDS", default_value = "1")]
    time_limit: Seconds,
    /// How many threads each run has [default: all cores]
    #[arg(long, value_name = "N", value_parser = arguments::threads)]
    threads: Option<usize>,
    /// What to minimise, in place of the file's objective
    #[arg(long, value_name = "NAME", value_parser = arguments::objective())]
    objective: Option<Objective>,
    /// Draw how each converges, into this .svg file. It doubles the time that the comparison takes
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Print every run as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    work: Work,
}

/// One checked plan.
struct Run {
    seed: u64,
    figures: Figures,
    took: Duration,
}

/// An algorithm's runs at each time limit, the full one last. Those of one limit are sorted best first.
struct Entrant {
    algorithm: Algorithm,
    heats: Vec<(Duration, Vec<Run>)>,
}

impl Compare {
    pub fn run(self) -> Result<ExitCode> {
        self.chart.as_ref().map_or(Ok(()), |path| ensure_file("--chart", path, "svg"))?;
        let mut problem = self.work.problem()?;
        problem.objective = self.objective.unwrap_or(problem.objective);
        let entrants = self.chosen(&problem)?.into_iter().map(|algorithm| self.race(&problem, algorithm));
        let mut entrants = entrants.collect::<Result<Vec<_>>>()?;
        entrants.sort_by_key(|entrant| median(entrant.runs()).figures.rank(problem.objective));

        if let Some(path) = &self.chart {
            let (measure, curves) = curves(&problem, &entrants);
            let name = self.work.file.file_name().unwrap_or_default().to_string_lossy();
            let title = format!("{}: the median of {}", Printable(&name), count(self.seeds as usize, "seed"));
            std::fs::write(path, chart::draw(&title, &measure, &curves))
                .with_context(|| format!("cannot write {}", path.display()))?;
            tracing::info!("the chart is in {}", path.display());
        }
        if self.json {
            let algorithms: Vec<Value> = entrants.iter().map(|entrant| entrant.to_json(&problem)).collect();
            say_json(&json!({"objective": problem.objective.name(), "algorithms": algorithms}))?;
        } else {
            let (objective, seeds, limit) = (problem.objective, count(self.seeds as usize, "seed"), self.time_limit);
            say(format_args!(
                "{}\n\nThe objective is {objective}: {seeds}, at {limit} s each.",
                table(&problem, &entrants)
            ))?;
        }
        Ok(ExitCode::SUCCESS)
    }

    fn chosen(&self, problem: &Problem) -> Result<Vec<Algorithm>> {
        if problem.jobs.is_empty() {
            return Err(bad_input(format!("{}: it has no jobs; add some to compare on", self.work.file.display())));
        }
        self.algorithms.iter().try_for_each(|&algorithm| methods::ensure_suits(algorithm, problem))?;
        let is_wanted = |algorithm: &Algorithm| match self.algorithms.is_empty() {
            true => methods::ensure_suits(*algorithm, problem).is_ok(),
            false => self.algorithms.contains(algorithm),
        };
        Ok(Algorithm::ALL.into_iter().filter(is_wanted).collect())
    }

    fn race(&self, problem: &Problem, algorithm: Algorithm) -> Result<Entrant> {
        tracing::info!("running {algorithm}");
        let heat = |halvings: u32| {
            let limit = self.time_limit.0 / (1 << halvings);
            let runs = (1..=self.seeds).map(|seed| self.run_once(problem, algorithm, limit, seed));
            let mut runs = runs.collect::<Result<Vec<_>>>()?;
            runs.sort_by_key(|run| run.figures.rank(problem.objective));
            Ok((limit, runs))
        };
        let halvings = if self.chart.is_some() { HALVINGS } else { 0 };
        Ok(Entrant { algorithm, heats: (0..=halvings).rev().map(heat).collect::<Result<_>>()? })
    }

    fn run_once(&self, problem: &Problem, algorithm: Algorithm, limit: Duration, seed: u64) -> Result<Run> {
        let (threads, began) = (self.threads.unwrap_or_else(arguments::all_cores), Instant::now());
        let (limit, algorithm) = (Limit::Time(limit), Some(algorithm));
        let settings = sim::Settings { limit, threads, seed, algorithm, ..sim::Settings::default() };
        let planned = sim::plan(problem, &settings, &AtomicBool::new(false), &mut |_| {});
        let took = began.elapsed();
        if let Some((job, reason)) = planned.rejected.first() {
            bail!("job \"{job}\" is rejected: {reason}; plans that lack jobs cannot be compared, so take it out");
        }
        let figures = checked(problem, &planned.plan)?;
        Ok(Run { seed, figures, took })
    }
}

impl Entrant {
    /// At the full limit.
    fn runs(&self) -> &[Run] {
        self.heats.last().map_or(&[], |(_, runs)| runs)
    }

    fn to_json(&self, problem: &Problem) -> Value {
        let run = |limit: &Duration, Run { seed, figures, took }: &Run| {
            json!({
                "time_limit": limit.as_secs_f64(), "seed": seed, "seconds": took.as_secs_f64(),
                "value": number(&measure(problem, problem.objective, figures)),
                "tardiness": number(&measure(problem, Objective::Tardiness, figures)),
            })
        };
        let runs = self.heats.iter().flat_map(|(limit, runs)| runs.iter().map(move |one| run(limit, one)));
        json!({"algorithm": self.algorithm.name(), "runs": runs.collect::<Vec<_>>()})
    }
}

/// Of an even number, the worse of the two in the middle, so that it is a plan that was found.
fn median(runs: &[Run]) -> &Run {
    &runs[runs.len() / 2]
}

fn measure(Problem { frame, .. }: &Problem, objective: Objective, figures: &Figures) -> String {
    match objective {
        Objective::Cost => figures.cost.to_string(),
        Objective::Makespan => formats::show_length(frame, figures.makespan),
        Objective::Tardiness => formats::show_weighted(frame, figures.tardiness),
        Objective::EarlinessTardiness => formats::show_weighted(frame, figures.earliness_tardiness),
        Objective::WindowMisses => figures.window_misses.to_string(),
    }
}

fn number(measure: &str) -> f64 {
    measure.parse().unwrap_or(f64::NAN)
}

/// Under the `cost` objective, lateness outranks any cost.
fn is_outranked_by_lateness(problem: &Problem, run: &Run) -> bool {
    problem.objective == Objective::Cost && run.figures.rank(Objective::Cost).0 > 0
}

fn table(problem: &Problem, entrants: &[Entrant]) -> Table<5> {
    let shown = |run: &Run| {
        let [own, tardiness] = [problem.objective, Objective::Tardiness].map(|by| measure(problem, by, &run.figures));
        if is_outranked_by_lateness(problem, run) { format!("{own} (tardiness {tardiness})") } else { own }
    };
    let row = |entrant: &Entrant| {
        let runs = entrant.runs();
        let seconds = runs.iter().map(|run| run.took.as_secs_f64()).sum::<f64>() / runs.len() as f64;
        let [best, median, worst] = [&runs[0], median(runs), &runs[runs.len() - 1]].map(shown);
        [entrant.algorithm.to_string(), best, median, worst, format!("{seconds:.3}")]
    };
    Table::new(["Algorithm", ">Best", ">Median", ">Worst", ">Seconds"], entrants.iter().map(row))
}

/// What the chart shows, and its curves. For the cost it shows plans on time, or the tardiness if there are none.
fn curves(problem: &Problem, entrants: &[Entrant]) -> (String, Vec<Curve>) {
    let all_late = entrants.iter().all(|entrant| is_outranked_by_lateness(problem, median(entrant.runs())));
    let objective = if all_late { Objective::Tardiness } else { problem.objective };
    let curve = |entrant: &Entrant| {
        let medians = entrant.heats.iter().map(|(limit, runs)| (limit.as_secs_f64(), median(runs)));
        let shown = medians.filter(|(_, run)| all_late || !is_outranked_by_lateness(problem, run));
        let points = shown.map(|(limit, run)| (limit, number(&measure(problem, objective, &run.figures))));
        Curve { name: entrant.algorithm.name(), points: points.collect() }
    };
    let name = if objective == Objective::Cost { "cost, of plans on time" } else { objective.name() };
    (name.replace('_', " "), entrants.iter().map(curve).collect())
}
