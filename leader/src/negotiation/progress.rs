//! Every round in figures, for the dashboard and the metrics. Unlike the log, none of it is stored.

use common::event::Round;
use common::{Money, NegotiationId};

use super::{Negotiation, Phase};

/// Where a negotiation stands after a round.
#[derive(Clone, Debug)]
pub struct Progress {
    pub negotiation: NegotiationId,
    /// What the round was for: `dates`, `lateness` or `cost`.
    pub aim: &'static str,
    pub round: Round,
    pub jobs: usize,
    /// The jobs that the leader's assignment leaves out.
    pub unplaced: usize,
    /// The sum of the ceilings that it was bid under.
    pub ceilings: f64,
    /// The cost and the late jobs of the best complete plan so far.
    pub best: Option<(Money, usize)>,
}

impl Negotiation {
    /// The round that has just closed, given the ceilings that it was bid under.
    pub(super) fn progress(&self, ceilings: &[f64]) -> Progress {
        let open = || self.market.open_lots().map(|(job, _)| job);
        Progress {
            negotiation: self.brief.id.clone(),
            aim: match self.phase {
                Phase::LowerMeasure(_) => "lateness",
                Phase::LowerCost(_) | Phase::FinalPlan => "cost",
                _ => "dates",
            },
            round: self.closed_round(ceilings),
            jobs: self.brief.jobs.len(),
            unplaced: open().filter(|&job| self.standing.places[job].is_none()).count(),
            ceilings: open().map(|job| ceilings[job].max(0.0)).sum(),
            best: self.best.as_ref().map(|best| (best.figures.cost, best.figures.late_jobs)),
        }
    }
}
