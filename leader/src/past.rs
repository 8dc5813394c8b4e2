//! Finished orders leave the order book, so that neither planning nor a restart grows with the years. They stay in
//! the store, and whatever needs one has it recalled first.

use std::ops::Range;

use common::order::Order;
use common::protocol::{Report, ToLeader};
use common::status::State;
use common::{JobId, Length, Now, OrderId};

use crate::book::order_number;
use crate::machine::Leader;
use crate::record::{JobRecord, Record, RecordKey};

/// A finished order stays in the book for so long, and the book is looked through so often.
const REMEMBERED: Length = Length::DAY;
const SWEEP_EVERY: Length = Length::HOUR;

/// Something that may belong to a past order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Name {
    Job(JobId),
    Order(OrderId),
    Key(String),
    /// Places in the list of all jobs.
    Jobs(Range<usize>),
}

impl Name {
    /// All that an order could repeat or build on.
    pub fn all_in(order: &Order) -> Vec<Self> {
        let jobs = order.jobs.iter().flat_map(|job| job.after.iter().chain([&job.id])).cloned().map(Self::Job);
        jobs.chain(order.key.iter().map(|key| Self::Key(key.name.clone()))).collect()
    }

    /// The jobs that a cell reports on.
    pub fn all_reported(message: &ToLeader) -> Vec<Self> {
        match message {
            ToLeader::Report(Report { timings, .. }) | ToLeader::Committed { timings, .. } => {
                timings.iter().map(|timing| Self::Job(timing.job.clone())).collect()
            }
            ToLeader::Inventory { claims, .. } => claims.iter().map(|claim| Self::Job(claim.job.id.clone())).collect(),
            _ => Vec::new(),
        }
    }
}

impl Leader {
    /// Brings back the past orders that have these names, until the next call. The store must hold all the effects
    /// that have been taken.
    ///
    /// # Errors
    ///
    /// Those of `read`, which gives the stored record of a key.
    pub fn recall<E>(
        &mut self,
        names: &[Name],
        read: impl Fn(RecordKey) -> Result<Option<Record>, E>,
    ) -> Result<(), E> {
        self.book.drop_recalled();
        for name in names {
            let keys: Vec<RecordKey> = match name {
                Name::Job(id) if self.book.find(id).is_none() => vec![("job-id", id.as_str().to_owned())],
                Name::Key(key) if !self.book.has_key(key) => vec![("order-key", key.clone())],
                Name::Order(id) => order_number(id).map(|number| ("order", number.to_string())).into_iter().collect(),
                Name::Jobs(numbers) => self.book.absent(numbers.clone()).map(|job| ("job", job.to_string())).collect(),
                Name::Job(_) | Name::Key(_) => Vec::new(),
            };
            for key in keys {
                if let Some(order) = read(key)?.and_then(|record| record.order_number()) {
                    self.recall_order(order, &read)?;
                }
            }
        }
        Ok(())
    }

    fn recall_order<E>(
        &mut self,
        number: usize,
        read: impl Fn(RecordKey) -> Result<Option<Record>, E>,
    ) -> Result<(), E> {
        if self.book.has_order(number) {
            return Ok(());
        }
        let Some(Record::Order(order)) = read(("order", number.to_string()))?.map(Record::unwrapped) else {
            return Ok(());
        };
        let mut jobs = Vec::with_capacity(order.jobs.len());
        for job in order.jobs.clone() {
            if let Some(Record::Job(job)) = read(("job", job.to_string()))?.map(Record::unwrapped) {
                jobs.push(*job);
            }
        }
        self.book.recall(order, jobs);
        Ok(())
    }

    /// Marks the orders that have been over for long. They leave the book with the next effects.
    pub(crate) fn sweep(&mut self, now: Now) {
        if !self.is_recovering() && self.swept_at.is_none_or(|at| at + SWEEP_EVERY <= now.floor) {
            // A cell that is about to confirm a commit is passed over, and is not left for an hour on that account.
            self.swept_at = Some(now.floor).filter(|_| !self.lines.keys().any(|cell| self.has_yet_to_commit(cell)));
            let is_over = |job: &JobRecord| {
                let is_over =
                    matches!(job.state(now.floor - REMEMBERED), State::Done | State::Cancelled | State::Rejected);
                // A cell that is out of reach may yet tell that the job was not done in time.
                let is_heard =
                    job.award().is_none_or(|award| self.is_in_line(&award.cell) || !self.known.contains(&award.cell));
                let is_at_risk = job.slip.is_some_and(|slip| !slip.broken);
                is_over && is_heard && !is_at_risk && !self.is_owed_about(&job.job.id)
            };
            self.book.archive(self.book.orders_where_all(is_over));
        }
    }
}
