//! Offers awarded jobs that have not started to the other cells: to mend a promise, drain a cell or save money.
//!
//! Staying where they are is one more offer in that negotiation, so it can only end in a plan that is better.

use common::event::What;
use common::protocol::Item;
use common::status::{Answer, Award, Rival, State};
use common::{Decimal, Job, Money, Now, Objective, Policy, Time};

use crate::batch::Batch;
use crate::machine::Leader;
use crate::negotiation::{Incumbent, Win};
use crate::record::JobRecord;

/// The most jobs that are offered at once: those in most need, then the dearest for what they are.
const MOST_JOBS: usize = 200;
/// How often it is tried for a promise that is at risk, if cells drop out or refuse.
const TRIES: u8 = 3;
/// A job in a draining cell moves for up to so many times its price.
const DRAINING_MARKUP: i64 = 20;

/// Whether jobs are to be offered again.
#[derive(Debug, Default)]
pub(crate) struct Moves {
    /// How many more negotiations may be tried, and how many of those the one under way would leave if it failed.
    tries: u8,
    retries: u8,
    urgent: bool,
}

impl Moves {
    pub fn want(&mut self, tries: u8) {
        self.tries = self.tries.max(tries);
    }

    /// Ahead of routine orders.
    pub fn want_urgently(&mut self) {
        (self.tries, self.urgent) = (TRIES, true);
    }

    pub fn is_urgent(&self) -> bool {
        self.urgent && self.tries > 0
    }

    /// Another kind of negotiation begins.
    pub fn rest(&mut self) {
        self.retries = 0;
    }

    pub fn retry(&mut self) {
        let retries = std::mem::take(&mut self.retries);
        self.want(retries);
        self.urgent |= retries > 0;
    }

    fn take_turn(&mut self) -> bool {
        let tries = std::mem::take(&mut self.tries);
        (self.retries, self.urgent) = (tries.saturating_sub(1), false);
        tries > 0
    }
}

impl Leader {
    /// The jobs to offer again, if that is wanted. Cells get to mend their own schedules first.
    pub(crate) fn next_moves(&mut self, now: Now) -> Option<Batch> {
        if !self.replanning.is_empty() || !self.moves.take_turn() || self.bidders().count() < 2 {
            return None;
        }
        let not_before = self.not_before(now, self.settings.time_limit);
        let mut candidates: Vec<(&JobRecord, &Award)> =
            self.book.jobs().filter_map(|job| Some((job, job.award()?))).collect();
        candidates.retain(|&(job, award)| {
            let may_move = self.settings.policy != Policy::RightShift || self.draining.contains(&award.cell);
            let is_unstarted = award.start >= not_before && job.state(now.floor) == State::Awarded;
            may_move && is_unstarted && self.is_bidder(&award.cell) && !self.is_owed_about(&job.job.id)
        });
        candidates.sort_by_key(|&(job, award)| {
            let above_cheapest = award.price - job.explanation.as_ref().map_or(Money::ZERO, |why| why.cheapest);
            std::cmp::Reverse((job.slip.is_some(), self.draining.contains(&award.cell), above_cheapest))
        });
        candidates.truncate(MOST_JOBS);

        let (jobs, incumbents): (Vec<Job>, Vec<Incumbent>) =
            (0..).zip(candidates).map(|(place, (job, award))| self.as_it_stands(now, place, job, award)).unzip();
        let has_windows = jobs.iter().any(|job| job.earliest.is_some());
        (!jobs.is_empty()).then_some(Batch {
            objective: if has_windows { Objective::EarlinessTardiness } else { Objective::Cost },
            displace: false,
            time_limit: self.settings.time_limit,
            improve: self.settings.improve,
            jobs,
            incumbents,
        })
    }

    /// A job on the terms that it was promised, and the offer that another cell has to beat.
    fn as_it_stands(&self, now: Now, place: u32, record: &JobRecord, award: &Award) -> (Job, Incumbent) {
        let objective = self.book.order_of(record).objective.unwrap_or(self.settings.objective);
        let job = Job {
            release: self.release_of(now, &record.job),
            earliest: record.job.earliest.filter(|_| objective.punishes_earliness()),
            due: record.target(),
            after: Vec::new(),
            ..record.job.clone()
        };
        let price = match self.settings.policy {
            _ if self.draining.contains(&award.cell) => {
                (award.price + Money::CENT).times(Decimal::from_millionths(DRAINING_MARKUP * Decimal::ONE.millionths()))
            }
            Policy::Complete => award.price,
            _ => award.price - award.price.times(self.settings.worth_moving),
        };
        let item = Item {
            job: place,
            price: job.max_price.map_or(price, |cap| price.min(cap)),
            start: job.release.map_or(award.start, |release| release.max(award.start)),
            delivery: award.delivery,
        };
        let deliver_by = record.target().map_or(Time::LAST, |target| target.max(award.delivery));
        (job, Incumbent { cell: award.cell.clone(), item, deliver_by })
    }

    /// Tells of a job that leaves the cell that had it, and keeps what that cell offered among its rivals.
    pub(crate) fn transfer(&mut self, now: Now, old: &Award, win: &mut Win) {
        let (from, saved) = (old.cell.clone(), old.price - win.award.price);
        let was_late = self.book.find(&win.job).and_then(JobRecord::target).is_some_and(|target| target < old.delivery);
        let reason = match () {
            () if was_late && win.award.delivery < old.delivery => "which delivers it sooner".to_owned(),
            () if self.draining.contains(&from) => format!("as {from} is draining"),
            () if saved > Money::ZERO => format!("which saves {saved}"),
            () => "which suits its window better".to_owned(),
        };
        // A draining cell may have more jobs than are offered at once.
        self.moves.want(self.draining.contains(&from).into());
        let stayed = Rival { cell: from.clone(), answer: Answer::Offered { price: old.price, delivery: old.delivery } };
        win.explanation.rivals.insert(0, stayed);
        let what = What::Transferred { job: win.job.clone(), from, to: win.award.cell.clone(), reason };
        self.tell(now, Some(&win.award.negotiation), what);
    }
}
