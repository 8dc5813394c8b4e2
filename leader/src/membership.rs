//! Cells come and go: they connect, drop out of reach, drain and leave, or are retired by a person.

use std::time::Duration;

use common::event::What;
use common::protocol::Ability;
use common::status::{CellStatus, State};
use common::{CellId, JobId, Now, Occasion};

use crate::line::Line;
use crate::machine::Leader;
use crate::record::{JobRecord, Owed, Record};

/// How long a leader that has just started waits for the cells that it knows, before it negotiates without them.
const MUSTER: Duration = Duration::from_secs(3);
/// When a cell joins while jobs wait, others may be about to.
const GATHER: Duration = Duration::from_millis(300);

/// Why a cell was not retired.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RetireError {
    #[error("there is no cell \"{0}\"; `cellbid status` lists them")]
    Unknown(CellId),
    #[error("cell \"{0}\" is connected, and is making its jobs; have it drain with `cellbid floor drain`")]
    Connected(CellId),
}

impl Leader {
    /// [`Self::connected_with`], for a cell that names no abilities.
    pub fn connected(&mut self, now: Now, cell: CellId) {
        self.connected_with(now, cell, &[]);
    }

    /// A cell has greeted the leader. Its `abilities` hold for this connection only, so they are not stored.
    pub fn connected_with(&mut self, now: Now, cell: CellId, abilities: &[Ability]) {
        // A new stream starts with no memory of the bidding on the old one.
        self.disconnected(now, &cell);
        let muster_until = *self.muster_until.get_or_insert(now.uptime + MUSTER);
        if self.known.insert(cell.clone()) {
            self.effects.records.push(Record::Cells(self.known.clone()));
        }
        self.lines.insert(cell.clone(), Line::new(abilities));
        let gathering = !now.stands_still() && self.book.waiting().next().is_some();
        self.quiet_until = match self.lines.len() < self.known.len() && now.uptime < muster_until {
            true => muster_until,
            false => now.uptime + if gathering { GATHER } else { Duration::ZERO },
        };
        self.deferred.values_mut().for_each(|deferral| deferral.retry_at = now.uptime);
        self.swept_at = None;
        self.resend(now, Some(&cell));
        self.tell(now, None, What::CellJoined { cell: cell.clone() });
        self.audit_newcomer(now, &cell);
        self.moves.want(self.book.jobs().any(|job| job.award().is_some()).into());
        self.look_for_work();
    }

    /// The cell keeps its jobs, and its open offers lapse. If it has drained, it has left for good.
    pub fn disconnected(&mut self, now: Now, cell: &CellId) {
        if self.lines.remove(cell).is_none() {
            return;
        }
        self.replanning.remove(cell);
        if self.draining.contains(cell) && self.unfinished_in(now, cell).is_empty() && !self.is_recovering() {
            self.forget(now, cell, 0);
        } else {
            self.tell(now, None, What::CellLeft { cell: cell.clone() });
        }
        self.lose_bidder(now, cell, "is out of reach");
        self.look_for_work();
    }

    /// Gives up on a cell that is out of reach, and publishes its unfinished jobs again, started or not. Only a person
    /// can know that it is not still making them. Should it come back, it is told to drop them.
    ///
    /// # Errors
    ///
    /// There is no such cell, or it is connected.
    pub fn retire(&mut self, now: Now, cell: &CellId) -> Result<Vec<JobId>, RetireError> {
        if !self.known.contains(cell) {
            return Err(RetireError::Unknown(cell.clone()));
        } else if self.lines.contains_key(cell) {
            return Err(RetireError::Connected(cell.clone()));
        }
        let mut jobs = Vec::new();
        for number in self.unfinished_in(now, cell) {
            self.take_from_its_cell(now, number);
            self.publish_again(number, Occasion::Retirement);
            jobs.push(self.book[number].job.id.clone());
        }
        self.forgive(|owed| matches!(owed, Owed::Amend { cell: to, .. } if to == cell));
        self.forget(now, cell, jobs.len());
        self.go_on_auditing(now);
        self.look_for_work();
        Ok(jobs)
    }

    pub fn cells(&self) -> Vec<CellStatus> {
        let status = |cell: &CellId| CellStatus {
            id: cell.clone(),
            connected: self.lines.contains_key(cell),
            draining: self.draining.contains(cell),
        };
        self.known.iter().map(status).collect()
    }

    pub(crate) fn connected_cells(&self) -> Vec<CellId> {
        self.lines.keys().cloned().collect()
    }

    pub(crate) fn set_draining(&mut self, now: Now, cell: &CellId, draining: bool) {
        if if draining { self.draining.insert(cell.clone()) } else { self.draining.remove(cell) } {
            self.tell(now, None, What::CellDraining { cell: cell.clone(), draining });
            self.moves.want_urgently();
        }
    }

    fn unfinished_in(&self, now: Now, cell: &CellId) -> Vec<usize> {
        let is_there = |job: &&JobRecord| job.stage.award().is_some_and(|award| award.cell == *cell);
        let unfinished = self.book.jobs().filter(is_there).filter(|job| job.state(now.floor) != State::Done);
        unfinished.map(|job| job.number).collect()
    }

    fn forget(&mut self, now: Now, cell: &CellId, jobs: usize) {
        self.known.remove(cell);
        self.draining.remove(cell);
        self.effects.records.push(Record::Cells(self.known.clone()));
        self.tell(now, None, What::CellRetired { cell: cell.clone(), jobs });
    }
}
