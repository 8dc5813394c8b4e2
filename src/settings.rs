//! Reads the arguments over the environment over a TOML file.
//!
//! The lower two become the defaults of the flags, so that every flag is a setting too, and is defined only once.

use std::error::Error;
use std::path::PathBuf;

use anyhow::Result;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command, CommandFactory, FromArgMatches};
use service::settings::{self, Setting};

use crate::arguments::Arguments;
use crate::exit::bad_input;

/// Like clap's own `parse`, this ends the process on `--help` and on a mistake in the flags.
pub fn parse() -> Result<Arguments> {
    let mut program = Arguments::command();
    // Required flags may be in the settings, so this first look must not miss them.
    let relax = |argument: Arg| if argument.is_positional() { argument } else { argument.required(false) };
    let glance = program.clone().mut_subcommands(|command| command.mut_args(relax)).get_matches();
    let (chosen, file) = (glance.subcommand_name().unwrap_or_default(), glance.get_one::<PathBuf>("config"));

    let known = |name: &str| program.get_subcommands().chain([&program]).any(|command| flag(command, name).is_some());
    let settings = settings::read(file.map(PathBuf::as_path), known).map_err(bad_input)?;
    for (name, setting) in &settings {
        if let Some(flag) = flag(&program, name) {
            let flag = with_default(flag.clone(), setting)?;
            program = program.mut_arg(flag.get_id().clone(), |_| flag);
        } else if let Some(flag) = program.find_subcommand(chosen).and_then(|command| flag(command, name))
            // There --leader and --cell are names, and not the addresses that they are in any setting.
            && chosen != "certs"
            && !is_overruled(flag, &program, &glance)
        {
            let flag = with_default(flag.clone(), setting)?;
            program = program.mut_subcommand(chosen, |command| command.mut_arg(flag.get_id().clone(), |_| flag));
        }
    }
    Ok(Arguments::from_arg_matches(&program.get_matches())?)
}

fn flag<'a>(command: &'a Command, setting: &str) -> Option<&'a Arg> {
    let named = |flag: &&Arg| flag.get_long().is_some_and(|long| long == setting.replace('_', "-"));
    command.get_arguments().filter(|flag| !flag.is_hide_set()).find(named)
}

/// Whether a flag was typed that cannot go with this one. Clap itself lets a default stand beside it.
fn is_overruled(flag: &Arg, program: &Command, glance: &ArgMatches) -> bool {
    let Some((chosen, typed)) = glance.subcommand() else { return false };
    let Some(command) = program.find_subcommand(chosen) else { return false };
    let excludes = |one: &Arg, other: &Arg| command.get_arg_conflicts_with(one).contains(&other);
    let is_typed = |other: &&Arg| typed.value_source(other.get_id().as_str()) == Some(ValueSource::CommandLine);
    command.get_arguments().filter(is_typed).any(|other| excludes(flag, other) || excludes(other, flag))
}

/// A flag that may be repeated takes a list, or one text with `;` between its values.
fn with_default(flag: Arg, Setting { values, origin }: &Setting) -> Result<Arg> {
    let values: Vec<String> = match (flag.get_action(), values.as_slice()) {
        (ArgAction::Append, [one]) => one.split(';').map(|value| value.trim().to_owned()).collect(),
        (ArgAction::Append, [_, ..]) | (_, [_]) => values.clone(),
        _ => return Err(bad_input(format!("{origin} has {} values; give it one", values.len()))),
    };
    // Trying each value alone lets the error say where it was written.
    let alone = Command::new("setting").arg(Arg::new("value").value_parser(flag.get_value_parser().clone()));
    for value in &values {
        if let Err(error) = alone.clone().try_get_matches_from(["setting", "--", value]) {
            let choices: Vec<String> = flag
                .get_value_parser()
                .possible_values()
                .into_iter()
                .flatten()
                .map(|value| value.get_name().into())
                .collect();
            let remedy =
                error.source().map_or_else(|| format!("write one of {}", choices.join(", ")), ToString::to_string);
            return Err(bad_input(format!("{origin} is {value:?}; {remedy}")));
        }
    }
    Ok(flag.default_values(values).required(false))
}
