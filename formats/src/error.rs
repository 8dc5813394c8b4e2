//! Input errors, which say where a file is wrong, what stands there and what to do, and the log that gathers them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use common::limits::{Excess, Limit};

use crate::name::did_you_mean;

/// More errors than this are counted, not kept.
const MOST_ERRORS: usize = 200;
/// So many names are compared, in all, to guess what a misspelt one meant.
const MOST_GUESSES: usize = 200_000;
/// Offending text is cut to this many characters.
const LONGEST_QUOTE: usize = 80;

/// Somewhere in a file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    /// The file, and in a workbook the sheet.
    pub source: Arc<str>,
    pub spot: Spot,
}

/// A place within a text or a sheet. All numbers count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spot {
    Whole,
    Line(usize),
    Row(usize),
    Cell { row: usize, column: usize },
}

/// One thing that is wrong with a file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct InputError {
    pub place: Place,
    /// What it belongs to, such as `job "WO-71"`.
    pub subject: Option<String>,
    /// What is wrong, with the offending text.
    pub fault: String,
    pub remedy: String,
}

/// Everything that is wrong with a file, one error to a line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InputErrors {
    pub errors: Vec<InputError>,
    /// How many more there were than are worth showing.
    pub omitted: usize,
}

/// Why a file was not written.
#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    #[error("{}: its ending names no format that can be written; use {known}", path.display())]
    UnknownFormat { path: PathBuf, known: &'static str },
    #[error("{}: cannot write it: {cause}", path.display())]
    Io { path: PathBuf, cause: io::Error },
}

/// What a reader has found so far. Reading goes on after an error, so that the user hears of all at once.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    found: InputErrors,
    /// The job, machine or product that is being read.
    pub subject: Option<String>,
    /// Choices that the user should know of.
    pub notes: Vec<String>,
    faulty_cells: HashSet<Place>,
    guesses: usize,
}

impl Place {
    pub(crate) fn file(path: &Path) -> Self {
        Self { source: path.display().to_string().into(), spot: Spot::Whole }
    }

    pub(crate) fn at(&self, spot: Spot) -> Self {
        Self { source: self.source.clone(), spot }
    }

    /// An error here after which nothing more can be read.
    pub(crate) fn fatal(&self, fault: impl Into<String>, remedy: impl Into<String>) -> InputErrors {
        let error = InputError { place: self.clone(), subject: None, fault: fault.into(), remedy: remedy.into() };
        InputErrors { errors: vec![error], omitted: 0 }
    }

    pub(crate) fn empty(&self) -> InputErrors {
        self.fatal("it is empty", "check that it was saved")
    }

    pub(crate) fn too_large(&self, Excess { fault, remedy }: Excess) -> InputErrors {
        self.fatal(format!("it {fault}"), remedy)
    }

    /// Ends the reading here if `count` is past the limit.
    pub(crate) fn within(&self, limit: Limit, count: usize) -> Result<(), InputErrors> {
        limit.check(count).map_err(|excess| self.too_large(excess))
    }
}

impl Spot {
    fn in_reading_order(self) -> (usize, usize) {
        match self {
            Self::Whole => (0, 0),
            Self::Line(row) | Self::Row(row) => (row, 0),
            Self::Cell { row, column } => (row, column),
        }
    }
}

impl Findings {
    pub fn about(&mut self, kind: &str, name: &str) {
        self.subject = Some(format!("{kind} {}", quote(name)));
    }

    /// Records an error. A sheet's cell gets one at most: what follows from its first would only confuse.
    pub fn error(&mut self, place: &Place, fault: impl Into<String>, remedy: impl Into<String>) {
        if matches!(place.spot, Spot::Cell { .. }) && !self.faulty_cells.insert(place.clone()) {
            return;
        }
        let (place, subject) = (place.clone(), self.subject.clone());
        self.add(InputError { place, subject, fault: fault.into(), remedy: remedy.into() });
    }

    fn add(&mut self, error: InputError) {
        if self.is_full() {
            self.found.omitted += 1;
        } else if !self.found.errors.contains(&error) {
            self.found.errors.push(error);
        }
    }

    pub fn note(&mut self, place: &Place, note: impl fmt::Display) {
        if self.notes.len() < MOST_ERRORS {
            self.notes.push(format!("{place}: {note}"));
        }
    }

    pub fn is_clean(&self) -> bool {
        self.found.errors.is_empty()
    }

    /// Whether further errors are only counted, so that a costly remedy need not be worked out.
    pub fn is_full(&self) -> bool {
        self.found.errors.len() >= MOST_ERRORS
    }

    /// What `text` may have meant. A file that is wrong throughout gets a guess for its first errors only.
    pub fn guess<'a>(&mut self, text: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
        let has_time = !self.is_full() && self.guesses < MOST_GUESSES;
        has_time.then(|| did_you_mean(text, known.into_iter().inspect(|_| self.guesses += 1))).flatten()
    }

    /// Ends the reading if there are errors, for when going on would only add ones that follow from them.
    pub fn stop_if_any(&mut self) -> Result<(), InputErrors> {
        if self.is_clean() { Ok(()) } else { std::mem::take(self).finish().map(drop) }
    }

    /// The notes, or else the errors in the order of the file.
    pub fn finish(mut self) -> Result<Vec<String>, InputErrors> {
        self.found.errors.sort_by_key(|error| (error.place.source.clone(), error.place.spot.in_reading_order()));
        if self.is_clean() { Ok(self.notes) } else { Err(self.found) }
    }
}

/// Users' text in quotes: short, and with its control characters escaped so that it cannot steer a terminal.
pub(crate) fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    for (count, letter) in text.chars().enumerate() {
        match letter {
            _ if count == LONGEST_QUOTE => return quoted + "…\"",
            _ if letter.is_control() => quoted.extend(letter.escape_debug()),
            _ => quoted.push(letter),
        }
    }
    quoted + "\""
}

/// A column's name in a spreadsheet program: A for 1, AA for 27.
fn column_letters(column: usize) -> String {
    let Some(before) = column.checked_sub(1) else { return String::new() };
    format!("{}{}", column_letters(before / 26), char::from(b'A' + (before % 26) as u8))
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.spot {
            Spot::Whole => f.write_str(&self.source),
            spot => write!(f, "{}, {spot}", self.source),
        }
    }
}

impl fmt::Display for Spot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Whole => f.write_str("the file"),
            Self::Line(line) => write!(f, "line {line}"),
            Self::Row(row) => write!(f, "row {row}"),
            Self::Cell { row, column } => write!(f, "row {row}, column {}", column_letters(column)),
        }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subject = self.subject.as_ref().map(|subject| format!(", {subject}")).unwrap_or_default();
        write!(f, "{}{subject}: {}; {}", self.place, self.fault, self.remedy)
    }
}

impl fmt::Display for InputErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines: Vec<String> = self.errors.iter().map(InputError::to_string).collect();
        lines.extend((self.omitted > 0).then(|| format!("and {} more errors", self.omitted)));
        f.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for InputError {}
impl std::error::Error for InputErrors {}
