//! Cellbid's leader: orders, negotiation and awards.
