//! A Cellbid leader and its cells on a simulated clock and network.
