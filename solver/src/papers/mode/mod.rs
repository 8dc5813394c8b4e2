//! MODE_L of Zhu, Qiu, Zhang and Jin, section 3: multi-objective differential evolution with local search.
//!
//! It weighs robustness and stability, which say how far a new plan lies from the one that it replaces, against the
//! makespan. Where there is no former plan both are 0, and the makespan alone decides.

mod coding;
mod founders;
mod neighbourhoods;
mod pareto;

use rand::RngExt;
use rand::seq::IndexedRandom;

use self::coding::{Coding, Point};
use super::{Effort, Found, Task};
use crate::crew::Random;

/// Section 4: N, Pc, F, λ, Pl and G.
const POPULATION: usize = 100;
const CROSSOVER: f64 = 0.3;
const SCALE: f32 = 0.1;
const GREED: f32 = 0.5;
const LOCAL_SEARCH: f64 = 0.5;
const GENERATIONS: u32 = 80;

/// One plan of a Pareto front.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tradeoff {
    pub robustness: f64,
    pub stability: f64,
    /// From the time of planning.
    pub makespan: f64,
    pub cost: f64,
    /// Whether TOPSIS chose it.
    pub chosen: bool,
}

/// The keys of each individual, and how its plan does.
#[derive(Default)]
struct Population {
    keys: Vec<Vec<f32>>,
    points: Vec<Point>,
}

pub(super) fn search<'a>(task: &'a Task, effort: &Effort, with_local_search: bool) -> Found<'a> {
    effort.best_of(|random| {
        let mut coding = Coding::new(task);
        let mut population = Population::default();
        for number in (0..POPULATION).take_while(|&number| number == 0 || !effort.is_out_of_time()) {
            let founder = founders::founder(&coding, number, random);
            population.add(coding.write(&founder), coding.judge(&founder));
        }
        effort.run(GENERATIONS, || population.evolve(&mut coding, with_local_search, effort, random));
        population.decide(coding)
    })
}

impl Population {
    fn add(&mut self, keys: Vec<f32>, point: Point) {
        self.keys.push(keys);
        self.points.push(point);
    }

    fn front(&self) -> Vec<usize> {
        pareto::take_front(&self.points, &mut (0..self.points.len()).collect())
    }

    /// One generation of figure 2, which says whether a child dominates any of the front.
    fn evolve(&mut self, coding: &mut Coding, with_local_search: bool, effort: &Effort, random: &mut Random) -> bool {
        let (front, mut all) = (self.front(), Self::default());
        for parent in (0..self.keys.len()).take_while(|_| !effort.is_out_of_time()) {
            let mut keys = cross(&self.keys[parent], &self.mutant(parent, &front, random), random);
            coding.repair(&mut keys);
            let mut chromosomes = coding.read(&keys);
            let mut point = coding.judge(&chromosomes);
            if with_local_search && random.random_bool(LOCAL_SEARCH) {
                neighbourhoods::improve(coding, &mut chromosomes, &mut point, random);
                keys = coding.write(&chromosomes);
            }
            all.add(keys, point);
        }
        let gains = all.points.iter().any(|child| front.iter().any(|&old| pareto::dominates(child, &self.points[old])));

        // Children come first, so that they replace parents that are only as good.
        all.keys.append(&mut self.keys);
        all.points.append(&mut self.points);
        for place in pareto::select(&all.points, POPULATION) {
            self.add(std::mem::take(&mut all.keys[place]), all.points[place]);
        }
        gains
    }

    /// Section 3.4. A parent is drawn towards a member of the front that dominates it, if one does, and is moved by
    /// the difference of two individuals that were picked for their stability.
    fn mutant(&self, parent: usize, front: &[usize], random: &mut Random) -> Vec<f32> {
        let beats_it = |best: &usize| pareto::dominates(&self.points[*best], &self.points[parent]);
        let best = front.iter().copied().filter(beats_it).collect::<Vec<_>>().choose(random).copied().unwrap_or(parent);
        let [one, other] = [(); 2].map(|()| &self.keys[self.steadier(random)]);
        let (own, best) = (&self.keys[parent], &self.keys[best]);
        (0..own.len())
            .map(|key| GREED * best[key] + (1.0 - GREED) * own[key] + SCALE * (one[key] - other[key]))
            .collect()
    }

    /// The more stable of two at random, or else the more robust.
    fn steadier(&self, random: &mut Random) -> usize {
        let [one, other] = [(); 2].map(|()| random.random_range(0..self.points.len()));
        let unrest = |place: usize| (self.points[place].stability, self.points[place].robustness);
        if unrest(other) < unrest(one) { other } else { one }
    }

    /// Section 3.7.
    fn decide<'a>(&self, mut coding: Coding<'a>) -> Found<'a> {
        let mut front = self.front();
        let order = |place: usize| (self.points[place].stability, self.points[place].robustness);
        front.sort_by(|&a, &b| order(a).partial_cmp(&order(b)).unwrap_or(std::cmp::Ordering::Equal));
        front.dedup_by_key(|place| self.points[*place]);
        let chosen = pareto::topsis(&self.points, &front);
        coding.judge(&coding.read(&self.keys[chosen]));
        let tradeoff = |place: usize| {
            let Point { robustness, stability, score } = self.points[place];
            Tradeoff { robustness, stability, makespan: score.measure, cost: score.cost, chosen: place == chosen }
        };
        Found { front: front.into_iter().map(tradeoff).collect(), ..coding.table.into() }
    }
}

/// Section 3.5: binomial crossover. At least one key is the mutant's.
fn cross(parent: &[f32], mutant: &[f32], random: &mut Random) -> Vec<f32> {
    let certain = random.random_range(0..parent.len().max(1));
    let key =
        |place: usize| if random.random_bool(CROSSOVER) || place == certain { mutant[place] } else { parent[place] };
    (0..parent.len()).map(key).collect()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_crossover_takes_three_keys_in_ten_from_the_mutant_and_never_none() {
        let random = &mut Random::seed_from_u64(1);
        let taken: f32 = cross(&[0.0; 5000], &[1.0; 5000], random).iter().sum();
        assert!((1400.0..1600.0).contains(&taken), "{taken}");
        assert!((0..50).all(|_| cross(&[0.0; 2], &[1.0; 2], random).contains(&1.0)));
    }

    fn steady_and_restless() -> Population {
        let points = vec![Point::default(), Point { stability: 5.0, ..Point::default() }];
        Population { keys: vec![vec![1.0], vec![0.0]], points }
    }

    #[test]
    fn the_more_stable_individual_takes_part_in_three_mutations_in_four() {
        let (population, random) = (steady_and_restless(), &mut Random::seed_from_u64(1));
        let picks = (0..4000).filter(|_| population.steadier(random) == 0).count();
        assert!((2850..3150).contains(&picks), "{picks}");
    }

    #[test]
    fn a_dominated_parent_moves_halfway_to_the_front_and_by_a_tenth_of_a_difference() {
        let (population, random) = (steady_and_restless(), &mut Random::seed_from_u64(1));
        let mut tenths = |parent| {
            let keys = (0..100).map(|_| (10.0 * population.mutant(parent, &[0], random)[0]).round() as i32);
            keys.collect::<std::collections::BTreeSet<_>>()
        };
        assert_eq!((tenths(1), tenths(0)), ([4, 5, 6].into(), [9, 10, 11].into()));
    }
}
