//! What the leader keeps for one connection to a cell. It lets a cell's messages be lost, repeated and overtaken.

use std::collections::BTreeMap;
use std::time::Duration;

use common::protocol::{Ability, Report, ToCell};
use common::{CellId, JobId, NegotiationId, Now};

use crate::machine::Leader;

#[derive(Debug, Default)]
pub(crate) struct Line {
    /// The number of the latest word on the cell's schedule that has been taken up.
    heard: u64,
    /// Whether its first report has been compared with the order book.
    is_compared: bool,
    pub audit: Option<Audit>,
    abilities: Vec<Ability>,
}

impl Line {
    pub fn new(abilities: &[Ability]) -> Self {
        Self { abilities: abilities.to_vec(), ..Self::default() }
    }
}

/// A question to a cell, which is asked until it is answered.
#[derive(Debug)]
pub(crate) struct Audit {
    /// The jobs that the order book had in that cell, each with its award.
    pub jobs: BTreeMap<JobId, NegotiationId>,
    pub since: Option<u64>,
    pub ask_at: Duration,
}

impl Leader {
    pub(crate) fn has_ability(&self, cell: &CellId, ability: Ability) -> bool {
        self.lines.get(cell).is_some_and(|line| line.abilities.contains(&ability))
    }

    /// Whether a message with this number is newer than all that were taken up. Unnumbered ones always are.
    pub(crate) fn is_news(&mut self, cell: &CellId, number: u64) -> bool {
        let Some(line) = self.lines.get_mut(cell) else { return false };
        let is_news = number == 0 || number > line.heard;
        line.heard = line.heard.max(number);
        is_news
    }

    /// A cell reports again until it is told that it was heard. That is put off while its jobs are in question.
    pub(crate) fn take_report(&mut self, now: Now, cell: &CellId, report: Report) {
        if !self.is_news(cell, report.number) {
            return;
        }
        if !self.is_recovering()
            && self.lines.get_mut(cell).is_some_and(|line| !std::mem::replace(&mut line.is_compared, true))
        {
            self.compare(now, cell, &report.timings);
            self.swept_at = None;
        }
        if report.number > 0 && !self.is_in_question(cell) {
            self.send(cell, ToCell::Noted { report: report.number });
        }
        self.reported(now, cell, report);
    }

    /// Whether the order book is known to have all that this cell has to tell.
    pub(crate) fn is_in_line(&self, cell: &CellId) -> bool {
        let is_compared = self.lines.get(cell).is_some_and(|line| line.is_compared);
        is_compared && !self.is_in_question(cell) && !self.has_yet_to_commit(cell)
    }

    pub(crate) fn is_in_question(&self, cell: &CellId) -> bool {
        self.is_recovering() || self.lines.get(cell).is_some_and(|line| line.audit.is_some())
    }
}
