//! The order that a file holds, for the commands and the dashboard alike.

use common::Time;
use formats::Input;
use proto::{Wire, v1};

/// The order as the file has it. Its plants stay behind.
pub fn order_of(input: &Input) -> v1::Order {
    v1::Order {
        jobs: input.problem.jobs.to_wire(),
        lines: input.lines.to_wire(),
        products: if input.lines.is_empty() { Vec::new() } else { input.catalogue.products.to_wire() },
        join_within: input.lotting.join_within.to_wire(),
        objective: input.stated_objective.to_wire(),
        ..v1::Order::default()
    }
}

/// The order as it is placed `now`, with every job `urgent` if that is set. None if the file has no work.
pub fn order_placed(input: &mut Input, now: Time, urgent: bool) -> Option<v1::Order> {
    // As in `plan`, nothing begins before the file does. The leader knows only the present.
    let start = Some(input.problem.frame.start).filter(|&start| start > now);
    let jobs = input.problem.jobs.iter_mut().map(|job| (&mut job.release, &mut job.urgent));
    for (release, own) in jobs.chain(input.lines.iter_mut().map(|line| (&mut line.release, &mut line.urgent))) {
        (*release, *own) = (start.max(*release), *own || urgent);
    }
    (!input.problem.jobs.is_empty() || !input.lines.is_empty()).then(|| order_of(input))
}
