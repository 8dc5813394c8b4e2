//! First schedules by dispatching: whenever a machine falls free, it takes the most urgent operation in its queue.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::RngExt;

use super::genome::Genome;
use super::model::{Job, Mode, Model, Ticks};
use crate::crew::Random;

/// The most that an operation's own time counts extra in the choice of its machine. Each schedule draws its own.
const MOST_THRIFT: f64 = 8.0;

/// Dispatches by `urgency`, a number for each node, lowest first. It leaves set-ups and calendars to the timing.
pub(crate) fn dispatch(model: &Model, urgency: &[f64], random: &mut Random) -> Genome {
    let size = model.nodes.len();
    let mut genome = Genome { machine: vec![0; size], end: vec![0; size], value: Genome::UNKNOWN };
    let mut stations = vec![Station::default(); model.machines.len()];
    // An operation arrives, or an anchor's machine looks at its queue. At equal times arrivals come first.
    let mut events: BinaryHeap<_> =
        model.jobs.iter().map(|job| Reverse((start(model, job), job.nodes.start))).collect();
    // A first operation arrives once by its release, and once for each part. Only the last time counts.
    let mut awaited: Vec<usize> = model.jobs.iter().map(|job| model.parts(job.nodes.start).len()).collect();
    let thrift = 1.0 + MOST_THRIFT * random.random::<f64>();

    while let Some(Reverse((now, node))) = events.pop() {
        if let Some(machine) = node.checked_sub(model.anchor(0)) {
            let station = &mut stations[machine];
            let next = station.queue.pop();
            station.is_awake = next.is_some();
            if let Some(Reverse((_, node, time))) = next {
                genome.end[node] = now + time;
                events.push(Reverse((now + time, model.anchor(machine))));
                events.push(Reverse((now + time + model.traits[node].wait, node + 1)));
                events.extend(model.assemblies(node).iter().map(|link| Reverse((now + time + link.lag, link.node))));
            }
        } else if !model.parts(node).is_empty() && awaited[model.nodes[node].job as usize] > 0 {
            awaited[model.nodes[node].job as usize] -= 1;
        } else if let Some(mode) = choose(model.modes(node), &stations, now, thrift) {
            let station = &mut stations[mode.machine as usize];
            genome.machine[node] = mode.machine;
            station.booked = station.booked.max(now) + mode.time;
            station.queue.push(Reverse(((urgency[node] * 1024.0) as i64, node, mode.time)));
            if !std::mem::replace(&mut station.is_awake, true) {
                events.push(Reverse((now, model.anchor(mode.machine as usize))));
            }
        }
    }
    genome
}

/// A job that would be punished for earliness is not started until twice its work before its window.
fn start(model: &Model, job: &Job) -> Ticks {
    let work: Ticks = job.nodes.clone().map(|node| model.least_lapse(node)).sum();
    model.release(job).max(job.window.earliest as Ticks - 2 * work)
}

#[derive(Clone, Default)]
struct Station {
    queue: BinaryHeap<Reverse<(i64, usize, Ticks)>>,
    /// When it will have worked off its queue.
    booked: Ticks,
    /// Whether an event will make it look at its queue.
    is_awake: bool,
}

/// The way that ends soonest, with the operation's own time counted `thrift` times, since others wait for it too.
fn choose(modes: &[Mode], stations: &[Station], now: Ticks, thrift: f64) -> Option<Mode> {
    let cost = |mode: &Mode| f64::from(stations[mode.machine as usize].booked.max(now)) + thrift * f64::from(mode.time);
    modes.iter().copied().min_by(|one, other| cost(one).total_cmp(&cost(other)))
}

/// For each operation, the least time from its start to the delivery of its job and of all its assemblies.
pub(crate) fn work_left(model: &Model) -> Vec<Ticks> {
    let mut left: Vec<Ticks> = model.nodes.iter().map(|node| node.rest).collect();
    for node in model.jobs.iter().rev().flat_map(|job| job.nodes.clone().rev()) {
        let assemblies = model.assemblies(node).iter().map(|assembly| assembly.lag + left[assembly.node]);
        left[node + 1] = assemblies.fold(left[node + 1], Ticks::max);
        left[node] = left[node + 1] + model.least_lapse(node);
    }
    left
}

/// For each job, how far its work leans towards the machines that jobs visit late, in the manner of Palmer's index.
/// Where jobs flow one way, those that lean most should go first: they soon give the late machines work.
pub(crate) fn slopes(model: &Model) -> Vec<f64> {
    let mut stages = vec![(0.0, 0.0); model.machines.len()];
    for job in &model.jobs {
        for (step, node) in job.nodes.clone().enumerate() {
            for mode in model.modes(node) {
                let (sum, visits) = &mut stages[mode.machine as usize];
                *sum += (step as f64 + 0.5) / job.nodes.len() as f64 - 0.5;
                *visits += 1.0;
            }
        }
    }
    let lean = |node: usize| {
        let (sum, visits): (f64, f64) = stages[model.modes(node)[0].machine as usize];
        // Random routes put a machine's mean stage this far from the middle by chance alone.
        let chance = 0.6 / visits.sqrt();
        (sum / visits - (sum / visits).clamp(-chance, chance)) * f64::from(model.least_time(node))
    };
    model.jobs.iter().map(|job| job.nodes.clone().map(lean).sum()).collect()
}
