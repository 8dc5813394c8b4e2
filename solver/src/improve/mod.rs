//! The general search. It knows the whole model and every objective, and lowers one [`Goal`] after the other.
//!
//! | Module | Does |
//! |---|---|
//! | [`breeding`], [`crossover`] | The children of the genetic algorithm |
//! | [`large`], [`reheat`] | The search in one schedule that is too large to breed, a [`stretch`] of time for each thread |
//! | [`cooling`] | The local search, towards the [`targets`] of one [`stage`] |
//! | [`sweep`], [`anneal`] | Its [`moves`] of single operations, on a [`graph`] |
//! | [`reinsert`] | Moves of whole jobs |

mod anneal;
mod breeding;
mod candidate;
mod cooling;
mod crossover;
mod graph;
mod large;
mod moves;
mod reheat;
pub(crate) mod reinsert;
mod results;
mod stage;
mod stretch;
mod sweep;
mod targets;

use common::Objective;

use self::breeding::Breeding;
pub(crate) use self::candidate::Candidate;
use self::stage::Stage;
use crate::algorithm::{self, Algorithm};
use crate::budget::{Budget, Limit};
use crate::compile::NEVER;
use crate::construct::{Constructor, Rule};
use crate::crew::{Crew, Halt, Random};
use crate::memetic::{Species, search_by};
use crate::search::{Genome, Goal, Score, SearchProblem};
use crate::{papers, sequencing};

/// The shares of the time that is left which the measure gets, if plans differ in cost and if they do not.
const MEASURE_SHARE: f64 = 0.9;
const MEASURE_SHARE_AT_ONE_COST: f64 = 0.98;
/// The same for each later goal.
const LATER_SHARES: [(Goal, f64); 4] =
    [(Goal::Cost, 0.97), (Goal::LastDelivery, 0.95), (Goal::SetupTime, 0.5), (Goal::Deliveries, 1.0)];
/// The share with which the fast path shows whether a short makespan keeps the due dates too.
const TRIAL_SHARE: f64 = 0.05;
/// The share of the measure's time that goes to the search over rules.
const RULE_SEARCH_SHARE: f64 = 0.04;
/// In a large schedule, the share of that time in which all of it is cooled, for the share of its jobs that are late.
const COOLING_PER_LATE_SHARE: f64 = 8.0;
/// With so few modes, the dispatch rules are tried even if the time is over: they take a few milliseconds.
const FEW_MODES: usize = 20_000;
/// In a larger shop, no further rule is tried once this share of the time is over.
const RULES_SHARE: f64 = 0.1;
/// The goals that only break ties get no more generations than these.
const TIE_GENERATIONS: u32 = 5;

/// How far a search goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Until {
    /// The budget is spent, or nothing more is to be found.
    Spent,
    PromisesKept,
}

/// A search for a schedule of all the jobs of a problem.
pub(crate) struct Search<'a> {
    pub problem: &'a SearchProblem,
    pub algorithm: Algorithm,
    pub seed: u64,
    pub threads: usize,
    pub until: Until,
}

pub(crate) struct Found {
    pub best: Candidate,
    /// What no schedule can beat in any one goal, among those that are no worse in the earlier ones.
    pub bound: Score,
}

impl Search<'_> {
    /// A problem with commitments needs a `start` that keeps them. However small the budget, the schedule is complete.
    pub fn run(&self, start: Option<Genome>, budget: &Budget) -> Found {
        let (problem, constructor) = (self.problem, Constructor::new(self.problem));
        let mut found = Found { best: self.first_plan(start, &constructor, budget), bound: Score::bound(problem) };
        if self.until == Until::PromisesKept {
            Goal::ALL.into_iter().for_each(|goal| found.bound[goal] = f64::MAX);
        }
        let share = if problem.has_one_cost() { MEASURE_SHARE_AT_ONE_COST } else { MEASURE_SHARE };
        self.lower_measure(&mut found, &constructor, &budget.share(share));
        self.give_back_overtime(&mut found, budget);
        let has_new_jobs = problem.terms.iter().any(|terms| terms.planned.is_none());
        for (goal, share) in LATER_SHARES.into_iter().filter(|&(goal, _)| goal == Goal::Cost || has_new_jobs) {
            let mut budget = budget.share(share);
            if goal == Goal::LastDelivery && self.shorten(&mut found, &budget) {
                continue;
            } else if let (Limit::Iterations(generations), true) = (budget.limit, goal > Goal::Cost) {
                budget.limit = Limit::Iterations(generations.min(TIE_GENERATIONS));
            }
            self.lower(goal, &mut found, None, &budget);
        }
        found
    }

    /// The best of `start`, the plain rule and the dispatch rules.
    fn first_plan(&self, start: Option<Genome>, constructor: &Constructor, budget: &Budget) -> Candidate {
        let problem = self.problem;
        let by_rule = || Candidate::new(problem, &constructor.build(&Rule::plain(problem.shop.jobs.len())));
        let start = start.map(|start| Candidate::new(problem, &start));
        if let Some(start) = start.clone().filter(|_| problem.has_commitments()) {
            return start;
        }
        let rules = Algorithm::ALL.into_iter().rev().filter_map(|algorithm| match algorithm {
            Algorithm::Rule(rule) => Some(rule),
            _ => None,
        });
        let rules: Vec<algorithm::Rule> = rules.collect();
        let never = std::sync::atomic::AtomicBool::new(false);
        let budget = if problem.shop.modes.len() <= FEW_MODES {
            Budget::start(Limit::Iterations(1), &never)
        } else {
            budget.share(RULES_SHARE)
        };
        let plans = self.crew(&budget, 0).run(
            0,
            1 + rules.len(),
            |_| false,
            |rank, _, _| match rank.checked_sub(1) {
                Some(rule) => {
                    Candidate::new(problem, &papers::dispatched(&problem.shop, problem.objective, rules[rule]))
                }
                None => by_rule(),
            },
        );
        start.into_iter().chain(plans).reduce(Candidate::better).unwrap_or_else(by_rule)
    }

    fn lower_measure(&self, found: &mut Found, constructor: &Constructor, budget: &Budget) {
        let problem = self.problem;
        if problem.has_commitments() {
            return self.lower(Goal::Measure, found, None, budget);
        } else if found.best.score.meets(&found.bound, Goal::Measure) || budget.is_interrupted() {
            return;
        }
        // The fast paths know no promises.
        let is_free = problem.terms.iter().all(|terms| terms.promise == NEVER);
        let crew = self.crew(budget, 0);
        let fast = is_free.then(|| sequencing::plan(&problem.shop, problem.objective, self.algorithm, &crew));
        if let Some(fast) = fast.flatten() {
            let is_valid = self.take(found, Candidate::new(problem, &fast.genome));
            if let Some(bound) = fast.bound.filter(|_| is_valid) {
                found.bound[Goal::Measure] = found.bound[Goal::Measure].max(bound);
                return;
            }
        }
        if let Some(rule) = self.best_rule(constructor, &found.bound, &budget.share(RULE_SEARCH_SHARE)) {
            self.take(found, Candidate::new(problem, &constructor.build(&rule)));
            self.lower(Goal::Measure, found, Some((constructor, &rule)), &budget.share(1.0));
        }
    }

    /// Each thread has a search over rules. There is no rule if there is no time.
    fn best_rule(&self, constructor: &Constructor, bound: &Score, budget: &Budget) -> Option<Rule> {
        let (crew, trials) = (self.crew(budget, 1), self.trials(budget));
        let (plain, is_optimal) =
            (Rule::plain(self.problem.shop.jobs.len()), |(_, score): &(Rule, Score)| score.meets(bound, Goal::Measure));
        let tasks = if budget.is_interrupted() { 0 } else { crew.threads() };
        let tuned = crew
            .run(0, tasks, is_optimal, |_, halt, random| constructor.tune(plain.clone(), trials, bound, halt, random));
        tuned.into_iter().min_by(|one, other| one.1.compare_up_to(&other.1, Goal::Measure)).map(|(rule, _)| rule)
    }

    /// One cold sweep, which leaves each operation only the overtime that it needs. It is made even with no time left.
    fn give_back_overtime(&self, found: &mut Found, budget: &Budget) {
        if self.problem.has_overtime {
            let stage = Stage::new(self.problem, Goal::Cost, Score::default(), &found.best);
            let sweep =
                |_, halt: &Halt, random: &mut Random| stage.cool(found.best.clone(), 1.0, &|_| 1.0, halt, random);
            for swept in self.crew(budget, 0).run(0, 1, |_| false, sweep) {
                self.take(found, swept);
            }
        }
    }

    /// How many rules to try. A small shop has few that differ.
    fn trials(&self, budget: &Budget) -> u64 {
        let enough = 20 * self.problem.shop.jobs.len() as u64;
        if let Limit::Iterations(generations) = budget.limit { enough.min(10 * u64::from(generations)) } else { enough }
    }

    /// Brings the last delivery forward by the fast path, if that leaves the earlier goals as they are. True if it did.
    fn shorten(&self, found: &mut Found, budget: &Budget) -> bool {
        let problem = self.problem;
        if problem.objective == Objective::Makespan && !problem.has_commitments() {
            found.bound[Goal::LastDelivery] = found.bound[Goal::Measure];
            return true;
        }
        let is_done = found.best.score.meets(&found.bound, Goal::LastDelivery) || budget.is_interrupted();
        if is_done || problem.has_commitments() || !problem.has_one_cost() || problem.objective.punishes_earliness() {
            return false;
        }
        [TRIAL_SHARE, 1.0].into_iter().all(|share| {
            let share = budget.share(share);
            let crew = self.crew(&share, 2);
            let Some(fast) = sequencing::plan(&problem.shop, Objective::Makespan, self.algorithm, &crew) else {
                return false;
            };
            let candidate = Candidate::new(problem, &fast.genome);
            let is_no_worse = candidate.score.compare_up_to(&found.best.score, Goal::Cost).is_le();
            found.bound[Goal::LastDelivery] = found.bound[Goal::LastDelivery].max(fast.bound.unwrap_or(0.0));
            self.take(found, candidate);
            is_no_worse
        })
    }

    fn lower(&self, goal: Goal, found: &mut Found, decoder: Option<(&Constructor, &Rule)>, budget: &Budget) {
        if found.best.score.meets(&found.bound, goal) || budget.is_interrupted() {
            return;
        }
        let (stage, start) = (Stage::new(self.problem, goal, found.bound, &found.best), &found.best);
        let (crew, breeding) = (self.crew(budget, 3 + goal as u64), Breeding::new(stage, start, decoder));
        let candidate = match breeding.pace(crew.core_seconds()).population {
            1 if stage.is_local() => {
                // Where few jobs are late, most of the schedule has nothing to gain from being cooled.
                let late_share = start.late_jobs(self.problem).len() as f64 / self.problem.shop.jobs.len() as f64;
                let share = (COOLING_PER_LATE_SHARE * late_share).clamp(0.1, 0.97);
                let cooled = stage.cool_large(start.clone(), &self.crew(&budget.share(share), 9));
                stage.reheat(cooled, &self.crew(&budget.share(1.0), 10))
            }
            1 => stage.cool_large(start.clone(), &crew),
            _ => search_by(self.algorithm, &breeding, &crew),
        };
        self.take(found, candidate);
    }

    /// Keeps `candidate` if it is the best so far, and says whether it breaks nothing.
    fn take(&self, found: &mut Found, candidate: Candidate) -> bool {
        let is_valid = candidate.score.broken == 0.0;
        if candidate.score.beats(&found.best.score) {
            found.best = candidate;
        }
        is_valid
    }

    /// Each `step` of the search draws other random numbers.
    fn crew<'b>(&self, budget: &'b Budget<'b>, step: u64) -> Crew<'b> {
        Crew::new(budget, self.seed.wrapping_add(step << 48), self.threads)
    }
}
