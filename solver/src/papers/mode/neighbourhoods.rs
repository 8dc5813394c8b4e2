//! The local search (3.6): two neighbourhoods of the machines and three of the sequence, tried in turn.

use rand::RngExt;

use super::coding::{Chromosomes, Coding, Point};
use super::pareto::dominates;
use crate::crew::Random;

/// The paper's g.
const STEPS: usize = 20;

/// The paper's Nr1, Nr2, Ns1, Ns2 and Ns3.
#[derive(Clone, Copy, Debug)]
enum Neighbourhood {
    OtherMachine,
    QuickestMachine,
    Swap,
    Reverse,
    Insert,
}

const IN_TURN: [Neighbourhood; 5] = {
    use Neighbourhood::{Insert, OtherMachine, QuickestMachine, Reverse, Swap};
    [OtherMachine, QuickestMachine, Swap, Reverse, Insert]
};

/// Moves to any neighbour that is no worse in every objective. A better one leads back to the first neighbourhood.
pub(super) fn improve(coding: &mut Coding, chromosomes: &mut Chromosomes, point: &mut Point, random: &mut Random) {
    let (count, mut turn) = (chromosomes.sequence.len(), 0);
    let mut neighbour = chromosomes.clone();
    for _ in (0..STEPS).filter(|_| count > 0) {
        neighbour.machines.clone_from(&chromosomes.machines);
        neighbour.sequence.clone_from(&chromosomes.sequence);
        let (one, other) = (random.random_range(0..count), random.random_range(0..count));
        IN_TURN[turn].apply(coding, &mut neighbour, one, other);
        turn = (turn + 1) % IN_TURN.len();
        if neighbour == *chromosomes {
            continue;
        }
        let found = coding.judge(&neighbour);
        if dominates(&found, point) {
            turn = 0;
        } else if found != *point {
            continue;
        }
        std::mem::swap(chromosomes, &mut neighbour);
        *point = found;
    }
}

impl Neighbourhood {
    /// `one` and `other` are random places in the chromosomes.
    fn apply(self, coding: &Coding, Chromosomes { machines, sequence }: &mut Chromosomes, one: usize, other: usize) {
        let modes = coding.modes(one);
        match self {
            Self::OtherMachine => machines[one] = (machines[one] + 1 + other % (modes.len().max(2) - 1)) % modes.len(),
            Self::QuickestMachine => machines[one] = (0..modes.len()).min_by_key(|&mode| modes[mode].time).unwrap_or(0),
            Self::Swap => sequence.swap(one, other),
            Self::Reverse => sequence[one.min(other)..=one.max(other)].reverse(),
            Self::Insert if one < other => sequence[one..=other].rotate_left(1),
            Self::Insert => sequence[other..=one].rotate_right(1),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::papers::test_shops::{makespan_task, shop};

    #[test]
    fn each_neighbourhood_makes_its_own_move() {
        let job: &[&[(usize, i64)]] = &[&[(0, 5), (1, 7), (2, 2)]];
        let shops = shop(&[job; 5]);
        let task = makespan_task(&shops);
        let moved = IN_TURN.map(|neighbourhood| {
            let mut chromosomes = Chromosomes { machines: vec![0; 5], sequence: vec![0, 1, 2, 3, 4] };
            neighbourhood.apply(&Coding::new(&task), &mut chromosomes, 1, 4);
            (chromosomes.machines[1], chromosomes.sequence)
        });
        let (same, swapped) = (vec![0, 1, 2, 3, 4], vec![0, 4, 2, 3, 1]);
        let (reversed, inserted) = (vec![0, 4, 3, 2, 1], vec![0, 2, 3, 4, 1]);
        assert_eq!(moved, [(1, same.clone()), (2, same), (0, swapped), (0, reversed), (0, inserted)]);
    }
}
