//! A lower bound on the makespan. It leaves out set-ups and calendars, which can only add time.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::dispatch::work_left;
use super::model::Model;

/// The most operations to look at, summed over all groups of machines.
const GROUP_EFFORT: usize = 2_000_000;

/// An operation with the least time before it, of its own, and after it.
#[derive(Clone, Copy)]
struct Task {
    head: i64,
    time: i64,
    tail: i64,
}

/// The highest of the bounds from each job, each machine, and each group of machines that share operations.
pub(crate) fn makespan_bound(model: &Model) -> i64 {
    let left = work_left(model);
    let task = |node: usize| {
        let (job, time) = (&model.jobs[model.nodes[node].job as usize], model.least_time(node));
        let head = model.release(job) + left[job.nodes.start] - left[node];
        Task { head: head.into(), time: time.into(), tail: (left[node] - time).into() }
    };
    let mut bound_to = vec![Vec::new(); model.machines.len()];
    for node in model.operations() {
        if let [mode] = model.modes(node) {
            bound_to[mode.machine as usize].push(task(node));
        }
    }
    let by_job = model.jobs.iter().map(|job| i64::from(model.release(job) + left[job.nodes.start]));
    let by_machine = bound_to.into_iter().map(one_machine);
    let by_group = groups(model).into_iter().map(|group| {
        let is_within = |&node: &usize| model.modes(node).iter().all(|mode| group.binary_search(&mode.machine).is_ok());
        shared(&model.operations().filter(is_within).map(task).collect::<Vec<_>>(), group.len())
    });
    by_job.chain(by_machine).chain(by_group).max().unwrap_or(0)
}

/// All machines, and the sets of machines that operations choose among.
fn groups(model: &Model) -> BTreeSet<Vec<u32>> {
    let mut groups = BTreeSet::from([(0..model.machines.len() as u32).collect()]);
    for modes in model.operations().map(|node| model.modes(node)).filter(|modes| modes.len() > 1) {
        if groups.len() * model.modes.len() > GROUP_EFFORT {
            break;
        }
        let mut group: Vec<u32> = modes.iter().map(|mode| mode.machine).collect();
        group.sort_unstable();
        groups.insert(group);
    }
    groups
}

/// Jackson's schedule, which is the best for one machine if tasks may be interrupted: always the longest tail.
fn one_machine(mut tasks: Vec<Task>) -> i64 {
    tasks.sort_unstable_by_key(|task| Reverse(task.head));
    let (mut now, mut bound, mut waiting) = (0, 0, BinaryHeap::new());
    loop {
        while let Some(task) = tasks.pop_if(|task| task.head <= now) {
            waiting.push((task.tail, task.time));
        }
        let arrival = tasks.last().map(|task| task.head);
        match (waiting.pop(), arrival) {
            (None, None) => return bound,
            (None, Some(arrival)) => now = arrival,
            (Some((tail, time)), Some(arrival)) if arrival < now + time => {
                waiting.push((tail, now + time - arrival));
                now = arrival;
            }
            (Some((tail, time)), _) => {
                now += time;
                bound = bound.max(now + tail);
            }
        }
    }
}

/// Each machine in use waits out one head and one tail, and together they do all the work.
fn shared(tasks: &[Task], machines: usize) -> i64 {
    let sorted = |part: fn(&Task) -> i64| {
        let mut parts: Vec<i64> = tasks.iter().map(part).collect();
        parts.sort_unstable();
        parts
    };
    let mut total: i64 = tasks.iter().map(|task| task.time).sum();
    let margins = sorted(|task| task.head).into_iter().zip(sorted(|task| task.tail));
    let by_count = (1..=machines as i64).zip(margins).map(|(in_use, (head, tail))| {
        total += head + tail;
        (total + in_use - 1) / in_use
    });
    by_count.min().unwrap_or(0)
}
