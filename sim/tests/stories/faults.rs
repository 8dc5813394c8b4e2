//! Crashes, losses and rivals. `World::settle` checks that every job ends up held exactly once, in a valid plan.

use common::Job;
use common::event::What;
use common::order::Order;
use common::protocol::{ToCell, ToLeader};
use common::status::State;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::world::{MAIN, Message, World, minute};
use crate::{cheap_and_dear, job, money, plant};

const MOMENTS: [fn(&Message) -> bool; 5] = [
    |message| matches!(message, Message::Up(ToLeader::Bid(_))),
    |message| matches!(message, Message::Down(ToCell::Hold(_))),
    |message| matches!(message, Message::Up(ToLeader::Held { .. })),
    |message| matches!(message, Message::Down(ToCell::Commit { .. })),
    |message| matches!(message, Message::Up(ToLeader::Committed { .. })),
];

fn pair() -> Vec<Job> {
    vec![job("A", 60, &[("mill", 60)]), job("B", 60, &[("mill", 50)])]
}

#[test]
fn a_restart_of_either_side_at_any_step_of_an_award_changes_nothing() {
    for (moment, victim) in MOMENTS.iter().flat_map(|moment| [MAIN, "cheap", "dear"].map(|victim| (moment, victim))) {
        let mut world = World::new(cheap_and_dear());
        world.submit(pair());
        world.run_until(moment);
        if victim == MAIN {
            world.start_leader(MAIN)
        } else {
            world.restart_cell(victim)
        }
        world.settle();
        assert_eq!(world.award("A").price + world.award("B").price, money(210));
    }
}

#[test]
fn a_job_cancelled_at_any_step_of_its_award_is_not_made() {
    for moment in MOMENTS {
        let mut world = World::new(cheap_and_dear());
        world.submit(pair());
        world.run_until(moment);
        let now = world.now;
        world.leader().cancel(now, &"A".into()).unwrap();
        world.settle();
        assert_eq!(
            (world.job("A").state, world.job("B").state, world.commitments().len()),
            (State::Cancelled, State::Awarded, 1)
        );
    }
}

#[test]
fn a_silent_cell_stalls_no_round() {
    let mut world = World::new(cheap_and_dear());
    world.copies = Box::new(|letter| usize::from(letter.cell.as_str() != "cheap"));
    world.order(vec![job("A", 60, &[("mill", 60)])]);
    assert_eq!(world.award("A").cell, "dear".into());
    assert!(world.log.iter().any(|what| matches!(what, What::Round(round) if round.silent == ["cheap".into()])));
}

#[test]
fn a_commit_that_comes_after_its_planned_start_is_timed_anew_and_reported() {
    let mut world = World::new(cheap_and_dear());
    world.submit(vec![job("A", 70, &[("mill", 60)])]);
    world.run_until(MOMENTS[3]);
    world.pass(20);
    world.settle();

    assert!(world.award("A").start >= minute(20));
    world.has_told(&["A for 70 is AT RISK", "A for 70 is BROKEN"]);
}

#[test]
fn two_leaders_that_bid_for_the_same_hour_do_not_both_get_it() {
    let mut world = World::new(cheap_and_dear());
    world.start_leader("other");
    for (leader, id) in [(MAIN, "A"), ("other", "B")] {
        world.submit_to(leader, Order { jobs: vec![job(id, 60, &[("mill", 60)])], ..Order::default() });
    }
    world.settle();
    assert_ne!(world.award("A").cell, world.award("B").cell);
    assert_eq!((world.award("A").delivery, world.award("B").delivery), (minute(60), minute(60)));
}

#[test]
fn lost_repeated_and_reordered_messages_and_restarts_lose_and_double_nothing() {
    for seed in 0..30 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut world = World::new(vec![plant("a", 1, &["mill", "saw"]), plant("b", 2, &["mill", "saw"])]);
        world.start_leader("other");
        let mut network = Xoshiro256PlusPlus::seed_from_u64(!seed);
        world.copies = Box::new(move |_| [0, 2, 2, 1][network.random_range(0..40).min(3)]);
        for number in 0..6 {
            let route = [("saw", rng.random_range(5..40)), ("mill", rng.random_range(5..40))];
            let jobs = vec![job(&format!("J{number}"), rng.random_range(40..200), &route)];
            world.submit_to([MAIN, "other"][number % 2], Order { jobs, ..Order::default() });
            for _ in 0..rng.random_range(0..80) {
                match rng.random_range(0..200) {
                    0 => world.start_leader(MAIN),
                    1 => world.restart_cell("a"),
                    2 => world.pass(3),
                    3..20 if world.post.len() > 1 => world.post.swap(0, 1),
                    _ => drop(world.step()),
                }
            }
        }
        world.copies = Box::new(|_| 1);
        // A lost report is made good when a cell next connects.
        assert!((0..200_000).any(|_| !world.step()), "seed {seed} never settles");
        ["a", "b"].into_iter().for_each(|cell| world.restart_cell(cell));
        world.settle();
        assert_eq!(world.commitments().len(), 6, "seed {seed}");
    }
}
