//! Cellbid's gRPC API: the code generated from `cellbid/v1/*.proto`, and conversions to and from the vocabulary.
//!
//! This crate is part of the insides of the `cellbid` binary. It has no stable Rust interface. The gRPC API is stable.

mod codec;
mod event;
mod floor;
mod frame;
mod job;
mod negotiation;
mod scalar;
mod status;
mod wire;

pub use frame::{Frame, Joiner};
pub use wire::{FieldError, Wire};

/// The messages, clients and servers of the package `cellbid.v1`.
#[allow(clippy::large_enum_variant)]
pub mod v1 {
    tonic::include_proto!("cellbid.v1");
}

/// The encoded descriptors of [`v1`], with their comments, for reflection.
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");

/// The most bytes that an order, or a message joined from fragments, may have.
pub const LARGEST_MESSAGE: usize = 64 << 20;
