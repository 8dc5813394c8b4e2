//! What a cell could do for each job of a tender if that were its only new one.

use common::protocol::Estimate;
use common::{Money, Refusal};
use rand::SeedableRng;

use super::Bidder;
use crate::compile::{Mode, NEVER};
use crate::crew::Random;
use crate::improve::reinsert::{Request, Router, Schedule};
use crate::search::SearchProblem;
use crate::timing::{ALL_OVERTIME, Gap, Run, Work};

impl Bidder {
    /// The bounds for each job of the tender, alone on the machines that are free.
    pub fn survey(&self) -> Vec<Result<Estimate, Refusal>> {
        let (problem, empty) = (&self.problem, Schedule::empty(&self.problem));
        let (mut router, mut random) = (Router::default(), Random::seed_from_u64(0));
        let mut estimate = |job: usize| {
            let source = &problem.shop.jobs[job];
            let never = || source.refusal.clone().unwrap_or(Refusal::NoOpenTime { operation: 0 });
            let least = problem.least(job).ok_or_else(never)?;
            let fastest = alone(problem, job, ALL_OVERTIME, |run, cost| (run.end as f64, cost));
            if fastest.delivery >= NEVER / 2 {
                return Err(never());
            }
            // The search for the cheapest route on time is slow, and most jobs need none.
            let cheapest = alone(problem, job, 0, |run, cost| (cost, run.end as f64));
            let on_time = match () {
                () if cheapest.delivery <= source.due.min(NEVER / 2) => Some(cheapest.cost),
                () if fastest.delivery > source.due => None,
                () => {
                    let (operation, ready) = (source.operations.start, source.release);
                    let request =
                        Request { operation, ready, deliver_by: source.due, max_cost: fastest.cost, noise: 0.0 };
                    let found = router.search(&empty, problem, request, &mut random);
                    let costs = router.ends().iter().filter(|_| found).map(|leg| leg.cost + problem.shop.delivery_cost);
                    Some(costs.fold(fastest.cost, f64::min))
                }
            };
            Ok(Estimate {
                cheapest: Money::from_f64(least.cost).rounded(),
                on_time: on_time.map(|cost| Money::from_f64(cost).rounded()),
                fastest: problem.shop.grid.time(fastest.delivery),
            })
        };
        (0..self.tendered).map(&mut estimate).collect()
    }
}

struct Route {
    delivery: i64,
    cost: f64,
}

/// Each operation takes the mode that is least by `rank`, which is given its run and its cost.
fn alone(problem: &SearchProblem, job: usize, overtime: i64, rank: impl Fn(&Run, f64) -> (f64, f64)) -> Route {
    let shop = &problem.shop;
    let (mut ready, mut cost) = (shop.jobs[job].release, shop.delivery_cost);
    for operation in shop.jobs[job].operations.clone() {
        let source = &shop.operations[operation];
        let run = |mode: &Mode| {
            let machine = &shop.machines[mode.machine];
            let (free, setup) =
                if mode.time > 0 { (machine.free_from, machine.setup(machine.family, source.family)) } else { (0, 0) };
            let work = Work { time: mode.time, pausable: source.pausable, setup };
            let run = machine.earliest_run(work, Gap { free, ready }, (overtime, overtime));
            (run, mode.cost + machine.cost(setup, run.overtime + run.setup_overtime))
        };
        let runs = shop.modes_of(operation).iter().map(run);
        let best = runs.reduce(|best, next| if rank(&next.0, next.1) < rank(&best.0, best.1) { next } else { best });
        (ready, cost) = best.map_or((NEVER, cost), |(run, own)| ((run.end + source.wait).min(NEVER), cost + own));
    }
    Route { delivery: ready + shop.delivery_time, cost }
}
