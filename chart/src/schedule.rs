//! What is to be charted: cells and jobs, whether they come from a leader's book or from a plan.

use common::status::State;
use common::{CellId, Hours, JobId, Length, Money, OrderId, PlannedJob, Time};
use serde::Serialize;

/// A cell, with as much as it shows of its machines.
#[derive(Clone, Debug)]
pub struct Cell {
    pub id: CellId,
    /// A few words beside its name.
    pub note: String,
    /// A machine that has work gets a row even if it is not listed here.
    pub hours: Vec<Hours>,
}

/// How a job is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Standing {
    Waiting,
    OnTime,
    AtRisk,
    Late,
    Delivered,
    Cancelled,
    Rejected,
}

/// A job, placed or not.
#[derive(Clone, Debug)]
pub struct Job {
    pub id: JobId,
    pub standing: Standing,
    pub urgent: bool,
    pub due: Option<Time>,
    /// Those that it has in a leader's book.
    pub state: Option<State>,
    pub order: Option<OrderId>,
    pub promise: Option<Time>,
    pub price: Option<Money>,
    /// With no operations, only its start and delivery are known, and it is drawn as one bar.
    pub planned: Option<(Time, PlannedJob)>,
    /// The same before the last replanning, if that moved it.
    pub before: Option<(Time, PlannedJob)>,
    /// What each operation is called.
    pub steps: Vec<String>,
    /// Sentences about it.
    pub remarks: Vec<String>,
}

impl Job {
    /// A job with no place yet, and nothing known of it but what was ordered.
    pub fn new(job: &common::Job, standing: Standing) -> Self {
        Self {
            id: job.id.clone(),
            standing,
            urgent: job.urgent,
            due: job.due,
            state: None,
            order: None,
            promise: None,
            price: None,
            planned: None,
            before: None,
            steps: job.operations.iter().map(common::Operation::label).collect(),
            remarks: Vec::new(),
        }
    }

    pub(crate) fn lateness(&self) -> Length {
        self.planned.as_ref().zip(self.due).map_or(Length::ZERO, |((_, planned), due)| planned.delivery.past(due))
    }

    /// What its bars say. The signs tell its standing to those who cannot tell the colours apart.
    pub(crate) fn label(&self) -> String {
        let standing = match self.standing {
            Standing::Late => "! ",
            Standing::AtRisk => "? ",
            _ => "",
        };
        format!("{standing}{}{}", if self.urgent { "» " } else { "" }, self.id.as_str())
    }
}
