//! What the last replanning moved.
//!
//! A replanning is all that follows from one cause: after a breakdown, the shift to the right, the cell's search, and
//! the jobs that then go to other cells. It stays on show until a later cause has moved something.

use std::collections::HashMap;

use common::event::What;
use common::status::Award;
use common::{JobId, Now, Occasion, Time};

use crate::record::Stage;
use crate::{Effects, Leader, Record};

#[derive(Default)]
pub(super) struct Moved {
    /// Each job's award as it was last stored.
    awards: HashMap<JobId, Award>,
    /// Something has happened that has moved nothing yet.
    pending: Option<String>,
    /// When the replanning on show began, and a clause to follow "as".
    pub cause: Option<(Time, String)>,
    pub before: HashMap<JobId, Award>,
}

impl Moved {
    pub fn new(leader: &Leader) -> Self {
        let awards = leader.book.jobs().filter_map(|job| Some((job.job.id.clone(), job.award()?.clone())));
        Self { awards: awards.collect(), ..Self::default() }
    }

    pub fn note(&mut self, now: Now, Effects { records, events, .. }: &Effects) {
        for (what, cause) in events.iter().filter_map(|event| Some((&event.what, cause_of(&event.what)?))) {
            // A cell's search goes on from its shift for the same occasion.
            let is_search = matches!(what, What::Revised { revision, .. } if revision.complete && revision.occasion != Occasion::Period);
            if !(is_search && self.cause.as_ref().is_some_and(|(_, shown)| *shown == cause)) {
                self.pending = Some(cause);
            }
        }
        for record in records {
            match record {
                Record::Job(job) => match &job.stage {
                    Stage::Committed(award) => self.placed(now, &job.job.id, award),
                    Stage::Waiting | Stage::Decided(_) => {}
                    Stage::Cancelled { .. } | Stage::Rejected { .. } => self.forget(&job.job.id),
                },
                Record::PastJob { id, .. } => self.forget(id),
                _ => {}
            }
        }
    }

    fn placed(&mut self, now: Now, job: &JobId, award: &Award) {
        let old = self.awards.insert(job.clone(), award.clone());
        let Some(old) = old.filter(|old| !is_in_place(old, award)) else { return };
        if self.pending.is_some() || self.cause.is_none() {
            self.cause = Some((now.floor, self.pending.take().unwrap_or_else(|| Occasion::Outage.to_string())));
            self.before.clear();
        }
        if is_in_place(self.before.entry(job.clone()).or_insert(old), award) {
            self.before.remove(job);
        }
    }

    fn forget(&mut self, job: &JobId) {
        self.awards.remove(job);
        self.before.remove(job);
    }
}

fn is_in_place(old: &Award, new: &Award) -> bool {
    // A cell that begins or ceases to share its schedule has moved nothing by that.
    let mut operations = old.operations.iter().zip(&new.operations);
    (&old.cell, old.start, old.delivery) == (&new.cell, new.start, new.delivery)
        && operations.all(|(old, new)| (&old.machine, old.span()) == (&new.machine, new.span()))
}

fn cause_of(what: &What) -> Option<String> {
    Some(match what {
        What::Revised { revision, .. } if revision.occasion == Occasion::PartMoved => return None,
        What::Revised { cell, revision } => format!("{} in {cell}", revision.occasion),
        What::OrderReceived { order, .. } => format!("order {order} came in"),
        What::Cancelled { job } => format!("{job} was cancelled"),
        What::Changed { job, .. } => format!("{job} was changed"),
        What::CellJoined { cell } => format!("{cell} connected"),
        What::CellDraining { cell, draining } => {
            format!("{cell} {}", if *draining { "drains" } else { "takes work again" })
        }
        What::CellRetired { cell, .. } => format!("{cell} has left"),
        _ => return None,
    })
}
