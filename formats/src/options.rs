//! What a user can say about a file that the file does not say itself. Error messages name these by their flags.

use std::str::FromStr;

use common::Time;
use jiff::tz::TimeZone;

/// How to read a problem. The default suits a file that is complete in itself.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// `--start`: an ISO 8601 time, or `now`. It replaces the file's own `start`.
    pub start: Option<String>,
    /// The start of a file that has none: the present, for live services. Without it, numbers count from 0.
    pub default_start: Option<Time>,
    /// The zone of such a file's local times, if it is not this machine's.
    pub default_zone: Option<TimeZone>,
    /// Whether `after` and order lines may name jobs and products that only the leader knows, as in `submit`.
    pub leader_knows_more: bool,
    /// `--instance`: the name or number of one instance in a benchmark file of many.
    pub instance: Option<String>,
    /// `--sheet`: the one sheet of a workbook to read, if several could be the table of operations.
    pub sheet: Option<String>,
    /// `--column`, repeated.
    pub columns: Vec<ColumnMapping>,
    /// `--date-order`
    pub date_order: Option<DateOrder>,
    /// `--decimal-mark`
    pub decimal_mark: Option<DecimalMark>,
    /// `--encoding`: a label such as `windows-1252` or `gbk`.
    pub encoding: Option<String>,
    /// `--similar-names`
    pub similar_names: Option<SimilarNames>,
    /// `--join-within`: a length such as `2 d`. It replaces the file's `join_within`.
    pub join_within: Option<String>,
}

/// `FIELD=HEADER`: the column with this header holds this field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnMapping {
    pub field: String,
    pub header: String,
}

/// What 03/04/27 means: `dmy`, `mdy` or `ymd`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

/// What parts the whole from the fraction: `point` or `comma`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// Whether names that differ only in case, width or punctuation are the `same` or `distinct`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SimilarNames {
    Same,
    Distinct,
}

/// A flag's value is none of those that it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("write {0}")]
pub struct OptionError(pub(crate) &'static str);

impl FromStr for ColumnMapping {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        let halves = text.split_once('=').map(|(field, header)| (field.trim(), header.trim()));
        let halves = halves.filter(|(field, header)| !field.is_empty() && !header.is_empty());
        let (field, header) = halves.ok_or(OptionError("FIELD=HEADER, as in due=\"Ship by\""))?;
        Ok(Self { field: field.into(), header: header.into() })
    }
}

impl FromStr for DateOrder {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        match text.to_lowercase().as_str() {
            "dmy" | "day-first" => Ok(Self::DayFirst),
            "mdy" | "month-first" => Ok(Self::MonthFirst),
            "ymd" | "year-first" => Ok(Self::YearFirst),
            _ => Err(OptionError("dmy, mdy or ymd")),
        }
    }
}

impl FromStr for DecimalMark {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        match text.to_lowercase().as_str() {
            "point" | "dot" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(OptionError("point or comma")),
        }
    }
}

impl FromStr for SimilarNames {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        match text.to_lowercase().as_str() {
            "same" => Ok(Self::Same),
            "distinct" => Ok(Self::Distinct),
            _ => Err(OptionError("same or distinct")),
        }
    }
}
