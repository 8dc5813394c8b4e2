//! Shortens the makespan by trading jobs between pairs of cells.
//!
//! Under a common due date every well-filled bundle earns alike, so ceilings cannot lead cells to bundles that fit
//! together. Here the leader names the bundles, the cells say when they can deliver them, and a trade stands if the
//! later of the two ends no later, or by annealing only a little.

use common::Time;
use common::protocol::Item;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::seq::{IndexedRandom, SliceRandom};

use super::assign::Assignment;
use super::market::Market;
use super::seat::Seat;
use super::survey::seconds;

/// How much the earlier end of a pair counts beside the later.
const EARLIER_END: f64 = 0.3;
/// A trade is the most promising of up to so many. With none, the pair only packs what it has again.
const MOST_DRAFTS: usize = 8;
/// The round's heat times this, in mean job times, is how much later a pair may end.
const HEAT: f64 = 0.15;

/// The pairs of cells that are trading in the present round.
#[derive(Debug, Default)]
pub(super) struct Exchange {
    pairs: Vec<Vec<usize>>,
}

/// A cell's jobs in the standing plan, and its last delivery in seconds.
struct Share {
    jobs: Vec<usize>,
    end: f64,
}

impl Exchange {
    /// Pairs the cells, the last to finish first, and gives each job to one cell for the next round.
    pub fn propose(market: &mut Market, standing: &Assignment, seats: &[Seat], start: Time, rng: &mut Rng) -> Self {
        let shares = shares(standing, seats.len(), start);
        for (lot, place) in market.lots.iter_mut().zip(&standing.places) {
            lot.forced_on = place.map(|(seat, _)| seat);
        }
        let mut order: Vec<usize> = (0..seats.len()).filter(|&seat| seats[seat].is_free()).collect();
        order.shuffle(rng);
        let last = (0..order.len()).max_by(|&a, &b| shares[order[a]].end.total_cmp(&shares[order[b]].end));
        if let Some(last) = last.filter(|_| rng.random_ratio(3, 4)) {
            order.swap(0, last);
        }
        let pairs: Vec<Vec<usize>> = order.chunks(2).map(<[usize]>::to_vec).collect();
        for pair in &pairs {
            if let &[one, other] = &pair[..] {
                let drafts = rng.random_range(0..=MOST_DRAFTS);
                let trades = (0..drafts).filter_map(|_| draft([one, other], &shares, seats, start, rng));
                let trade = trades.min_by(|a, b| a.0.total_cmp(&b.0));
                trade
                    .into_iter()
                    .flat_map(|(_, moves)| moves)
                    .for_each(|(job, to)| market.lots[job].forced_on = Some(to));
            }
        }
        Self { pairs }
    }

    /// Takes into `standing` the trades that are worth it.
    pub fn settle(
        &self,
        market: &Market,
        standing: &mut Assignment,
        seats: &[Seat],
        start: Time,
        heat: f64,
        rng: &mut Rng,
    ) {
        let shares = shares(standing, seats.len(), start);
        for pair in &self.pairs {
            let bundle = |&seat: &usize| {
                let offer = &seats[seat].offer(seats[seat].favourite.filter(|_| seats[seat].is_free())?)?.offer;
                let asked = (0..market.lots.len()).filter(|&job| market.lots[job].forced_on == Some(seat));
                offer.items.iter().map(|item| item.job as usize).eq(asked).then_some((seat, offer))
            };
            let Some(bundles) = pair.iter().map(bundle).collect::<Option<Vec<_>>>() else { continue };
            let before = weigh(pair.iter().map(|&seat| shares[seat].end));
            let after = weigh(bundles.iter().map(|(_, offer)| end_of(offer.items.iter(), start)));
            if after <= before - HEAT * heat * market.mean_time * rng.random::<f64>().ln() {
                for (seat, offer) in bundles {
                    standing.picks[seat] = Some(offer.id);
                    offer.items.iter().for_each(|&item| standing.places[item.job as usize] = Some((seat, item)));
                }
            }
        }
    }
}

/// A few jobs each way, and a guess at what the pair would then weigh, from how long the jobs take alone.
fn draft(
    pair: [usize; 2],
    shares: &[Share],
    seats: &[Seat],
    start: Time,
    rng: &mut Rng,
) -> Option<(f64, Vec<(usize, usize)>)> {
    let size = |seat: usize, job: usize| Some(seconds(seats[seat].estimate(job)?.fastest - start));
    let load = |seat: usize| shares[seat].jobs.iter().filter_map(|&job| size(seat, job)).sum::<f64>();
    let mut loads = pair.map(load);
    let pace = pair.iter().map(|&seat| shares[seat].end).sum::<f64>() / (loads[0] + loads[1]).max(1e-9);
    let paces =
        [0, 1].map(|side| if loads[side] > 0.0 { (pace + shares[pair[side]].end / loads[side]) / 2.0 } else { pace });
    let mut moves = Vec::new();
    for (from, to) in [(0, 1), (1, 0)] {
        let count = *[0, 1, 1, 1, 2].choose(rng)?;
        for &job in shares[pair[from]].jobs.sample(rng, count) {
            loads[from] -= size(pair[from], job)?;
            loads[to] += size(pair[to], job)?;
            moves.push((job, pair[to]));
        }
    }
    (!moves.is_empty()).then(|| (weigh([0, 1].into_iter().map(|side| loads[side] * paces[side])), moves))
}

fn weigh(ends: impl Iterator<Item = f64>) -> f64 {
    let (last, sum) = ends.fold((0.0, 0.0), |(last, sum), end: f64| (end.max(last), sum + end));
    last + EARLIER_END * (sum - last)
}

fn end_of<'a>(items: impl Iterator<Item = &'a Item>, start: Time) -> f64 {
    items.map(|item| seconds(item.delivery - start)).fold(0.0, f64::max)
}

fn shares(standing: &Assignment, seats: usize, start: Time) -> Vec<Share> {
    let mut shares: Vec<Share> = (0..seats).map(|_| Share { jobs: Vec::new(), end: 0.0 }).collect();
    for (seat, item) in standing.places.iter().flatten() {
        shares[*seat].jobs.push(item.job as usize);
        shares[*seat].end = shares[*seat].end.max(seconds(item.delivery - start));
    }
    shares
}
