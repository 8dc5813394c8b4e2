//! The answers that need jobs which have left the ledger, and are only in the store.

use std::collections::BTreeMap;

use common::protocol::{ToCell, ToLeader, serial};
use common::{JobId, LeaderId, NegotiationId, Now};

use crate::ledger::{Entry, Record, entry_key};
use crate::machine::Cell;

/// A cell's store, for reading.
pub trait Archive {
    type Error;

    /// # Errors
    ///
    /// The store cannot be read.
    fn record(&self, key: (&'static str, String)) -> Result<Option<Record>, Self::Error>;

    /// The past records that are `wanted`.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    fn search(&self, wanted: &dyn Fn(&Record) -> bool) -> Result<Vec<Record>, Self::Error>;
}

/// The latest record of each key, in memory.
impl Archive for BTreeMap<(&'static str, String), Record> {
    type Error = std::convert::Infallible;

    fn record(&self, key: (&'static str, String)) -> Result<Option<Record>, Self::Error> {
        Ok(self.get(&key).cloned())
    }

    fn search(&self, wanted: &dyn Fn(&Record) -> bool) -> Result<Vec<Record>, Self::Error> {
        Ok(self.values().filter(|record| record.is_past() && wanted(record)).cloned().collect())
    }
}

impl Cell {
    /// [`Cell::handle`], for a cell that has a store. That matters to an audit, and to a commit that comes again after
    /// its jobs have left the ledger: without them in the answer, the leader would have them made a second time.
    ///
    /// # Errors
    ///
    /// The store cannot be read. The message is as if lost.
    pub fn handle_with<A: Archive>(
        &mut self,
        now: Now,
        from: &LeaderId,
        message: ToCell,
        archive: &A,
    ) -> Result<(), A::Error> {
        match message {
            ToCell::Commit { negotiation, jobs } if !self.holds(from, &negotiation) => {
                let past = self.past_entries(from, &jobs, archive)?;
                self.confirm_commit(now, from, negotiation, &jobs, &past);
            }
            ToCell::Audit { jobs, since } => {
                let mut past = self.past_entries(from, &jobs, archive)?;
                if let Some(since) = since {
                    let is_recent = |entry: &Entry| entry.leader == *from && serial(entry.award.as_ref()) >= since;
                    let found = archive.search(&|record| matches!(record, Record::Past(entry) if is_recent(entry)))?;
                    past.retain(|entry| !is_recent(entry));
                    past.extend(found.into_iter().filter_map(Record::into_past));
                }
                self.give_inventory(from, &past);
            }
            message => self.handle(now, from, message),
        }
        Ok(())
    }

    /// What has left the ledger since the last effects were taken is not in the store yet.
    fn past_entries<A: Archive>(&self, leader: &LeaderId, jobs: &[JobId], archive: &A) -> Result<Vec<Entry>, A::Error> {
        let mut entries = Vec::new();
        for key in jobs.iter().filter(|job| self.ledger.get(leader, job).is_none()).map(|job| entry_key(leader, job)) {
            let unstored = self.effects.records.iter().rfind(|record| record.is_past() && record.key() == key).cloned();
            entries.extend(
                unstored.map_or_else(|| archive.record(key), |record| Ok(Some(record)))?.and_then(Record::into_past),
            );
        }
        Ok(entries)
    }

    pub(crate) fn confirm_commit(
        &mut self,
        now: Now,
        leader: &LeaderId,
        negotiation: NegotiationId,
        jobs: &[JobId],
        past: &[Entry],
    ) {
        self.mention(leader, jobs);
        let (number, mut timings) = (self.next_number(leader), self.timings(now, leader));
        timings.extend(past.iter().filter(|entry| !entry.cancelled).map(|entry| entry.timing(&self.settings)));
        self.effects.messages.push((leader.clone(), ToLeader::Committed { negotiation, number, timings }));
    }

    pub(crate) fn give_inventory(&mut self, leader: &LeaderId, past: &[Entry]) {
        let present = self.ledger.entries().iter().filter(|entry| entry.leader == *leader);
        let claims = present.chain(past).map(|entry| entry.claim(&self.settings)).collect();
        let inventory = ToLeader::Inventory { number: self.next_number(leader), claims };
        self.effects.messages.push((leader.clone(), inventory));
    }
}
