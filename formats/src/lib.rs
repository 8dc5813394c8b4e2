//! The files that Cellbid reads and writes.
//!
//! [`read`] takes a problem in any format. JSON and spreadsheets are first turned into one tree of values that
//! remember their places, and a single reader makes the problem of that, so both obey the same rules and report their
//! errors alike. [`write_plan`] and [`read_plan`] do the same service for plans.

mod benchmark;
mod document;
mod duration;
mod error;
mod input;
mod json;
mod name;
mod number;
mod options;
mod plan;
mod sheets;
mod show;
mod spreadsheet;
mod starter;
mod text;
mod typed;

pub use error::{InputError, InputErrors, Place, Spot, WriteError};
pub use input::{Input, problem_from_json, read, read_bytes};
pub use json::problem_json;
pub use options::{ColumnMapping, DateOrder, DecimalMark, OptionError, ReadOptions, SimilarNames};
pub use plan::{Claims, PlanFile, PlanFormat, Report, read_plan, write_plan};
pub use show::{show_length, show_time, show_weighted};
pub use starter::write_starter;
pub use typed::{typed_length, typed_time};

/// The JSON Schema of problem files.
pub const PROBLEM_SCHEMA: &str = include_str!("../problem.schema.json");
