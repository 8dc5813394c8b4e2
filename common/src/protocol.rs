//! What a leader and a cell say to each other. Every message may be lost, repeated or overtaken without harm.
//!
//! Nothing here can hold a machine, a rate or another leader's job, but for [`Timing::operations`] and
//! [`Report::hours`].

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::status::State;
use crate::{
    Decimal, Hours, Job, JobId, Length, Money, NegotiationId, Objective, PlannedOperation, Refusal, Revision, Span,
    Time,
};

/// A job's place in [`Tender::jobs`].
pub type JobIndex = u32;

/// Names an offer among those of one cell in one negotiation.
pub type OfferId = u32;

/// Something that a cell can do, and that older cells cannot. A cell names its abilities when it greets a leader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ability {
    /// It takes [`Job::after`] in a tender, and keeps those links itself between the jobs of a bundle. It also plans a
    /// fixed set of jobs in one long call.
    WholeOrders,
}

impl Ability {
    /// Its name in a greeting, which never changes.
    pub fn name(self) -> &'static str {
        match self {
            Self::WholeOrders => "whole_orders",
        }
    }

    /// `None` for a name that this version does not know.
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::WholeOrders].into_iter().find(|ability| ability.name() == name)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum ToCell {
    /// Opens a negotiation. The answer is [`ToLeader::Survey`].
    Tender(Tender),
    /// Opens a round. The answer is [`ToLeader::Bid`].
    Call(Call),
    /// The first step of an award. The answer is [`ToLeader::Held`] or [`ToLeader::Refused`].
    Hold(Hold),
    /// The second step of an award. The answer is [`ToLeader::Committed`].
    Commit { negotiation: NegotiationId, jobs: Vec<JobId> },
    /// The negotiation is over, and the cell has won nothing: it drops its offers and any hold.
    Release { negotiation: NegotiationId },
    /// Drop whatever of the job has not started, unless it has been awarded anew. The answer is
    /// [`ToLeader::Cancelled`].
    Cancel { job: JobId, award: Option<NegotiationId> },
    /// New terms for a job that the cell has. The answers are a [`ToLeader::Report`] and [`ToLeader::Amended`].
    Amend(Amendment),
    /// The report of this number has been taken up, and need not be sent again.
    Noted { report: u64 },
    /// Asks for a [`ToLeader::Inventory`]: of the ledger, of these jobs, and of all awards from a [`serial`] on.
    Audit { jobs: Vec<JobId>, since: Option<u64> },
}

#[derive(Clone, Debug, PartialEq)]
pub enum ToLeader {
    Survey(Survey),
    Bid(Bid),
    Held {
        negotiation: NegotiationId,
        bottlenecks: Vec<Bottleneck>,
    },
    /// The cell cannot hold, or does not know the negotiation.
    Refused {
        negotiation: NegotiationId,
        reason: String,
    },
    /// The timings are those of the awarded jobs, and of this leader's other unfinished jobs.
    Committed {
        negotiation: NegotiationId,
        /// Counted along with [`Report::number`].
        number: u64,
        timings: Vec<Timing>,
    },
    /// The cell holds and has heard nothing. The answer is [`ToCell::Commit`] or [`ToCell::Release`].
    Ask {
        negotiation: NegotiationId,
    },
    Cancelled {
        job: JobId,
        award: Option<NegotiationId>,
    },
    Amended(Amendment),
    Report(Report),
    Inventory {
        /// Counted along with [`Report::number`].
        number: u64,
        claims: Vec<Claim>,
    },
}

/// The place of a negotiation among those of its leader, with which its id ends. Having none comes before all.
pub fn serial(negotiation: Option<&NegotiationId>) -> u64 {
    negotiation.and_then(|id| id.as_str().rsplit('-').next()?.parse().ok()).unwrap_or(0)
}

/// Whether word about one `award` of a job counts for the one that is `held`. It does not reach a later one.
pub fn reaches(award: Option<&NegotiationId>, held: Option<&NegotiationId>) -> bool {
    award.is_none() || serial(held) <= serial(award)
}

/// A job that a cell was awarded, on the terms that it last had.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Claim {
    pub job: Job,
    pub price: Money,
    pub timing: Timing,
    pub fate: Fate,
}

/// What has become of an award in its cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It is made there, or will be.
    Kept,
    /// The cell holds for the job's move to another, and has yet to hear how that ended.
    Withheld,
    GivenUp,
    Cancelled,
}

impl Fate {
    pub fn is_live(self) -> bool {
        matches!(self, Self::Kept | Self::Withheld)
    }
}

/// Where a cell stands. It is sent on connecting, whenever any of it changes, and until it is noted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    /// Counts up from 1 on each connection.
    pub number: u64,
    /// Those of all this leader's unfinished jobs, and of any that have just been finished.
    pub timings: Vec<Timing>,
    /// What has changed them, measured on this leader's jobs alone.
    pub revision: Option<Revision>,
    /// The cell is looking for a better schedule, and will report again.
    pub replanning: bool,
    pub draining: bool,
    /// Those of all its machines, if it shares its schedule and they have changed. Empty otherwise.
    pub hours: Vec<Hours>,
}

/// The terms of a job as they are from now on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Amendment {
    pub job: JobId,
    /// The award that it amends, and its place among the leader's amendments.
    #[serde(default)]
    pub award: Option<NegotiationId>,
    #[serde(default)]
    pub number: u64,
    /// Its release, or the hand-over of its last part.
    pub release: Option<Time>,
    /// The delivery that the cell is to keep, or else to come as near to as it can.
    pub promise: Option<Time>,
    pub weight: Decimal,
}

/// The jobs of a negotiation, and the terms that hold throughout it.
#[derive(Clone, Debug, PartialEq)]
pub struct Tender {
    pub negotiation: NegotiationId,
    pub objective: Objective,
    pub tick: Length,
    /// Nothing new may start, and nothing may move, before this.
    pub not_before: Time,
    /// Their `after` names only each other, and is empty unless the cell has [`Ability::WholeOrders`]. The leader
    /// also turns it into dates.
    pub jobs: Arc<[Job]>,
    /// Jobs that this cell already has, which are now parts of a job in this tender.
    pub hand_overs: Vec<HandOver>,
    /// Whether urgent jobs may break the promises that this leader has had.
    pub displace: bool,
    pub seed: u64,
    /// The leader follows Wang et al. to the letter: a cell that is set to no search of its own bids by their GA.
    pub paper: bool,
}

impl Tender {
    /// A tender with no jobs, to build on where no leader has called.
    pub fn empty(not_before: Time) -> Self {
        Self {
            negotiation: "own".into(),
            objective: Objective::Cost,
            tick: Length::SECOND,
            not_before,
            jobs: [].into(),
            hand_overs: Vec::new(),
            displace: false,
            seed: 0,
            paper: false,
        }
    }
}

/// The time by which a part must be delivered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HandOver {
    pub job: JobId,
    pub by: Time,
}

/// What a cell could do for each job of a tender, in its order, if that were its only new job.
#[derive(Clone, Debug, PartialEq)]
pub struct Survey {
    pub negotiation: NegotiationId,
    pub estimates: Vec<Result<Estimate, Refusal>>,
}

/// One job's bounds in one cell, with none of the cell's unstarted work in the way. It binds nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Estimate {
    /// The lowest price, whatever the date.
    pub cheapest: Money,
    /// The lowest price that meets the due date, if any does.
    pub on_time: Option<Money>,
    /// The earliest delivery, whatever the price.
    pub fastest: Time,
}

/// A round: what has changed since the last call that this cell was sent.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub negotiation: NegotiationId,
    pub round: u32,
    /// The most that the leader will pay this cell for a job, its penalty included. It starts below zero.
    pub ceilings: Vec<(JobIndex, f64)>,
    pub dates: Vec<Dates>,
    /// The part of an earlier offer that the cell is now winning, to search on from. With none it goes on as it was.
    pub standing: Option<Standing>,
    /// What a unit of the objective's measure is worth in money: a weighted second, or a weighted miss.
    pub penalty: f64,
    /// How much worse, in money, a schedule may be and still be explored.
    pub heat: f64,
    /// How much to search, in attempts to place a job.
    pub steps: u64,
    /// Answer by then, even if steps are left. With none, the same call always gets the same bid.
    ///
    /// Zero in a repeat of a call means "answer now with what you have", if the cell is still searching for that round
    /// or has yet to begin. Any other repeat is ignored, and older cells ignore this one too.
    pub within: Option<Duration>,
}

impl Call {
    /// As its `steps`, for a cell with [`Ability::WholeOrders`]: make exactly the jobs that have a ceiling, and plan them
    /// as well as possible until `within` is over. The cell keeps `after` between them, and takes the due date of a part
    /// that goes to another cell as firm.
    pub const FINAL_PLAN: u64 = 1 << 40;
}

/// Dates that replace a job's own: a hand-over between part and assembly, or a common due date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dates {
    pub job: JobIndex,
    pub release: Option<Time>,
    pub due: Option<Time>,
    pub weight: Decimal,
}

/// Some of the jobs of an offer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Standing {
    pub offer: OfferId,
    pub jobs: Vec<JobIndex>,
}

/// A cell's answer to a call.
#[derive(Clone, Debug, PartialEq)]
pub struct Bid {
    pub negotiation: NegotiationId,
    pub round: u32,
    /// New offers, the cell's favourite first. Earlier ones stay open.
    pub offers: Vec<Offer>,
    /// The most rewarding jobs that its favourite leaves out.
    pub left_out: Vec<LeftOut>,
    /// How long it searched, which lets the leader tell a slow link from a slow search.
    pub took: Duration,
}

/// When a cell could deliver a job beside its favourite offer. It binds nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LeftOut {
    pub job: JobIndex,
    pub delivery: Time,
}

/// A bundle of jobs, backed by a checked schedule. Any part of it is firm too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Offer {
    pub id: OfferId,
    pub items: Vec<Item>,
    /// The promises that it would break, if the tender allows that.
    pub displaces: Vec<Displaced>,
    /// What the cell would give to be spared moving its earlier work for it. It counts in the choice, and is not paid.
    pub disturbance: Money,
}

/// One job of an offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    pub job: JobIndex,
    pub price: Money,
    /// When it needs its parts.
    pub start: Time,
    pub delivery: Time,
}

/// A promise that an urgent job breaks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Displaced {
    pub job: JobId,
    pub promise: Time,
    pub delivery: Time,
}

/// Asks a winner to reserve its jobs. A cell that only hands over a part has no offer and no promises in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hold {
    pub negotiation: NegotiationId,
    pub offer: Option<OfferId>,
    pub promises: Vec<Promise>,
    /// Its jobs that go to other cells. By holding, it promises not to start them.
    pub gives_up: Vec<JobId>,
}

/// What a cell undertakes for one job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Promise {
    pub job: JobIndex,
    pub price: Money,
    /// Its release, or the hand-over of its last part.
    pub release: Option<Time>,
    /// Its due date, the later date that was offered, or its hand-over. A job with none of these may move freely.
    pub by: Option<Time>,
}

/// Where a late job waits longest for other work.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bottleneck {
    pub job: JobId,
    pub process: String,
    pub period: Span,
}

/// When a committed job is planned to run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    pub job: JobId,
    /// The negotiation in which the cell won it.
    pub award: Option<NegotiationId>,
    pub start: Time,
    pub delivery: Time,
    /// The terms that the cell goes by. They tell whether it, or its leader, has been set back to before an amendment.
    pub release: Option<Time>,
    pub promise: Option<Time>,
    /// How far the job has come, if the cell goes by its floor's reports and not by the clock.
    pub reached: Option<State>,
    /// Empty unless the cell is set to share its schedule.
    pub operations: Vec<PlannedOperation>,
}
