//! The flags that say how to read a file.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use common::{Catalogue, Incident, Problem, Time};
use formats::{ColumnMapping, DateOrder, DecimalMark, Input, ReadOptions, SimilarNames};

use crate::exit::bad_input;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading files")]
pub struct Reading {
    /// The time from which the file's numbers count, and whose zone its local times are in: ISO 8601, or "now"
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    /// Read this field from the column with this header, as in due="Ship by". May be repeated
    #[arg(long, value_name = "FIELD=HEADER")]
    column: Vec<ColumnMapping>,
    /// The one sheet of a workbook to read
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// What 03/04/2027 means: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// What 1,250 means: point or comma
    #[arg(long, value_name = "MARK")]
    decimal_mark: Option<DecimalMark>,
    /// The encoding of a text file, such as windows-1252 or gbk
    #[arg(long, value_name = "LABEL")]
    encoding: Option<String>,
    /// Whether Mill, MILL and "Mill." are one machine: same or distinct
    #[arg(long, value_name = "CHOICE")]
    similar_names: Option<SimilarNames>,
    /// The name or number of one instance in a benchmark file of many
    #[arg(long, value_name = "NAME")]
    instance: Option<String>,
}

/// A file of work: jobs, order lines or both.
#[derive(Args, Debug)]
pub struct Work {
    /// JSON, CSV, a workbook, a folder of CSV files, or a benchmark text
    pub file: PathBuf,
    /// The products for the file's order lines, in place of its own
    #[arg(long, value_name = "FILE")]
    pub catalogue: Option<PathBuf>,
    /// Join small lines of one product that fall due within this of each other, such as "2 d"
    #[arg(long, value_name = "LENGTH")]
    join_within: Option<String>,
    #[command(flatten)]
    reading: Reading,
}

impl Reading {
    /// `default_start` is for a file that has no start of its own.
    pub fn options(&self, default_start: Option<Time>) -> ReadOptions {
        let Self { start, column, sheet, date_order, decimal_mark, encoding, similar_names, instance } = self.clone();
        ReadOptions {
            start,
            default_start,
            instance,
            sheet,
            columns: column,
            date_order,
            decimal_mark,
            encoding,
            similar_names,
            ..ReadOptions::default()
        }
    }
}

impl Work {
    /// The whole problem, for commands that have only the file to go by.
    pub fn problem(&self) -> Result<Problem> {
        let (problem, incidents) = self.problem_and_incidents()?;
        if !incidents.is_empty() {
            tracing::warn!("{}: its events are ignored; `cellbid simulate` plays them", self.file.display());
        }
        Ok(problem)
    }

    pub fn problem_and_incidents(&self) -> Result<(Problem, Vec<Incident>)> {
        let mut input = self.read(self.reading.options(None))?;
        let incidents = std::mem::take(&mut input.incidents);
        Ok((input.into_problem()?, incidents))
    }

    /// An order placed `now`, which may name jobs and products that only the leader knows.
    pub fn order(&self, now: Time) -> Result<Input> {
        self.read(ReadOptions { leader_knows_more: true, ..self.reading.options(Some(now)) })
    }

    /// Everything but the files themselves that decides what is read.
    pub fn flags(&self) -> String {
        format!("{:?} {:?}", self.join_within, self.reading)
    }

    fn read(&self, options: ReadOptions) -> Result<Input> {
        let mut input = read(&self.file, &ReadOptions { join_within: self.join_within.clone(), ..options.clone() })?;
        if let Some(file) = &self.catalogue {
            input.catalogue = catalogue(file, &ReadOptions { sheet: None, columns: Vec::new(), ..options })?;
        }
        Ok(input)
    }
}

/// Reads a file, and passes on what the user should know of how it was read.
pub fn read(file: &Path, options: &ReadOptions) -> Result<Input> {
    let input = formats::read(file, options)?;
    input.notes.iter().for_each(|note| tracing::warn!("{note}"));
    Ok(input)
}

pub fn catalogue(file: &Path, options: &ReadOptions) -> Result<Catalogue> {
    let catalogue = read(file, options)?.catalogue;
    if catalogue.products.is_empty() {
        return Err(bad_input(format!(
            "{}: it has no products; add a catalogue or a sheet of routings",
            file.display()
        )));
    }
    Ok(catalogue)
}

pub fn no_work(file: &Path) -> anyhow::Error {
    bad_input(format!("{}: it has no jobs and no order lines; add some", file.display()))
}
