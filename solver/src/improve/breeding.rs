//! One goal as a species for the memetic loop: how children are made, and how long each is improved.

use std::cmp::Ordering;
use std::sync::OnceLock;

use common::Objective;
use rand::RngExt;

use super::Candidate;
use super::reinsert::{Island, Member};
use super::stage::Stage;
use crate::construct::{Constructor, Rule};
use crate::crew::{Halt, Random, between, uniform};
use crate::memetic::{Pace, Species};
use crate::search::{Genome, Goal, SearchProblem};

/// Trials of rules for each founder: so many for each job, and at most so many.
const TRIALS: (u64, u64) = (10, 500);
/// The chances that a child is a copy of its mother, and that one which is not is made by reinsertion.
const COPY: f64 = 0.3;
const REINSERTION: f64 = 0.2;
/// For the later goals in a small shop: the chance that such a child begins afresh instead.
const RESTART: f64 = 0.5;
const MOST_OPERATIONS_TO_RESTART: usize = 40;
/// A decoded child is the best of so many, since a decoding costs little beside the local search.
const DECODINGS: usize = 10;
/// Attempts to place a job in a child that is made by reinsertion, at up to this share of a job's cost as temperature.
const REINSERTIONS: u64 = 40;
const REINSERTION_TEMPERATURE: f64 = 0.05;
/// Rounds of local search for each child: where deliveries are traded, for the cost, and around promised work.
const TRADING_ROUNDS: f64 = 15.0;
const COST_ROUNDS: f64 = 10_000.0;
const CALM_ROUNDS: f64 = 50.0;
/// The best schedules for lateness are found by few rules and lost in the warmth, so their children stay cool.
const CHILD_WARMTH: f64 = 0.3;
/// For the other goals, each child draws its own.
const WARMTH: (f64, f64) = (0.3, 3.0);
/// With time for fewer children than this, lateness falls faster in one schedule that all threads work on.
const FEWEST_CHILDREN_FOR_LATENESS: f64 = 600.0;
/// Where founders and children differ little, a population of so many is enough.
const SMALL_POPULATION: usize = 4;

pub(super) struct Breeding<'a> {
    pub stage: Stage<'a>,
    start: &'a Candidate,
    /// What children are decoded by. With none, all are made by reinserting jobs, which moves less.
    decoder: Option<(&'a Constructor<'a>, &'a Rule)>,
    /// The problem that reinsertion works on.
    with_dates: OnceLock<SearchProblem>,
}

impl<'a> Breeding<'a> {
    pub fn new(stage: Stage<'a>, start: &'a Candidate, decoder: Option<(&'a Constructor<'a>, &'a Rule)>) -> Self {
        Self { stage, start, decoder, with_dates: OnceLock::new() }
    }

    fn may_restart(&self) -> bool {
        !self.stage.has_commitments && self.start.ends.len() <= MOST_OPERATIONS_TO_RESTART
    }

    /// The best of several decoded children that is not just one of the parents again.
    fn decode(&self, parents: [&Candidate; 2], decoder: (&Constructor, &Rule), random: &mut Random) -> Option<Genome> {
        let (constructor, rule) = decoder;
        let drafts =
            (0..DECODINGS).map(|_| super::crossover::child(self.stage.problem, parents, constructor, rule, random));
        let scored = drafts.map(|draft| (constructor.score(&draft), draft));
        let is_new =
            |(score, _): &(_, _)| parents.iter().all(|parent| parent.score.compare_up_to(score, Goal::Measure).is_ne());
        let (_, best) = scored.filter(is_new).min_by(|one, other| one.0.compare_up_to(&other.0, Goal::Measure))?;
        Some(constructor.genome(best))
    }

    /// The mother with some of the father's jobs put in again in his order, and then some more jobs moved.
    fn reinsert(&self, [mother, father]: [&Candidate; 2], halt: &Halt, random: &mut Random) -> Genome {
        let problem = self.with_dates.get_or_init(|| self.problem_with_dates());
        let mut island = Island::new(problem, mother.genome.decode(problem, |_| true), random.random());
        island.elders.push(Member { balance: island.balance, genome: father.genome.clone() });
        let job_cost = mother.score[Goal::Cost] / problem.shop.jobs.len() as f64;
        island.breed(problem, REINSERTIONS, REINSERTION_TEMPERATURE * uniform(random) * job_cost, &|| halt.is_due(0));
        Genome::of(&island.current, problem)
    }

    /// The mother, shuffled with no regard to cost and then improved by the earlier goals again. Schedules that are
    /// equal by those may differ in everything else, and no small move leads from one to the other.
    fn restart(&self, mother: &Candidate, halt: &Halt, random: &mut Random) -> Genome {
        let stage = |goal: Goal, start: &Candidate| Stage::new(self.stage.problem, goal, self.stage.bound, start);
        let mut child = stage(Goal::Measure, mother).shuffle(mother, halt, random);
        for goal in Goal::ALL.into_iter().take_while(|&goal| goal < self.stage.goal) {
            child = stage(goal, &child).cool(child, 1.0, &|round| round as f64 / TRADING_ROUNDS, halt, random);
        }
        child.genome
    }

    /// Reinsertion knows only due dates and promises, so a last delivery is turned into those.
    fn problem_with_dates(&self) -> SearchProblem {
        let (mut problem, score, goal) = (self.stage.problem.clone(), &self.start.score, self.stage.goal);
        for (job, terms) in problem.shop.jobs.iter_mut().zip(&mut problem.terms) {
            if problem.objective == Objective::Makespan && terms.planned.is_none() {
                (job.due, job.weight) = (score[Goal::Measure] as i64 - i64::from(goal == Goal::Measure), 1.0);
            }
            if goal > Goal::Cost {
                terms.promise = terms.promise.min(score[Goal::LastDelivery] as i64);
            }
        }
        problem
    }
}

impl Species for Breeding<'_> {
    type Genome = Candidate;

    /// Each founder but the first has a search over rules of its own.
    fn found(&self, rank: usize, halt: &Halt, random: &mut Random) -> Candidate {
        let (problem, jobs) = (self.stage.problem, self.stage.problem.shop.jobs.len());
        let Some((constructor, _)) = self.decoder.filter(|_| rank > 0) else { return self.start.clone() };
        let trials = (TRIALS.0 * jobs as u64).min(TRIALS.1);
        let (rule, _) = constructor.tune(Rule::plain(jobs), trials, &self.stage.bound, halt, random);
        Candidate::new(problem, &constructor.build(&rule))
    }

    fn cross(&self, mother: &Candidate, father: &Candidate, halt: &Halt, random: &mut Random) -> Candidate {
        let genome = match self.decoder {
            _ if uniform(random) < COPY => None,
            Some(decoder) if uniform(random) >= REINSERTION => self.decode([mother, father], decoder, random),
            None if self.may_restart() && uniform(random) < RESTART => Some(self.restart(mother, halt, random)),
            _ => Some(self.reinsert([mother, father], halt, random)),
        };
        genome.map_or_else(|| mother.clone(), |genome| Candidate::new(self.stage.problem, &genome))
    }

    fn improve(&self, start: &Candidate, rounds: u64, halt: &Halt, random: &mut Random) -> Candidate {
        let warmth = if self.stage.is_local() { CHILD_WARMTH } else { between(WARMTH, random) };
        self.stage.cool(start.clone(), warmth, &|round| round as f64 / rounds as f64, halt, random)
    }

    fn compare(&self, one: &Candidate, other: &Candidate) -> Ordering {
        one.score.compare_up_to(&other.score, self.stage.goal)
    }

    fn distance(&self, one: &Candidate, other: &Candidate) -> f64 {
        one.ends.iter().zip(&other.ends).map(|(one, other)| one.abs_diff(*other) as f64).sum()
    }

    fn is_optimal(&self, candidate: &Candidate) -> bool {
        self.compare(candidate, self.start).is_le() && self.stage.is_optimal(&candidate.score)
    }

    /// A small shop needs few rounds for a child, and few children before more are useless.
    fn pace(&self, core_seconds: f64) -> Pace {
        let (stage, size) = (&self.stage, (self.stage.problem.shop.modes.len() as f64).powf(1.5));
        let usual = match (stage.trades_deliveries(), stage.has_commitments) {
            (true, _) => TRADING_ROUNDS,
            (false, true) => CALM_ROUNDS,
            (false, false) => COST_ROUNDS,
        };
        let rounds = usual.min(3.0 + size / 4.0);
        let children = if stage.has_commitments { 8.0 + size / 50.0 } else { 400.0 + size };
        let pace = Pace::new(core_seconds, stage.round_seconds(), rounds as u64, (rounds * children) as u64);
        let most = match self.decoder {
            _ if stage.is_local() && core_seconds < FEWEST_CHILDREN_FOR_LATENESS * rounds * stage.round_seconds() => 1,
            Some(_) => usize::MAX,
            None if self.may_restart() => 4 * SMALL_POPULATION,
            None => SMALL_POPULATION,
        };
        Pace { population: pace.population.min(most), ..pace }
    }
}
