//! The phases of a negotiation, and when one gives way to the next.

use std::mem::discriminant;
use std::time::Duration;

use common::Objective;

use super::assign::Candidate;
use super::bidding::Bidding;
use super::pace::Stretch;
use super::{Negotiation, Output};

/// If dates are missed under the `cost` objective, lateness gets this share of the time that is left.
const LATENESS_SHARE: f64 = 0.7;
/// However few the jobs, a missed date gets so many rounds if time allows: room for one may lie deep in a full cell.
const LATENESS_ROUNDS: u32 = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    Publish,
    Survey,
    /// Ceilings rise until every job has a place on time, or as near to it as can be.
    MeetDates,
    /// Rounds that lower the lateness, or whatever else the objective measures.
    LowerMeasure(Stretch),
    LowerCost(Stretch),
    /// One long round in which each winner plans what it has won.
    FinalPlan,
    Over,
}

impl Negotiation {
    /// How the present round is bid.
    pub(super) fn bidding(&self, now: Duration) -> Bidding {
        let (Phase::LowerMeasure(stretch) | Phase::LowerCost(stretch)) = self.phase else {
            return Bidding::meeting_dates(self.pace.round);
        };
        let bidding = Bidding::improving(self.pace.last_progress(stretch), self.pace.rounds_in(stretch, now));
        // Open bidding lets cells trade jobs, and a single job is better just undercut.
        Bidding { open: bidding.open && self.exchange.is_none() && self.brief.jobs.len() > 1, ..bidding }
    }

    pub(super) fn choose_phase(&mut self, now: Duration, output: &mut Output) {
        let Some(best) = self.best.take() else {
            if self.pace.must_conclude(now) {
                self.market.force(&self.standing, &self.seats);
            }
            return;
        };
        let may_share_again = self.phase == Phase::MeetDates && self.pace.may_share_out_again(now);
        if may_share_again && self.market.share_out_again(&self.standing, &self.seats, self.brief.not_before) {
            self.seats.iter_mut().for_each(|seat| seat.revalue(&self.market));
            self.best = Some(best);
            return;
        }
        let mut next = self.phase;
        while let Some(later) = self.after(next, &best, now) {
            next = later;
        }
        if next == Phase::Over && self.has_final_round(&best, now) {
            next = Phase::FinalPlan;
        }
        let is_new = discriminant(&next) != discriminant(&self.phase);
        match next {
            Phase::LowerMeasure(_) if is_new => self.market.reopen_for_measure(&self.brief, &best),
            Phase::LowerCost(_) if is_new => self.market.reopen_for_cost(&self.brief, &best),
            _ => {}
        }
        let best = self.best.insert(best);
        if is_new {
            (self.phase, self.standing) = (next, best.assignment.clone());
            self.seats.iter_mut().for_each(|seat| seat.revalue(&self.market));
            self.tell_phase(now, output);
        }
    }

    /// The phase that follows `phase`, if that has done its work or used its time.
    fn after(&mut self, phase: Phase, best: &Candidate, now: Duration) -> Option<Phase> {
        let (least_measure, least_cost) = (best.rank.0 <= self.market.bound.0, best.rank.1 <= self.market.bound.1);
        let objective = self.brief.objective;
        match phase {
            Phase::MeetDates if self.brief.paper => {
                (least_measure || self.pace.gives_up_on_dates(now, best.figures.late_jobs)).then_some(Phase::Over)
            }
            Phase::MeetDates => {
                let is_hopeless =
                    objective != Objective::Cost || self.pace.gives_up_on_dates(now, best.figures.late_jobs);
                (least_measure || is_hopeless).then(|| {
                    self.pace.begin_improving(now, self.trades(), least_measure);
                    Phase::LowerMeasure(self.pace.stretch(
                        now,
                        if objective == Objective::Cost { LATENESS_SHARE } else { 1.0 },
                        LATENESS_ROUNDS,
                    ))
                })
            }
            Phase::LowerMeasure(stretch) if least_measure || self.pace.progress(stretch, now) >= 1.0 => {
                Some(if objective.punishes_earliness() {
                    Phase::Over
                } else {
                    Phase::LowerCost(self.pace.stretch_for_cost(now))
                })
            }
            Phase::LowerCost(stretch) if least_cost || self.pace.progress(stretch, now) >= 1.0 => Some(Phase::Over),
            _ => None,
        }
    }
}
