//! Crashes, losses and rivals. `World::settle` checks that every job ends up held exactly once, in a valid plan.

use common::event::What;
use common::order::{Change, Order};
use common::protocol::{ToCell, ToLeader};
use common::status::State;
use common::{Job, Length, Setup};

use crate::floor::down;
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

/// A restored leader ends no hold before that confirmation, so silence would be a deadlock.
#[test]
fn a_cell_that_holds_still_confirms_that_it_has_dropped_a_job() {
    let mut world = World::new(vec![plant("shop", 1, &["mill"])]);
    world.submit(pair());
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Held { .. })));
    let (now, cell) = (world.now, world.cell("shop"));
    cell.handle(now, &MAIN.into(), ToCell::Cancel { job: "dropped".into(), award: None });
    let answers = cell.effects().messages;
    assert!(answers.iter().any(|(_, answer)| matches!(answer, ToLeader::Cancelled { .. })), "{answers:?}");
}

#[test]
fn a_silent_cell_stalls_no_round() {
    let mut world = World::new(cheap_and_dear());
    world.copies = Box::new(|letter| {
        usize::from(letter.cell.as_str() != "cheap" || !matches!(letter.message, Message::Up(ToLeader::Survey(_))))
    });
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
fn a_hurried_negotiation_of_late_assemblies_on_one_machine_comes_to_an_end() {
    for (part_work, due) in [(7, 1), (30, 1), (7, 40), (30, 40), (90, 100)] {
        let mut world = World::new(vec![plant("only", 1, &["mill"])]);
        world.order(vec![job("earlier", 30, &[("mill", 30)])]);
        let pair = |name: &str| {
            let part = job(&format!("{name}-part"), 500, &[("mill", part_work)]);
            [Job { after: vec![part.id.clone()], ..job(name, due, &[("mill", 5)]) }, part]
        };
        world.submit(["A", "B", "C"].into_iter().flat_map(pair).collect());
        let now = world.now;
        world.leader().hurry(now);
        world.settle();
        assert!(world.log.iter().filter(|what| matches!(what, What::Round(_))).count() < 20, "{}", world.story());
    }
}

#[test]
fn an_assembly_does_not_push_its_own_part_ahead_of_itself() {
    let mut world = World::new(vec![plant("first", 1, &["mill"]), plant("second", 3, &["mill", "weld"])]);
    let whole = Job { after: vec!["part".into()], ..job("whole", 75, &[("mill", 10), ("weld", 5)]) };
    world.order(vec![job("part", 60, &[("mill", 60)]), whole]);
    assert_eq!(world.award("part").cell, "first".into());
    world.pass(30);
    world.cut_off("first");
    let now = world.now;
    world.leader().retire(now, &"first".into()).unwrap();
    world.rest();
    assert!(world.award("part").delivery <= world.award("whole").start && world.award("whole").delivery <= minute(160));
}

#[test]
fn a_cancellation_of_an_earlier_award_is_passed_over() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![job("earlier", 200, &[("mill", 10)])]);
    world.order(vec![job("A", 200, &[("mill", 60)])]);
    let (now, award) = (world.now, Some(world.award("earlier").negotiation));
    world.cell("cheap").handle(now, &MAIN.into(), ToCell::Cancel { job: "A".into(), award });
    assert_eq!(world.planned("A").cell, "cheap".into());
}

#[test]
fn a_set_up_is_not_taken_as_done_if_its_machine_stayed_down_while_the_cell_was_off() {
    let mut shop = plant("shop", 1, &["mill", "saw"]);
    shop.machines[0].setups = vec![Setup { from: None, to: None, time: Length::MINUTE.times(10) }];
    let mut world = World::new(vec![shop]);
    let painted = |id: &str, due| Job { family: Some(id.into()), ..job(id, due, &[("mill", 30)]) };
    world.order(vec![painted("red", 30), painted("blue", 9000)]);
    world.pass(30);
    world.floor("shop", down("mill", None)).unwrap();

    world.pass(600);
    world.restart_cell("shop");
    assert!(world.planned("blue").operations[0].setup[0].start > world.now.floor);
    world.submit(vec![job("other", 9000, &[("saw", 5)])]);
    world.rest();
    assert_eq!(world.job("other").state, State::Awarded);
}

#[test]
fn a_new_date_that_is_missed_is_told_though_the_cell_was_striving_for_it_already() {
    let mut world = World::new(vec![plant("shop", 1, &["mill"])]);
    world.order(vec![job("A", 50, &[("mill", 60)])]);
    let (now, due) = (world.now, |due| Change { due: Some(minute(due)), weight: None });
    world.copies = Box::new(|letter| {
        usize::from(!matches!(&letter.message, Message::Down(ToCell::Amend(first)) if first.number == 1))
    });
    for date in [70, 50] {
        world.leader().change(now, &"A".into(), due(date)).unwrap();
    }
    world.rest();
    world.has_told(&["the promise of A for 50 is BROKEN"]);
}

#[test]
fn an_assembly_waits_for_a_part_that_is_delayed_at_any_moment_of_its_award() {
    for moment in MOMENTS {
        let mut world = World::new(vec![plant("north", 1, &["lathe"]), plant("south", 1, &["bench"])]);
        world.order(vec![job("shaft", 500, &[("lathe", 30)])]);
        world.submit(vec![Job { after: vec!["shaft".into()], ..job("pump", 100, &[("bench", 20)]) }]);
        world.run_until(moment);
        let now = world.now;
        world.cell("north").hear_floor(now, down("lathe", Some(40))).unwrap();
        // Its report comes before whatever the other cell has yet to say.
        world.collect();
        world.post.make_contiguous().sort_by_key(|letter| letter.cell.clone());
        world.settle();
        assert_eq!((world.award("shaft").delivery, world.award("pump").start), (minute(70), minute(70)));
    }
}
