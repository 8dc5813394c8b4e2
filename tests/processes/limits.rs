//! Inputs past a limit are refused clearly by a process that has little memory and little time.

mod files;
mod orders;

use std::process::{Command, Stdio};

use crate::rig::Rig;

/// Address space, which is more than is ever touched.
const MEBIBYTES: u32 = 2048;
/// Of the processor, not of the clock, so that a busy machine changes nothing. The build is not optimised.
const SECONDS: u32 = 30;

/// Like [`Rig::command`], for a process that is killed if it takes more than those.
fn capped(rig: &Rig, arguments: &str) -> Command {
    let mut command = Command::new("/bin/sh");
    let script = format!("ulimit -v {} && ulimit -t {SECONDS} && exec \"$0\" \"$@\"", MEBIBYTES * 1024);
    command.args(["-c", &script, env!("CARGO_BIN_EXE_cellbid")]).args(arguments.split_whitespace());
    command.current_dir(rig.path("")).stdin(Stdio::null()).env_clear().env("TZ", "UTC");
    // Each thread has a stack, and the allocator would otherwise reserve a gibibyte at a time.
    command.env("TOKIO_WORKER_THREADS", "2").env("MIMALLOC_ARENA_RESERVE", "64MiB").env("MALLOC_ARENA_MAX", "1");
    command
}
