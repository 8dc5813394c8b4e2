//! The latest negotiations, round by round.

use common::event::What;
use common::{Money, NegotiationId, Now, Time};
use serde_json::{Value, json};

use crate::Effects;
use crate::machine::Purpose;
use crate::negotiation::Progress;

/// How many are kept of those that award orders, and of those that offer awarded jobs again.
const AWARDS_KEPT: usize = 12;
const MOVES_KEPT: usize = 3;
/// The first rounds are all kept. The later ones are thinned out evenly, to stay within the most.
const FIRST_ROUNDS: u32 = 30;
const MOST_ROUNDS: usize = 120;

/// The oldest first.
#[derive(Default)]
pub(super) struct Negotiations(Vec<Record>);

struct Record {
    id: NegotiationId,
    purpose: Purpose,
    at: Time,
    rounds: Vec<Progress>,
    stride: u32,
    offers: usize,
    awarded: usize,
    price: Money,
    reopened: Option<String>,
}

impl Negotiations {
    pub fn note(&mut self, now: Now, Effects { rounds, events, .. }: &Effects) {
        for (purpose, progress) in rounds.iter().filter(|(purpose, _)| *purpose != Purpose::Quote) {
            if self.0.last().is_none_or(|last| last.id != progress.negotiation) {
                self.begin(now, *purpose, &progress.negotiation);
            }
            self.0.last_mut().into_iter().for_each(|last| last.add(progress.clone()));
        }
        for event in events {
            let record = self.0.iter_mut().rfind(|record| Some(&record.id) == event.negotiation.as_ref());
            match (record, &event.what) {
                (Some(record), What::Awarded { price, .. }) => {
                    (record.awarded, record.price) = (record.awarded + 1, record.price + *price);
                }
                (Some(record), What::Reopened { reason }) => record.reopened = Some(reason.clone()),
                _ => {}
            }
        }
    }

    fn begin(&mut self, now: Now, purpose: Purpose, id: &NegotiationId) {
        let alike: Vec<usize> = (0..self.0.len()).filter(|&place| self.0[place].purpose == purpose).collect();
        if alike.len() >= if purpose == Purpose::Award { AWARDS_KEPT } else { MOVES_KEPT } {
            self.0.remove(alike[0]);
        }
        self.0.push(Record {
            id: id.clone(),
            purpose,
            at: now.floor,
            rounds: Vec::new(),
            stride: 1,
            offers: 0,
            awarded: 0,
            price: Money::ZERO,
            reopened: None,
        });
    }

    /// The newest first. Only the one that is `picked`, or else the newest for an order, has its rounds.
    pub fn json(&self, picked: Option<&str>) -> Value {
        let picked = self.0.iter().find(|record| Some(record.id.as_str()) == picked);
        let picked = picked.or(self.0.iter().rfind(|record| record.purpose == Purpose::Award)).or(self.0.last());
        let each = |record: &Record| {
            let is_picked = picked.is_some_and(|picked| picked.id == record.id);
            json!({
                "id": record.id, "at": chart::millis(record.at), "moves": record.purpose == Purpose::Move,
                "jobs": record.rounds.last().map(|last| last.jobs), "offers": record.offers,
                "awarded": record.awarded, "price": record.price.to_f64(), "reopened": record.reopened,
                "rounds": is_picked.then(|| record.rounds.iter().map(round).collect::<Value>()),
            })
        };
        self.0.iter().rev().map(each).collect()
    }
}

impl Record {
    /// The latest round is always there, whether it is to be kept or not.
    fn add(&mut self, progress: Progress) {
        if self.rounds.len() >= MOST_ROUNDS {
            self.stride *= 2;
        }
        self.rounds.retain(|it| it.round.number <= FIRST_ROUNDS || it.round.number.is_multiple_of(self.stride));
        self.offers += progress.offers();
        self.rounds.push(progress);
    }
}

impl Progress {
    pub(super) fn offers(&self) -> usize {
        self.round.bids.iter().map(|bid| bid.offers).sum()
    }
}

fn round(progress: &Progress) -> Value {
    let Progress { aim, round, unplaced, ceilings, best, .. } = progress;
    let mut json = service::json::round(round);
    (json["aim"], json["offers"], json["unplaced"]) = ((*aim).into(), progress.offers().into(), (*unplaced).into());
    (json["ceilings"], json["cost"]) = ((*ceilings).into(), best.map(|(cost, _)| cost.to_f64()).into());
    json["late"] = best.map(|(_, late)| late).into();
    json
}
