//! `solve`, seen from outside. Every plan here passes the checker.

mod budget;
mod optima;
mod published;
mod rules;
mod shops;
