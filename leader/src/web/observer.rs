//! What the dashboard and the metrics need beyond the order book. It is kept in memory, and decides nothing.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use common::event::What;
use common::protocol::ToLeader;
use common::{CellId, Hours, Now};

use super::metrics::Counts;
use super::moved::Moved;
use super::rounds::Negotiations;
use crate::{Effects, Leader, Record};

/// The driver tells it what happens, and the pages read it. Clones share what is seen.
#[derive(Clone, Default)]
pub(crate) struct Observer(Arc<Mutex<Seen>>);

#[derive(Default)]
pub(super) struct Seen {
    /// Each cell's, with the number of the report that brought them.
    pub hours: HashMap<CellId, (u64, Vec<Hours>)>,
    pub moved: Moved,
    pub negotiations: Negotiations,
    pub counts: Counts,
    /// Tells this time in office from others, whose changes count from 0 too.
    began: i64,
    schedule_changes: u64,
    log_changes: u64,
}

impl Observer {
    /// The leader has been built from its store.
    pub fn loaded(&self, leader: &Leader) {
        let mut seen = self.seen();
        (seen.began, seen.moved) = (jiff::Timestamp::now().as_microsecond(), Moved::new(leader));
    }

    /// A cell that comes back may no longer share its schedule. If it does, it tells its hours again.
    pub fn joined(&self, cell: &CellId) {
        self.seen().hours.remove(cell);
    }

    pub fn heard(&self, cell: &CellId, message: &ToLeader) {
        if let ToLeader::Report(report) = message
            && !report.hours.is_empty()
        {
            let mut seen = self.seen();
            if seen.hours.get(cell).is_none_or(|&(number, _)| number <= report.number) {
                seen.hours.insert(cell.clone(), (report.number, report.hours.clone()));
                seen.schedule_changes += 1;
            }
        }
    }

    /// Takes note of effects that have been stored.
    pub fn stored(&self, now: Now, effects: &Effects) {
        let (Effects { records, events, rounds, .. }, mut seen) = (effects, self.seen());
        seen.counts.note(now, effects);
        seen.moved.note(now, effects);
        seen.negotiations.note(now, effects);
        let mut has_changed = records.iter().any(|record| matches!(record, Record::Job(_) | Record::Past(_)));
        for event in events {
            match &event.what {
                What::CellRetired { cell, .. } => drop(seen.hours.remove(cell)),
                What::CellJoined { .. } | What::CellLeft { .. } | What::CellDraining { .. } => {}
                _ => continue,
            }
            has_changed = true;
        }
        seen.schedule_changes += u64::from(has_changed);
        seen.log_changes += u64::from(!events.is_empty() || !rounds.is_empty());
    }

    pub(super) fn seen(&self) -> MutexGuard<'_, Seen> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Seen {
    /// Those of the schedule and of the log.
    pub fn versions(&self) -> [String; 2] {
        [self.schedule_changes, self.log_changes].map(|changes| format!("{}-{changes}", self.began))
    }
}
