//! Cellbid's cell: one plant that bids for jobs without showing itself, and keeps what it promises.
//!
//! [`Cell`] makes every decision and does no I/O, so the same code runs over gRPC and in a simulation.

mod commit;
mod desk;
mod ledger;
mod machine;
mod search;
#[cfg(feature = "server")]
pub mod server;

pub use ledger::Record;
pub use machine::{Cell, Effects, PlantMismatch, Settings};
pub use search::{Search, Searched};
