//! What the population holds of a schedule, and how two schedules are compared and recombined.

use std::borrow::Cow;

use rand::RngExt;

use super::model::{Model, Ticks};
use crate::crew::Random;

/// Each node's machine and end. The ends give the sequences; they need not be a valid timing, but they rise along
/// each job.
#[derive(Clone, Debug)]
pub(crate) struct Genome {
    pub machine: Vec<u32>,
    pub end: Vec<Ticks>,
    pub value: i64,
}

impl Genome {
    /// The value of a genome that has not been timed.
    pub const UNKNOWN: i64 = i64::MAX;

    /// The one with the lower value, or `other` if they are equal.
    pub fn better(self, other: Self) -> Self {
        if self.value < other.value { self } else { other }
    }

    /// The operations by their ends, which is a topological order.
    pub fn order(&self, model: &Model) -> Vec<u32> {
        let mut end = Cow::from(&self.end);
        for node in model.operations().filter(|_| model.has_assemblies()) {
            // An assembly that was moved ahead of its part is put off. At equal ends the earlier node goes first.
            let in_job = (!model.modes(node - 1).is_empty()).then(|| node - 1);
            let before = model.parts(node).iter().map(|part| part.node).chain(in_job);
            end.to_mut()[node] = before.map(|before| end[before]).fold(end[node], Ticks::max);
        }
        let mut keys: Vec<i64> = model.operations().map(|node| i64::from(end[node]) << 32 | node as i64).collect();
        keys.sort_unstable();
        keys.into_iter().map(|key| key as u32).collect()
    }

    /// How far the operations lie from their times in `other`, in all.
    pub fn distance(&self, other: &Self) -> f64 {
        self.end.iter().zip(&other.end).map(|(one, other)| u64::from(one.abs_diff(*other))).sum::<u64>() as f64
    }

    /// A point on a path between two schedules: each job goes its own share of the way from its times in `self` to
    /// those in `other`, and takes the machines of the nearer one.
    pub fn relink(&self, other: &Self, model: &Model, random: &mut Random) -> Self {
        let mut child = Self { value: Self::UNKNOWN, ..self.clone() };
        let mut shares: Vec<f64> = model.jobs.iter().map(|_| random.random()).collect();
        for (number, job) in model.jobs.iter().enumerate().rev() {
            // A part goes with its assembly.
            let assembly = model.assemblies(job.last()).first();
            let share = shares[assembly.map_or(number, |assembly| model.nodes[assembly.node].job as usize)];
            shares[number] = share;
            for node in job.nodes.clone() {
                child.end[node] += (share * f64::from(other.end[node] - self.end[node])).floor() as Ticks;
                if share > 0.5 {
                    child.machine[node] = other.machine[node];
                }
            }
        }
        child
    }

    /// Moves one job as a whole to run alongside another, or trades their times. Single swaps would have to climb far
    /// to do that.
    pub fn move_job(&mut self, model: &Model, random: &mut Random) {
        let [job, other] = [(); 2].map(|()| &model.jobs[random.random_range(0..model.jobs.len())]);
        let shift = self.end[other.last()] - self.end[job.last()];
        model.with_parts(job).into_iter().for_each(|node| self.end[node] += shift);
        if random.random() {
            model.with_parts(other).into_iter().for_each(|node| self.end[node] -= shift);
        }
    }
}
