//! How a leader negotiates.

use std::time::Duration;

use common::{Decimal, Length, Objective, Policy};

#[derive(Clone, Debug)]
pub struct Settings {
    /// For orders that name none.
    pub objective: Objective,
    /// Cells round run times up to this.
    pub tick: Length,
    /// The longest that a negotiation may take.
    pub time_limit: Duration,
    /// How long to go on lowering the cost once the dates are met. With none, all the time that is left.
    pub improve: Option<Duration>,
    /// So many rounds of fixed work, in place of the two times: a seed then gives the same plan.
    pub rounds: Option<u32>,
    /// How much longer than a call allows a cell is waited for.
    pub answer_within: Duration,
    pub policy: Policy,
    /// Under the hybrid policy: the share of its price that a job must save to move to another cell.
    pub worth_moving: Decimal,
    /// The most jobs that may wait for an award.
    pub queue_limit: usize,
    pub seed: u64,
    /// Without it the leader takes each cell's latest offer, which serves to measure what its GA adds.
    pub combine_offers: bool,
    /// Negotiate as Wang et al. do, with none of Cellbid's additions.
    pub paper: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            objective: Objective::Cost,
            tick: Length::SECOND,
            time_limit: Duration::from_secs(5),
            improve: Some(Duration::from_secs(1)),
            rounds: None,
            answer_within: Duration::from_millis(500),
            policy: Policy::default(),
            worth_moving: Decimal::from_millionths(20_000),
            queue_limit: 20_000,
            seed: 1,
            combine_offers: true,
            paper: false,
        }
    }
}
