//! One negotiation: the five steps of Wang et al. until the dates are met, then further rounds that lower the cost.
//!
//! [`Negotiation::round`] is the loop. The leader sees offers only: [`seat`] keeps each cell's, [`assign`] combines
//! them, and [`ceilings`] relaxes the cost.

mod assign;
mod bidding;
mod ceilings;
mod exchange;
mod final_plan;
mod forcing;
mod hand_over;
mod incumbents;
mod market;
mod outcome;
mod pace;
mod paper;
mod phase;
mod progress;
mod seat;
mod story;
mod survey;
mod vetting;

use std::cell::LazyCell;
use std::sync::Arc;
use std::time::Duration;

use common::event::What;
use common::protocol::{Bid, Survey, Tender, ToCell};
use common::{CellId, Job, JobId, Length, NegotiationId, Objective, Time};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus as Rng;

use assign::{Assignment, Candidate};
use bidding::Bidding;
use exchange::Exchange;
use final_plan::FinalCalls;
pub(crate) use incumbents::Incumbent;
use market::Market;
pub(crate) use outcome::{Outcome, Win};
pub(crate) use pace::Pace;
use phase::Phase;
pub use progress::Progress;
pub(crate) use seat::Invitation;
use seat::Seat;

/// What is negotiated.
#[derive(Debug)]
pub(crate) struct Brief {
    pub id: NegotiationId,
    /// Their `after` names only each other.
    pub jobs: Vec<Job>,
    /// One for each job if they are awarded already, and otherwise none.
    pub incumbents: Vec<Incumbent>,
    pub objective: Objective,
    pub tick: Length,
    pub not_before: Time,
    pub displace: bool,
    pub seed: u64,
    pub combine_offers: bool,
    pub paper: bool,
}

/// What a step of the negotiation has to say.
#[derive(Default)]
pub(crate) struct Output {
    pub messages: Vec<(CellId, ToCell)>,
    pub events: Vec<What>,
    pub progress: Option<Progress>,
}

#[derive(Debug)]
pub(crate) struct Negotiation {
    brief: Brief,
    seats: Vec<Seat>,
    market: Market,
    pace: Pace,
    phase: Phase,
    /// The assignment that the next round starts from. It may leave jobs out.
    standing: Assignment,
    /// The best complete plan so far, which is never given up.
    best: Option<Candidate>,
    /// The trades of the present round, if the makespan is being shortened that way.
    exchange: Option<Exchange>,
    final_calls: Option<FinalCalls>,
    story: story::Story,
    rng: Rng,
}

impl Negotiation {
    pub fn open(brief: Brief, cells: Vec<Invitation>, pace: Pace) -> Self {
        Self {
            seats: cells.into_iter().map(Seat::new).collect(),
            market: Market::default(),
            pace,
            phase: Phase::Publish,
            standing: Assignment::default(),
            best: None,
            exchange: None,
            final_calls: None,
            story: story::Story::default(),
            rng: Rng::seed_from_u64(brief.seed),
            brief,
        }
    }

    /// Takes the next step once every cell has answered or the deadline has passed. The last step gives the outcome.
    pub fn advance(&mut self, now: Duration, output: &mut Output) -> Option<Outcome> {
        let waiting = self.seats.iter().any(|seat| seat.is_awaited());
        let nobody_is_free = self.seats.iter().all(|seat| !seat.is_free());
        match self.phase {
            Phase::Publish => self.publish(now, output),
            _ if waiting && self.should_cut_short() => self.cut_short(output),
            _ if waiting && now < self.pace.deadline => {}
            Phase::FinalPlan => self.finish(now, output),
            _ if self.pace.is_abandoned(now) && self.best.is_none() => self.abandon(output),
            _ if nobody_is_free && !(self.best.is_some() && self.pace.is_over(now)) => self.pace.wait_longer(now),
            Phase::Survey => self.draft(now, output),
            _ => self.round(now, output),
        }
        if self.phase != Phase::Over {
            return None;
        }
        output.events.extend(self.tell_faults());
        Some(self.outcome())
    }

    /// Step 1: the jobs go out, and each cell says what it could do for each of them alone.
    fn publish(&mut self, now: Duration, output: &mut Output) {
        let Brief { id, objective, tick, not_before, displace, seed, .. } = &self.brief;
        let jobs = &self.brief.jobs;
        let linked = LazyCell::new(|| Arc::<[Job]>::from(jobs.as_slice()));
        let unlinked = LazyCell::new(|| jobs.iter().cloned().map(Job::unlinked).collect::<Arc<[Job]>>());
        for (number, seat) in (0_u64..).zip(&self.seats) {
            // A cell without the ability would never finish a search with `after` in it.
            let takes_links = seat.plans_whole_orders && !self.brief.paper;
            let tender = Tender {
                negotiation: id.clone(),
                objective: *objective,
                tick: *tick,
                not_before: *not_before,
                jobs: Arc::clone(if takes_links { &linked } else { &unlinked }),
                hand_overs: seat.hand_overs.clone(),
                displace: *displace,
                seed: seed.wrapping_mul(1_000_003).wrapping_add(number << 10),
                paper: self.brief.paper,
            };
            output.messages.push((seat.cell.clone(), ToCell::Tender(tender)));
        }
        output.events.push(What::Published {
            jobs: jobs.len(),
            cells: self.seats.iter().map(|seat| seat.cell.clone()).collect(),
        });
        self.pace.await_survey(now, jobs.len(), self.seats.len());
        self.phase = Phase::Survey;
    }

    /// The rest of step 1: a rough plan, with a ceiling for each job at about its cheapest price.
    fn draft(&mut self, now: Duration, output: &mut Output) {
        self.seats.iter_mut().for_each(Seat::close_round);
        self.seats.extend(self.incumbents_seat());
        self.market = Market::draft(&self.brief, &self.seats);
        self.standing = Assignment::empty(self.seats.len(), self.brief.jobs.len());
        self.seat_incumbents();
        self.phase = if self.market.open_lots().next().is_some() { Phase::MeetDates } else { Phase::Over };
        self.pace.keep_for_final_round(now, self.final_share(now));
        if self.pace.skips_rounds() {
            self.market.force(&self.standing, &self.seats);
        }
        self.call(now, output);
    }

    /// Steps 3, 4 and 2, on the bids of the last round: assign the jobs, relax what is late, and call again.
    fn round(&mut self, now: Duration, output: &mut Output) {
        let bidding = self.bidding(now);
        self.seats.iter_mut().for_each(Seat::close_round);
        match self.exchange.take() {
            Some(exchange) => self.settle(&exchange, bidding),
            None if self.brief.paper => self.assign_by_the_paper(bidding),
            None => self.assign(bidding),
        }
        self.thin_out();
        self.pace.close_round(now);

        let ceilings = self.market.ceilings();
        self.market.relax(bidding, &self.standing, &self.seats);
        if self.brief.paper {
            self.raise_late_jobs(bidding);
        }
        let progress = output.progress.insert(self.progress(&ceilings));
        output.events.extend(self.tell_round(&progress.round));
        self.move_dates(bidding, now);

        self.choose_phase(now, output);
        self.call(now, output);
    }

    /// Takes up the winners' final plans, and ends unless they were only a try.
    fn finish(&mut self, now: Duration, output: &mut Output) {
        self.seats.iter_mut().for_each(Seat::close_round);
        let so_far = self.take_final_plans();
        output.progress = Some(self.progress(&self.market.ceilings()));
        if let Some(so_far) = so_far.filter(|_| self.best.as_ref().is_some_and(|best| self.has_final_round(best, now)))
        {
            return self.call_for_final_plans(so_far, now, output);
        }
        self.phase = Phase::Over;
        self.tell_phase(now, output);
    }

    /// Step 3: the GA picks an offer for each cell. If that leaves jobs out, it also looks for a complete plan.
    fn assign(&mut self, bidding: Bidding) {
        let latest = self.seats.iter().zip(&self.standing.picks).map(|(seat, pick)| seat.favourite.or(*pick)).collect();
        if !self.brief.combine_offers {
            self.standing = Assignment::of(latest, &self.seats, self.brief.jobs.len());
            return self.consider(self.standing.clone());
        }
        self.standing = self.combine(&self.market.missing_values(bidding), &latest);
        self.consider(self.standing.clone());
        if self.best.is_some() && self.standing.is_missing_any(&self.market) {
            let complete = self.combine(&self.market.prohibitive_values(), &latest);
            self.consider(complete);
        }
    }

    fn combine(&mut self, missing: &[f64], latest: &assign::Picks) -> Assignment {
        let best = self.best.as_ref().map(|best| &best.assignment.picks);
        let founders: Vec<_> = [latest, &self.standing.picks].into_iter().chain(best).collect();
        assign::choose(&self.seats, missing, &founders, self.pace.assignment_effort(), &mut self.rng)
    }

    fn settle(&mut self, exchange: &Exchange, bidding: Bidding) {
        exchange.settle(
            &self.market,
            &mut self.standing,
            &self.seats,
            self.brief.not_before,
            bidding.heat,
            &mut self.rng,
        );
        self.consider(self.standing.clone());
    }

    /// Whether the makespan is shortened by trades, which know no hand-overs and no price caps.
    fn trades(&self) -> bool {
        let is_simple = |job: &Job| job.after.is_empty() && job.max_price.is_none();
        self.brief.objective == Objective::Makespan && self.brief.jobs.iter().all(is_simple)
    }

    fn thin_out(&mut self) {
        let keep = |seat: usize| {
            [Some(&self.standing), self.best.as_ref().map(|best| &best.assignment)].map(|a| a?.picks[seat])
        };
        for (number, seat) in self.seats.iter_mut().enumerate() {
            seat.thin_out(&self.market, keep(number));
        }
    }

    /// A complete plan that beats the best so far replaces it.
    fn consider(&mut self, assignment: Assignment) {
        if let Some(candidate) = Candidate::of(assignment, &self.brief, &self.market, &self.seats)
            && self.best.as_ref().is_none_or(|best| candidate.rank < best.rank)
        {
            if self.best.as_ref().is_none_or(|best| candidate.rank.0 < best.rank.0) {
                self.pace.note_gain();
            }
            self.best = Some(candidate);
        }
    }

    /// Moves the hand-overs between parts and assemblies, and tightens a common due date.
    fn move_dates(&mut self, bidding: Bidding, now: Duration) {
        let version = self.market.dates_version;
        if let Some(best) =
            self.best.as_ref().filter(|_| matches!(self.phase, Phase::MeetDates | Phase::LowerMeasure(_)))
        {
            self.market.tighten(&self.brief, best);
        }
        let hurried = self.best.is_none() && self.pace.must_conclude(now);
        hand_over::shift(&mut self.market, &self.standing, bidding, hurried, &mut self.rng);
        if self.market.dates_version != version {
            self.seats.iter_mut().for_each(|seat| seat.revalue(&self.market));
        }
    }

    /// Step 2: every free cell is called to bid.
    fn call(&mut self, now: Duration, output: &mut Output) {
        match self.phase {
            Phase::Over => return,
            Phase::FinalPlan => return self.call_for_final_plans(0, now, output),
            _ => {}
        }
        if matches!(self.phase, Phase::LowerMeasure(_)) && self.trades() {
            let start = self.brief.not_before;
            self.exchange =
                Some(Exchange::propose(&mut self.market, &self.standing, &self.seats, start, &mut self.rng));
        }
        let effort = self.pace.open_round(now, self.phase == Phase::MeetDates, self.market.forced);
        // The paper knows no loyalty: every cell hears the same ceilings.
        let bidding = Bidding { open: self.brief.paper || self.bidding(now).open, ..self.bidding(now) };
        let ceilings = self.market.ceilings_for(bidding, &self.standing);
        for (number, seat) in self.seats.iter_mut().enumerate().filter(|(_, seat)| seat.is_free()) {
            let standing = self.standing.share_of(number, seat, &self.market).filter(|_| !bidding.open);
            let call =
                seat.call(&self.brief.id, &self.market, |job| ceilings.seen_by(number, job), standing, bidding, effort);
            output.messages.push((seat.cell.clone(), ToCell::Call(call)));
        }
    }

    pub fn surveyed(&mut self, cell: &CellId, survey: Survey) {
        let fits = survey.negotiation == self.brief.id && survey.estimates.len() == self.brief.jobs.len();
        if let Some(seat) = self.seats.iter_mut().find(|seat| fits && seat.cell == *cell) {
            seat.surveyed(survey.estimates, &self.brief);
        }
    }

    pub fn heard(&mut self, now: Duration, cell: &CellId, bid: Bid) {
        if let Some(seat) = self.seats.iter_mut().find(|seat| bid.negotiation == self.brief.id && seat.cell == *cell) {
            if bid.round == self.pace.round {
                self.pace.note_answer(now, bid.took);
            }
            seat.heard(bid, self.pace.round, &self.market, &self.brief);
        }
    }

    /// Drops a cell, if nothing can rest on it yet.
    pub fn go_on_without(&mut self, cell: &CellId) -> bool {
        let Some(place) = self.seats.iter().position(|seat| seat.cell == *cell) else { return true };
        let dispensable =
            self.seats[place].is_dispensable() && self.seats.iter().filter(|seat| !seat.has_left()).count() > 1;
        if dispensable {
            self.seats[place].leave();
        }
        dispensable
    }

    /// Ends with no award, so that the jobs are published afresh.
    fn abandon(&mut self, output: &mut Output) {
        output.events.push(What::Reopened { reason: "the cells gave no complete plan in time".into() });
        self.phase = Phase::Over;
    }

    pub fn id(&self) -> &NegotiationId {
        &self.brief.id
    }

    pub fn is_about(&self, job: &JobId) -> bool {
        self.brief.jobs.iter().any(|candidate| candidate.id == *job)
    }

    pub fn deadline(&self) -> Duration {
        if self.should_cut_short() { self.pace.called_at } else { self.pace.deadline }
    }

    /// Lets the dates be met, and goes no further.
    pub fn stop_improving(&mut self) {
        self.pace.stop_improving();
    }

    pub fn hurry(&mut self) {
        self.pace.hurry();
    }
}
