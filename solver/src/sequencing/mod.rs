//! The searches for shops in which only time counts: they choose each operation's machine and each machine's sequence.
//!
//! | Objective | Species | Local search |
//! |---|---|---|
//! | Makespan | [`makespan`] | [`tabu`], on the whole and [`slice`] by slice |
//! | Tardiness | [`due_dates`] | [`sweep`], and [`anneal`] where sweeps do not reach |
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

use common::{Decimal, Objective, PlannedJob, WeightedLength};

use self::due_dates::DueDates;
use self::genome::Genome;
use self::makespan::Makespan;
use self::model::Model;
use self::reduce::Reduction;
use self::rules::{Calendars, Lags, Plain, Rules};
pub(crate) use self::shorten::shorten;
use crate::algorithm::Algorithm;
use crate::crew::Crew;
use crate::memetic::{Species, climb, evolve};
use crate::penalty::Charge;
use crate::shop::Shop;
use crate::solve::Bound;

/// The shop's jobs as planned, and a bound. `None` if these searches do not cover the shop.
pub(crate) fn plan(
    shop: &Shop,
    objective: Objective,
    algorithm: Algorithm,
    crew: &Crew,
) -> Option<(Vec<PlannedJob>, Bound)> {
    let reduction = Reduction::new(shop, objective)?;
    let model = &reduction.model;
    let (best, bound) = if objective.punishes_earliness() {
        let charge = if objective == Objective::WindowMisses { Charge::PerMiss } else { Charge::PerTick };
        run(&DueDates::<Lags, true>::new(model, charge), algorithm, crew)
    } else if model.has_calendars() {
        search::<Calendars>(model, objective, algorithm, crew)
    } else if model.has_setups() || model.has_waits() {
        search::<Lags>(model, objective, algorithm, crew)
    } else {
        search::<Plain>(model, objective, algorithm, crew)
    };
    let (step, weight) = (shop.grid.step, reduction.weight_unit);
    let bound = match objective {
        Objective::Makespan => Bound::Makespan(step.times(bound)),
        Objective::WindowMisses => Bound::Misses(Decimal::from_millionths(weight.millionths().saturating_mul(bound))),
        _ => Bound::Weighted(WeightedLength::new(weight, step.times(bound))),
    };
    Some((reduction.realise(&best)?, bound))
}

/// For the objectives that never gain by idle time.
fn search<R: Rules>(model: &Model, objective: Objective, algorithm: Algorithm, crew: &Crew) -> (Genome, i64) {
    if objective != Objective::Makespan {
        return run(&DueDates::<R, false>::new(model, Charge::PerTick), algorithm, crew);
    }
    let species = Makespan::<R>::new(model);
    let is_too_large_to_breed = species.pace(crew.core_seconds()).population == 1;
    if is_too_large_to_breed { (species.polish(crew), species.bound()) } else { run(&species, algorithm, crew) }
}

fn run<S: Species>(species: &S, algorithm: Algorithm, crew: &Crew) -> (S::Genome, i64) {
    let best = if algorithm == Algorithm::LocalSearch { climb(species, crew) } else { evolve(species, crew) };
    (best, species.bound())
}
