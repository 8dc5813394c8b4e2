//! One negotiation: the five steps of Wang et al. until the dates are met, then further rounds that lower the cost.
//!
//! [`Negotiation::round`] is the loop. The leader sees offers only: [`seat`] keeps each cell's, [`assign`] combines
//! them, and [`market`] moves the ceilings.

mod assign;
mod hand_over;
mod market;
mod outcome;
mod pace;
mod seat;
mod story;
mod survey;

use std::sync::Arc;
use std::time::Duration;

use common::event::What;
use common::protocol::{Bid, HandOver, Survey, Tender, ToCell};
use common::{CellId, Job, JobId, Length, NegotiationId, Objective, Time};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus as Rng;

use assign::{Assignment, Candidate};
use market::{Bidding, Market};
pub(crate) use outcome::Outcome;
pub(crate) use pace::Pace;
use pace::Stretch;
use seat::Seat;

pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

/// What is negotiated.
#[derive(Debug)]
pub(crate) struct Brief {
    pub id: NegotiationId,
    /// Their `after` names only each other.
    pub jobs: Vec<Job>,
    pub objective: Objective,
    pub tick: Length,
    pub not_before: Time,
    pub displace: bool,
    pub seed: u64,
}

/// What a step of the negotiation has to say.
#[derive(Default)]
pub(crate) struct Output {
    pub messages: Vec<(CellId, ToCell)>,
    pub events: Vec<What>,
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
    story: story::Story,
    rng: Rng,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    Publish,
    Survey,
    /// Ceilings rise until every job has a place on time, or as near to it as can be.
    MeetDates,
    /// Rounds that lower the lateness, or whatever else the objective measures.
    LowerMeasure(Stretch),
    LowerCost(Stretch),
    Over,
}

impl Negotiation {
    pub fn open(brief: Brief, cells: Vec<(CellId, Vec<HandOver>)>, pace: Pace) -> Self {
        Self {
            seats: cells.into_iter().map(|(cell, hand_overs)| Seat::new(cell, hand_overs)).collect(),
            market: Market::default(),
            pace,
            phase: Phase::Publish,
            standing: Assignment::default(),
            best: None,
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
            _ if waiting && now < self.pace.deadline => {}
            _ if self.pace.is_abandoned(now) && self.best.is_none() => self.abandon(output),
            _ if nobody_is_free && !(self.best.is_some() && self.pace.is_over(now)) => self.pace.wait_longer(now),
            Phase::Survey => self.draft(now, output),
            _ => self.round(now, output),
        }
        (self.phase == Phase::Over).then(|| self.outcome())
    }

    /// Step 1: the jobs go out, and each cell says what it could do for each of them alone.
    fn publish(&mut self, now: Duration, output: &mut Output) {
        let Brief { id, objective, tick, not_before, displace, seed, .. } = &self.brief;
        let jobs: Arc<[Job]> = self.brief.jobs.iter().map(|job| Job { after: Vec::new(), ..job.clone() }).collect();
        for (number, seat) in (0_u64..).zip(&self.seats) {
            let tender = Tender {
                negotiation: id.clone(),
                objective: *objective,
                tick: *tick,
                not_before: *not_before,
                jobs: jobs.clone(),
                hand_overs: seat.hand_overs.clone(),
                displace: *displace,
                seed: seed.wrapping_mul(1_000_003).wrapping_add(number << 10),
            };
            output.messages.push((seat.cell.clone(), ToCell::Tender(tender)));
        }
        output.events.push(What::Published { jobs: jobs.len(), cells: self.seats.iter().map(|seat| seat.cell.clone()).collect() });
        self.pace.await_survey(now, jobs.len(), self.seats.len());
        self.phase = Phase::Survey;
    }

    /// The rest of step 1: a rough plan, with a ceiling for each job at about its cheapest price.
    fn draft(&mut self, now: Duration, output: &mut Output) {
        self.seats.iter_mut().for_each(Seat::close_round);
        self.market = Market::draft(&self.brief, &self.seats);
        self.standing = Assignment::empty(self.seats.len(), self.brief.jobs.len());
        self.phase = if self.market.open_lots().next().is_some() { Phase::MeetDates } else { Phase::Over };
        self.call(now, output);
    }

    /// Steps 3, 4 and 2, on the bids of the last round: assign the jobs, relax what is late, and call again.
    fn round(&mut self, now: Duration, output: &mut Output) {
        let bidding = self.bidding(now);
        self.seats.iter_mut().for_each(Seat::close_round);
        self.assign(bidding);
        self.pace.close_round(now);

        let told = self.phase == Phase::MeetDates;
        let before = told.then(|| self.market.ceilings());
        self.market.relax(bidding, &self.standing, &self.seats);
        self.move_dates(bidding);
        output.events.extend(before.and_then(|before| self.tell_round(&before)));

        self.choose_phase(now, output);
        self.call(now, output);
    }

    /// Step 3: the GA picks an offer for each cell. A complete plan that beats the best so far replaces it.
    fn assign(&mut self, bidding: Bidding) {
        let effort = self.pace.assignment_effort();
        let missing = self.market.missing_values(bidding);
        let best = self.best.as_ref().map(|best| &best.assignment);
        self.standing = assign::choose(&self.seats, &missing, bidding, &self.standing, best, effort, &mut self.rng);
        self.consider(self.standing.clone());
        if self.standing.is_missing_any(&self.market) && self.best.is_some() && knob("COMPLETE", 1.0) > 0.0 {
            let (missing, best) = (self.market.prohibitive_values(), self.best.as_ref().map(|best| &best.assignment));
            let complete = assign::choose(&self.seats, &missing, Bidding::default(), &self.standing, best, effort, &mut self.rng);
            self.consider(complete);
        }
        let keep = |seat: usize| [Some(&self.standing), self.best.as_ref().map(|best| &best.assignment)].map(|a| a?.picks[seat]);
        for (number, seat) in self.seats.iter_mut().enumerate() {
            seat.thin_out(&self.market, keep(number));
        }
    }

    fn consider(&mut self, assignment: Assignment) {
        if let Some(candidate) = Candidate::of(assignment, &self.brief, &self.market, &self.seats)
            && self.best.as_ref().is_none_or(|best| candidate.rank < best.rank)
        {
            let better_measure = self.best.as_ref().is_none_or(|best| candidate.rank.0 < best.rank.0);
            self.pace.note_progress(better_measure);
            self.best = Some(candidate);
        }
    }

    fn choose_phase(&mut self, now: Duration, output: &mut Output) {
        let Some(best) = &self.best else {
            if self.pace.must_conclude(now) {
                self.market.force(&self.standing, &self.seats);
            }
            return;
        };
        let (least_measure, least_cost) = (best.rank.0 <= self.market.bound.0, best.rank.1 <= self.market.bound.1);
        let counts_cost = self.brief.objective == Objective::Cost;
        let next = match self.phase {
            Phase::MeetDates if least_measure || !counts_cost || self.pace.gives_up_on_dates(now) => {
                self.pace.begin_improving(now);
                let share = if counts_cost { knob("MSHARE", 0.7) } else { 1.0 };
                if least_measure { Phase::LowerCost(self.pace.stretch(now, 1.0)) } else { Phase::LowerMeasure(self.pace.stretch(now, share)) }
            }
            Phase::LowerMeasure(stretch) if least_measure || self.pace.progress(stretch, now) >= 1.0 => {
                Phase::LowerCost(self.pace.stretch(now, 1.0))
            }
            phase => phase,
        };
        let next = match next {
            Phase::LowerCost(_) if least_cost || !counts_cost && !self.market.is_worth_pricing(&self.brief) => Phase::Over,
            Phase::LowerMeasure(stretch) | Phase::LowerCost(stretch) if self.pace.progress(stretch, now) >= 1.0 => Phase::Over,
            phase => phase,
        };
        if std::mem::discriminant(&next) != std::mem::discriminant(&self.phase) {
            self.phase = next;
            self.tell_phase(now, output);
            self.reopen_bidding();
        }
    }

    fn reopen_bidding(&mut self) {
        let Some(best) = &self.best else { return };
        match self.phase {
            Phase::LowerMeasure(_) => self.market.reopen_for_measure(&self.brief, best),
            Phase::LowerCost(_) => self.market.reopen_for_cost(&self.brief, best),
            _ => return,
        }
        self.standing = best.assignment.clone();
        self.seats.iter_mut().for_each(|seat| seat.revalue(&self.market));
    }

    /// Moves the hand-overs between parts and assemblies, and tightens a common due date.
    fn move_dates(&mut self, bidding: Bidding) {
        let version = self.market.dates_version;
        if let Some(best) = self.best.as_ref().filter(|_| matches!(self.phase, Phase::MeetDates | Phase::LowerMeasure(_))) {
            self.market.tighten(&self.brief, best);
        }
        hand_over::shift(&mut self.market, &self.standing, bidding, &mut self.rng);
        if self.market.dates_version != version {
            self.seats.iter_mut().for_each(|seat| seat.revalue(&self.market));
        }
    }

    /// How the present round is bid.
    fn bidding(&self, now: Duration) -> Bidding {
        match self.phase {
            Phase::LowerMeasure(stretch) | Phase::LowerCost(stretch) => {
                Bidding::improving(self.pace.last_progress(stretch), self.pace.rounds_in(stretch, now))
            }
            _ => Bidding::meeting_dates(self.pace.round),
        }
    }

    /// Step 2: every free cell is called to bid.
    fn call(&mut self, now: Duration, output: &mut Output) {
        if self.phase == Phase::Over {
            return;
        }
        let effort = self.pace.open_round(now, self.phase == Phase::MeetDates, self.market.forced);
        let bidding = self.bidding(now);
        let ceilings = self.market.ceilings_for(bidding, &self.standing);
        for (number, seat) in self.seats.iter_mut().enumerate().filter(|(_, seat)| seat.is_free()) {
            let standing = (!bidding.open).then(|| self.standing.share_of(number, seat)).flatten();
            let call = seat.call(&self.brief.id, &self.market, |job| ceilings.seen_by(number, job), standing, bidding, effort);
            output.messages.push((seat.cell.clone(), ToCell::Call(call)));
        }
        if std::env::var("TRACE").is_ok() {
            let placed = self.standing.places.iter().flatten().count();
            eprintln!("r{} {:.2}s {:?} open={} steps={} placed={} best={:?}", self.pace.round, now.as_secs_f64(), std::mem::discriminant(&self.phase), bidding.open, effort.steps, placed, self.best.as_ref().map(|b| (b.rank.0 / 60_000_000_000_000, b.rank.1.to_f64())));
        }
    }

    pub fn surveyed(&mut self, cell: &CellId, survey: Survey) {
        let fits = survey.negotiation == self.brief.id && survey.estimates.len() == self.brief.jobs.len();
        if let Some(seat) = self.seats.iter_mut().find(|seat| fits && seat.cell == *cell) {
            seat.surveyed(survey.estimates);
        }
    }

    pub fn heard(&mut self, now: Duration, cell: &CellId, bid: Bid) {
        if let Some(seat) = self.seats.iter_mut().find(|seat| bid.negotiation == self.brief.id && seat.cell == *cell) {
            if bid.round == self.pace.round {
                self.pace.note_answer(now, bid.took);
            }
            seat.heard(bid, self.pace.round, &self.market, self.brief.not_before);
        }
    }

    /// Drops a cell, if nothing can rest on it yet.
    pub fn go_on_without(&mut self, cell: &CellId) -> bool {
        let Some(place) = self.seats.iter().position(|seat| seat.cell == *cell) else { return true };
        let dispensable = self.seats[place].is_dispensable() && self.seats.iter().filter(|seat| !seat.has_left()).count() > 1;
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
        self.pace.deadline
    }

    /// Lets the dates be met, and goes no further.
    pub fn stop_improving(&mut self) {
        self.pace.stop_improving();
    }

    pub fn hurry(&mut self) {
        self.pace.hurry();
    }
}
