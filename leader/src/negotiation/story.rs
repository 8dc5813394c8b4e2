//! What the negotiation tells those who watch: each round until the dates are met, and the rest in brief.

use std::time::Duration;

use common::event::{BidSummary, Relaxed, Round, What};
use common::{Length, Money, Objective};

use super::seat::Seat;
use super::{Negotiation, Output, Phase};

/// Past this, only every tenth round is told.
const ROUNDS_TOLD: u32 = 30;

#[derive(Debug, Default)]
pub(super) struct Story {
    /// When the dates were settled: the round, the uptime and the cost.
    settled: Option<(u32, Duration, Money)>,
}

impl Negotiation {
    /// Each cell is told of once, so that none can fill the log.
    pub(super) fn tell_faults(&self) -> impl Iterator<Item = What> {
        self.seats.iter().filter_map(|seat| {
            let fault = format!("offered {}, which was passed over", seat.fault?);
            Some(What::Distrusted { cell: seat.cell.clone(), fault })
        })
    }

    /// The round that has just closed, if it is worth telling.
    pub(super) fn tell_round(&self, round: &Round) -> Option<What> {
        let is_told = round.number <= ROUNDS_TOLD || round.number.is_multiple_of(10);
        (self.phase == Phase::MeetDates && is_told).then(|| What::Round(round.clone()))
    }

    /// The round that has just closed, given the ceilings that it was bid under.
    pub(super) fn closed_round(&self, ceilings: &[f64]) -> Round {
        let wanting = || self.market.open_lots().filter(|(_, lot)| lot.wanting > 0);
        let relaxed = wanting().take(Round::LISTED).map(|(job, lot)| {
            let offered = self.standing.places[job].map(|(_, item)| item.delivery);
            let lateness = offered.or_else(|| self.soonest_behind(job)).zip(lot.due).map(|(at, due)| at.past(due));
            let shown = |ceiling: f64| Money::from_f64(ceiling.min(1e12)).rounded();
            let job_id = self.brief.jobs[job].id.clone();
            Relaxed {
                job: job_id,
                lateness: lateness.filter(|&by| by > Length::ZERO),
                from: shown(ceilings[job]),
                to: shown(lot.ceiling),
            }
        });
        Round {
            number: self.pace.round,
            bids: self.seats.iter().filter(|seat| seat.is_free()).map(|seat| self.summary(seat)).collect(),
            silent: self.seats.iter().filter(|seat| seat.is_silent()).map(|seat| seat.cell.clone()).collect(),
            still_late: wanting().count(),
            relaxed: relaxed.collect(),
        }
    }

    fn summary(&self, seat: &Seat) -> BidSummary {
        // A cell may like it best to take nothing, and still offer something.
        let alternatives = seat.offers.iter().rev().take(if seat.last_bid_size > 1 { seat.last_bid_size } else { 0 });
        let mut offers = seat.favourite.and_then(|offer| seat.offer(offer)).into_iter().chain(alternatives);
        let items = offers.find(|valued| !valued.offer.items.is_empty()).map_or(&[][..], |valued| &valued.offer.items);
        BidSummary {
            cell: seat.cell.clone(),
            offers: seat.last_bid_size,
            job_count: items.len(),
            jobs: items.iter().take(Round::LISTED).map(|item| self.brief.jobs[item.job as usize].id.clone()).collect(),
            price: items.iter().map(|item| item.price).sum(),
        }
    }

    /// The soonest that any cell says it could deliver a job that it left out.
    fn soonest_behind(&self, job: usize) -> Option<common::Time> {
        let said = self.seats.iter().flat_map(|seat| &seat.left_out);
        said.filter(|left_out| left_out.job as usize == job).map(|left_out| left_out.delivery).min()
    }

    /// Tells how the dates came out once that is settled, and at the end what the later rounds saved.
    pub(super) fn tell_phase(&mut self, now: Duration, output: &mut Output) {
        let (Some(best), round) = (&self.best, self.pace.round) else { return };
        let cost = best.figures.cost;
        match (self.phase, self.story.settled) {
            // The final plans may still meet dates that the first plan misses.
            (Phase::LowerCost(_) | Phase::FinalPlan, None)
                if best.figures.late_jobs > 0 && self.has_final_round(best, now) => {}
            (Phase::LowerCost(_) | Phase::FinalPlan | Phase::Over, None) => {
                let deliveries = self.brief.jobs.iter().zip(&best.assignment.places);
                let lateness =
                    deliveries.filter_map(|(job, place)| Some(job.lateness(place.as_ref()?.1.delivery))).sum();
                let said = match best.figures.late_jobs {
                    _ if self.brief.objective == Objective::Makespan => None,
                    0 => Some(What::DatesMet { round, cost }),
                    late_jobs => Some(What::DatesMissed { round, late_jobs, lateness }),
                };
                output.events.extend(said);
                self.story.settled = Some((round, now, cost));
            }
            (Phase::Over, Some((settled_in, settled_at, from))) => {
                output.events.push(What::Improved {
                    rounds: round - settled_in,
                    took: now - settled_at,
                    from,
                    to: cost,
                });
            }
            _ => {}
        }
    }
}
