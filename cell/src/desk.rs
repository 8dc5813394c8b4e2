//! The bidding desk for one tender: it runs the search, checks every schedule, and turns schedules into offers.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use common::protocol::{Bid, Call, Displaced, Item, JobIndex, Offer, OfferId, Promise, Survey, Tender};
use common::{Decimal, Job, LeaderId, Money, Plant, Refusal, check_schedule};
use solver::{Algorithm, Bidder, Bundle, Commitment};

use crate::ledger::{Entry, check, replanned};
use crate::settings::Settings;

/// A promise that an urgent job may break counts for this much less than it did.
const DISPLACED_DISCOUNT: i64 = 1_000;

/// What a desk is opened with.
#[derive(Clone, Debug)]
pub(crate) struct Brief {
    pub plant: Arc<Plant>,
    pub settings: Settings,
    pub leader: LeaderId,
    pub tender: Tender,
    /// The commitments that bear on the tender.
    pub entries: Vec<Entry>,
    /// For each job of the tender, why the cell will not bid for it whatever its machines can do.
    pub refusals: Vec<Option<Refusal>>,
}

#[derive(Debug)]
pub(crate) struct Desk {
    plant: Arc<Plant>,
    settings: Settings,
    pub leader: LeaderId,
    pub tender: Tender,
    /// The commitments that the offers stand on, and what they cost as planned.
    entries: Vec<Entry>,
    committed_cost: Money,
    refusals: Vec<Option<Refusal>>,
    bidder: Bidder,
    algorithm: Algorithm,
}

/// A checked schedule for an award.
#[derive(Debug, Default)]
pub(crate) struct Fitted {
    pub new: Vec<Entry>,
    /// Every entry that the desk was opened with, as it will be.
    pub earlier: Vec<Entry>,
}

impl Desk {
    pub fn open(Brief { plant, settings, leader, tender, mut entries, refusals }: Brief) -> Self {
        let mut breakable = Vec::with_capacity(entries.len());
        for entry in &mut entries {
            let own = entry.leader == leader;
            let hand_over = tender.hand_overs.iter().find(|hand_over| own && hand_over.job == entry.job.id);
            entry.job.due = entry.job.due.into_iter().chain(hand_over.map(|hand_over| hand_over.by)).min();
            breakable.push(tender.displace && own && hand_over.is_none());
        }
        let discounted =
            |entry: &Entry| Decimal::from_millionths(entry.job.weight.millionths() / DISPLACED_DISCOUNT + 1);
        // New work does not pay for making up the lateness of old work. Replanning sees to that.
        let as_kept = |entry: &Entry| Job { due: entry.kept_by(), weight: discounted(entry), ..entry.job.clone() };
        let jobs: Vec<Job> = entries.iter().map(as_kept).collect();
        let inertia = settings.inertia(&plant);
        let commitments: Vec<Commitment> = (entries.iter().zip(&jobs).zip(breakable))
            .map(|((entry, job), breakable)| Commitment {
                job,
                promise: job.due.filter(|_| !breakable),
                ..entry.commitment(inertia)
            })
            .collect();
        let bidder = Bidder::new(&plant, &tender, &commitments, settings.threads);
        let committed_cost = check(&plant, &entries, tender.not_before).unwrap_or_default().into_iter().sum();
        let algorithm = settings.algorithm.or(tender.paper.then_some(Algorithm::Ga)).unwrap_or_default();
        let unsuited = tender.jobs.iter().map(|job| algorithm.refusal(job));
        let refusals = refusals.into_iter().zip(unsuited).map(|(refusal, unsuited)| refusal.or(unsuited)).collect();
        Self { plant, settings, leader, tender, entries, committed_cost, refusals, bidder, algorithm }
    }

    pub fn survey(&self) -> Survey {
        let estimates = self.bidder.survey().into_iter().zip(&self.refusals);
        let estimates = estimates.map(|(estimate, refusal)| refusal.clone().map_or(estimate, Err)).collect();
        Survey { negotiation: self.tender.negotiation.clone(), estimates }
    }

    /// Answers the last of `calls`. Each of them tells of changes, so none is passed over.
    pub fn bid(&mut self, calls: &[Call], cancel: &AtomicBool) -> Option<Bid> {
        let (began, call) = (Instant::now(), calls.last()?);
        calls.iter().for_each(|call| self.bidder.hear(call));
        let bundles = self.bidder.bid_by(self.algorithm, call, cancel);
        let offers = bundles.iter().filter_map(|(id, bundle)| self.offer(*id, bundle)).collect();
        let left_out = bundles.first().map_or_else(Vec::new, |(favourite, _)| self.bidder.left_out(*favourite));
        Some(Bid { negotiation: call.negotiation.clone(), round: call.round, offers, left_out, took: began.elapsed() })
    }

    /// A job's price is its own cost, its share of what the bundle adds to earlier work, and the margin.
    fn offer(&self, id: OfferId, bundle: &Bundle) -> Option<Offer> {
        let tendered =
            bundle.tendered.iter().map(|(job, planned)| (&self.tender.jobs[*job], self.tender.tick, planned));
        let committed =
            self.entries.iter().zip(&bundle.committed).map(|(entry, planned)| (&entry.job, entry.tick, planned));
        let schedule: Vec<_> = tendered.chain(committed).collect();
        let costs = check_schedule(&self.plant, &schedule, self.tender.not_before)
            .inspect_err(
                |broken| tracing::error!(negotiation = %self.tender.negotiation, "an offer is withheld: {}", broken[0]),
            )
            .ok()?;

        let (own, earlier) = costs.split_at(bundle.tendered.len());
        let added = (earlier.iter().copied().sum::<Money>() - self.committed_cost).max(Money::ZERO);
        let share = Money::from_millionths(added.millionths() / own.len().max(1) as i64);
        let items = bundle.tendered.iter().zip(own).map(|((job, planned), &cost)| Item {
            job: *job as JobIndex,
            price: (cost + share + (cost + share).times(self.plant.margin)).rounded(),
            start: planned.start(),
            delivery: planned.delivery,
        });
        let displaces = self.entries.iter().zip(&bundle.committed).filter_map(|(entry, planned)| {
            let promise =
                entry.kept_by().filter(|&promise| entry.leader == self.leader && promise < planned.delivery)?;
            Some(Displaced { job: entry.job.id.clone(), promise, delivery: planned.delivery })
        });
        let moves = self.entries.iter().map(|entry| &entry.planned).zip(&bundle.committed);
        let disturbance = self.settings.price(&self.plant, moves);
        Some(Offer { id, items: items.collect(), displaces: displaces.collect(), disturbance })
    }

    /// The schedule for these promises, if there is one that keeps every hand-over and passes the checker.
    /// Once `cancel` is set, the result means nothing.
    pub fn fit(self, offer: Option<OfferId>, promises: &[Promise], cancel: &AtomicBool) -> Option<Fitted> {
        let Self { plant, leader, tender, entries, bidder, .. } = self;
        let bundle = bidder.fit_until(offer, promises, cancel)?;
        let new = bundle.tendered.into_iter().filter_map(|(place, planned)| {
            let promise = promises.iter().find(|promise| promise.job as usize == place)?;
            // A job that is promised late goes on striving for its date, and what it gains is not taken from it again.
            let due = promise.by.map(|by| tender.jobs[place].due.map_or(by, |due| due.min(by)));
            let job = Job { release: promise.release, due, ..tender.jobs[place].clone() };
            Some(Entry::new(leader.clone(), &tender, job, promise.price, planned))
        });
        let fitted = Fitted { new: new.collect(), earlier: replanned(entries, bundle.committed) };
        let handed_over = tender.hand_overs.iter().all(|hand_over| {
            let mut parts =
                fitted.earlier.iter().filter(|entry| entry.leader == leader && entry.job.id == hand_over.job);
            parts.all(|part| part.planned.delivery <= hand_over.by)
        });
        let sound = check(&plant, fitted.new.iter().chain(&fitted.earlier), tender.not_before).is_ok();
        (handed_over && sound).then_some(fitted)
    }
}
