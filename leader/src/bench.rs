//! A cell that keeps winning and then fails to hold sits out for a while, or it would hold up every order. Its disk
//! may be full, or it may be holding for another leader that is away.

use std::collections::BTreeMap;
use std::time::Duration;

use common::event::What;
use common::{CellId, Now};

use crate::machine::{Activity, Leader};

/// Two leaders' holds cross now and then, and a cell's schedule may change under an offer.
const FAILURES_IN_A_ROW: u32 = 5;
const SITS_OUT: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub(crate) struct Bench {
    failures: BTreeMap<CellId, u32>,
    until: BTreeMap<CellId, Duration>,
}

impl Bench {
    pub fn has(&self, cell: &CellId) -> bool {
        self.until.contains_key(cell)
    }

    pub fn next_return(&self) -> Option<Duration> {
        self.until.values().min().copied()
    }

    pub fn let_return(&mut self, now: Now) {
        self.until.retain(|_, until| now.uptime < *until);
    }

    /// It has held.
    pub fn clear(&mut self, cell: &CellId) {
        self.failures.remove(cell);
    }
}

impl Leader {
    /// Whether a cell is called to bid.
    pub(crate) fn is_bidder(&self, cell: &CellId) -> bool {
        self.lines.contains_key(cell) && !self.bench.has(cell)
    }

    pub(crate) fn bidders(&self) -> impl Iterator<Item = &CellId> {
        self.lines.keys().filter(|cell| !self.bench.has(cell))
    }

    /// Counts a failure for the `culprit`, or for every cell whose hold is still awaited.
    pub(crate) fn note_failed_hold(&mut self, now: Now, culprit: Option<&CellId>) {
        let Activity::Holding(holding) = &self.activity else { return };
        let failed = holding.awaited.iter().filter(|&cell| culprit.is_none_or(|culprit| culprit == cell));
        for cell in failed.cloned().collect::<Vec<_>>() {
            let failures = self.bench.failures.entry(cell.clone()).or_default();
            *failures += 1;
            let failures = *failures;
            if failures >= FAILURES_IN_A_ROW && self.bidders().any(|other| *other != cell) {
                self.bench.until.insert(cell.clone(), now.uptime + SITS_OUT);
                let fault = format!("has failed to hold {failures} times in a row, and sits out for {SITS_OUT:?}");
                self.tell(now, None, What::Distrusted { cell, fault });
            }
        }
    }
}
