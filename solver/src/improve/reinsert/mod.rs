//! Moves of whole jobs: a few are taken out of a schedule, and each is put back along its cheapest route.
//!
//! A job may also be left out, or a new one taken in, which is how a cell chooses what to bid for.

mod convert;
mod insert;
mod island;
mod retime;
mod route;
mod schedule;
mod settle;

pub(crate) use self::island::{Island, Member, in_parallel};
pub(crate) use self::route::{Request, Router};
pub(crate) use self::schedule::Schedule;
pub(crate) use self::settle::Balance;
