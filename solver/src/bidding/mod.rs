//! The general search: a GA whose local search takes whole jobs out and puts them back at their cheapest.
//!
//! It knows the whole model and every objective, and it can leave a job out, which is what bidding needs.
//! [`Bidder`] runs it under a leader's ceilings, [`Replanner`] on work that is promised, and [`plan_whole`] on a
//! shop that must make every job.

mod bidder;
mod book;
mod genome;
mod insert;
mod island;
mod replan;
mod route;
mod schedule;
mod settle;
mod shorten;
mod started;
mod whole;

pub use bidder::{Bidder, Bundle};
pub use replan::Replanner;
pub use started::{Commitment, Inertia};
pub(crate) use whole::plan_whole;
