//! The inner loops, laid open for `benches/inner_loops.rs`. They are no part of the library's interface.

use std::hint::black_box;
use std::sync::atomic::AtomicBool;

use common::Problem;

use super::anneal::Annealer;
use super::genome::Genome;
use super::graph::Graph;
use super::makespan::Makespan;
use super::model::Model;
use super::reduce::Reduction;
use super::rules::{AllRules, Plain, Rules};
use super::{queues, sweep, tabu};
use crate::budget::{Budget, Limit};
use crate::compile::Shop;
use crate::crew::{Crew, Halt, Random};
use crate::memetic::Species;
use crate::penalty::{Charge, Cooling};

/// Takes a loop's name, and a closure that goes round it so many times.
pub type Stopwatch<'a> = &'a (dyn Fn(&str, &mut dyn FnMut(u64)) + Sync);

/// Hands `stopwatch` each inner loop that applies to the first plant of `problem`.
pub fn inner_loops(problem: &Problem, stopwatch: Stopwatch) {
    let shop = Shop::new(&problem.plants[0], &problem.jobs, problem.frame.start, problem.frame.tick);
    let Some(Reduction { model, .. }) = &Reduction::new(&shop, problem.objective) else { return };
    let cancel = AtomicBool::new(false);
    let budget = Budget::start(Limit::Iterations(1), &cancel);
    let is_plain = !(model.has_calendars() || model.has_setups() || model.has_waits() || model.has_assemblies());
    let probe = if is_plain { probe::<Plain> } else { probe::<AllRules> };
    Crew::new(&budget, 1, 1).run(0, 1, |()| false, |_, halt, random| probe(model, stopwatch, halt, random));
}

fn probe<R: Rules>(model: &Model, stopwatch: Stopwatch, halt: &Halt, random: &mut Random) {
    let species = Makespan::<R>::new(model);
    let start = species.found(0, halt, random);
    let cooling = |steps| Cooling::new((model.mean_time(), model.mean_time() / 4.0), steps);
    let mut time = |name, run: &dyn Fn(u64, &mut Random) -> Genome| {
        stopwatch(name, &mut |count| drop(black_box(run(count, random))));
    };
    if model.operation_count() == model.jobs.len() {
        let run =
            |count, random: &mut _| queues::search(model, &start, Charge::PerTick, cooling(count), -1, halt, random);
        return time("trial in queues", &run);
    }
    time("all ends and tails", &|count, _| {
        let mut graph = Graph::<R>::new(model, &start);
        for _ in 0..count {
            black_box(&mut graph).update_ends(0..model.operation_count());
            graph.update_tails(graph.places());
        }
        graph.genome(0)
    });
    time("tabu step", &|count, random| tabu::search::<R>(model, &start, count, -1, halt, random));
    time("annealing trial", &|count, random| {
        Annealer::<R, false>::new(model, &start, Charge::PerTick).run(cooling(count), -1, halt, random)
    });
    if !R::CALENDARS && sweep::suits(model) {
        time("sweep", &|count, random| sweep::search::<R>(model, &start, cooling(count), -1, halt, random));
    }
}
