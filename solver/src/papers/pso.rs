//! The particle swarm of He, Liu, Xie and Liu. A particle has a position weight for each operation, and sorting the
//! weights gives an operation-based sequence (2.3), which is decoded machine by machine and job by job (2.4).

use rand::RngExt;

use super::task::Score;
use super::timetable::Choice;
use super::{Effort, Found, Task, Timetable};
use crate::crew::Random;

/// Sections 2.2.1 to 2.2.3.
const MOST_SPEED: f32 = 1.0;
const MOST_WEIGHT: f32 = 5.0;
const INERTIA: (f32, f32) = (1.2, 0.4);
const ACCELERATION: f32 = 2.0;
/// The paper gives neither of these.
const PARTICLES: usize = 30;
const GENERATIONS: u32 = 2_000;
/// The clock takes over only when it is this far ahead, so that a flight that has time enough can be repeated.
const LEAD: f64 = 0.05;

struct Particle {
    weights: Vec<f32>,
    speeds: Vec<f32>,
    best: Sighting,
}

/// A position, with the score of its plan.
#[derive(Clone)]
struct Sighting {
    weights: Vec<f32>,
    score: Score,
}

struct Decoder<'a> {
    table: Timetable<'a>,
    /// The job of each weight.
    jobs: Vec<usize>,
    ranked: Vec<u64>,
}

pub(super) fn search<'a>(task: &'a Task, effort: &Effort) -> Found<'a> {
    effort.best_of(|random| {
        let mut decoder = Decoder::new(task);
        let best = fly(&mut decoder, effort, random);
        decoder.score(&best.weights);
        decoder.table.into()
    })
}

/// One flight of a new swarm. If time would run out before its last generation, the inertia follows the clock.
fn fly(decoder: &mut Decoder, effort: &Effort, random: &mut Random) -> Sighting {
    let mut swarm = vec![Particle::new(decoder, random)];
    while swarm.len() < PARTICLES && !effort.is_out_of_time() {
        swarm.push(Particle::new(decoder, random));
    }
    let sightings = swarm.iter().map(|particle| &particle.best);
    let mut best = sightings.min_by(|a, b| a.score.compare(&b.score)).unwrap_or(&swarm[0].best).clone();

    let (generations, began) = (effort.generations(GENERATIONS).unwrap_or(GENERATIONS), effort.budget.progress(0));
    for generation in (0..generations).take_while(|_| !effort.is_out_of_time()) {
        let by_the_clock = (effort.budget.progress(0) - began) / (1.0 - began);
        let by_count = f64::from(generation) / f64::from(generations);
        let inertia = inertia(if by_the_clock > by_count + LEAD { by_the_clock } else { by_count });
        for particle in swarm.iter_mut().take_while(|_| !effort.is_out_of_time()) {
            particle.advance(inertia, &best.weights, || random.random());
            let score = decoder.score(&particle.weights);
            particle.best.consider(&particle.weights, score);
            best.consider(&particle.weights, score);
        }
    }
    best
}

/// Formula 4 has the inertia rise, against the text that leads up to it. Here it falls, as the text says.
fn inertia(progress: f64) -> f32 {
    INERTIA.0 - (INERTIA.0 - INERTIA.1) * progress as f32
}

impl Particle {
    fn new(decoder: &mut Decoder, random: &mut Random) -> Self {
        let mut draw = |most: f32| decoder.jobs.iter().map(|_| random.random_range(-most..most)).collect::<Vec<_>>();
        let (weights, speeds) = (draw(MOST_WEIGHT), draw(MOST_SPEED));
        Self { best: Sighting { score: decoder.score(&weights), weights: weights.clone() }, weights, speeds }
    }

    /// Formulas 2 and 3, within the bounds. `draw` gives numbers between 0 and 1.
    fn advance(&mut self, inertia: f32, swarms_best: &[f32], mut draw: impl FnMut() -> f32) {
        let bests = self.best.weights.iter().zip(swarms_best);
        for ((weight, speed), (own, swarms)) in self.weights.iter_mut().zip(&mut self.speeds).zip(bests) {
            let pull = ACCELERATION * draw() * (own - *weight) + ACCELERATION * draw() * (swarms - *weight);
            *speed = (inertia * *speed + pull).clamp(-MOST_SPEED, MOST_SPEED);
            *weight = (*weight + *speed).clamp(-MOST_WEIGHT, MOST_WEIGHT);
        }
    }
}

impl Sighting {
    /// A position that is only as good replaces it too, since very many sequences have the same makespan.
    fn consider(&mut self, weights: &[f32], score: Score) {
        if score <= self.score {
            self.weights.copy_from_slice(weights);
            self.score = score;
        }
    }
}

impl<'a> Decoder<'a> {
    fn new(task: &'a Task) -> Self {
        let jobs = task.operations().into_iter().map(|operation| task.shop().operations[operation].job).collect();
        Self { table: Timetable::new(task), jobs, ranked: Vec::new() }
    }

    fn score(&mut self, weights: &[f32]) -> Score {
        // Floats that are not negative sort as their bits do, which is much quicker.
        let key = |(weight, &job): (&f32, &usize)| u64::from((weight + MOST_WEIGHT).to_bits()) << 32 | job as u64;
        self.ranked.clear();
        self.ranked.extend(weights.iter().zip(&self.jobs).map(key));
        self.ranked.sort_unstable();
        let choice = Choice { thrifty: self.table.task.is_thrifty(), ..Choice::default() };
        self.table.lay_out(self.ranked.iter().map(|&key| key as u32 as usize), |_, _| choice);
        self.table.score()
    }
}

#[cfg(test)]
mod tests {
    use super::super::test_shops::{makespan_task, shop};
    use super::*;

    #[test]
    fn weights_sort_into_the_papers_particle_and_decode_to_its_times() {
        // Table 1, and weights that give the particle [3 2 2 1 1 2 3 1 3].
        let shops = shop(&[
            &[&[(0, 4)], &[(1, 7)], &[(2, 6)]],
            &[&[(1, 3)], &[(0, 5)], &[(2, 7)]],
            &[&[(2, 2)], &[(1, 6)], &[(0, 7)]],
        ]);
        let task = makespan_task(&shops);
        let mut decoder = Decoder::new(&task);
        let score = decoder.score(&[-1.0, 0.0, 3.0, -3.0, -2.0, 1.0, -5.0, 2.0, 5.0]);
        assert_eq!(decoder.ranked.iter().map(|&key| key as u32 + 1).collect::<Vec<_>>(), [3, 2, 2, 1, 1, 2, 3, 1, 3]);
        let end = |job: usize, step: usize| decoder.table.places(job)[step].end;
        assert_eq!([end(1, 1), end(1, 0), end(2, 0)], [8, 3, 2]);
        assert_eq!(score.measure, 32.0);
    }

    #[test]
    fn a_particle_is_drawn_to_both_bests_within_its_bounds() {
        let best = Sighting { weights: vec![0.25, 5.0, 5.0], score: Score::default() };
        let mut particle = Particle { weights: vec![0.0, 0.0, 4.5], speeds: vec![0.5, 0.0, 1.0], best };
        particle.advance(0.5, &[0.125, 5.0, 5.0], || 0.5);
        assert_eq!((particle.speeds, particle.weights), (vec![0.625, 1.0, 1.0], vec![0.625, 1.0, 5.0]));
    }

    #[test]
    fn the_inertia_falls() {
        assert!([(0.0, 1.2), (0.5, 0.8), (1.0, 0.4)].iter().all(|&(at, wanted)| (inertia(at) - wanted).abs() < 1e-6));
    }
}
