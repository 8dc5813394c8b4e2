//! Cellbid's search for one shop.

mod bidding;
mod budget;
mod crew;
mod memetic;
mod penalty;
mod sequencing;
mod shop;
mod solve;

pub use bidding::{Bidder, Bundle, Commitment};
pub use budget::{Budget, Limit};
pub use solve::{Bound, Method, Settings, Solution, Unplannable, solve};
