//! The general search on plants with shifts, overtime, rates, set-ups and assemblies together.

mod bidding;
mod brute_force;
mod plants;
mod search;
mod ties;
