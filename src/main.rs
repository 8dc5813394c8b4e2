//! The `cellbid` command: reads the arguments, runs one command, and turns its outcome into an exit code.

mod arguments;
mod client;
mod commands;
mod database;
mod exit;
mod fronts;
mod islands;
mod methods;
mod network;
mod reading;
mod replanning;
mod security;
mod settings;
mod terminal;
mod writing;

use std::process::ExitCode;
use std::time::Instant;

use tokio::runtime::Builder;

use crate::arguments::{Arguments, Command};

/// Reading and writing a large shop is mostly small allocations, which this makes much quicker.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let started = Instant::now();
    settings::parse().and_then(|arguments| run(arguments, started)).unwrap_or_else(|error| exit::report(&error))
}

fn run(Arguments { command, log, .. }: Arguments, started: Instant) -> anyhow::Result<ExitCode> {
    log.start(&command);
    // Only a leader has enough connections to keep several threads busy.
    let many_threads = matches!(command, Command::Leader(_));
    let mut builder = if many_threads { Builder::new_multi_thread() } else { Builder::new_current_thread() };
    let runtime = builder.enable_all().build()?;
    let outcome = runtime.block_on(async {
        match command {
            Command::Demo(demo) => demo.run().await,
            Command::Init(init) => init.run(),
            Command::Plan(plan) => plan.run(started, log).await,
            Command::Simulate(simulate) => simulate.run(started, log).await,
            Command::Compare(compare) => compare.run(),
            Command::Check(check) => check.run(),
            Command::Leader(leader) => leader.run().await,
            Command::Cell(cell) => cell.run().await,
            Command::Island(island) => island.run().await,
            Command::Submit(submit) => submit.run().await,
            Command::Quote(quote) => quote.run().await,
            Command::Status(status) => status.run().await,
            Command::Explain(explain) => explain.run().await,
            Command::Watch(watch) => watch.run().await,
            Command::Cancel(cancel) => cancel.run().await,
            Command::Change(change) => change.run().await,
            Command::Retire(retire) => retire.run().await,
            Command::Floor(floor) => floor.run().await,
            Command::Certs(certs) => certs.run(),
            Command::Health(health) => health.run().await,
            Command::Backup(backup) => backup.run().await,
            Command::Restore(restore) => restore.run().await,
            Command::Completions(completions) => completions.run(),
        }
    });
    // Whatever had to be stored is stored. A search that is still winding down is not waited for.
    runtime.shutdown_background();
    outcome
}
