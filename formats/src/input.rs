//! Reads a problem from a file of any format, told by its content.

use std::collections::HashMap;
use std::path::Path;

use common::limits::check_problem;
use common::order::{Line, Lotting};
use common::{Catalogue, Incident, Job, Objective, Problem, break_down};

use crate::document::{Node, Origin};
use crate::error::{Findings, InputErrors, Place, quote};
use crate::{ReadOptions, benchmark, document, json, sheets, text};

const ZIP_MARK: &[u8] = b"PK\x03\x04";
const OLD_OFFICE_MARK: &[u8] = b"\xd0\xcf\x11\xe0";

/// What a file holds: plants, jobs, order lines, a catalogue or any mix of them.
#[derive(Clone, Debug)]
pub struct Input {
    /// Its plants and its own jobs. The lines are not among those yet.
    pub problem: Problem,
    /// The objective, if the file names one.
    pub stated_objective: Option<Objective>,
    pub lines: Vec<Line>,
    pub lotting: Lotting,
    pub catalogue: Catalogue,
    /// Its `events`, in the order of their times.
    pub incidents: Vec<Incident>,
    /// What the user should hear about how the file was read, one sentence each.
    pub notes: Vec<String>,
    pub(crate) file: Place,
    /// Where each job and each line stands.
    pub(crate) places: HashMap<String, Place>,
}

/// Reads JSON, a benchmark text, a CSV file, a workbook or a folder of CSV files.
///
/// # Errors
///
/// Everything that is wrong with it.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Input, InputErrors> {
    if !path.is_dir() {
        return read_bytes(path, &text::load(path)?, options);
    }
    let mut findings = Findings::default();
    let grids = sheets::folder_grids(path, options, &mut findings)?;
    let node = sheets::document(grids, &Place::file(path), options, &mut findings)?;
    document::interpret(&node, Origin::Sheets, options, findings)
}

/// Reads a file that has been uploaded. Its `name` is only for its ending and for messages, and is never opened.
///
/// # Errors
///
/// Everything that is wrong with it.
pub fn read_bytes(name: &Path, bytes: &[u8], options: &ReadOptions) -> Result<Input, InputErrors> {
    let mut findings = Findings::default();
    let (node, origin) = parse(name, bytes, options, &mut findings)?;
    document::interpret(&node, origin, options, findings)
}

/// Reads back what [`crate::problem_json`] has written.
///
/// # Errors
///
/// Everything that is wrong with it.
pub fn problem_from_json(text: &str) -> Result<Problem, InputErrors> {
    let node = json::parse(text, &Place::file(Path::new("the problem")))?;
    document::interpret(&node, Origin::Text, &ReadOptions::default(), Findings::default())?.into_problem()
}

fn parse(
    path: &Path,
    bytes: &[u8],
    options: &ReadOptions,
    findings: &mut Findings,
) -> Result<(Node, Origin), InputErrors> {
    let file = Place::file(path);
    let from_sheets =
        |grids, findings: &mut Findings| Ok((sheets::document(grids, &file, options, findings)?, Origin::Sheets));
    text::check_size(bytes.len(), &file)?;
    if bytes.starts_with(ZIP_MARK) {
        return from_sheets(sheets::xlsx_grids(bytes, &file, findings)?, findings);
    }
    if bytes.starts_with(OLD_OFFICE_MARK) {
        return Err(file.fatal("it is an old .xls workbook, or has a password", "save it as a plain .xlsx or as CSV"));
    }
    let text = text::decode(bytes, options.encoding.as_deref(), &file, findings)?;
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_table = || sheets::has_header(&text, options);
    let node = match text.trim_start().chars().next() {
        None => return Err(file.empty()),
        Some(first) if first == '{' || text.starts_with("```json") => json::parse(&text, &file)?,
        Some('<') => {
            return Err(file.fatal("it is HTML or XML", "open it in a spreadsheet, and save it as .xlsx or CSV"));
        }
        Some(_) if ending == "json" && (text.contains('{') || !is_table()) => json::parse(&text, &file)?,
        // A table of nothing but numbers, parted by tabs, has its header to tell it from a benchmark.
        Some(_) if ["jsp", "fjs"].contains(&ending.as_str()) || (benchmark::resembles(&text) && !is_table()) => {
            benchmark::parse(&text, &file, options.instance.as_deref(), ending == "fjs")?
        }
        Some(_) => return from_sheets(vec![sheets::csv_grid(&text, path, options)?], findings),
    };
    Ok((node, Origin::Text))
}

impl Input {
    /// Where a job or a line stands in the file. A lot stands where its line does.
    pub fn place_of(&self, id: &str) -> Option<&Place> {
        let lines = id.rmatch_indices(['/', '+']).map(|(end, _)| &id[..end]);
        [id].into_iter().chain(lines).find_map(|id| self.places.get(id))
    }

    /// The problem to plan or to check, with the lines broken down into jobs by `self.catalogue`.
    ///
    /// # Errors
    ///
    /// There are no plants, a line cannot be made from the catalogue, or the whole is past a limit.
    pub fn into_problem(self) -> Result<Problem, InputErrors> {
        let (mut problem, mut findings) = (self.problem, Findings::default());
        if problem.plants.is_empty() {
            findings.error(&self.file, "it describes no cells", "add the machines that are to make its jobs");
        }
        if problem.jobs.is_empty() && self.lines.is_empty() && !self.catalogue.products.is_empty() {
            let remedy = "add its orders, or name the column of its jobs with --column job=HEADER";
            findings.error(&self.file, "it has products, and no orders for them", remedy);
        }
        let lots = break_down(&self.catalogue, &self.lines, self.lotting).unwrap_or_else(|errors| {
            for error in errors {
                let message = error.fault.to_string();
                let (fault, remedy) = message.rsplit_once("; ").unwrap_or((&message, "check the catalogue"));
                findings.about("order line", &error.line);
                findings.error(self.places.get(&error.line).unwrap_or(&self.file), fault, remedy);
            }
            Vec::new()
        });
        let own: HashMap<&str, &Place> =
            problem.jobs.iter().filter_map(|job| Some((job.id.as_str(), self.places.get(job.id.as_str())?))).collect();
        for (lot, place) in lots.iter().filter_map(|lot| Some((lot, own.get(lot.id.as_str())?))) {
            let fault = format!("id {} is also that of a lot of an order line", quote(lot.id.as_str()));
            findings.error(place, fault, "rename the job");
        }
        findings.subject = None;
        for error in lots.iter().flat_map(Job::errors) {
            let message = format!("{} {}", error.field, error.fault);
            let (fault, remedy) = message.rsplit_once("; ").unwrap_or((&message, "check its order line"));
            findings.about("job", error.job.as_str());
            findings.error(self.places.get(error.job.as_str()).unwrap_or(&self.file), fault, remedy);
        }
        findings.finish()?;
        problem.jobs.extend(lots);
        check_problem(&problem).map_err(|excess| self.file.too_large(excess))?;
        Ok(problem)
    }
}
