//! Cellbid's search for one shop. It does no I/O.
//!
//! [`solve`] plans all the jobs of one plant under an objective. A [`Bidder`] instead chooses which jobs to offer
//! under a leader's ceilings, and a [`Replanner`] rearranges work that is under way. Time, randomness and
//! threads are passed in.
//!
//! ```
//! use std::sync::atomic::AtomicBool;
//!
//! use cellbid_solver::{Bound, Budget, Limit, Settings, solve};
//! use common::{Frame, Job, Length, Machine, Objective, Operation, Plant};
//!
//! let plant = Plant::new("workshop", vec![Machine::new("saw"), Machine::new("mill")]);
//! let step = |process, minutes| Operation::new(process, Length::MINUTE.times(minutes));
//! let jobs = [
//!     Job::new("bracket", vec![step("saw", 5), step("mill", 2)]),
//!     Job::new("flange", vec![step("saw", 1), step("mill", 6)]),
//! ];
//!
//! let cancel = AtomicBool::new(false);
//! let budget = Budget::start(Limit::Iterations(10), &cancel);
//! let solution = solve(&plant, &jobs, &Frame::default(), Settings::new(Objective::Makespan), &budget)?;
//! assert_eq!(solution.bound, Some(Bound::Makespan(Length::MINUTE.times(9))));
//! assert!(solution.proven);
//! # Ok::<(), cellbid_solver::Unplannable>(())
//! ```

mod algorithm;
mod bidding;
mod budget;
mod compile;
mod construct;
mod crew;
mod improve;
mod memetic;
mod papers;
mod penalty;
mod search;
mod sequencing;
mod solve;
mod timing;

pub use algorithm::{Algorithm, Rule};
pub use bidding::{Bidder, Bundle, Commitment, Inertia, Replanner};
pub use budget::{Budget, Limit};
pub use papers::{Epoch, IslandFigures, IslandReport, RemoteIsland, Tradeoff, serve_island};
#[cfg(feature = "probes")]
#[doc(hidden)]
pub use sequencing::probes::inner_loops;
pub use solve::{Bound, Settings, Solution, Unplannable, solve, solve_problem};
pub use timing::SingleRun;
