//! What people see: results on standard output, progress on standard error.

mod floor;
mod plan;
mod progress;
mod runs;
mod status;
mod table;

use std::fmt::Display;
use std::io::{self, Write};

pub use common::event::count;
pub use floor::dispatch_text;
pub use plan::{figures_table, plan_text};
pub use progress::Progress;
pub use runs::Runs;
pub use status::{jobs_table, order_text, quote_text, zone_note};
pub use table::Table;

/// Prints a result. Unlike `println!`, it does not panic once the reader has gone.
pub fn say(text: impl Display) -> io::Result<()> {
    io::stdout().write_all(format!("{text}\n").as_bytes())
}

pub fn say_json(value: &serde_json::Value) -> io::Result<()> {
    say(format_args!("{value:#}"))
}

/// Prints something that is no result, and that nobody need be there to read.
pub fn remark(text: impl Display) {
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}
