//! Cellbid's cell: bidding and commitments.
