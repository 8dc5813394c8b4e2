//! Quotes: short negotiations, one for each aim, that end in no award.

use std::time::Duration;

use common::order::Order;
use common::status::{Aim, Choice, Quote, QuotedJob};
use common::{Job, JobId, Length, Money, Now, Objective};

use crate::batch::Batch;
use crate::book::{OrderError, fault};
use crate::machine::Leader;
use crate::negotiation::Outcome;

const MOST_QUOTES: usize = 16;
/// The aims other than the order's own only sketch the trade-off, so they are improved for no longer than this.
const SKETCH: Duration = Duration::from_millis(300);

/// Names a quote until it is answered in [`crate::Effects::quotes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct QuoteId(u64);

#[derive(Debug)]
pub(crate) struct Quoting {
    id: QuoteId,
    order: Order,
    /// What is still to be negotiated, the next aim last.
    aims: Vec<Aim>,
    quote: Quote,
}

impl Leader {
    /// Finds out what an order would cost and when it would arrive. Nothing is reserved.
    ///
    /// # Errors
    ///
    /// The order makes no sense, or too many quotes are waiting.
    pub fn quote(&mut self, _now: Now, order: Order) -> Result<QuoteId, OrderError> {
        let is_open = |part: &&JobId| {
            order.jobs.iter().all(|job| job.id != **part)
                && self.book.find(part).is_some_and(|part| !self.can_hand_over(part))
        };
        let open_parts = order.jobs.iter().filter_map(|job| {
            let part = job.after.iter().find(is_open)?;
            Some(fault(job, "after", format!("names \"{part}\", which has no delivery yet; ask again once it has")))
        });
        self.book.vet(&order.jobs, open_parts.collect(), self.settings.queue_limit)?;
        if self.quotes.len() >= MOST_QUOTES {
            return Err(OrderError::QueueFull { limit: MOST_QUOTES });
        }
        self.next_quote += 1;
        let (id, aims) = (QuoteId(self.next_quote), vec![Aim::Fastest, Aim::Cheapest, Aim::OnTime]);
        self.quotes.push_back(Quoting { id, order, aims, quote: Quote::default() });
        self.look_for_work();
        Ok(id)
    }

    pub(crate) fn next_quote(&mut self) -> Option<Batch> {
        while self.bidders().next().is_none() {
            let Quoting { id, order, .. } = self.quotes.pop_front()?;
            let rejected = order.jobs.into_iter().map(|job| (job.id, "no cell is connected".to_owned())).collect();
            self.effects.quotes.push((id, Quote { choices: Vec::new(), rejected }));
        }
        let Quoting { order, aims, .. } = self.quotes.front()?;
        let mut batch = Batch {
            jobs: order.jobs.clone(),
            objective: order.objective.unwrap_or(self.settings.objective),
            displace: aims.last() == Some(&Aim::Displacing),
            time_limit: order.decide_within.unwrap_or(self.settings.time_limit),
            improve: self.settings.improve,
            incumbents: Vec::new(),
        };
        if let aim @ (Aim::Cheapest | Aim::Fastest) = aims.last()? {
            batch.jobs = batch.jobs.into_iter().map(|job| Job { earliest: None, due: None, ..job }).collect();
            batch.objective = if *aim == Aim::Cheapest { Objective::Cost } else { Objective::Makespan };
            batch.improve = Some(batch.improve.map_or(SKETCH, |improve| improve.min(SKETCH)));
        }
        Some(batch)
    }

    pub(crate) fn quoted(&mut self, outcome: Outcome) {
        let Some(Quoting { order, aims, quote, .. }) = self.quotes.front_mut() else { return };
        let Some(aim) = aims.pop() else { return };
        let jobs: Vec<QuotedJob> = (outcome.wins.into_iter())
            .map(|win| {
                let (lateness, award) = (order.jobs[win.place].lateness(win.award.delivery), win.award);
                QuotedJob { job: win.job, cell: award.cell, price: award.price, delivery: award.delivery, lateness }
            })
            .collect();
        if aim == Aim::OnTime {
            let late = jobs.iter().any(|job| job.lateness > Length::ZERO);
            aims.extend((late && order.jobs.iter().any(|job| job.urgent)).then_some(Aim::Displacing));
            quote.rejected = outcome.rejected.into_iter().chain(outcome.stranded).collect();
        }
        if jobs.is_empty() {
            aims.clear();
        } else {
            let choice = Choice { aim, jobs, displaces: outcome.displaces };
            let on_time = quote.choices.first().filter(|on_time| !gains_on(&choice, on_time));
            quote.choices.push(on_time.map_or(choice, |on_time| Choice { aim, ..on_time.clone() }));
        }
        if let Some(Quoting { id, quote, .. }) = aims.is_empty().then(|| self.quotes.pop_front()).flatten() {
            self.effects.quotes.push((id, quote));
        }
    }
}

/// Whether a choice does better by its own aim than the one that meets the dates. If not, it is no trade-off.
fn gains_on(choice: &Choice, on_time: &Choice) -> bool {
    let price = |choice: &Choice| choice.jobs.iter().map(|job| job.price).sum::<Money>();
    let delivery = |choice: &Choice| choice.jobs.iter().map(|job| job.delivery).max();
    match choice.aim {
        Aim::Cheapest => price(choice) < price(on_time),
        Aim::Fastest => delivery(choice) < delivery(on_time),
        Aim::OnTime | Aim::Displacing => true,
    }
}
