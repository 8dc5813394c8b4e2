//! What Cellbid's leader and cell services share.
