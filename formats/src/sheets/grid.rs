//! A sheet as it was saved: the cells that hold something, and no meaning yet.

use common::limits::Limit;

use crate::error::{Place, Spot};
use crate::name::clean;

/// More cells than this in one file are refused, since each takes far more memory than it does on disk.
pub(super) const FILLED_CELLS: Limit = Limit { most: 3_000_000, of: "filled cells", remedy: "split it" };
/// As in a spreadsheet program.
pub(super) const COLUMNS: Limit = Limit { most: 16_384, of: "columns", remedy: "check its separator and line ends" };
pub(super) const SHEETS: Limit = Limit { most: 1_000, of: "sheets", remedy: "remove those that are not needed" };

#[derive(Debug)]
pub(crate) struct Grid {
    /// That of the sheet, or of the file without its ending.
    pub name: String,
    pub place: Place,
    /// What parts the fields of a CSV file.
    pub(super) separator: Option<char>,
    /// The days to add to a serial date: workbooks from old Macs count from 1904.
    pub(super) serial_shift: i64,
    pub(super) lines: Vec<Line>,
}

/// A row that holds something.
#[derive(Debug)]
pub(super) struct Line {
    pub number: usize,
    /// By column, counted from 1.
    pub cells: Vec<(usize, Cell)>,
    /// How many fields it has in a CSV file, blank ones too.
    pub width: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Cell {
    Text(String),
    /// A workbook's number, with a decimal point.
    Number(String),
    /// A workbook's number of days that is shown as a date, a time or both.
    Days {
        days: String,
        shows_time: bool,
    },
    /// What stands in place of a value, such as `#DIV/0!`.
    Broken(String),
}

impl Cell {
    /// A cell of text, with one plain space for any run of blanks, unless that is blank.
    pub fn of_text(text: &str) -> Option<Self> {
        // Exports guard leading zeros and signs as ="007" or '007.
        let text = text.trim();
        let guarded = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
        let marked = text.strip_prefix('\'').filter(|rest| rest.starts_with(|c: char| "=+-@0123456789".contains(c)));
        let text = clean(guarded.or(marked).unwrap_or(text)).split_whitespace().collect::<Vec<_>>().join(" ");
        let error = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#NV", "#WERT!"];
        match text.as_str() {
            "" | "-" | "–" | "—" => None,
            _ if error.contains(&text.as_str()) => Some(Self::Broken(text)),
            _ => Some(Self::Text(text)),
        }
    }

    pub fn text(&self) -> &str {
        let (Self::Text(text) | Self::Number(text) | Self::Broken(text) | Self::Days { days: text, .. }) = self;
        text
    }
}

impl Line {
    pub fn get(&self, column: usize) -> Option<&Cell> {
        self.cells.binary_search_by_key(&column, |&(at, _)| at).ok().map(|found| &self.cells[found].1)
    }
}

impl Grid {
    pub(super) fn filled_cells(&self) -> usize {
        self.lines.iter().map(|line| line.cells.len()).sum()
    }

    pub(super) fn at(&self, row: usize, column: usize) -> Place {
        self.place.at(Spot::Cell { row, column })
    }
}
