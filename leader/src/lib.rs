//! Cellbid's leader: it takes orders, negotiates them with cells that it cannot see into, and awards them.
//!
//! [`Leader`] makes every decision and does no I/O, so the same code runs over gRPC and in a simulation.

mod award;
mod batch;
mod book;
mod machine;
mod negotiation;
mod quote;
mod record;
#[cfg(feature = "server")]
pub mod server;
mod settings;

pub use book::{CancelError, OrderError, Receipt};
pub use machine::{Effects, Leader};
pub use quote::QuoteId;
pub use record::Record;
pub use settings::Settings;
