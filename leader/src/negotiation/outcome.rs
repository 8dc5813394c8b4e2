//! Step 5: turns the best plan into what each winner is asked to hold, and says why each job went where it did.

use std::collections::{BTreeMap, BTreeSet};

use common::protocol::{Displaced, HandOver, Hold, Item, Promise};
use common::status::{Answer, Award, Cause, Explanation, Lateness, Rival};
use common::{CellId, JobId, Length, NegotiationId, Objective, Time};

use super::assign::Assignment;
use super::{Negotiation, survey};

/// The most rivals that an explanation names.
const RIVALS: usize = 4;

/// How a negotiation ended.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub id: NegotiationId,
    /// The cells that were called, and those that answered.
    pub cells: Vec<CellId>,
    pub heard: BTreeSet<CellId>,
    pub wins: Vec<Win>,
    pub holds: BTreeMap<CellId, Hold>,
    pub hand_overs: Vec<HandOver>,
    pub displaces: Vec<Displaced>,
    /// The jobs that no cell can make, and the assemblies that wait for those, each with the reason.
    pub rejected: Vec<(JobId, String)>,
    pub stranded: Vec<(JobId, String)>,
}

#[derive(Debug)]
pub(crate) struct Win {
    pub job: JobId,
    /// Its place among the negotiation's jobs.
    pub place: usize,
    pub award: Award,
    pub explanation: Explanation,
}

impl Negotiation {
    pub(super) fn outcome(&self) -> Outcome {
        let heard = self.cells_seats().iter().filter(|seat| !seat.estimates.is_empty());
        let mut outcome = Outcome {
            id: self.brief.id.clone(),
            cells: self.cells_seats().iter().map(|seat| seat.cell.clone()).collect(),
            heard: heard.map(|seat| seat.cell.clone()).collect(),
            wins: Vec::new(),
            holds: BTreeMap::new(),
            hand_overs: Vec::new(),
            displaces: Vec::new(),
            rejected: Vec::new(),
            stranded: Vec::new(),
        };
        let lots = self.brief.jobs.iter().zip(&self.market.lots).enumerate();
        for (place, (job, lot)) in lots.filter(|(_, (_, lot))| !lot.open && lot.incumbent.is_none()) {
            match survey::refusal(place, lot, &self.seats) {
                Some(reason) => outcome.rejected.push((job.id.clone(), reason)),
                None => outcome.stranded.push((job.id.clone(), "one of its parts cannot be made".into())),
            }
        }
        if let Some(best) = &self.best {
            self.add_wins(&best.assignment, self.brief.not_before + best.figures.makespan, &mut outcome);
        }
        outcome
    }

    fn add_wins(&self, plan: &Assignment, last_delivery: Time, outcome: &mut Outcome) {
        let hold =
            |offer| Hold { negotiation: self.brief.id.clone(), offer, promises: Vec::new(), gives_up: Vec::new() };
        for (place, (number, item)) in plan.places.iter().enumerate().filter_map(|(place, won)| Some((place, (*won)?)))
        {
            let (job, lot, seat) = (&self.brief.jobs[place], &self.market.lots[place], &self.seats[number]);
            // An offer may still hold a job that has been given up since, or whose part has.
            if seat.is_nobodys() || !lot.open {
                continue;
            }
            let parts = lot.parts.iter().map(|&part| plan.places[part].map(|(_, part)| part.delivery));
            let by = match self.brief.objective {
                _ if !lot.assemblies.is_empty() => Some(item.delivery),
                Objective::Makespan => {
                    Some(job.due.map_or(last_delivery, |due| due.clamp(item.delivery, last_delivery)))
                }
                _ => job.due.map(|due| due.max(item.delivery)),
            };
            let promise =
                Promise { job: item.job, price: item.price, release: parts.fold(job.release, Option::max), by };
            outcome.holds.entry(seat.cell.clone()).or_insert_with(|| hold(plan.picks[number])).promises.push(promise);
            let Item { price, start, delivery, .. } = item;
            let (negotiation, cell) = (self.brief.id.clone(), seat.cell.clone());
            let award = Award { negotiation, cell, price, start, delivery, promise: by, operations: Vec::new() };
            outcome.wins.push(Win {
                job: job.id.clone(),
                place,
                award,
                explanation: self.explain(plan, place, number, item),
            });
        }
        for (win, incumbent) in outcome.wins.iter().filter_map(|win| Some((win, self.brief.incumbents.get(win.place)?)))
        {
            outcome.holds.entry(incumbent.cell.clone()).or_insert_with(|| hold(None)).gives_up.push(win.job.clone());
        }
        for (seat, pick) in self.seats.iter().zip(&plan.picks) {
            let won = pick.and_then(|offer| seat.offer(offer)).filter(|_| outcome.holds.contains_key(&seat.cell));
            outcome.displaces.extend(won.into_iter().flat_map(|valued| valued.offer.displaces.clone()));
            if !seat.hand_overs.is_empty() {
                outcome.holds.entry(seat.cell.clone()).or_insert_with(|| hold(None));
                outcome.hand_overs.extend(seat.hand_overs.iter().cloned());
            }
        }
    }

    fn explain(&self, plan: &Assignment, place: usize, winner: usize, item: Item) -> Explanation {
        let job = &self.brief.jobs[place];
        let incumbent = self.brief.incumbents.get(place).map(|incumbent| &incumbent.cell);
        let seats = self.cells_seats().iter().enumerate();
        let losers = seats.filter(|&(number, seat)| number != winner && Some(&seat.cell) != incumbent);
        let mut rivals: Vec<_> = losers
            .filter_map(|(_, seat)| {
                let closeness = match (seat.estimates.get(place)?, seat.best_items[place]) {
                    (Ok(_), Some(offered)) => (0, job.lateness(offered.delivery), offered.price),
                    (Ok(estimate), None) => (1, job.lateness(estimate.fastest), estimate.cheapest),
                    (Err(_), _) => (2, Length::ZERO, item.price),
                };
                Some((closeness, seat))
            })
            .collect();
        rivals.sort_by_key(|&(closeness, _)| closeness);
        let rivals = rivals.into_iter().take(RIVALS).map(|(_, seat)| {
            let answer = match (&seat.estimates[place], seat.best_items[place]) {
                (Ok(_), Some(Item { price, delivery, .. })) => Answer::Offered { price, delivery },
                (Ok(estimate), None) => Answer::Estimated { cheapest: estimate.cheapest, fastest: estimate.fastest },
                (Err(refusal), _) => Answer::Refused { reason: refusal.to_string() },
            };
            Rival { cell: seat.cell.clone(), answer }
        });
        let by = job.lateness(item.delivery);
        Explanation {
            job: job.id.clone(),
            cell: self.seats[winner].cell.clone(),
            price: item.price,
            delivery: item.delivery,
            cheapest: self.market.lots[place].cheapest,
            rivals: rivals.collect(),
            late: (by > Length::ZERO).then(|| Lateness { by, cause: self.cause(plan, place) }),
        }
    }

    /// The cause that the leader can see. If there is none, the winner may name a bottleneck when it holds.
    fn cause(&self, plan: &Assignment, place: usize) -> Cause {
        let (job, lot) = (&self.brief.jobs[place], &self.market.lots[place]);
        let estimates = || self.seats.iter().filter_map(|seat| seat.estimate(place));
        let last_part =
            lot.parts.iter().filter_map(|&part| Some((plan.places[part]?.1.delivery, &self.brief.jobs[part].id))).max();
        let dearer = |cap| {
            let on_time = || estimates().filter_map(|estimate| estimate.on_time);
            let delivered = plan.places[place].map(|(_, item)| item.delivery);
            let room_elsewhere =
                estimates().any(|estimate| estimate.cheapest > cap && Some(estimate.fastest) < delivered);
            on_time().all(|price| price > cap) || room_elsewhere
        };
        let capped = job.max_price.filter(|&cap| dearer(cap)).map(|max_price| Cause::PriceCap { max_price });
        Cause::of_own_chain(job, lot.fastest - lot.own_time, lot.fastest, last_part)
            .or(capped)
            .unwrap_or(Cause::OtherJobs)
    }
}
