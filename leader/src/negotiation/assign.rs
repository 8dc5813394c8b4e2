//! The leader's GA. A gene names one offer of a cell, from any round, and each job falls to the best offer that has it.

use common::protocol::{Item, JobIndex, OfferId, Standing};
use common::{Figures, Money};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Rng;

use super::Brief;
use super::market::Market;
use super::seat::Seat;

const POPULATION: usize = 12;
const CROSSOVER: f64 = 0.25;
/// Among few offers, looking at each item more often than this finds nothing new.
const MOST_LOOKS: usize = 500;

/// An offer for each cell.
pub(super) type Picks = Vec<Option<OfferId>>;

/// An offer for each cell, and the cell that each job falls to.
#[derive(Clone, Debug, Default)]
pub(super) struct Assignment {
    pub picks: Picks,
    pub places: Vec<Option<(usize, Item)>>,
}

/// An assignment that has every job, with each assembly after its parts.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub assignment: Assignment,
    pub figures: Figures,
    /// Lower is better.
    pub rank: (i128, Money),
}

impl Assignment {
    pub fn empty(seats: usize, jobs: usize) -> Self {
        Self { picks: vec![None; seats], places: vec![None; jobs] }
    }

    pub fn of(picks: Picks, seats: &[Seat], jobs: usize) -> Self {
        let mut places: Vec<Option<(f64, usize, Item)>> = vec![None; jobs];
        for (number, valued) in
            seats.iter().zip(&picks).enumerate().filter_map(|(n, (seat, pick))| Some((n, seat.offer((*pick)?)?)))
        {
            let mut items = valued.offer.items.iter();
            for &(job, value) in &valued.values {
                let item = items.find(|item| item.job == job);
                // The incumbents come last, and a tie is no reason to move.
                if places[job as usize]
                    .is_none_or(|(least, ..)| value < least || value == least && seats[number].is_nobodys())
                {
                    places[job as usize] = item.map(|&item| (value, number, item));
                }
            }
        }
        Self { picks, places: places.into_iter().map(|place| place.map(|(_, seat, item)| (seat, item))).collect() }
    }

    pub fn is_missing_any(&self, market: &Market) -> bool {
        market.open_lots().any(|(job, _)| self.places[job].is_none())
    }

    /// What one cell has won of its offer, and is not now to give to another.
    pub fn share_of(&self, number: usize, seat: &Seat, market: &Market) -> Option<Standing> {
        let offer = &seat.offer(self.picks[number]?)?.offer;
        let won = |job: &JobIndex| {
            let winner = self.places[*job as usize].map(|(winner, _)| winner);
            winner == Some(number) && market.lots[*job as usize].forced_on.is_none_or(|seat| seat == number)
        };
        Some(Standing { offer: offer.id, jobs: offer.items.iter().map(|item| item.job).filter(won).collect() })
    }
}

impl Candidate {
    pub fn of(assignment: Assignment, brief: &Brief, market: &Market, seats: &[Seat]) -> Option<Self> {
        let (mut figures, mut winners) = (Figures::default(), vec![false; seats.len()]);
        for (job, lot) in market.open_lots() {
            let (seat, item) = assignment.places[job]?;
            let is_there = |&part: &usize| assignment.places[part].is_some_and(|(_, part)| part.delivery <= item.start);
            lot.parts.iter().all(is_there).then_some(())?;
            figures.add_delivery(&brief.jobs[job], item.delivery, brief.not_before);
            (figures.cost, winners[seat]) = (figures.cost + item.price, true);
        }
        let offers = (0..seats.len())
            .filter(|&seat| winners[seat])
            .filter_map(|seat| seats[seat].offer(assignment.picks[seat]?));
        let displaced = Money::from_f64(offers.map(|offer| offer.penalty).sum());
        let (measure, cost) = figures.rank(brief.objective);
        Some(Self { assignment, figures, rank: (measure, cost + displaced) })
    }
}

/// Searches for the offers whose jobs are worth least together, where a job in none of them counts as `missing`.
/// It looks at about `effort` items.
pub(super) fn choose(seats: &[Seat], missing: &[f64], founders: &[&Picks], effort: usize, rng: &mut Rng) -> Assignment {
    let mut table = Table::new(seats, missing);
    let mut population: Vec<Individual> = Vec::new();
    for picks in founders {
        table.set_all(seats.iter().zip(*picks).map(|(seat, pick)| seat.place_of((*pick)?)));
        table.descend(None, rng);
        admit(&mut population, table.individual());
    }
    let items: usize = seats.iter().flat_map(|seat| &seat.offers).map(|offer| offer.values.len()).sum();
    while table.work < effort.min(MOST_LOOKS * items) {
        let [mother, father] = [(); 2].map(|()| &population[tournament(population.len(), rng)].genes);
        let cross = rng.random_bool(CROSSOVER);
        table.set_all(
            mother.iter().zip(father).map(|(&mother, &father)| if cross && rng.random() { father } else { mother }),
        );
        let mutated = table.mutate(rng);
        table.descend(mutated, rng);
        admit(&mut population, table.individual());
    }
    let picks =
        seats.iter().zip(&population[0].genes).map(|(seat, gene)| gene.map(|place| seat.offers[place].offer.id));
    Assignment::of(picks.collect(), seats, missing.len())
}

struct Individual {
    /// For each cell, a place among its offers.
    genes: Vec<Option<usize>>,
    total: f64,
}

fn tournament(size: usize, rng: &mut Rng) -> usize {
    rng.random_range(0..size).min(rng.random_range(0..size))
}

fn admit(population: &mut Vec<Individual>, child: Individual) {
    if population.iter().all(|other| other.genes != child.genes) {
        population.insert(population.partition_point(|other| other.total <= child.total), child);
        population.truncate(POPULATION);
    }
}

/// One individual laid out by job, so that a cell's best reply to the others' offers is quick to find.
struct Table<'a> {
    seats: &'a [Seat],
    missing: &'a [f64],
    genes: Vec<Option<usize>>,
    /// For each job, the chosen offers that have it, and the least that it then counts for.
    takers: Vec<Vec<(usize, f64)>>,
    least: Vec<f64>,
    /// For each cell, its offers by how far they lie under the `missing` values, which bounds what they can gain.
    ranked: Vec<Vec<(f64, usize)>>,
    /// Items looked at so far.
    work: usize,
}

impl<'a> Table<'a> {
    fn new(seats: &'a [Seat], missing: &'a [f64]) -> Self {
        let rank = |seat: &Seat| {
            let mut ranked: Vec<(f64, usize)> =
                seat.offers.iter().map(|offer| offer.surplus(|job| missing[job])).zip(0..).collect();
            ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1)));
            ranked
        };
        let (genes, takers) = (vec![None; seats.len()], vec![Vec::new(); missing.len()]);
        Self {
            seats,
            missing,
            genes,
            takers,
            least: missing.to_vec(),
            ranked: seats.iter().map(rank).collect(),
            work: 0,
        }
    }

    fn set_all(&mut self, genes: impl Iterator<Item = Option<usize>>) {
        genes.enumerate().for_each(|(seat, gene)| self.set(seat, gene));
    }

    fn set(&mut self, seat: usize, gene: Option<usize>) {
        let (old, offers) = (std::mem::replace(&mut self.genes[seat], gene), &self.seats[seat].offers);
        let values = |gene: Option<usize>| {
            gene.map_or(&[][..], |place| &offers[place].values).iter().map(|&(job, value)| (job as usize, value))
        };
        if old == gene {
            return;
        }
        for (job, _) in values(old) {
            self.takers[job].retain(|&(taker, _)| taker != seat);
            self.least[job] = self.takers[job].iter().fold(self.missing[job], |least, &(_, value)| least.min(value));
            self.work += 4;
        }
        for (job, value) in values(gene) {
            self.takers[job].push((seat, value));
            self.least[job] = self.least[job].min(value);
        }
    }

    /// Gives one cell another offer, mostly a good one.
    fn mutate(&mut self, rng: &mut Rng) -> Option<usize> {
        let seat = rng.random_range(0..self.seats.len());
        let rank = (rng.random::<f64>().powi(2) * self.ranked[seat].len() as f64) as usize;
        self.work += 16;
        self.set(seat, Some(self.ranked[seat].get(rank)?.1));
        Some(seat)
    }

    /// Lets cell after cell give its best reply until none changes. A cell that has just mutated replies last.
    fn descend(&mut self, mutated: Option<usize>, rng: &mut Rng) {
        let count = self.seats.len();
        let (mut seat, mut calm) = (mutated.unwrap_or_else(|| rng.random_range(0..count)), 0);
        while calm < count {
            seat = (seat + 1) % count;
            calm = if self.reply(seat) { 1 } else { calm + 1 };
        }
    }

    fn reply(&mut self, seat: usize) -> bool {
        let (offers, old) = (&self.seats[seat].offers, self.genes[seat]);
        self.set(seat, None);
        let gain = |place: usize| offers[place].surplus(|job| self.least[job]);
        let (mut best, mut work) = ((old.map_or(-1.0, gain), old), 0);
        for &(bound, place) in &self.ranked[seat] {
            if bound <= best.0 {
                break;
            }
            work += offers[place].values.len() + 2;
            let gain = gain(place);
            if gain > best.0 + 1e-6 + best.0.abs() * 1e-9 {
                best = (gain, Some(place));
            }
        }
        self.work += work + 4;
        self.set(seat, best.1);
        best.1 != old
    }

    fn individual(&mut self) -> Individual {
        let penalties =
            self.seats.iter().zip(&self.genes).filter_map(|(seat, gene)| Some(seat.offers[(*gene)?].penalty));
        self.work += self.least.len();
        Individual { genes: self.genes.clone(), total: self.least.iter().copied().chain(penalties).sum() }
    }
}
