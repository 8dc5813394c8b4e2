//! The general search at work in a cell. [`Bidder`] runs it under a leader's ceilings, and [`Replanner`] on work that
//! is promised.

mod bidder;
mod replan;
mod shorten;
mod started;

pub use bidder::{Bidder, Bundle};
pub use replan::Replanner;
pub use started::{Commitment, Inertia};
