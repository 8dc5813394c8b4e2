//! `cellbid completions`

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::arguments::Arguments;

#[derive(Args)]
#[command(after_help = "For bash, add this to ~/.bashrc: source <(cellbid completions bash)")]
pub struct Completions {
    /// The shell that is to complete commands and flags
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result<ExitCode> {
        // The generator panics if it cannot write, as into a pipe that has closed.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Arguments::command(), "cellbid", &mut script);
        io::stdout().write_all(&script)?;
        Ok(ExitCode::SUCCESS)
    }
}
