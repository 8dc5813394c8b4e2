//! Cellbid's gRPC API.
