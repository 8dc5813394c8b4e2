//! The files that Cellbid reads and writes.
