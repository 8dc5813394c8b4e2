//! The fast paths: searches in which only time counts, for shops with few rules. They choose each operation's machine
//! and each machine's sequence, with all overtime open. The general search then sees to the cost.
//!
//! | Objective | Species | Local search |
//! |---|---|---|
//! | Makespan | [`makespan`] | [`tabu`], on the whole and [`slice`] by slice |
//! | Tardiness | [`due_dates`] | [`sweep`], after [`anneal`] if there is a choice of machines |
//! | Due windows | [`due_dates`] | [`anneal`], then [`idle`] |
//! | Either of those, one operation a job | [`due_dates`] | [`queues`] |

mod anneal;
mod bound;
mod dispatch;
mod due_dates;
mod front;
mod genome;
mod graph;
mod idle;
mod makespan;
mod model;
mod moves;
mod open_time;
#[cfg(feature = "probes")]
pub(crate) mod probes;
mod queue_timing;
mod queues;
mod reduce;
mod rules;
mod shorten;
mod slice;
mod sweep;
mod tabu;

use common::Objective;

use self::due_dates::DueDates;
use self::genome::Genome;
use self::makespan::Makespan;
use self::model::Model;
use self::reduce::Reduction;
use self::rules::{AllRules, Assemblies, Lags, LagsAndAssemblies, Plain, Rules};
pub(crate) use self::shorten::shorten;
use crate::algorithm::Algorithm;
use crate::compile::Shop;
use crate::crew::Crew;
use crate::memetic::{Species, search_by};
use crate::penalty::Charge;
use crate::search;

/// What a fast path has found.
pub(crate) struct Sequenced {
    pub genome: search::Genome,
    /// No schedule has a lower measure. There is none if the search had to round the shop's times.
    pub bound: Option<f64>,
}

/// Lowers the measure of `objective`. `None` if no fast path supports the shop.
pub(crate) fn plan(shop: &Shop, objective: Objective, algorithm: Algorithm, crew: &Crew) -> Option<Sequenced> {
    let reduction = Reduction::new(shop, objective)?;
    let (best, bound) = search_model(&reduction.model, objective, algorithm, crew)?;
    Some(Sequenced { genome: reduction.restore(&best), bound: reduction.measure(bound) })
}

/// The best genome and a bound, by the search that is compiled for the model's rules.
fn search_model(model: &Model, objective: Objective, algorithm: Algorithm, crew: &Crew) -> Option<(Genome, i64)> {
    Some(match (model.has_setups() || model.has_waits(), model.has_assemblies()) {
        _ if objective.punishes_earliness() => {
            let charge = if objective == Objective::WindowMisses { Charge::PerMiss } else { Charge::PerTick };
            let species = DueDates::<Lags, true>::new(model, charge);
            (search_by(algorithm, &species, crew), species.bound)
        }
        _ if model.has_calendars() => shortest::<AllRules>(model, algorithm, crew),
        (false, false) => search::<Plain>(model, objective, algorithm, crew)?,
        (true, false) => search::<Lags>(model, objective, algorithm, crew)?,
        (false, true) => search::<Assemblies>(model, objective, algorithm, crew)?,
        (true, true) => search::<LagsAndAssemblies>(model, objective, algorithm, crew)?,
    })
}

/// For the objectives that never gain by idle time.
fn search<R: Rules>(model: &Model, objective: Objective, algorithm: Algorithm, crew: &Crew) -> Option<(Genome, i64)> {
    if objective == Objective::Makespan {
        return Some(shortest::<R>(model, algorithm, crew));
    }
    let species = DueDates::<R, false>::new(model, Charge::PerTick);
    species.suits().then(|| (search_by(algorithm, &species, crew), species.bound))
}

fn shortest<R: Rules>(model: &Model, algorithm: Algorithm, crew: &Crew) -> (Genome, i64) {
    let species = Makespan::<R>::new(model);
    let is_too_large_to_breed = species.pace(crew.core_seconds()).population == 1;
    (if is_too_large_to_breed { species.polish(crew) } else { search_by(algorithm, &species, crew) }, species.bound)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use common::{Job, Length, Machine, Operation, Plant, Setup, Span, Time};
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::budget::{Budget, Limit};
    use crate::crew::Random;
    use crate::improve::Candidate;
    use crate::search::{Goal, SearchProblem, Terms};

    /// Twenty jobs on four machines. Each bit of `rules` adds one: waits and set-ups, assemblies, closed time.
    fn shop(rules: u64) -> Shop {
        let random = &mut Random::seed_from_u64(rules);
        let [lags, assemblies, closes] = [1, 2, 4].map(|bit| rules & bit > 0);
        let (minutes, at) = (|count| Length::MINUTE.times(count), |minute| Time::EPOCH + Length::MINUTE.times(minute));
        let machine = |number: i64| Machine {
            setups: lags.then(|| Setup { from: None, to: None, time: minutes(1 + number) }).into_iter().collect(),
            closed: (0..20)
                .filter(|_| closes)
                .map(|turn| Span::new(at(25 * turn + number), at(25 * turn + 9)))
                .collect(),
            ..Machine::new(&format!("M{number}"))
        };
        let job = |number: usize| {
            let operation = |_| Operation {
                work: (0..2)
                    .map(|_| (format!("M{}", random.random_range(0..4)), minutes(random.random_range(1..10))))
                    .collect(),
                wait: minutes(if lags { random.random_range(0..4) } else { 0 }),
                pausable: random.random(),
                ..Operation::new("", Length::ZERO)
            };
            let job = Job::new(format!("J{number}"), (0..3).map(operation).collect());
            let parts = (number + 1..20).filter(|_| assemblies && random.random_ratio(1, 10));
            let after = parts.map(|part| format!("J{part}").into()).collect();
            Job { after, family: Some(format!("{}", number % 3)), due: Some(at(random.random_range(0..60))), ..job }
        };
        let plant = Plant { delivery_time: minutes(2), ..Plant::new("shop", (0..4).map(machine).collect()) };
        Shop::new(&plant, &(0..20).map(job).collect::<Vec<_>>(), Time::EPOCH, Length::MINUTE)
    }

    #[test]
    fn the_fast_paths_value_their_schedules_as_the_general_timing_does() {
        let cancel = AtomicBool::new(false);
        let budget = Budget::start(Limit::Iterations(1), &cancel);
        let cases =
            (0..8).map(|rules| (rules, Objective::Makespan)).chain((0..4).map(|rules| (rules, Objective::Tardiness)));
        for (rules, objective) in cases {
            let problem = SearchProblem::new(shop(rules), objective, vec![Terms::REQUIRED; 20]);
            let reduction = Reduction::new(&problem.shop, objective).unwrap();
            let (best, bound) =
                search_model(&reduction.model, objective, Algorithm::LocalSearch, &Crew::new(&budget, 1, 1)).unwrap();
            let timed = Candidate::new(&problem, &reduction.restore(&best)).score[Goal::Measure];
            assert_eq!(reduction.measure(best.value), Some(timed), "{objective}, rules {rules}");
            assert!(bound <= best.value, "{objective}, rules {rules}");
        }
    }

    #[test]
    fn a_shop_with_a_feature_that_no_fast_path_supports_is_left_to_the_general_search() {
        assert!(Reduction::new(&shop(4), Objective::Tardiness).is_none());
        assert!(Reduction::new(&shop(2), Objective::WindowMisses).is_none());
    }
}
