//! The `cellbid` binary as its users run it: real processes, over real sockets on loopback.
#![cfg(unix)]

mod api;
mod bad_input;
mod catalogue;
mod demo;
mod faults;
mod floor;
mod orders;
mod papers;
mod plan;
mod privacy;
mod rig;
mod settings;
mod simulate;
mod tap;
mod watch;
