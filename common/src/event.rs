//! The coordination log: what a leader tells those who watch it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::name::Printable;
use crate::status::{Move, Slip};
use crate::{CellId, Decimal, JobId, Length, Money, NegotiationId, OrderId, Revision, Time};

/// One entry of the log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    /// Counts up from 1, across restarts.
    pub sequence: u64,
    pub at: Time,
    pub negotiation: Option<NegotiationId>,
    pub what: What,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum What {
    CellJoined {
        cell: CellId,
    },
    CellLeft {
        cell: CellId,
    },
    /// It takes no new work, or does again.
    CellDraining {
        cell: CellId,
        draining: bool,
    },
    /// It has drained and left, or a person has retired it. Its unfinished jobs are published again.
    CellRetired {
        cell: CellId,
        jobs: usize,
    },
    OrderReceived {
        order: OrderId,
        jobs: usize,
        urgent: bool,
    },
    Published {
        jobs: usize,
        cells: Vec<CellId>,
    },
    Round(Round),
    DatesMet {
        round: u32,
        cost: Money,
    },
    /// No plan was found that meets every date, and the least late one goes ahead.
    DatesMissed {
        round: u32,
        late_jobs: usize,
        lateness: Length,
    },
    /// What the rounds after the first complete plan gained.
    Improved {
        rounds: u32,
        took: Duration,
        from: Money,
        to: Money,
    },
    /// The negotiation ended with no award. Its jobs are published again.
    Reopened {
        reason: String,
    },
    Awarded {
        job: JobId,
        cell: CellId,
        price: Money,
        delivery: Time,
        lateness: Length,
    },
    Moved(Move),
    /// A cell has revised its schedule.
    Revised {
        cell: CellId,
        revision: Revision,
    },
    /// A promise is at risk, or broken.
    Slipped {
        job: JobId,
        slip: Slip,
        delivery: Time,
    },
    /// A job whose promise had slipped keeps it again.
    Mended {
        job: JobId,
        cell: CellId,
        delivery: Time,
    },
    /// A job that has not started goes to another cell. Its new award follows.
    Transferred {
        job: JobId,
        from: CellId,
        to: CellId,
        reason: String,
    },
    Changed {
        job: JobId,
        due: Option<Time>,
        weight: Decimal,
    },
    Rejected {
        job: JobId,
        reason: String,
    },
    Cancelled {
        job: JobId,
    },
    /// The leader has been set back to a backup, and awards nothing until these cells have said what they have.
    Recovering {
        cells: Vec<CellId>,
    },
    Recovered {
        differences: usize,
    },
    /// A cell's word is not taken: the fault says what it did, and what follows.
    Distrusted {
        cell: CellId,
        fault: String,
    },
    /// The order book and a cell differed on a job. The finding says how, and what was done.
    Reconciled {
        job: JobId,
        cell: CellId,
        finding: String,
    },
}

/// A round of the search for a plan that meets the dates. Its lists of jobs are cut to [`Round::LISTED`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Round {
    pub number: u32,
    pub bids: Vec<BidSummary>,
    /// The cells that did not answer in time.
    pub silent: Vec<CellId>,
    pub still_late: usize,
    pub relaxed: Vec<Relaxed>,
}

/// A cell's favourite offer of a round.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BidSummary {
    pub cell: CellId,
    pub offers: usize,
    pub job_count: usize,
    pub jobs: Vec<JobId>,
    pub price: Money,
}

/// A job that is not yet on time, and the rise of its ceiling.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Relaxed {
    pub job: JobId,
    /// By how much the best that a cell can do for it now misses its date, if a cell has said.
    pub lateness: Option<Length>,
    pub from: Money,
    pub to: Money,
}

impl Round {
    pub const LISTED: usize = 8;

    fn lines(&self) -> Vec<String> {
        let mut lines = vec![format!("round {}", self.number)];
        lines.extend(self.bids.iter().map(|BidSummary { cell, offers, job_count, jobs, price }| match job_count {
            0 => format!("  {cell} offers nothing under these ceilings"),
            _ if *offers > 1 => {
                format!(
                    "  {cell} offers {} for {price}, and {}",
                    list(jobs, *job_count),
                    count(offers - 1, "alternative")
                )
            }
            _ => format!("  {cell} offers {} for {price}", list(jobs, *job_count)),
        }));
        lines.extend(self.silent.iter().map(|cell| format!("  {cell} did not answer in time")));
        lines.extend(self.relaxed.iter().map(|Relaxed { job, lateness, from, to }| {
            let state = lateness.map_or_else(|| "has no place yet".to_owned(), |by| format!("is still {by} late"));
            let rise = if to > from { format!("rises from {from} to {to}") } else { format!("stays at {to}") };
            format!("  {job} {state}: its ceiling {rise}")
        }));
        if self.still_late > self.relaxed.len() {
            lines.push(format!("  and {} more are not yet on time", self.still_late - self.relaxed.len()));
        }
        lines
    }
}

impl What {
    /// The event in a planner's words, with times as `show` writes them. Only a round has more than one line.
    pub fn lines(&self, show: &dyn Fn(Time) -> String) -> Vec<String> {
        vec![match self {
            Self::Round(round) => return round.lines(),
            Self::CellJoined { cell } => format!("cell {cell} is connected"),
            Self::CellLeft { cell } => format!("cell {cell} is out of reach, and keeps its jobs"),
            Self::CellDraining { cell, draining: true } => format!("cell {cell} is draining, and takes no new work"),
            Self::CellDraining { cell, draining: false } => format!("cell {cell} takes work again"),
            Self::CellRetired { cell, jobs: 0 } => format!("cell {cell} has left the network"),
            Self::CellRetired { cell, jobs } => {
                format!("cell {cell} is retired, and leaves {} to the others", count(*jobs, "job"))
            }
            Self::OrderReceived { order, jobs, urgent } => {
                format!("order {order} received: {}", count(*jobs, if *urgent { "urgent job" } else { "job" }))
            }
            Self::Published { jobs, cells } => {
                format!("{} published to {}", count(*jobs, "job"), list(cells, cells.len()))
            }
            Self::DatesMet { round, cost } => format!("due dates met in round {round}, at a cost of {cost}"),
            Self::DatesMissed { round, late_jobs, lateness } => format!(
                "due dates cannot be met after {}: the least late plan has {}, by {lateness} in all",
                count(*round as usize, "round"),
                count(*late_jobs, "late job"),
            ),
            Self::Improved { rounds, took, from, to } => {
                let rounds = format!("{} in {:.1} s", count(*rounds as usize, "further round"), took.as_secs_f64());
                match *from - *to {
                    saved if saved > Money::ZERO => format!("{rounds} saved {saved}: the cost is {to}"),
                    Money::ZERO => format!("{rounds} saved nothing: the cost stays {to}"),
                    _ => format!("{rounds} found better dates: the cost is {to}"),
                }
            }
            Self::Reopened { reason } => format!("the bidding reopens: {}", Printable(reason)),
            Self::Awarded { job, cell, price, delivery, lateness } => {
                let late = if *lateness > Length::ZERO { format!(", {lateness} late") } else { String::new() };
                format!("{cell} wins {job} for {price}, to deliver at {}{late}", show(*delivery))
            }
            Self::Moved(Move { job, cell, from, to, promise_kept }) => {
                let (was, now, verb) =
                    if from.end == to.end { (from.start, to.start, "start") } else { (from.end, to.end, "arrive") };
                let promise = if *promise_kept { "its promise holds" } else { "that is past its promise" };
                format!("{cell} moves {job} to {verb} at {} in place of {}: {promise}", show(now), show(was))
            }
            Self::Revised { cell, revision } => format!("{cell} {revision}"),
            Self::Slipped { job, slip: Slip { promise, why, broken }, delivery } => {
                let (state, arrives) = if *broken { ("BROKEN", "arrives") } else { ("AT RISK", "would arrive") };
                let (promise, delivery) = (show(*promise), show(*delivery));
                format!("the promise of {job} for {promise} is {state}, as {why}: it {arrives} at {delivery}")
            }
            Self::Mended { job, cell, delivery } => {
                format!("the promise of {job} is mended: {cell} delivers it at {}", show(*delivery))
            }
            Self::Transferred { job, from, to, reason } => {
                format!("{job} goes from {from} to {to}, {}", Printable(reason))
            }
            Self::Changed { job, due, weight } => {
                let due = due.map_or_else(|| "has no due date".to_owned(), |due| format!("is due at {}", show(due)));
                format!("{job} is changed: it {due}, with weight {weight}")
            }
            Self::Rejected { job, reason } => format!("{job} is rejected: {}", Printable(reason)),
            Self::Cancelled { job } => format!("{job} is cancelled"),
            Self::Recovering { cells } => format!(
                "the leader comes from a backup, and awards nothing until it has heard from {} or they are retired",
                list(cells, cells.len())
            ),
            Self::Recovered { differences } => {
                format!("the leader is in line with its cells again, after {}", count(*differences, "difference"))
            }
            Self::Distrusted { cell, fault } => format!("{cell} {}", Printable(fault)),
            Self::Reconciled { job, cell, finding } => format!("{job} differs in {cell}: it {}", Printable(finding)),
        }]
    }
}

/// A number with its noun, such as `2 jobs`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The first of `total` names, and how many more there are.
fn list(names: &[impl ToString], total: usize) -> String {
    let shown: Vec<String> = names.iter().take(Round::LISTED).map(ToString::to_string).collect();
    let more = if total > shown.len() { format!(" and {} more", total - shown.len()) } else { String::new() };
    shown.join(", ") + &more
}
