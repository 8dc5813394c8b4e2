//! The time that is kept for the winners' final plans.

use std::time::Duration;

use common::protocol::Call;

use super::{Effort, Pace};

/// Where the other rounds are skipped: the most rounds, and the share of the time, for sharing the jobs out evenly.
const SHARING_OUT: (u32, f64) = (6, 0.45);
/// The share of the time that is left for a final round which only tries to meet the last few dates.
const TRY_SHARE: f64 = 0.15;
/// A final round needs at least so long to be of use.
const SHORTEST_FINAL_ROUND: Duration = Duration::from_millis(5);

impl Pace {
    pub(in crate::negotiation) fn keep_for_final_round(&mut self, now: Duration, share: f64) {
        self.final_share = share;
        self.ends = self.closes - self.closes.saturating_sub(now).mul_f64(share);
    }

    /// There is none if rounds are counted.
    pub(in crate::negotiation) fn time_left(&self, now: Duration) -> Option<Duration> {
        self.fixed_rounds.is_none().then(|| self.closes.saturating_sub(now))
    }

    /// Whether the final round gets all the time, so that the others only have to find some complete plan.
    pub(in crate::negotiation) fn skips_rounds(&self) -> bool {
        self.final_share >= 1.0
    }

    /// Whether another round that only shares the jobs out would leave most of the time to the final one.
    pub(in crate::negotiation) fn may_share_out_again(&self, now: Duration) -> bool {
        let is_early = now + self.last_round < self.began + (self.closes - self.began).mul_f64(SHARING_OUT.1);
        self.skips_rounds() && !self.hurried && self.round < SHARING_OUT.0 && (is_early || self.fixed_rounds.is_some())
    }

    pub(in crate::negotiation) fn is_in_a_hurry(&self, meets_dates: bool) -> bool {
        self.hurried || self.improve == Some(Duration::ZERO) && (meets_dates || !self.skips_rounds())
    }

    pub(in crate::negotiation) fn has_time_for_final_round(&self, now: Duration, meets_dates: bool) -> bool {
        let is_long_enough = self.fixed_rounds.is_some() || self.time_for_final_round(now) >= SHORTEST_FINAL_ROUND;
        self.final_share > 0.0 && is_long_enough && !self.is_in_a_hurry(meets_dates)
    }

    fn time_for_final_round(&self, now: Duration) -> Duration {
        self.closes.saturating_sub(now + self.latency.unwrap_or_default())
    }

    pub(in crate::negotiation) fn open_final_round(&mut self, now: Duration, is_a_try: bool) -> Effort {
        let share = if is_a_try { TRY_SHARE } else { 1.0 };
        let within = self.fixed_rounds.is_none().then(|| self.time_for_final_round(now).mul_f64(share));
        self.round += 1;
        let latency = self.latency.take().unwrap_or_default();
        // With fixed work there is no telling how long it takes.
        let wait = within.map_or(100 * self.grace(), |within| within + latency + self.grace());
        (self.called_at, self.deadline) = (now, now + wait);
        Effort { round: self.round, steps: Call::FINAL_PLAN, within }
    }
}
