//! Orders, as customers place them.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Decimal, Job, Length, Objective, Time};

/// Jobs that are submitted together.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Order {
    /// Its own jobs, and those that the catalogue made of its lines.
    pub jobs: Vec<Job>,
    pub key: Option<Key>,
    /// In place of the leader's own.
    pub objective: Option<Objective>,
    /// The longest that its negotiation may take, in place of the leader's own limit.
    pub decide_within: Option<Duration>,
    /// Whether its urgent jobs may break this leader's earlier promises to be on time.
    pub displace: bool,
}

/// What makes a submission safe to repeat.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Key {
    pub name: String,
    /// A digest of what was submitted. The same name with another digest is refused.
    pub digest: String,
}

/// New terms for a job that has been ordered. What is not given stays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Change {
    pub due: Option<Time>,
    pub weight: Option<Decimal>,
}

impl Change {
    pub fn apply_to(&self, job: &mut Job) {
        (job.due, job.weight) = (self.due.or(job.due), self.weight.unwrap_or(job.weight));
    }
}

/// A quantity of a product from the catalogue.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Line {
    /// The ids of its jobs begin with this.
    pub id: String,
    pub product: String,
    pub quantity: Decimal,
    pub release: Option<Time>,
    pub earliest: Option<Time>,
    pub due: Option<Time>,
    pub weight: Decimal,
    pub urgent: bool,
}

/// How lines become lots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lotting {
    /// Join small lines of one product whose due dates lie within this of each other.
    pub join_within: Option<Length>,
}
