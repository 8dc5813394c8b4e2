//! Tabu search from a given schedule, for cells that bid under a common due date.

use common::Objective;

use super::bound::makespan_bound;
use super::genome::Genome;
use super::model::Ticks;
use super::reduce::Reduction;
use super::rules::{Lags, Plain};
use super::tabu;
use crate::compile::Shop;
use crate::crew::Crew;

/// A search goes on to its second and longer part only if it is by then within this share of its goal.
const PROMISING: f64 = 0.025;

/// Shortens a schedule, given as each operation's machine and end, in about `steps` steps. It spends fewer on one
/// that cannot come near `goal`. The answer is the operations with their machines, in an order in which they can run.
///
/// The shop must be idle and have no calendars, and every operation must take time.
pub(crate) fn shorten(
    shop: &Shop,
    start: &[(usize, i64)],
    goal: i64,
    steps: u64,
    crew: &Crew,
) -> Option<Vec<(usize, usize)>> {
    let reduction = Reduction::new(shop, Objective::Makespan)?;
    let (model, origin) = (&reduction.model, &reduction.origin);
    let nodes = model.nodes.len();
    let mut best = Genome { machine: vec![0; nodes], end: vec![0; nodes], value: Genome::UNKNOWN };
    for node in model.operations() {
        let (machine, end) = start[origin[node]];
        (best.machine[node], best.end[node]) = (machine as u32, end as Ticks);
    }
    let (bound, near) = (makespan_bound(model), goal + (goal as f64 * PROMISING) as i64);
    for (round, steps) in (0..).zip([steps / 8, steps / 2, steps]) {
        let searches = crew.run(
            round,
            crew.threads(),
            |_| false,
            |_, halt, random| match model.has_waits() {
                true => tabu::search::<Lags>(model, &best, steps, bound, halt, random),
                false => tabu::search::<Plain>(model, &best, steps, bound, halt, random),
            },
        );
        best = searches.into_iter().reduce(Genome::better)?;
        if bound > near || round > 0 && best.value > near {
            break;
        }
    }
    Some(
        best.order(model)
            .into_iter()
            .map(|node| (origin[node as usize], best.machine[node as usize] as usize))
            .collect(),
    )
}
