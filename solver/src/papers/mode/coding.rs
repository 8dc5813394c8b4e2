//! The coding (3.2): real keys for the evolution, and the two chromosomes that they stand for.

use crate::compile::Mode;
use crate::papers::task::Score;
use crate::papers::timetable::Choice;
use crate::papers::{Task, Timetable};

/// The δ of formula 14: every key lies between minus this and this.
pub(super) const BOUND: f32 = 1.0;

/// The paper's R and S. The operations that are left to plan are numbered job by job, as in its table 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Chromosomes {
    /// For each operation, a place among the machines that can do it.
    pub machines: Vec<usize>,
    /// The operations, in the order in which they are placed.
    pub sequence: Vec<usize>,
}

/// How a plan does by the three objectives. Lower is better in each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Point {
    pub robustness: f64,
    pub stability: f64,
    /// The makespan, or whatever else the problem minimises.
    pub score: Score,
}

pub(super) struct Coding<'a> {
    pub task: &'a Task<'a>,
    pub table: Timetable<'a>,
    /// For each number, the shop's operation and its job.
    pub operations: Vec<usize>,
    pub jobs: Vec<usize>,
    /// For each job, the number of its first operation.
    pub first: Vec<usize>,
}

impl<'a> Coding<'a> {
    pub fn new(task: &'a Task) -> Self {
        let operations = task.operations();
        let jobs: Vec<usize> = operations.iter().map(|&operation| task.shop().operations[operation].job).collect();
        let mut first = vec![0; task.terms.len()];
        jobs.iter().enumerate().rev().for_each(|(number, &job)| first[job] = number);
        Self { task, table: Timetable::filling_gaps(task), operations, jobs, first }
    }

    pub fn modes(&self, number: usize) -> &'a [Mode] {
        self.task.shop().modes_of(self.operations[number])
    }

    /// The first half of the keys picks the machines, and the second, sorted downwards, gives the sequence.
    pub fn read(&self, keys: &[f32]) -> Chromosomes {
        let (machines, order) = keys.split_at(self.jobs.len());
        let machines =
            machines.iter().enumerate().map(|(number, &key)| machine(key, self.modes(number).len())).collect();
        let mut sequence: Vec<usize> = (0..order.len()).collect();
        sequence.sort_by(|&a, &b| order[b].total_cmp(&order[a]));
        Chromosomes { machines, sequence }
    }

    /// Keys that read as these chromosomes, once those are repaired.
    pub fn write(&self, chromosomes: &Chromosomes) -> Vec<f32> {
        let count = self.jobs.len();
        let spread = |place: usize, of: usize| BOUND * (2.0 * place as f32 / (of.max(2) - 1) as f32 - 1.0);
        let machines = chromosomes.machines.iter().enumerate();
        let mut keys: Vec<f32> = machines.map(|(number, &place)| spread(place, self.modes(number).len())).collect();
        keys.resize(2 * count, 0.0);
        for (place, &number) in chromosomes.sequence.iter().enumerate() {
            keys[count + number] = -spread(place, count);
        }
        self.repair(&mut keys);
        keys
    }

    /// Brings keys back within their bounds, and lets each job's operations take its places in their own order.
    pub fn repair(&self, keys: &mut [f32]) {
        keys.iter_mut().for_each(|key| *key = key.clamp(-BOUND, BOUND));
        for &job in &self.task.jobs {
            let own = &mut keys[self.jobs.len() + self.first[job]..][..self.task.shop().jobs[job].operations.len()];
            own.sort_unstable_by(|a, b| b.total_cmp(a));
        }
    }

    /// Section 3.2.2: greedy insertion, around the work that has started.
    pub fn judge(&mut self, Chromosomes { machines, sequence }: &Chromosomes) -> Point {
        let (first, thrifty) = (&self.first, self.task.is_thrifty());
        let choose = |job: usize, step: usize| Choice { shop: 0, mode: Some(machines[first[job] + step]), thrifty };
        self.table.lay_out(sequence.iter().map(|&number| self.jobs[number]), choose);
        let score = self.table.score();
        if self.task.former.is_empty() {
            return Point { score, ..Point::default() };
        }
        // In a running cell the dates, and in a bid the money too, come before the paper's three objectives.
        let owed = score.shortfall() + if self.task.penalty.is_some() { score.cost } else { 0.0 };
        let (robustness, stability) = self.table.deviations();
        Point { robustness, stability, score: Score { broken: owed, measure: self.table.makespan(), ..score } }
    }
}

/// Formula 14, counting from 0.
fn machine(key: f32, machines: usize) -> usize {
    ((machines - 1) as f32 * (key + BOUND) / (2.0 * BOUND)).round() as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::papers::test_shops::{makespan_task, shop};

    const ANY: &[(usize, i64)] = &[(0, 1), (1, 1), (2, 1)];

    #[test]
    fn a_key_picks_its_machine_by_formula_14() {
        assert_eq!([-1.0, -0.6, -0.4, 0.4, 0.6, 1.0].map(|key| machine(key, 3)), [0, 0, 1, 1, 2, 2]);
        assert_eq!([-1.0, 1.0].map(|key| machine(key, 1)), [0, 0]);
    }

    #[test]
    fn the_papers_conflicting_sequence_is_repaired() {
        // Table 1: two operations are left of the first job, one of the second, and three of the third.
        let shops = shop(&[&[ANY, ANY], &[ANY], &[ANY, ANY, ANY]]);
        let task = makespan_task(&shops);
        let coding = Coding::new(&task);
        let repaired = |sequence: [usize; 6]| {
            let chromosomes =
                Chromosomes { machines: vec![2, 0, 1, 1, 0, 2], sequence: sequence.map(|n| n - 1).into() };
            let read = coding.read(&coding.write(&chromosomes));
            assert_eq!(read.machines, chromosomes.machines);
            read.sequence.iter().map(|number| number + 1).collect::<Vec<_>>()
        };
        assert_eq!(repaired([3, 4, 1, 5, 2, 6]), [3, 4, 1, 5, 2, 6]);
        assert_eq!(repaired([5, 1, 3, 6, 4, 2]), [4, 1, 3, 5, 6, 2]);
    }
}
