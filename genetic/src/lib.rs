//! The genetic algorithm of Wang, Yan, Zhu and Yin, section 4. It is a crate of its own because both levels of their
//! system run it: a cell on its operations, and the leader, which must know no plant, on its jobs.
//!
//! [`Population::breed`] is one generation. What a chromosome means is left to a [`Judge`].
//!
//! This crate is part of the insides of the `cellbid` binary. It has no stable Rust interface.

mod chromosome;
mod population;

pub use chromosome::{Candidates, Gene};
pub use population::{Fitness, Judge, Member, Population};

/// The source of every random choice.
pub type Random = rand::rngs::Xoshiro256PlusPlus;
