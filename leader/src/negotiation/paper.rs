//! Steps 3 and 4 as Wang et al. have them, for `--negotiation paper`: the leader's genes name a cell for each job,
//! and allowances only rise.
//!
//! A chromosome is read from left to right. A job goes to its gene's cell if one offer of that cell has it together
//! with the jobs that went there before it, and is otherwise left without a place.

use common::protocol::{Item, JobIndex};
use genetic::{Candidates, Fitness, Gene, Judge, Population};

use super::Negotiation;
use super::assign::Assignment;
use super::bidding::Bidding;
use super::market::Market;
use super::seat::{Seat, Valued};

/// The paper's 58 generations are run if the round has time for them. Its population of 400 is for operations.
const POPULATION: usize = 60;
const GENERATIONS: (usize, usize) = (2, 58);
/// How many genes are read in the time that the default GA takes to look at one item.
const GENES_PER_ITEM: usize = 4;

/// Some of one cell's offers, a bit for each.
type Offers = u128;

/// What the cells have proposed.
struct Proposals<'a> {
    market: &'a Market,
    /// For each cell, the offer that it is winning with, and then its newest.
    offers: Vec<Vec<&'a Valued>>,
    /// For each cell and job, the offers that have it.
    having: Vec<Vec<Offers>>,
    /// What it counts for to leave each job without a place.
    missing: Vec<f64>,
}

/// One cell's part in a plan.
#[derive(Clone)]
struct Share {
    jobs: Vec<JobIndex>,
    offers: Offers,
}

impl Negotiation {
    /// Step 3: the paper's GA looks for the cheapest plan that meets the dates, among the offers of all rounds.
    pub(super) fn assign_by_the_paper(&mut self, bidding: Bidding) {
        let mut proposals = Proposals::new(&self.market, &self.seats, &self.standing, bidding);
        let candidates = proposals.candidates();
        let founders = [&Assignment::empty(0, candidates.len()), &self.standing]
            .map(|standing| proposals.by_due_date(&candidates, &self.seats, standing));
        let affordable = GENES_PER_ITEM * self.pace.assignment_effort() / (POPULATION * candidates.len().max(1));

        let mut population = Population::found(&candidates, founders.into(), POPULATION, &mut proposals, &mut self.rng);
        for _ in 0..affordable.clamp(GENERATIONS.0, GENERATIONS.1) {
            population.breed(&mut proposals, &mut self.rng);
        }
        self.standing = proposals.assignment(&population.members()[0].genes);
        self.consider(self.standing.clone());
    }

    /// Step 4. [`Market::relax`] has raised the jobs that have no place; here those that have a late one rise too.
    pub(super) fn raise_late_jobs(&mut self, bidding: Bidding) {
        for (lot, _) in self.market.lots.iter_mut().zip(&self.standing.places).filter(|(_, place)| place.is_some()) {
            lot.ceiling *= 1.0 + bidding.step * f64::from(lot.wanting.min(1));
        }
    }
}

impl<'a> Proposals<'a> {
    fn new(market: &'a Market, seats: &'a [Seat], standing: &Assignment, bidding: Bidding) -> Self {
        let offers: Vec<Vec<&Valued>> = (seats.iter().zip(&standing.picks))
            .map(|(seat, pick)| {
                let first = [*pick, seat.favourite].into_iter().filter_map(|offer| seat.offer(offer?));
                first.chain(seat.offers.iter().rev()).take(Offers::BITS as usize).collect()
            })
            .collect();
        let mut having = vec![vec![0; market.lots.len()]; seats.len()];
        for (having, offers) in having.iter_mut().zip(&offers) {
            for (bit, valued) in offers.iter().enumerate() {
                valued.values.iter().for_each(|&(job, _)| having[job as usize] |= 1 << bit);
            }
        }
        Self { market, offers, having, missing: market.missing_values(bidding) }
    }

    /// A job has one gene, which may name any cell that has offered to make it.
    fn candidates(&self) -> Vec<Candidates> {
        let cells =
            |job: usize| (0..).zip(&self.having).filter(|(_, has)| has[job] != 0).map(|(cell, _)| cell).collect();
        (0..self.missing.len()).map(|job| Candidates { genes: 1, cells: cells(job) }).collect()
    }

    /// The individual from a dispatch rule: the jobs that `standing` has placed stay, and the others follow by EDD,
    /// each to the cell whose favourite offer has it cheapest.
    fn by_due_date(&self, candidates: &[Candidates], seats: &[Seat], standing: &Assignment) -> Vec<Gene> {
        let gene = |(job, candidates): (JobIndex, &Candidates)| {
            let rank = |&cell: &u32| {
                let seat = &seats[cell as usize];
                let wins = standing.places[job as usize].is_some_and(|(winner, _)| winner == cell as usize);
                let favourite = seat.favourite.and_then(|offer| item(seat.offer(offer)?, job));
                (!wins, favourite.is_none(), favourite.map(|item| self.market.standing_of(&item)))
            };
            Some(Gene { cell: candidates.cells.iter().copied().min_by_key(rank)?, job })
        };
        let mut genes: Vec<Gene> = (0..).zip(candidates).filter_map(gene).collect();
        genes.sort_by_key(|gene| {
            let (job, due) = (gene.job as usize, self.market.lots[gene.job as usize].due);
            (standing.places[job].is_none(), due.is_none(), due)
        });
        genes
    }

    /// Each cell's share, and what the jobs that are left without a place count for.
    fn decode(&self, genes: &[Gene]) -> (Vec<Share>, f64) {
        let (mut shares, mut missed) = (vec![Share { jobs: Vec::new(), offers: Offers::MAX }; self.offers.len()], 0.0);
        for &Gene { cell, job } in genes {
            let share = &mut shares[cell as usize];
            match share.offers & self.having[cell as usize][job as usize] {
                0 => missed += self.missing[job as usize],
                offers => {
                    share.offers = offers;
                    share.jobs.push(job);
                }
            }
        }
        (shares, missed)
    }

    /// The offer that makes a share least late and then cheapest, with its penalties and its price.
    fn best_offer(&self, cell: usize, share: &Share) -> Option<(&'a Valued, f64, f64)> {
        let open = self.offers[cell].iter().enumerate().filter(|(bit, _)| share.offers >> bit & 1 == 1);
        let priced = open.filter(|_| !share.jobs.is_empty()).map(|(_, &valued)| {
            let items = share.jobs.iter().filter_map(|&job| item(valued, job));
            items.fold((valued, 0.0, valued.penalty), |(valued, late, price), item| {
                (valued, late + self.market.penalty_for(item.job as usize, item.delivery), price + item.price.to_f64())
            })
        });
        priced.min_by(|a, b| f64::total_cmp(&a.1, &b.1).then(a.2.total_cmp(&b.2)))
    }

    fn assignment(&self, genes: &[Gene]) -> Assignment {
        let mut assignment = Assignment::empty(self.offers.len(), self.missing.len());
        for (cell, share) in self.decode(genes).0.iter().enumerate() {
            let Some((valued, ..)) = self.best_offer(cell, share) else { continue };
            assignment.picks[cell] = Some(valued.offer.id);
            for &job in &share.jobs {
                assignment.places[job as usize] = item(valued, job).map(|item| (cell, item));
            }
        }
        assignment
    }
}

impl Judge for Proposals<'_> {
    fn fitness(&mut self, genes: &[Gene]) -> Fitness {
        let (shares, missed) = self.decode(genes);
        let best = shares.iter().enumerate().filter_map(|(cell, share)| self.best_offer(cell, share));
        let (lateness, cost) = best.fold((missed, 0.0), |sum, (_, late, price)| (sum.0 + late, sum.1 + price));
        Fitness::new(lateness, cost)
    }
}

fn item(valued: &Valued, job: JobIndex) -> Option<Item> {
    let items = &valued.offer.items;
    items.binary_search_by_key(&job, |item| item.job).ok().map(|place| items[place])
}
