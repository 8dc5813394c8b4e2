//! The first population and the selection (4.2), and the two fitnesses (4.5).

use std::cmp::Ordering;

use rand::RngExt;

use crate::Random;
use crate::chromosome::{self, Candidates, Gene};

/// The paper gives none of these three.
const CROSSOVER: f64 = 0.8;
const MUTATION: f64 = 0.4;
const TOURNAMENT: usize = 2;
/// Plans that meet the dates fill at most one place in so many, or breeding would end once most of them do.
const PLACES_FOR_EACH_SURVIVOR: usize = 4;

/// Higher is fitter: first by the dates, then by the cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fitness {
    /// Formula 1, with each job held to its own date: it is 1 if all are met, and falls as they are missed.
    due: f64,
    /// Formula 2.
    cost: f64,
}

/// Decodes chromosomes.
pub trait Judge {
    fn fitness(&mut self, genes: &[Gene]) -> Fitness;

    /// Cuts a generation short.
    fn is_out_of_time(&self) -> bool {
        false
    }
}

#[derive(Clone, Debug)]
pub struct Member {
    pub genes: Vec<Gene>,
    pub fitness: Fitness,
}

/// One generation, fittest first. It is never empty.
#[derive(Debug)]
pub struct Population<'a> {
    jobs: &'a [Candidates],
    members: Vec<Member>,
    size: usize,
}

impl Fitness {
    /// `lateness` is summed over the jobs, in any unit.
    pub fn new(lateness: f64, cost: f64) -> Self {
        Self { due: 1.0 / (1.0 + lateness), cost: 1.0 / cost.max(0.0) }
    }

    fn meets_the_dates(self) -> bool {
        self.due >= 1.0
    }

    fn compare(self, other: Self) -> Ordering {
        self.due.total_cmp(&other.due).then(self.cost.total_cmp(&other.cost))
    }
}

impl<'a> Population<'a> {
    /// The `founders`, which come from a dispatch rule, and others drawn evenly until there are `size`.
    pub fn found(
        jobs: &'a [Candidates],
        founders: Vec<Vec<Gene>>,
        size: usize,
        judge: &mut impl Judge,
        random: &mut Random,
    ) -> Self {
        let mut members: Vec<Member> = founders.into_iter().map(|genes| judged(genes, judge)).collect();
        while members.is_empty() || members.len() < size && !judge.is_out_of_time() {
            members.push(judged(chromosome::draw(jobs, random), judge));
        }
        Self { jobs, members: fittest_first(members), size }
    }

    /// Makes the next generation, and says whether it has a fitter best.
    pub fn breed(&mut self, judge: &mut impl Judge, random: &mut Random) -> bool {
        let (best, mut next) = (self.members[0].fitness, self.survivors());
        while next.len() < self.size && !judge.is_out_of_time() {
            let [mother, father] = [(); 2].map(|()| &self.tournament(random).genes);
            let children = match random.random_bool(CROSSOVER) {
                true => chromosome::cross(mother, father, self.jobs.len(), random),
                false => [mother.clone(), father.clone()],
            };
            for mut child in children.into_iter().take(self.size - next.len()) {
                if random.random_bool(MUTATION) {
                    chromosome::mutate(&mut child, self.jobs, random);
                }
                next.push(judged(child, judge));
            }
        }
        self.members = fittest_first(next);
        self.members[0].fitness.compare(best).is_gt()
    }

    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The best passes straight on, and so does one plan of each cost among those that meet the dates.
    fn survivors(&self) -> Vec<Member> {
        let differing = self.members.windows(2).filter(|pair| pair[0].fitness != pair[1].fitness).map(|pair| &pair[1]);
        let on_time = differing.take_while(|member| member.fitness.meets_the_dates());
        self.members[..1].iter().chain(on_time).take(self.size.div_ceil(PLACES_FOR_EACH_SURVIVOR)).cloned().collect()
    }

    fn tournament(&self, random: &mut Random) -> &Member {
        let entrants = (0..TOURNAMENT).map(|_| random.random_range(0..self.members.len()));
        &self.members[entrants.min().unwrap_or(0)]
    }
}

fn judged(genes: Vec<Gene>, judge: &mut impl Judge) -> Member {
    Member { fitness: judge.fitness(&genes), genes }
}

fn fittest_first(mut members: Vec<Member>) -> Vec<Member> {
    members.sort_by(|a, b| b.fitness.compare(a.fitness));
    members
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    fn population(figures: &[(f64, f64)], size: usize) -> Population<'static> {
        let member = |&(lateness, cost): &(f64, f64)| Member { genes: vec![], fitness: Fitness::new(lateness, cost) };
        Population { jobs: &[], members: fittest_first(figures.iter().map(member).collect()), size }
    }

    #[test]
    fn the_best_and_the_plans_that_meet_the_dates_pass_straight_on() {
        let passing = |figures: &[(f64, f64)], size| -> Vec<Fitness> {
            population(figures, size).survivors().iter().map(|member| member.fitness).collect()
        };
        let mixed = [(1.0, 1.0), (0.0, 9.0), (0.0, 5.0), (0.0, 5.0)];
        assert_eq!(passing(&mixed, 40), [Fitness::new(0.0, 5.0), Fitness::new(0.0, 9.0)]);
        assert_eq!(passing(&mixed, 4), [Fitness::new(0.0, 5.0)]);
        assert_eq!(passing(&[(3.0, 1.0), (2.0, 7.0)], 40), [Fitness::new(2.0, 7.0)]);
    }

    #[test]
    fn the_fitter_of_two_wins_three_tournaments_in_four() {
        let (two, random) = (population(&[(0.0, 2.0), (0.0, 1.0)], 2), &mut Random::seed_from_u64(1));
        let wins = (0..4000).filter(|_| two.tournament(random).fitness == Fitness::new(0.0, 1.0)).count();
        assert!((2850..3150).contains(&wins), "{wins}");
    }
}
