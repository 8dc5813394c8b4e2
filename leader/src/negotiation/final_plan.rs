//! The last round: each winner plans the jobs that it has won, in one long call.
//!
//! Short rounds under moving ceilings are good at sharing jobs out, and poor at planning hundreds of them in one plant.
//! So the more jobs a cell has, and the fewer of them another cell could make, the more of the time this round gets.

use std::time::Duration;

use common::protocol::{Call, Item, ToCell};
use common::{Length, Objective, Time};
use rand::seq::IndexedRandom;

use super::assign::{Assignment, Candidate};
use super::bidding::Bidding;
use super::seat::Seat;
use super::{Negotiation, Output};

/// Fewer jobs and operations than these are planned well enough in the other rounds.
const FEWEST_JOBS: usize = 10;
const FEWEST_OPERATIONS: usize = 200;
/// With more operations than this for each cell and second, there is time for too few rounds to place the jobs.
const MOST_OPERATIONS_A_SECOND: f64 = 700.0;
/// Where cells compete, this round's share of the time grows with the jobs for each cell, beyond those that bids
/// plan well enough, and within these limits.
const SHARE_PER_JOB: f64 = 0.005;
const JOBS_THAT_BIDS_PLAN_WELL: f64 = 40.0;
const SHARE: (f64, f64) = (0.02, 0.5);
/// While at most this share of the jobs is late, up to so many short rounds come first, in which those try other cells.
const FEW_LATE: f64 = 0.05;
const MOST_TRIES: u32 = 4;

/// The calls that are out.
#[derive(Debug)]
pub(super) struct FinalCalls {
    calls: Vec<(usize, Call)>,
    /// For each job, the seat that is to make it.
    makers: Vec<Option<usize>>,
    /// How many final rounds have gone before, and whether another follows.
    earlier: u32,
    is_a_try: bool,
    /// The cells have been asked to answer at once.
    is_cut_short: bool,
}

impl Negotiation {
    /// The share of the time that is kept for the last round: 0 for no such round, and 1 if there is nothing to negotiate.
    pub(super) fn final_share(&self, now: Duration) -> f64 {
        let (brief, jobs) = (&self.brief, self.market.open_lots().count());
        let is_firm = brief.incumbents.is_empty() && brief.jobs.iter().all(|job| job.max_price.is_none());
        let bidders = || self.seats.iter().filter(|seat| !seat.estimates.is_empty());
        let able = bidders().filter(|seat| seat.plans_whole_orders).count();
        let operations: usize = brief.jobs.iter().map(|job| job.operations.len()).sum();
        if jobs == 0
            || jobs < FEWEST_JOBS && operations < FEWEST_OPERATIONS
            || able == 0
            || !is_firm
            || brief.paper
            || brief.displace
        {
            return 0.0;
        }
        let has_one_bidder = |&(job, _): &(usize, _)| {
            let mut bidders = bidders().filter(|seat| seat.estimate(job).is_some());
            bidders.next().is_some_and(|seat| seat.plans_whole_orders) && bidders.next().is_none()
        };
        let settled = self.market.open_lots().filter(has_one_bidder).count() as f64 / jobs as f64;
        let cells = bidders().count() as f64;
        let seconds = self.pace.time_left(now).map_or(f64::INFINITY, |left| left.as_secs_f64().max(1.0));
        if able == bidders().count() && operations as f64 / cells > MOST_OPERATIONS_A_SECOND * seconds {
            return 1.0;
        }
        let by_size = (SHARE_PER_JOB * (jobs as f64 / cells - JOBS_THAT_BIDS_PLAN_WELL)).clamp(SHARE.0, SHARE.1)
            * able as f64
            / cells;
        by_size.max(settled.powi(2))
    }

    /// Gives each job to its winner in the best plan, and calls the winners that can plan them as a whole.
    pub(super) fn call_for_final_plans(&mut self, earlier: u32, now: Duration, output: &mut Output) {
        let is_called: Vec<bool> = (0..self.seats.len()).map(|seat| self.is_called_at_last(seat)).collect();
        let is_a_try = earlier < MOST_TRIES && self.has_jobs_to_try_elsewhere(&is_called);
        let makers = self.final_makers(&is_called, is_a_try && earlier > 0);
        self.set_final_dates(&makers, &is_called);
        let (effort, mut calls) = (self.pace.open_final_round(now, is_a_try), Vec::new());
        let ceiling = self.market.unlimited();
        for (number, seat) in self.seats.iter_mut().enumerate().filter(|&(number, _)| is_called[number]) {
            let standing = self.standing.share_of(number, seat, &self.market);
            let ceiling = |job: usize| if makers[job] == Some(number) { ceiling } else { -1.0 };
            let call = seat.call(&self.brief.id, &self.market, ceiling, standing, Bidding::meeting_dates(0), effort);
            seat.wait_for_it();
            output.messages.push((seat.cell.clone(), ToCell::Call(call.clone())));
            calls.push((number, Call { ceilings: Vec::new(), dates: Vec::new(), standing: None, ..call }));
        }
        self.final_calls = Some(FinalCalls { calls, makers, earlier, is_a_try, is_cut_short: false });
    }

    pub(super) fn has_final_round(&self, best: &Candidate, now: Duration) -> bool {
        let is_able = |&(seat, _): &(usize, _)| self.seats[seat].plans_whole_orders && self.seats[seat].is_free();
        self.pace.has_time_for_final_round(now, self.meets_dates(best))
            && best.assignment.places.iter().flatten().any(is_able)
    }

    fn meets_dates(&self, best: &Candidate) -> bool {
        best.rank.0 <= self.market.bound.0
    }

    fn is_called_at_last(&self, number: usize) -> bool {
        let seat = &self.seats[number];
        seat.plans_whole_orders
            && seat.is_free()
            && self.standing.places.iter().flatten().any(|&(winner, _)| winner == number)
    }

    fn is_late(&self, job: usize) -> bool {
        let is_late = |(_, item): (usize, Item)| self.brief.jobs[job].lateness(item.delivery) > Length::ZERO;
        self.brief.objective != Objective::Makespan && self.standing.places[job].is_some_and(is_late)
    }

    /// The other cells that could make a late job on time, if they had nothing else to do.
    fn other_makers(&self, job: usize, is_called: &[bool]) -> Vec<usize> {
        let winner = self.standing.places[job].filter(|_| self.is_late(job)).map(|(winner, _)| winner);
        let is_in_time =
            |seat: usize| self.seats[seat].estimate(job).is_some_and(|estimate| estimate.on_time.is_some());
        (0..self.seats.len())
            .filter(|&seat| winner.is_some_and(|winner| winner != seat) && is_called[seat] && is_in_time(seat))
            .collect()
    }

    fn has_jobs_to_try_elsewhere(&self, is_called: &[bool]) -> bool {
        let late: Vec<usize> = (0..self.brief.jobs.len()).filter(|&job| self.is_late(job)).collect();
        let is_few = late.len() as f64 <= (FEW_LATE * self.brief.jobs.len() as f64).max(1.0);
        is_few && late.into_iter().any(|job| !self.other_makers(job, is_called).is_empty())
    }

    /// Each job stays with its winner, unless it is late and `tries_others`. A late assembly draws its parts to its own
    /// cell, since no cell can move a hand-over between two.
    fn final_makers(&mut self, is_called: &[bool], tries_others: bool) -> Vec<Option<usize>> {
        let jobs = 0..self.brief.jobs.len();
        let mut draws: Vec<bool> = jobs.clone().map(|job| self.is_late(job)).collect();
        let maker = |job: usize| {
            let others = if tries_others { self.other_makers(job, is_called) } else { Vec::new() };
            let winner = self.standing.places[job].filter(|_| self.market.lots[job].open)?.0;
            Some(others.choose(&mut self.rng).copied().unwrap_or(winner))
        };
        let mut makers: Vec<Option<usize>> = jobs.map(maker).collect();
        let lots = &self.market.lots;
        for &part in self.market.order.iter().rev() {
            let &[assembly] = &lots[part].assemblies[..] else { continue };
            let can_make = |&seat: &usize| is_called[seat] && self.seats[seat].estimate(part).is_some();
            if let Some(seat) = makers[assembly].filter(|_| draws[assembly] && makers[part].is_some()).filter(can_make)
            {
                (makers[part], draws[part]) = (Some(seat), true);
            }
        }
        makers
    }

    /// Each job gets its own dates back. A part that stays in its cell needs no hand-over, and any other gets half of
    /// the time that it now waits for its assemblies.
    fn set_final_dates(&mut self, makers: &[Option<usize>], is_called: &[bool]) {
        let (places, by_makespan) = (&self.standing.places, self.brief.objective == Objective::Makespan);
        for (number, (lot, job)) in self.market.lots.iter_mut().zip(&self.brief.jobs).enumerate() {
            let (Some(seat), Some((_, item))) = (makers[number], places[number]) else { continue };
            let assemblies = || lot.assemblies.iter().filter_map(|&assembly| places[assembly]);
            let stays = is_called[seat]
                && lot.assemblies.iter().all(|&assembly| makers[assembly].is_none_or(|other| other == seat));
            let needed_at = assemblies().map(|(_, assembly)| assembly.start).min().filter(|_| !stays);
            let half_way = |at: Time| {
                item.delivery + Length::SECOND.times((at - item.delivery).micros() / 2 / Length::SECOND.micros())
            };
            lot.hand_over = needed_at.map(half_way);
            (lot.own_due, lot.forced_on) = (job.due.filter(|_| !by_makespan), None);
            lot.weight = job.weight;
        }
        self.market.publish_all_dates();
    }

    /// Whether the cells are still searching although the leader no longer wants to wait for them.
    pub(super) fn should_cut_short(&self) -> bool {
        let meets_dates = self.best.as_ref().is_some_and(|best| self.meets_dates(best));
        self.final_calls.as_ref().is_some_and(|calls| !calls.is_cut_short) && self.pace.is_in_a_hurry(meets_dates)
    }

    pub(super) fn cut_short(&mut self, output: &mut Output) {
        let Some(FinalCalls { calls, is_cut_short, .. }) = &mut self.final_calls else { return };
        *is_cut_short = true;
        for (seat, call) in calls.iter().filter(|(seat, _)| self.seats[*seat].is_silent()) {
            let repeat = Call { within: Some(Duration::ZERO), ..call.clone() };
            output.messages.push((self.seats[*seat].cell.clone(), ToCell::Call(repeat)));
        }
    }

    /// Takes the new plans of all cells together or, if that is worse, of each cell that makes the whole no worse.
    /// If another final round is to follow, it returns how many there have been.
    pub(super) fn take_final_plans(&mut self) -> Option<u32> {
        let FinalCalls { calls, makers, earlier, is_a_try, .. } = self.final_calls.take()?;
        let called: Vec<usize> = calls.into_iter().map(|(seat, _)| seat).collect();
        if !self.take_plans_of(&called, &makers) && called.len() > 1 {
            called.iter().for_each(|&seat| _ = self.take_plans_of(&[seat], &makers));
        }
        is_a_try.then_some(earlier + 1)
    }

    /// A cell breaks ties that the leader cannot see, so a plan of the same rank is taken too.
    fn take_plans_of(&mut self, seats: &[usize], makers: &[Option<usize>]) -> bool {
        let Some(best) = &self.best else { return false };
        let mut assignment = best.assignment.clone();
        seats.iter().for_each(|&number| assignment.take_favourite(number, &self.seats[number], makers));
        let candidate = Candidate::of(assignment, &self.brief, &self.market, &self.seats);
        let Some(candidate) = candidate.filter(|candidate| candidate.rank <= best.rank) else { return false };
        self.standing = candidate.assignment.clone();
        self.best = Some(candidate);
        true
    }
}

impl Assignment {
    /// Puts a cell's latest offer in place of its share, if it has answered. A job that the offer lacks is left without a place.
    fn take_favourite(&mut self, number: usize, seat: &Seat, makers: &[Option<usize>]) {
        let Some(valued) = seat.favourite.filter(|_| seat.is_free()).and_then(|offer| seat.offer(offer)) else {
            return;
        };
        self.picks[number] = Some(valued.offer.id);
        self.places.iter_mut().for_each(|place| _ = place.take_if(|(winner, _)| *winner == number));
        for &item in valued.offer.items.iter().filter(|item| makers[item.job as usize] == Some(number)) {
            self.places[item.job as usize] = Some((number, item));
        }
    }
}
