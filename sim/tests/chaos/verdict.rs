//! What must hold when a leader starts, and once the faults have ended and the network is at rest.

use std::convert::Infallible;

use common::event::What;
use common::status::{Award, JobStatus, State};
use common::{Job, JobId, PlannedJob, Time};
use leader::Name;

use crate::referee::{Breach, Entry, Verdict, require};
use crate::scenario::UNKNOWN_PROCESS;
use crate::world::World;

impl World {
    /// Every acknowledged job of an office, and every forgotten one that has been found again, as its leader has it.
    fn statuses(&mut self, office: usize) -> Result<Vec<(Job, JobStatus)>, Breach> {
        let process = self.in_office(office).expect("a leader is in office");
        let (now, records) = (self.now(self.processes[process].clock), &self.offices[office].records);
        let (leader, mut statuses) = (self.processes[process].machine.as_mut().unwrap(), Vec::new());
        for placed in self.referee.orders.iter().filter(|placed| placed.office == office) {
            let Ok(()) =
                leader.recall(&Name::all_in(&placed.order), |key| Ok::<_, Infallible>(records.get(&key).cloned()));
            for job in &placed.order.jobs {
                let status = leader.job(now, &job.id);
                if let Some(order) = &placed.acknowledged {
                    let is_there = status.as_ref().is_some_and(|status| status.order == *order);
                    require!(1, is_there, "{} of the acknowledged order {order} is lost", job.id);
                }
                statuses.extend(status.map(|status| (job.clone(), status)));
            }
        }
        Ok(statuses)
    }

    pub fn check_the_orders(&mut self, office: usize) -> Verdict {
        self.statuses(office).map(drop)
    }

    pub fn judge_the_end(&mut self) -> Verdict {
        let mut known = Vec::new();
        for office in 0..self.offices.len() {
            let statuses = self.statuses(office)?;
            for (job, status) in &statuses {
                known.push(job.id.clone());
                let outcome = self.judge(office, job, status)?;
                // A cell does not know a job's parts, so a leader that has the job only from its cell does not either.
                let knows_parts = !self.is_reconciled(office, &job.id, "was ordered after the backup");
                let parts = statuses.iter().filter(|(part, _)| knows_parts && job.after.contains(&part.id));
                parts.map(|(_, part)| part).try_for_each(|part| self.judge_the_hand_over(part, status))?;
                self.note(outcome, format_args!("{status:?}"));
            }
        }
        for ((job, site), _) in self.referee.entries.iter().filter(|(_, entry)| !entry.cancelled) {
            require!(1, known.contains(job), "cell{site} makes {job}, and its leader does not know of it");
        }
        for (site, records) in self.sites.iter().map(|site| &site.records).enumerate() {
            let is_holding = records.values().any(|record| matches!(record, cell::Record::Holding(Some(_))));
            require!(5, !is_holding, "cell{site} holds for ever");
        }
        Ok(())
    }

    fn judge(&self, office: usize, job: &Job, status: &JobStatus) -> Result<&'static str, Breach> {
        let (id, referee) = (&job.id, &self.referee);
        let entries = referee.entries.iter().filter(|((job, _), entry)| job == id && !entry.cancelled);
        let holders: Vec<_> = entries.map(|(_, entry)| &entry.planned).collect();
        // What a cell had finished a day before it was told to drop it is no longer in its ledger.
        let is_in_ledger = |planned: &&&PlannedJob| {
            let records = self.sites.iter().flat_map(|site| site.records.values());
            records.filter(|record| !record.is_past()).any(|record| record.planned() == Some(planned))
        };
        let unfinished: Vec<_> = holders.iter().filter(is_in_ledger).collect();
        require!(5, status.state != State::Pending, "{id} is pending for ever");
        let Some(award) = &status.award else {
            require!(2, unfinished.is_empty(), "{id} is {}, and {} still makes it", status.state, unfinished[0].cell);
            return self.judge_a_refusal(job, status);
        };
        // By the clock that its leader had then, a job that its cell had lost may have been done.
        let is_done = status.state == State::Done || self.is_reconciled(office, id, "is done");
        if is_done && referee.restored_cell.as_ref() == Some(&award.cell) {
            return Ok("jobs awarded");
        }
        require!(
            1,
            holders.iter().any(|planned| planned.cell == award.cell),
            "{id} is awarded, and {} lacks it",
            award.cell
        );
        require!(2, unfinished.iter().all(|planned| planned.cell == award.cell), "{id} stays in a second cell");
        if status.state == State::Done && referee.given_up.contains(&(office, award.cell.clone())) {
            return Ok("jobs awarded");
        }
        let planned = holders.iter().find(|planned| planned.cell == award.cell).unwrap();
        let (told, truth) = ((award.start, award.delivery), (planned.start(), planned.delivery));
        require!(4, told == truth, "the leader has {id} at {told:?}, and its cell at {truth:?}");

        let is_late = award.promise.is_some_and(|promise| promise < planned.delivery);
        let tells_of_it = |what: &What| matches!(what, What::Slipped { job, slip, .. } if job == id && slip.broken);
        let is_told = self.offices[office].log.iter().any(|event| tells_of_it(&event.what));
        require!(4, !is_late || is_told, "the promise for {id} is broken, and the log never says so");
        require!(4, status.slip.map(|slip| slip.broken) == is_late.then_some(true), "{id} ends with {:?}", status.slip);

        let Entry { job: terms, price, .. } = self.entry_of(id, award);
        require!(4, *price == award.price, "the leader has {id} for {}, and its cell for {price}", award.price);
        let (aim, promise) = (terms.due.unwrap_or(Time::LAST), award.promise.unwrap_or(Time::LAST));
        let is_guarded = aim <= promise || status.state == State::Done;
        require!(4, is_guarded, "{id} is promised for {promise:?}, and its cell may put it off until {aim:?}");
        Ok("jobs awarded")
    }

    /// An assembly that has yet to start has its part, and its cell will not start it before that arrives.
    fn judge_the_hand_over(&self, part: &JobStatus, assembly: &JobStatus) -> Verdict {
        let Some(award) = assembly.award.as_ref().filter(|_| assembly.state == State::Awarded) else { return Ok(()) };
        let (id, arrives) = (&assembly.id, part.award.as_ref().map(|award| award.delivery));
        require!(5, arrives.is_some(), "{id} is awarded, and its part is {}", part.state);
        require!(4, Some(award.start) >= arrives, "{id} is to start before its part arrives");
        let release = self.entry_of(id, award).job.release;
        require!(4, release >= arrives || part.state == State::Done, "its cell may start {id} before its part arrives");
        Ok(())
    }

    fn entry_of(&self, job: &JobId, award: &Award) -> &Entry {
        let site = self.sites.iter().position(|site| site.plant.id == award.cell).unwrap();
        &self.referee.entries[&(job.clone(), site)]
    }

    fn is_reconciled(&self, office: usize, id: &JobId, words: &str) -> bool {
        self.offices[office].log.iter().any(|event| match &event.what {
            What::Reconciled { job, finding, .. } => job == id && finding.contains(words),
            _ => false,
        })
    }

    /// A run must not pass by refusing everything.
    fn judge_a_refusal(&self, job: &Job, status: &JobStatus) -> Result<&'static str, Breach> {
        let (id, reason) = (&job.id, status.reason.as_deref().unwrap_or_default());
        let with_its_parts = || job.after.iter().chain([id]);
        if status.state == State::Cancelled {
            let is_asked = |job: &JobId| self.referee.withdrawn.contains(job);
            // A restored leader cannot tell a job that was taken from a retired cell from one that was cancelled.
            let is_reported = self.referee.has_retired && self.referee.has_backup && !reason.is_empty();
            require!(1, is_reported || with_its_parts().any(is_asked), "{id} is cancelled, and nobody asked for that");
            return Ok("jobs cancelled");
        }
        let is_impossible = job.operations.iter().any(|operation| operation.work.contains_key(UNKNOWN_PROCESS));
        let is_begun_before = self.referee.has_retired && reason.contains("already has");
        let has_cause = is_impossible
            || is_begun_before
            || ["its part", "draining", "has lost it"].iter().any(|words| reason.contains(words));
        require!(5, has_cause, "{id} could be made, and is rejected: {reason:?}");
        Ok("jobs rejected")
    }
}
