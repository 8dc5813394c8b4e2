//! Exit codes: 0 for done, 1 for a failed check or anything else that could not be done, 2 for bad input or usage.

use std::fmt;
use std::io::{self, ErrorKind};
use std::process::ExitCode;

use common::Printable;
use formats::InputErrors;

use crate::client::Refusal;
use crate::terminal::remark;

/// Something that the user wrote and must mend.
#[derive(Debug)]
struct BadInput(String);

pub fn bad_input(fault: impl fmt::Display) -> anyhow::Error {
    BadInput(fault.to_string()).into()
}

pub fn success_if(all_well: bool) -> ExitCode {
    if all_well { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints an error, and returns its exit code.
pub fn report(error: &anyhow::Error) -> ExitCode {
    // Whoever read the output, `head` for one, has all that they wanted.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    let (text, lists_errors) = (format!("{error:#}"), error.is::<InputErrors>());
    for (number, line) in text.lines().enumerate() {
        let lead = if number == 0 || lists_errors { "error: " } else { "  " };
        remark(format_args!("{lead}{}", Printable(line)));
    }
    let refused_as_wrong = error.downcast_ref::<Refusal>().is_some_and(Refusal::is_bad_input);
    if lists_errors || refused_as_wrong || error.is::<BadInput>() { ExitCode::from(2) } else { ExitCode::FAILURE }
}

impl fmt::Display for BadInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}
