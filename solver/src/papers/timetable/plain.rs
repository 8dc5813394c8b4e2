//! The decoding of a plain job shop, in which times are mere sums: He et al.'s two vectors, of when each machine and
//! each job is ready (2.4). It gives the same plan as the general decoding, several times as fast.

use super::Timetable;
use crate::compile::{Feature, Features, Mode, NEVER};
use crate::papers::Task;
use crate::timing::Placed;

#[derive(Clone)]
pub(super) struct Plain {
    /// For each operation, its one way and the wait after it.
    steps: Vec<(Mode, i64)>,
    /// For each job, its first operation and its release.
    jobs: Vec<(usize, i64)>,
    /// For each machine.
    free: Vec<i64>,
}

impl Plain {
    const SUPPORTS: Features = Features::of(&[Feature::Waits, Feature::BusyMachines]);

    /// None if the shop has a feature that this does not support, or a former plan.
    pub fn new(task: &Task) -> Option<Self> {
        let [shop] = task.shops else { return None };
        let is_plain = task.former.is_empty() && Self::SUPPORTS.covers(shop.features());
        is_plain.then(|| Self {
            steps: shop
                .operations
                .iter()
                .map(|operation| (shop.modes[operation.modes.start], operation.wait))
                .collect(),
            jobs: shop.jobs.iter().map(|job| (job.operations.start, job.release)).collect(),
            free: Vec::new(),
        })
    }
}

impl Timetable<'_> {
    /// Uses up `order` if the shop is plain.
    pub(super) fn lay_out_if_plain(&mut self, order: &mut impl Iterator<Item = usize>) {
        let Some(Plain { steps, jobs, free }) = &mut self.plain else { return };
        free.clear();
        free.extend(self.task.shop().machines.iter().map(|machine| machine.free_from));
        let placed = &mut self.placed[0];
        for job in order {
            let (progress, (first, release)) = (&mut self.jobs[job], jobs[job]);
            let operation = first + progress.steps;
            let (Mode { machine, time, cost }, wait) = steps[operation];
            let ready = progress.ready.max(release).max(free[machine]);
            let end = (ready + time).min(NEVER);
            (free[machine], placed[operation]) = (end, Placed { machine, time, end, ready, setup_overtime: 0 });
            (progress.steps, progress.ready, progress.cost) = (progress.steps + 1, end + wait, progress.cost + cost);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::seq::SliceRandom;

    use super::*;
    use crate::crew::Random;
    use crate::papers::test_shops::{makespan_task, shop};
    use crate::papers::timetable::Choice;

    #[test]
    fn the_plain_decoding_gives_the_plans_of_the_general_one() {
        let mut shops = shop(&[&[&[(0, 4)], &[(1, 7)]], &[&[(1, 3)], &[(0, 5)], &[(2, 7)]], &[&[(2, 2)], &[(1, 6)]]]);
        (shops[0].jobs[1].release, shops[0].operations[0].wait, shops[0].machines[2].free_from) = (2, 3, 4);
        let (task, random) = (makespan_task(&shops), &mut Random::seed_from_u64(1));
        let (mut plain, mut general) = (Timetable::new(&task), Timetable { plain: None, ..Timetable::new(&task) });
        assert!(plain.plain.is_some());
        let mut order = [0, 0, 1, 1, 1, 2, 2];
        for _ in 0..50 {
            order.shuffle(random);
            plain.lay_out(order.into_iter(), |_, _| Choice::default());
            general.lay_out(order.into_iter(), |_, _| Choice::default());
            assert_eq!((plain.score(), plain.realise()), (general.score(), general.realise()));
        }
    }
}
