//! What a leader tells its clients about jobs, orders and cells.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::name::Printable;
use crate::protocol::Displaced;
use crate::{CellId, Job, JobId, Length, Money, NegotiationId, Occasion, OrderId, PlannedOperation, Span, Time};

/// Where a job, or an order as a whole, stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Pending,
    Awarded,
    Running,
    Done,
    Cancelled,
    Rejected,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct JobStatus {
    pub id: JobId,
    pub order: OrderId,
    pub state: State,
    pub due: Option<Time>,
    pub urgent: bool,
    pub award: Option<Award>,
    /// Why it was rejected or cancelled.
    pub reason: Option<String>,
    pub slip: Option<Slip>,
}

/// A promise that the plan in force does not keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Slip {
    pub promise: Time,
    pub why: Occasion,
    /// Nothing more can be done for it now. Until then it is only at risk.
    pub broken: bool,
}

/// Who makes a job, for when and at what price.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Award {
    pub negotiation: NegotiationId,
    pub cell: CellId,
    pub price: Money,
    pub start: Time,
    pub delivery: Time,
    /// The cell may move the job, but not past this. Only a [`Slip`] takes it further.
    pub promise: Option<Time>,
    /// Empty unless the cell shares its schedule.
    pub operations: Vec<PlannedOperation>,
}

/// An order, summed up from its jobs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OrderStatus {
    pub id: OrderId,
    pub state: State,
    pub price: Money,
    /// That of its last job.
    pub delivery: Option<Time>,
    pub late_jobs: usize,
    pub jobs: Vec<JobStatus>,
    /// The earlier jobs that made room for it.
    pub moved: Vec<Move>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CellStatus {
    pub id: CellId,
    pub connected: bool,
    pub draining: bool,
}

/// A job's start and delivery, before and after its cell rearranged its work.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Move {
    pub job: JobId,
    pub cell: CellId,
    pub from: Span,
    pub to: Span,
    pub promise_kept: bool,
}

/// Why a job went where it did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Explanation {
    pub job: JobId,
    pub cell: CellId,
    pub price: Money,
    pub delivery: Time,
    /// The lowest price in any cell, with no date to meet and no other work in the way.
    pub cheapest: Money,
    /// What the other cells said, the closest rivals first.
    pub rivals: Vec<Rival>,
    pub late: Option<Lateness>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rival {
    pub cell: CellId,
    pub answer: Answer,
}

/// The best that a losing cell said about a job.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    Offered {
        price: Money,
        delivery: Time,
    },
    /// It made no offer under the ceiling. These are its bounds for the job alone.
    Estimated {
        cheapest: Money,
        fastest: Time,
    },
    Refused {
        reason: String,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lateness {
    pub by: Length,
    pub cause: Cause,
}

/// Why a job is late.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    /// Its own work is longer than the time left: alone, no cell delivers it before `fastest`.
    OwnWork {
        fastest: Time,
    },
    /// It waits for other work that needs the same process.
    Overload {
        process: String,
        period: Span,
    },
    /// Meeting the date costs more than its `max_price`.
    PriceCap {
        max_price: Money,
    },
    PartLate {
        part: JobId,
    },
    /// Being earlier would have cost other jobs more by the objective, with no one process to blame.
    OtherJobs,
    /// It was promised sooner, and has slipped since.
    Slipped {
        why: Occasion,
    },
}

/// What an order would cost and when it would arrive. A quote reserves nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quote {
    pub choices: Vec<Choice>,
    /// The jobs that no cell can make, with the reasons.
    pub rejected: Vec<(JobId, String)>,
}

/// One point of the trade-off between price and date.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Choice {
    pub aim: Aim,
    pub jobs: Vec<QuotedJob>,
    pub displaces: Vec<Displaced>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Aim {
    /// What submitting the order would give: the dates met if they can be, then the lowest price.
    OnTime,
    Cheapest,
    Fastest,
    /// What submitting it with `displace` would give. Quoted for an urgent order that is otherwise late.
    Displacing,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QuotedJob {
    pub job: JobId,
    pub cell: CellId,
    pub price: Money,
    pub delivery: Time,
    pub lateness: Length,
}

impl State {
    /// The state of a committed job that follows its plan.
    pub fn by_the_clock(start: Time, delivery: Time, now: Time) -> Self {
        match () {
            () if now <= start => Self::Awarded,
            () if now < delivery => Self::Running,
            () => Self::Done,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Awarded => "awarded",
            Self::Running => "running",
            Self::Done => "done",
            Self::Cancelled => "cancelled",
            Self::Rejected => "rejected",
        }
    }
}

impl Award {
    /// The delivery that can be counted on.
    pub fn kept_by(&self) -> Time {
        self.promise.map_or(self.delivery, |promise| promise.max(self.delivery))
    }
}

impl JobStatus {
    /// How far past its due date it is planned to arrive.
    pub fn lateness(&self) -> Length {
        let dates = self.award.as_ref().zip(self.due);
        dates.map_or(Length::ZERO, |(award, due)| award.delivery.past(due))
    }
}

impl OrderStatus {
    /// Cancelled and rejected jobs count only when no others are left.
    pub fn sum_up(id: OrderId, jobs: Vec<JobStatus>, moved: Vec<Move>) -> Self {
        let any = |state: State| jobs.iter().any(|job| job.state == state);
        let state = match () {
            () if any(State::Pending) => State::Pending,
            () if any(State::Running) || (any(State::Done) && any(State::Awarded)) => State::Running,
            () => {
                [State::Awarded, State::Done, State::Rejected].into_iter().find(|&s| any(s)).unwrap_or(State::Cancelled)
            }
        };
        let awards = || jobs.iter().filter_map(|job| job.award.as_ref());
        let (price, delivery) = (awards().map(|award| award.price).sum(), awards().map(|award| award.delivery).max());
        let late_jobs = jobs.iter().filter(|job| job.lateness() > Length::ZERO).count();
        Self { id, state, price, delivery, late_jobs, jobs, moved }
    }
}

impl Explanation {
    /// The explanation in sentences, one to a line, with times as `show` writes them.
    pub fn lines(&self, show: &dyn Fn(Time) -> String) -> Vec<String> {
        let Self { job, cell, price, cheapest, .. } = self;
        let mut lines = vec![format!("{job} goes to {cell} for {price}, and is delivered at {}.", show(self.delivery))];
        lines.push(match price.rounded() - cheapest.rounded() {
            added if added > Money::ZERO => {
                format!("Meeting dates beside the other work adds {added} to its lowest price anywhere, {cheapest}.")
            }
            _ => "No cell can make it for less.".to_owned(),
        });
        lines.extend(self.rivals.iter().map(|Rival { cell, answer }| match answer {
            Answer::Offered { price, delivery } => {
                let better = *price < self.price && (self.late.is_none() || *delivery <= self.delivery);
                let but = if better { ", but the whole plan is better without that offer" } else { "" };
                format!("{cell} offered {price} for {}{but}.", show(*delivery))
            }
            Answer::Estimated { cheapest, fastest } => {
                format!("{cell} made no offer: it asks at least {cheapest}, and needs until {}.", show(*fastest))
            }
            Answer::Refused { reason } => format!("{cell} cannot make it: {}.", Printable(reason)),
        }));
        if let Some(Lateness { by, cause }) = &self.late {
            let kept = show(self.delivery);
            lines.push(format!("It is {by} late: {}. The date that can be kept is {kept}.", cause.describe(show)));
        }
        lines
    }
}

impl Cause {
    /// What makes a job late even with no other work in its way, given the `fastest` that it can be delivered from
    /// the time that it is `released`, and its last part's delivery.
    pub fn of_own_chain(job: &Job, released: Time, fastest: Time, last_part: Option<(Time, &JobId)>) -> Option<Self> {
        let is_late = |delivery: Time| job.lateness(delivery) > Length::ZERO;
        if is_late(fastest) {
            return Some(Self::OwnWork { fastest });
        }
        let late_part = last_part.filter(|&(delivery, _)| is_late(delivery + (fastest - released)));
        late_part.map(|(_, part)| Self::PartLate { part: part.clone() })
    }

    /// The cause as a clause, with times as `show` writes them.
    pub fn describe(&self, show: &dyn Fn(Time) -> String) -> String {
        match self {
            Self::OwnWork { fastest } => {
                format!("its own work is longer than the time left, and alone it needs until {}", show(*fastest))
            }
            Self::Overload { process, period } => {
                format!("{} is overloaded from {} to {}", Printable(process), show(period.start), show(period.end))
            }
            Self::PriceCap { max_price } => format!("meeting the date costs more than its max_price of {max_price}"),
            Self::PartLate { part } => format!("its part {part} arrives too late"),
            Self::Slipped { why } => format!("it has slipped since its award, as {why}"),
            Self::OtherJobs => "an earlier delivery would cost other jobs more".to_owned(),
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
