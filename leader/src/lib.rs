//! Cellbid's leader: it takes orders, negotiates them with cells that it cannot see into, and awards them.
//!
//! [`Leader`] makes every decision and does no I/O, so the same code runs over gRPC and in a simulation.
//!
//! This crate is part of the insides of the `cellbid` binary. It has no stable Rust interface.

mod audit;
mod award;
mod batch;
mod bench;
mod book;
mod changes;
mod line;
mod machine;
mod membership;
mod moves;
mod negotiation;
mod outbox;
mod past;
mod promises;
mod quote;
mod reconcile;
mod record;
#[cfg(feature = "server")]
pub mod server;
mod settings;
#[cfg(feature = "server")]
mod web;

pub use book::{OrderError, Receipt};
pub use changes::ChangeError;
pub use machine::{Effects, Leader};
pub use membership::RetireError;
pub use past::Name;
pub use quote::QuoteId;
pub use record::Record;
pub use settings::Settings;
