//! Small shops for the tests of the methods' operators.

use common::{Job, Length, Machine, Objective, Operation, Plant, Time};

use super::Task;
use crate::compile::Shop;

/// Each job is its operations, and each operation its modes: a machine's number and the minutes there.
pub fn shop(jobs: &[&[&[(usize, i64)]]]) -> [Shop; 1] {
    let operation = |modes: &&[(usize, i64)]| Operation {
        work: modes.iter().map(|&(machine, time)| (format!("M{machine}"), Length::MINUTE.times(time))).collect(),
        ..Operation::new("", Length::ZERO)
    };
    let job =
        |(number, steps): (usize, &&[&[_]])| Job::new(format!("J{number}"), steps.iter().map(operation).collect());
    let plant = Plant::new("shop", (0..3).map(|number| Machine::new(&format!("M{number}"))).collect());
    [Shop::new(&plant, &jobs.iter().enumerate().map(job).collect::<Vec<_>>(), Time::EPOCH, Length::MINUTE)]
}

pub fn makespan_task(shops: &[Shop]) -> Task<'_> {
    Task::new(shops, Objective::Makespan, Length::MINUTE)
}
