//! Orders change after they are placed: a job is withdrawn, or gets a new due date or weight.

use common::event::What;
use common::order::Change;
use common::status::{Award, State};
use common::{JobError, JobId, NegotiationId, Now};

use crate::machine::Leader;
use crate::record::{JobRecord, Owed, Stage};

/// Why a job was not cancelled or changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ChangeError {
    #[error("there is no job \"{0}\"; `cellbid status` lists them")]
    Unknown(JobId),
    #[error("job \"{0}\" is {1}, so there is nothing left to cancel or change")]
    Over(JobId, State),
    #[error(transparent)]
    Invalid(JobError),
}

impl Leader {
    /// Cancels what has not started of a job and of the assemblies that it goes into, and names them.
    ///
    /// # Errors
    ///
    /// There is no such job, or it is done or rejected.
    pub fn cancel(&mut self, now: Now, job: &JobId) -> Result<Vec<JobId>, ChangeError> {
        let number = self.open_job(now, job, &[State::Done, State::Rejected])?.number;
        Ok(self.withdraw(now, None, number, Stage::Cancelled { reason: None }))
    }

    /// Ends a job as cancelled or rejected, and with it every assembly that it goes into, awarded or not.
    pub(crate) fn withdraw(&mut self, now: Now, cause: Option<&NegotiationId>, part: usize, end: Stage) -> Vec<JobId> {
        let (name, mut withdrawn) = (self.book[part].job.id.clone(), Vec::new());
        for number in self.book.with_assemblies(part) {
            let job = self.book[number].job.id.clone();
            if matches!(self.book[number].stage, Stage::Cancelled { .. } | Stage::Rejected { .. }) {
                continue;
            }
            self.take_from_its_cell(now, number);
            let stage = match &end {
                _ if number == part => end.clone(),
                Stage::Rejected { .. } => Stage::Rejected { reason: format!("its part {name} is rejected") },
                _ => Stage::Cancelled { reason: Some(format!("its part {name} is cancelled")) },
            };
            let what = match &stage {
                Stage::Rejected { reason } => What::Rejected { job: job.clone(), reason: reason.clone() },
                _ => What::Cancelled { job: job.clone() },
            };
            self.book.set_stage(number, stage).slip = None;
            self.tell(now, cause, what);
            withdrawn.push(job);
        }
        if withdrawn.iter().any(|job| self.is_at_stake(job)) {
            self.reopen(now, format!("{name} is withdrawn"));
        }
        withdrawn
    }

    pub(crate) fn take_from_its_cell(&mut self, now: Now, number: usize) {
        let JobRecord { job, stage, .. } = &self.book[number];
        if let Some(Award { cell, negotiation, .. }) = stage.award().cloned() {
            self.owe(now, Owed::Cancel { cell, job: job.id.clone(), award: Some(negotiation), withheld: false });
        }
    }

    /// Gives a job new terms. A new due date becomes its promise, unless an assembly needs it sooner. If the plan
    /// misses that date, the promise is at risk like any other.
    ///
    /// # Errors
    ///
    /// There is no such job, it is over, or the terms make no sense.
    pub fn change(&mut self, now: Now, id: &JobId, change: Change) -> Result<(), ChangeError> {
        let record = self.open_job(now, id, &[State::Done, State::Rejected, State::Cancelled])?;
        let (number, mut job) = (record.number, record.job.clone());
        change.apply_to(&mut job);
        if let Some(error) = job.errors().into_iter().next() {
            return Err(ChangeError::Invalid(error));
        } else if job == record.job {
            return Ok(());
        }
        let (is_part, what) = (
            !self.book.assemblies_of(number).is_empty(),
            What::Changed { job: id.clone(), due: job.due, weight: job.weight },
        );
        let record = self.book.change(number);
        let new_date = job.due.filter(|_| job.due != record.job.due);
        record.job = job;
        match (&mut record.stage, new_date) {
            (Stage::Decided(award) | Stage::Committed(award), Some(due)) => {
                award.promise = Some(award.promise.filter(|_| is_part).map_or(due, |hand_over| hand_over.min(due)));
            }
            (_, Some(_)) => record.slip = None,
            _ => {}
        }
        self.tell(now, None, what);
        if self.is_at_stake(id) {
            self.reopen(now, format!("{id} has changed"));
        }
        self.amend(now, number);
        Ok(())
    }

    fn open_job(&self, now: Now, job: &JobId, over: &[State]) -> Result<&JobRecord, ChangeError> {
        let record = self.book.find(job).ok_or_else(|| ChangeError::Unknown(job.clone()))?;
        match record.state(now.floor) {
            state if over.contains(&state) => Err(ChangeError::Over(job.clone(), state)),
            _ => Ok(record),
        }
    }
}
