//! Cellbid's cell: one plant that bids for jobs without showing itself, and keeps what it promises.
//!
//! [`Cell`] makes every decision and does no I/O, so the same code runs over gRPC and in a simulation.
//!
//! This crate is part of the insides of the `cellbid` binary. It has no stable Rust interface.

mod bidding;
mod commit;
mod desk;
mod fitting;
mod floor;
mod hold;
mod hours;
mod ledger;
mod line;
mod machine;
mod merge;
mod past;
mod repair;
mod replan;
mod revise;
mod search;
#[cfg(feature = "server")]
pub mod server;
mod settings;
mod stretches;
mod upkeep;
#[cfg(feature = "server")]
mod web;

pub use floor::FloorError;
pub use ledger::Record;
pub use machine::{Cell, Deposed, Effects};
pub use past::Archive;
pub use repair::PlantMismatch;
pub use search::{Search, Searched};
pub use settings::{Front, Settings};
pub use solver::Limit;
