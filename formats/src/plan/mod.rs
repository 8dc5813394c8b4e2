//! Plans in files: written as JSON, spreadsheets or Gantt charts, and read back from JSON.

mod chart;
mod json;
mod read;
mod tables;

use std::path::Path;
use std::{fs, io};

use common::status::Explanation;
use common::{Figures, InForce, JobId, Plan, Plant, Problem};

pub use read::{Claims, PlanFile, read_plan};

use crate::WriteError;
use crate::spreadsheet::workbook;
use tables::Tables;

/// With more machines than this, a workbook has only the list of them all.
const MOST_SHEETS: usize = 250;

/// A plan, with all that is known about it.
#[derive(Clone, Copy, Debug)]
pub struct Report<'a> {
    pub problem: &'a Problem,
    pub plan: &'a Plan,
    pub figures: &'a Figures,
    /// No plan can do better than this by the objective's own figure, in the problem's unit.
    pub lower_bound: Option<f64>,
    pub proven_best: bool,
    /// If it was negotiated: the exchanges between the leader and its cells, from the tender to the commit.
    pub round_trips: Option<u32>,
    /// The jobs that no cell can make, with the reasons.
    pub rejected: &'a [(JobId, String)],
    pub explanations: &'a [Explanation],
    /// If it was executed in a simulation: each plan that was in force, and the jobs that were cancelled.
    pub revisions: &'a [InForce],
    pub cancelled: &'a [JobId],
    /// The plants as they were before that simulation's breakdowns.
    pub foreseen: &'a [Plant],
}

/// The forms in which a plan can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlanFormat {
    Json,
    /// The dispatch lists in the file itself, and the jobs beside it: `plan.csv` and `plan.jobs.csv`.
    Csv,
    Xlsx,
    /// A Gantt chart, as one page that loads nothing else, or as a picture.
    Html,
    Svg,
}

impl<'a> Report<'a> {
    /// A report with nothing but the plan and its figures.
    pub fn new(problem: &'a Problem, plan: &'a Plan, figures: &'a Figures) -> Self {
        Self {
            problem,
            plan,
            figures,
            lower_bound: None,
            proven_best: false,
            round_trips: None,
            rejected: &[],
            explanations: &[],
            revisions: &[],
            cancelled: &[],
            foreseen: &[],
        }
    }

    /// The plan as a JSON file.
    pub fn to_json(&self) -> String {
        json::plan(self).to_string()
    }
}

impl PlanFormat {
    /// The format that a path's ending names. Ask before a search, so that none is wasted on a bad `--out`.
    ///
    /// # Errors
    ///
    /// The ending names none.
    pub fn of(path: &Path) -> Result<Self, WriteError> {
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "json" => Ok(Self::Json),
            "csv" => Ok(Self::Csv),
            "xlsx" => Ok(Self::Xlsx),
            "html" => Ok(Self::Html),
            "svg" => Ok(Self::Svg),
            _ => Err(WriteError::UnknownFormat { path: path.into(), known: ".html, .svg, .json, .csv or .xlsx" }),
        }
    }
}

/// Writes a plan in the format that the path's ending names.
///
/// # Errors
///
/// The ending is unknown, or the file cannot be written.
pub fn write_plan(path: &Path, report: &Report) -> Result<(), WriteError> {
    let (tables, title) = (Tables::new(report), path.file_stem().unwrap_or_default().to_string_lossy());
    let written = match PlanFormat::of(path)? {
        PlanFormat::Json => fs::write(path, report.to_json()),
        PlanFormat::Html => fs::write(path, chart::sheet(report, &title).to_html()),
        PlanFormat::Svg => fs::write(path, chart::sheet(report, &title).to_svg()),
        PlanFormat::Csv => fs::write(path, tables.dispatch().to_csv())
            .and_then(|()| fs::write(path.with_extension("jobs.csv"), tables.jobs().to_csv())),
        PlanFormat::Xlsx => {
            let mut sheets = vec![tables.jobs(), tables.dispatch(), tables.summary()];
            sheets
                .extend(Some(tables.dispatch_lists()).filter(|lists| lists.len() <= MOST_SHEETS).into_iter().flatten());
            workbook(&sheets).map_err(io::Error::other).and_then(|bytes| fs::write(path, bytes))
        }
    };
    written.map_err(|cause| WriteError::Io { path: path.into(), cause })
}
