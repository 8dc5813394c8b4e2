//! The mixed initialisation (3.1): each founder takes one rule for its machines, and one for its sequence.
//!
//! The paper names no rules. Those here are the usual ones for flexible shops.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::coding::{Chromosomes, Coding};
use crate::crew::Random;

#[derive(Clone, Copy, Debug)]
enum Machines {
    Random,
    Quickest,
    /// Job after job in a random order, each operation where it leaves the least load.
    LeastLoaded,
}

#[derive(Clone, Copy, Debug)]
enum Sequence {
    Random,
    MostWorkLeft,
    MostOperationsLeft,
}

/// When a plan is being replaced, one founder in so many keeps it and draws only the new jobs.
const ONE_KEEPS_THE_PLAN_IN: usize = 4;

pub(super) fn founder(coding: &Coding, number: usize, random: &mut Random) -> Chromosomes {
    let machines = [Machines::LeastLoaded, Machines::Quickest, Machines::Random][number % 3];
    let sequence = [Sequence::MostWorkLeft, Sequence::MostOperationsLeft, Sequence::Random][number / 3 % 3];
    let mut chromosomes = Chromosomes { machines: assign(coding, machines, random), sequence: Vec::new() };
    chromosomes.sequence = order(coding, &chromosomes.machines, sequence, random);
    if !coding.task.former.is_empty() && number.is_multiple_of(ONE_KEEPS_THE_PLAN_IN) {
        keep_former_plan(coding, &mut chromosomes);
    }
    chromosomes
}

fn assign(coding: &Coding, rule: Machines, random: &mut Random) -> Vec<usize> {
    let shop = coding.task.shop();
    let mut loads: Vec<i64> = shop.machines.iter().map(|machine| machine.free_from).collect();
    let (mut jobs, mut machines) = (coding.task.jobs.clone(), vec![0; coding.jobs.len()]);
    jobs.shuffle(random);
    for number in
        jobs.into_iter().flat_map(|job| coding.first[job]..coding.first[job] + shop.jobs[job].operations.len())
    {
        let modes = coding.modes(number);
        let ranks = modes.iter().enumerate().map(|(place, mode)| match rule {
            Machines::Random => (0, random.random::<u32>(), place),
            Machines::Quickest => (mode.time, random.random(), place),
            Machines::LeastLoaded => (loads[mode.machine].saturating_add(mode.time), random.random(), place),
        });
        let place = ranks.min().map_or(0, |(.., place)| place);
        machines[number] = place;
        loads[modes[place].machine] = loads[modes[place].machine].saturating_add(modes[place].time);
    }
    machines
}

fn order(coding: &Coding, machines: &[usize], rule: Sequence, random: &mut Random) -> Vec<usize> {
    let mut left = vec![0_i64; machines.len()];
    for number in (0..machines.len()).rev() {
        let own = match rule {
            Sequence::Random => 0,
            Sequence::MostWorkLeft => coding.modes(number)[machines[number]].time,
            Sequence::MostOperationsLeft => 1,
        };
        let goes_on = coding.jobs.get(number + 1) == Some(&coding.jobs[number]);
        left[number] = own.saturating_add(if goes_on { left[number + 1] } else { 0 });
    }
    let mut sequence: Vec<usize> = (0..machines.len()).collect();
    sequence.shuffle(random);
    sequence.sort_by_key(|&number| -left[number]);
    sequence
}

/// The operations of the former plan come first, in their order and on their machines.
fn keep_former_plan(coding: &Coding, chromosomes: &mut Chromosomes) {
    let former = |number: usize| coding.task.former[coding.operations[number]];
    for (number, place) in chromosomes.machines.iter_mut().enumerate() {
        let kept =
            former(number).and_then(|former| coding.modes(number).iter().position(|w| w.machine == former.machine));
        *place = kept.unwrap_or(*place);
    }
    chromosomes.sequence.sort_by_key(|&number| former(number).map_or(i64::MAX, |former| former.start));
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::papers::test_shops::{makespan_task, shop};

    #[test]
    fn the_rules_pick_machines_and_order_operations_as_named() {
        let either: &[(usize, i64)] = &[(0, 3), (1, 4)];
        let shops = shop(&[&[either, either], &[&[(2, 20)]]]);
        let (task, random) = (makespan_task(&shops), &mut Random::seed_from_u64(1));
        let coding = Coding::new(&task);
        assert_eq!(assign(&coding, Machines::Quickest, random), [0, 0, 0]);
        assert_eq!(assign(&coding, Machines::LeastLoaded, random), [0, 1, 0]);
        assert_eq!(order(&coding, &[0; 3], Sequence::MostWorkLeft, random), [2, 0, 1]);
        assert_eq!(order(&coding, &[0; 3], Sequence::MostOperationsLeft, random)[0], 0);
    }
}
