//! Cellbid's search for one shop.
