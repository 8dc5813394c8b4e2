//! Brings the order book and the cells into line, job by job, and tells of each difference.
//!
//! The book's word counts, but for awards from negotiations that the leader has forgotten. So no cell can take a job
//! from one that still has it.

use std::collections::BTreeMap;

use common::event::What;
use common::order::Order;
use common::protocol::{Claim, Fate, Timing, reaches, serial};
use common::status::{Award, Slip, State};
use common::{CellId, Job, JobId, NegotiationId, Now, Occasion};

use crate::audit::Inventory;
use crate::machine::Leader;
use crate::record::{Owed, Stage};

/// What the cells have said of one job.
#[derive(Default)]
struct Evidence {
    claims: Vec<(CellId, Claim)>,
    /// Its cell was asked about the very award that the book has.
    is_asked: bool,
}

impl Leader {
    /// Returns how many differences there were.
    pub(crate) fn reconcile(&mut self, now: Now, inventories: BTreeMap<CellId, Inventory>) -> usize {
        let mut by_job: BTreeMap<JobId, Evidence> = BTreeMap::new();
        for (cell, Inventory { asked, claims }) in inventories {
            for (job, negotiation) in asked {
                let award = self.book.find(&job).and_then(|record| record.stage.award());
                by_job.entry(job).or_default().is_asked |= award.is_some_and(|award| award.negotiation == negotiation);
            }
            for claim in claims.into_iter().filter(|claim| !self.is_being_dropped(&cell, claim)) {
                by_job.entry(claim.job.id.clone()).or_default().claims.push((cell.clone(), claim));
            }
        }
        let mut differences = 0;
        for (job, evidence) in by_job {
            let mut findings = Vec::new();
            if !self.book.is_past(&job) {
                findings.extend(self.correct_the_book(now, &job, &evidence));
            }
            findings.extend(evidence.claims.iter().filter_map(|(cell, claim)| self.correct_the_cell(now, cell, claim)));
            if !findings.is_empty() && self.is_at_stake(&job) {
                self.reopen(now, format!("{job} is not where it was thought to be"));
            }
            for (cell, finding) in findings {
                self.tell(now, None, What::Reconciled { job: job.clone(), cell, finding: finding.to_owned() });
                differences += 1;
            }
        }
        self.swept_at = None;
        self.look_for_work();
        differences
    }

    fn correct_the_book(&mut self, now: Now, job: &JobId, evidence: &Evidence) -> Option<(CellId, &'static str)> {
        let record = self.book.find(job);
        let (number, stage) = (record.map(|record| record.number), record.map(|record| record.stage.clone()));
        let (award, age) = (stage.as_ref().and_then(Stage::award), |claim: &Claim| serial(claim.timing.award.as_ref()));
        let booked = award.map(|award| serial(Some(&award.negotiation)));
        let is_open = !matches!(stage, Some(Stage::Cancelled { .. } | Stage::Rejected { .. }));
        // Dropping a job that a person has taken from a cell says nothing against making it elsewhere.
        let is_retired = record.and_then(|record| record.slip).is_some_and(|slip| slip.why == Occasion::Retirement);
        let is_forgotten = |(_, claim): &&(CellId, Claim)| {
            let is_later = self.audits.recovery.forgotten.contains(&age(claim)) && Some(age(claim)) > booked;
            is_open && is_later && (claim.fate.is_live() || !is_retired)
        };
        let own = evidence
            .claims
            .iter()
            .find(|(cell, _)| evidence.is_asked && award.is_some_and(|award| award.cell == *cell));
        let decisive = (own.filter(|(_, claim)| claim.fate == Fate::Kept))
            .or(evidence.claims.iter().filter(is_forgotten).max_by_key(|(_, claim)| age(claim)))
            .or(own.filter(|(_, claim)| claim.fate.is_live() || Some(age(claim)) == booked));

        match (decisive, number) {
            (Some((cell, claim)), _) if claim.fate.is_live() => {
                // A cell that turns up after the recovery is heard alone, so no claim of the other's will be corrected.
                let is_unclaimed = |award: &Award| evidence.claims.iter().all(|(cell, _)| *cell != award.cell);
                if let Some(number) = number.filter(|_| award.is_some_and(is_unclaimed)) {
                    self.take_from_its_cell(now, number);
                }
                self.take_up(now, cell, claim)
            }
            (Some((cell, Claim { fate: Fate::Cancelled, .. })), Some(number)) => {
                let reason = Some(format!(
                    "it was withdrawn from {cell} after the backup was made; order it again if it is wanted"
                ));
                self.withdraw(now, None, number, Stage::Cancelled { reason });
                Some((cell.clone(), "was withdrawn after the backup was made, and is cancelled"))
            }
            (Some((cell, _)), Some(number)) if award.is_some() => {
                self.publish_again(number, Occasion::Outage);
                Some((cell.clone(), "was given up for a move that no cell has taken over, and is published again"))
            }
            (None, Some(number)) if evidence.is_asked => self.lose(now, number),
            _ => None,
        }
    }

    /// Enters a cell's commitment in the book.
    fn take_up(&mut self, now: Now, cell: &CellId, claim: &Claim) -> Option<(CellId, &'static str)> {
        let Claim { job, price, timing, .. } = claim.clone();
        let booked = self.book.find(&job.id).map(|record| record.stage.award().cloned());
        let negotiation = timing.award.clone().or_else(|| Some(booked.clone()??.negotiation))?;
        let finding = match &booked {
            Some(Some(award)) if (&award.cell, &award.negotiation) == (cell, &negotiation) => {
                self.retimed(now, cell, None, Occasion::Outage, vec![timing]);
                return None;
            }
            Some(Some(_)) => "is held there under another award than the book had, which is corrected",
            Some(None) => "was awarded after the backup was made, and stays there",
            None => {
                let jobs = vec![Job { after: Vec::new(), ..job.clone() }];
                self.book.take(Order { jobs, ..Order::default() }, usize::MAX).ok()?;
                "was ordered after the backup was made, and is entered as an order of its own"
            }
        };
        let promise = booked.flatten().and_then(|award| award.promise).or(job.due.map(|due| due.max(timing.delivery)));
        let (start, delivery, operations) = (timing.start, timing.delivery, timing.operations);
        let award = Award { negotiation, cell: cell.clone(), price, start, delivery, promise, operations };
        let number = self.book.find(&job.id)?.number;
        let record = self.book.set_stage(number, Stage::Committed(award.clone()));
        (record.reached, record.explanation) = (timing.reached, None);
        self.forgive(|owed| owed.amends(&job.id));
        self.follow_promise(now, number, &award, Occasion::Outage, false);
        self.move_assemblies(now, number);
        Some((cell.clone(), finding))
    }

    /// The job's cell has been set back to before its award. Only the floor knows what it has made of it since.
    fn lose(&mut self, now: Now, number: usize) -> Option<(CellId, &'static str)> {
        let cell = self.book[number].award()?.cell.clone();
        match self.book[number].state(now.floor) {
            State::Awarded => {
                self.publish_again(number, Occasion::Outage);
                Some((cell, "is unknown there, and is published again"))
            }
            State::Running => {
                let reason =
                    format!("{cell} has lost it, and it had started by the plan; see what is made, and order the rest");
                self.withdraw(now, None, number, Stage::Rejected { reason });
                Some((cell, "is unknown there and may be partly made, so it is rejected; check the floor"))
            }
            State::Done => Some((cell, "is unknown there, and is done only by the plan; check the floor")),
            _ => None,
        }
    }

    /// Has a cell drop a job that the book has elsewhere, or nowhere.
    fn correct_the_cell(&mut self, now: Now, cell: &CellId, claim: &Claim) -> Option<(CellId, &'static str)> {
        let Claim { job, timing, fate, .. } = claim;
        let award = self.book.find(&job.id)?.stage.award();
        if !fate.is_live() {
            return None;
        } else if award.is_some_and(|award| award.cell == *cell) {
            return self.correct_the_terms(now, cell, timing);
        }
        let withheld = *fate == Fate::Withheld;
        self.owe(now, Owed::Cancel { cell: cell.clone(), job: job.id.clone(), award: timing.award.clone(), withheld });
        // A move under way is no difference. Its commit alone would not do: the cell may hold for an earlier try.
        if withheld && self.has_yet_to_commit(cell) {
            return None;
        }
        let finding = match *fate == Fate::Kept && timing.start < now.floor {
            true => "is not that cell's, and has started there by its plan; the rest is dropped, so check the floor",
            false => "is not that cell's, and is dropped there before its start",
        };
        Some((cell.clone(), finding))
    }

    fn correct_the_terms(&mut self, now: Now, cell: &CellId, timing: &Timing) -> Option<(CellId, &'static str)> {
        let number = self.book.find(&timing.job).filter(|_| self.has_looser_terms(now, cell, timing))?.number;
        self.amend(now, number);
        let finding = "has other dates there, and is given the book's; if a new date is lost, give it again";
        // A hand-over stands in the book before its cell has committed to it, which is no difference.
        (!self.has_yet_to_commit(cell)).then(|| (cell.clone(), finding))
    }

    fn is_being_dropped(&self, cell: &CellId, claim: &Claim) -> bool {
        let reaches_it = |award: Option<&NegotiationId>| reaches(award, claim.timing.award.as_ref());
        self.outbox.iter().any(|owed| owed.cancels(cell, &claim.job.id, reaches_it))
    }

    /// Takes a job's award away. Its promise is at risk until it has another.
    pub(crate) fn publish_again(&mut self, number: usize, why: Occasion) {
        let promise = self.book[number].stage.award().and_then(|award| award.promise);
        self.book.set_stage(number, Stage::Waiting).slip = promise.map(|promise| Slip { promise, why, broken: false });
    }
}
