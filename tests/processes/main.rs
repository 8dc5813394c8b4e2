//! The `cellbid` binary as its users run it: real processes, over real sockets on loopback.
#![cfg(unix)]

mod access;
mod api;
mod backups;
mod bad_input;
mod catalogue;
mod completions;
mod demo;
mod faults;
mod floor;
mod full_disk;
mod limits;
mod manual;
mod orders;
mod pages;
mod papers;
mod places;
mod plan;
mod privacy;
mod rig;
mod settings;
mod simulate;
mod site;
mod standby;
mod stores;
mod storm;
mod tap;
mod upgrades;
mod watch;
