//! `cellbid init`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::exit::bad_input;
use crate::terminal::say;

#[derive(Args)]
pub struct Init {
    /// The workbook to write. A name with no ending makes a folder of CSV files
    #[arg(default_value = "cellbid.xlsx")]
    path: PathBuf,
    /// Print the JSON Schema of problem files instead
    #[arg(long, conflicts_with = "path")]
    schema: bool,
}

impl Init {
    pub fn run(self) -> Result<ExitCode> {
        let path = self.path.display();
        if self.schema {
            say(formats::PROBLEM_SCHEMA.trim_end())?;
        } else if self.path.exists() {
            return Err(bad_input(format!("{path} already exists; name another file")));
        } else {
            formats::write_starter(&self.path, Timestamp::now().into(), &TimeZone::system()).map_err(bad_input)?;
            say(format_args!(
                "{path} holds a small plant and its orders. Make them yours, then run `cellbid plan` on it."
            ))?;
        }
        Ok(ExitCode::SUCCESS)
    }
}
