//! How good a timetable is: by the objective, as a bid, and against the plan that it would replace.

use common::Objective;

use super::Timetable;
use crate::papers::task::Score;

impl Timetable<'_> {
    fn delivery(&self, job: usize) -> Option<i64> {
        let progress = &self.jobs[job];
        (progress.steps > 0).then(|| progress.ready + self.task.shops[progress.shop].delivery_time)
    }

    fn cost(&self, job: usize) -> f64 {
        self.jobs[job].cost + self.task.shops[self.jobs[job].shop].delivery_cost
    }

    /// Whether a bid should have this job: it is placed, and it is a commitment or lies within its ceiling.
    pub fn keeps(&self, job: usize) -> bool {
        self.delivery(job).is_some_and(|delivery| self.task.burden(job, delivery, self.cost(job)).is_some())
    }

    /// In a bid, a job that is not kept counts as much as its ceiling.
    pub fn score(&self) -> Score {
        let (task, mut score) = (self.task, Score::default());
        for &job in &task.jobs {
            let (shop, forgone) = (self.jobs[job].shop, task.terms[job].ceiling.unwrap_or(0.0));
            let Some(delivery) = self.delivery(job) else {
                score.cost += forgone;
                continue;
            };
            score.broken += self.jobs[job].overrun + (delivery - task.terms[job].promise).max(0) as f64;
            if task.penalty.is_some() {
                score.cost += task.burden(job, delivery, self.cost(job)).unwrap_or(forgone);
                continue;
            }
            score.cost += self.cost(job);
            score.measure = match task.objective {
                Objective::Makespan => score.measure.max(delivery as f64 * task.units[shop]),
                Objective::WindowMisses => score.measure + task.miss(shop, job, delivery),
                _ => score.measure + task.miss(shop, job, delivery) * task.units[shop],
            };
        }
        score
    }

    /// How far it lies from the former plan. Zhu et al. call the first their robustness (formula 2): how far the
    /// deliveries move. The second is their stability (formula 5): how far the starts move, plus the operations
    /// that each machine loses and gains.
    pub fn deviations(&self) -> (f64, f64) {
        let (task, mut deliveries, mut starts, mut machines) = (self.task, 0.0, 0.0, 0.0);
        for &job in &task.jobs {
            let Some((is, was)) = self.delivery(job).zip(task.terms[job].former) else { continue };
            deliveries += (is - was).abs() as f64;
            let formers = &task.former[task.shop().jobs[job].operations.clone()];
            for (placed, former) in self.places(job).iter().zip(formers).filter_map(|(is, was)| Some((is, (*was)?))) {
                starts += (placed.end - placed.time - former.start).abs() as f64;
                machines += if placed.machine == former.machine { 0.0 } else { 2.0 };
            }
        }
        (deliveries * task.units[0], starts * task.units[0] + machines)
    }

    /// The last delivery in the first shop, from the time of planning.
    pub fn makespan(&self) -> f64 {
        self.task.jobs.iter().filter_map(|&job| self.delivery(job)).max().unwrap_or(0) as f64 * self.task.units[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::NEVER;
    use crate::papers::Former;
    use crate::papers::test_shops::{makespan_task, shop};
    use crate::papers::timetable::Choice;

    #[test]
    fn deviations_count_moved_deliveries_starts_and_machines_and_a_pin_holds_its_machine() {
        let shops = shop(&[&[&[(0, 5), (1, 7)]], &[&[(1, 4)]]]);
        for (keeps_machine, deviations) in [(false, (6.0, 4.0 + 2.0)), (true, (0.0, 0.0))] {
            let mut task = makespan_task(&shops);
            let former = Former { machine: 0, start: 0, keeps_machine, release: 0, deadline: NEVER };
            (task.former, task.terms[0].former) = (vec![Some(former), None], Some(5));
            let mut table = Timetable::new(&task);
            table.lay_out([1, 0].into_iter(), |job, _| Choice { mode: Some(1 - job), ..Choice::default() });
            assert_eq!(table.deviations(), deviations);
        }
    }
}
