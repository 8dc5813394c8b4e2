//! `solve`, seen from outside. Every plan here passes the checker.

mod budget;
mod optima;
mod rules;
mod shops;
