//! Awarded jobs go to other cells, orders change, and cells join, drain and are retired.

use common::floor::{FloorReport, Step};
use common::order::{Change, Order};
use common::protocol::{ToCell, ToLeader};
use common::status::State;
use common::{Decimal, Job};
use leader::RetireError;

use crate::floor::down;
use crate::world::{MAIN, Message, World, minute};
use crate::{cheap_and_dear, job, money, plant};

/// A job of an hour on a mill that may start at 10.
fn later(id: &str, due: i64) -> Job {
    Job { release: Some(minute(10)), ..job(id, due, &[("mill", 60)]) }
}

fn cell_of(world: &World, job: &str) -> String {
    world.award(job).cell.to_string()
}

#[test]
fn a_job_whose_cell_cannot_keep_its_promise_moves_to_one_that_can() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![later("a", 80)]);
    world.floor("cheap", down("mill", Some(100))).unwrap();
    world.has_told(&[
        "AT RISK",
        "a goes from cheap to dear, which delivers it sooner",
        "dear wins a for 180.00",
        "mended",
    ]);
    assert_eq!((world.award("a").promise, world.job("a").slip), (Some(minute(80)), None));
    assert!(!world.story().contains("BROKEN"));
}

#[test]
fn a_job_that_has_started_stays_and_its_broken_promise_is_mended_if_the_machine_is_up_early() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![later("a", 80)]);
    world.pass(20);
    world.floor("cheap", down("mill", Some(100))).unwrap();
    assert_eq!((cell_of(&world, "a"), world.job("a").slip.unwrap().broken), ("cheap".into(), true));
    world.pass(5);
    world.floor("cheap", FloorReport::Up { machine: "mill".into() }).unwrap();
    world.has_told(&["AT RISK", "BROKEN", "a is mended: cheap delivers it at 75"]);
}

#[test]
fn a_job_whose_promise_is_mended_while_it_is_offered_again_does_not_move_to_a_later_date() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![later("a", 80)]);
    world.floor("dear", down("mill", Some(40))).unwrap();
    let now = world.now;
    world.cell("cheap").hear_floor(now, down("mill", Some(100))).unwrap();
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Bid(_))));
    world.floor("cheap", FloorReport::Up { machine: "mill".into() }).unwrap();
    world.has_told(&["AT RISK", "a is mended: cheap delivers it at 70"]);
    assert!(!world.story().contains("a goes from"), "{}", world.story());
}

#[test]
fn a_move_is_safe_whichever_message_is_lost_and_whoever_restarts() {
    for cut in 0..60 {
        let mut world = World::new(cheap_and_dear());
        world.order(vec![later("a", 80)]);
        let now = world.now;
        world.cell("cheap").hear_floor(now, down("mill", Some(100))).unwrap();
        world.run_until(|message| matches!(message, Message::Down(ToCell::Hold(_))));
        for _ in 0..cut / 4 {
            world.step();
            assert!(world.commitments().len() <= 1, "cut {cut}: {:?}", world.commitments());
        }
        match cut % 4 {
            0 => world.start_leader(MAIN),
            1 => world.restart_cell("cheap"),
            2 => world.restart_cell("dear"),
            _ => drop(world.post.pop_front()),
        }
        world.rest();
        assert_eq!((cell_of(&world, "a"), world.award("a").delivery), ("dear".into(), minute(70)), "cut {cut}");
    }
}

#[test]
fn a_job_that_moves_twice_while_its_first_cell_is_away_is_no_difference() {
    let mut world = World::new(vec![plant("dear", 9, &["mill"])]);
    world.order(vec![later("a", 500)]);
    world.join(plant("cheaper", 3, &["mill"]));
    world.run_until(|message| matches!(message, Message::Down(ToCell::Commit { .. })));
    world.cut_off("dear");
    world.rest();
    world.join(plant("cheapest", 1, &["mill"]));
    world.rest();
    world.has_told(&["a goes from dear to cheaper", "a goes from cheaper to cheapest"]);

    world.reconnect("dear");
    // Its commit is lost for long enough that it is first asked what it has.
    for _ in 0..20 {
        world.collect();
        world.post.retain(|letter| !matches!(letter.message, Message::Down(ToCell::Commit { .. })));
        world.step();
    }
    world.rest();
    assert_eq!(world.commitments().len(), 1);
    assert!(!world.story().contains("differs"), "{}", world.story());
}

#[test]
fn a_cell_that_may_be_giving_a_job_up_does_not_start_it() {
    let mut world = World::new(vec![plant("dear", 3, &["mill"])]);
    world.order(vec![later("a", 500)]);
    world.join(plant("cheap", 1, &["mill"]));
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Held { .. })));
    world.cut_off("cheap");
    world.pass(30);
    let (now, step) = (world.now, Step { job: "a".into(), operation: 0, leader: None });
    let refused = world.cell("dear").hear_floor(now, FloorReport::Started { step, machine: None, at: None });
    assert_eq!(refused, Err(cell::FloorError::Withheld("a".into())));
    world.rest();
    assert_eq!((cell_of(&world, "a"), world.award("a").start), ("dear".into(), minute(30)));
}

#[test]
fn a_cell_that_joins_gets_the_unstarted_jobs_on_which_it_saves_enough() {
    let mut world = World::new(vec![plant("first", 100, &["mill", "saw"])]);
    world.order(vec![job("begun", 500, &[("saw", 60)]), later("a", 500)]);
    world.pass(5);
    world.join(plant("a-little-cheaper", 99, &["mill", "saw"]));
    world.settle();
    assert_eq!(cell_of(&world, "a"), "first");

    world.join(plant("much-cheaper", 50, &["mill", "saw"]));
    world.settle();
    assert_eq!((cell_of(&world, "begun"), cell_of(&world, "a")), ("first".into(), "much-cheaper".into()));
    world.has_told(&["a goes from first to much-cheaper, which saves 3000.00"]);
}

#[test]
fn a_cancellation_makes_room_for_a_job_that_had_to_go_to_the_dear_cell() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![later("a", 70)]);
    world.order(vec![later("b", 70)]);
    assert_eq!(world.award("b").price, money(180));
    let now = world.now;
    world.leader().cancel(now, &"a".into()).unwrap();
    world.settle();
    assert_eq!((cell_of(&world, "b"), world.award("b").price), ("cheap".into(), money(60)));
}

#[test]
fn a_job_that_was_promised_late_takes_the_room_that_comes_free_and_keeps_it() {
    let mut world = World::new(vec![plant("only", 1, &["mill"])]);
    world.order(vec![later("a", 70)]);
    world.order(vec![later("b", 70)]);
    let now = world.now;
    world.leader().cancel(now, &"a".into()).unwrap();
    world.settle();
    assert_eq!((world.award("b").promise, world.award("b").delivery), (Some(minute(130)), minute(70)));

    world.order(vec![later("c", 70)]);
    assert_eq!((world.award("b").delivery, world.award("c").delivery), (minute(70), minute(130)));
}

#[test]
fn a_new_due_date_is_met_where_it_can_be() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![later("a", 70)]);
    world.order(vec![later("b", 500)]);
    let (now, change) = (world.now, Change { due: Some(minute(80)), weight: Some(Decimal::whole(5)) });
    world.leader().change(now, &"b".into(), change).unwrap();
    world.rest();
    world.has_told(&["b is changed: it is due at 80, with weight 5", "AT RISK, as an order has changed", "mended"]);
    assert_eq!((cell_of(&world, "b"), world.award("b").delivery), ("dear".into(), minute(70)));
}

#[test]
fn a_part_that_slips_moves_its_assembly_in_another_cell() {
    let mut world = World::new(vec![plant("parts", 1, &["mill"]), plant("final", 1, &["weld"])]);
    let assembly = Job { after: vec!["part".into()], ..job("whole", 100, &[("weld", 30)]) };
    world.order(vec![job("part", 100, &[("mill", 60)]), assembly]);
    world.pass(30);
    world.floor("parts", down("mill", Some(50))).unwrap();
    assert_eq!((world.award("part").delivery, world.award("whole").start), (minute(110), minute(110)));
    world.has_told(&["whole for 100 is BROKEN, as a part's delivery has moved"]);

    world.pass(5);
    world.floor("parts", FloorReport::Up { machine: "mill".into() }).unwrap();
    assert_eq!((world.award("whole").start, world.job("whole").slip), (minute(65), None));
}

#[test]
fn a_draining_cell_passes_on_what_it_can_and_then_leaves() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![job("begun", 60, &[("mill", 60)]), later("a", 500)]);
    world.pass(5);
    world.floor("cheap", FloorReport::Drain { draining: true }).unwrap();
    world.order(vec![later("b", 500)]);
    assert_eq!(["begun", "a", "b"].map(|job| cell_of(&world, job)), ["cheap", "dear", "dear"]);

    world.live_until(60);
    world.cut_off("cheap");
    world.rest();
    world.has_told(&["cheap is draining", "a goes from cheap to dear", "cell cheap has left the network"]);
    assert_eq!(world.leader().cells().len(), 1);
}

#[test]
fn an_unreachable_cell_keeps_its_jobs_until_it_is_retired_and_drops_them_if_it_returns() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![later("a", 500)]);
    let now = world.now;
    assert_eq!(world.leader().retire(now, &"cheap".into()), Err(RetireError::Connected("cheap".into())));
    world.cut_off("cheap");
    world.live_until(5);
    assert_eq!(cell_of(&world, "a"), "cheap");

    let now = world.now;
    assert_eq!(world.leader().retire(now, &"cheap".into()), Ok(vec!["a".into()]));
    world.rest();
    assert_eq!((cell_of(&world, "a"), world.job("a").state), ("dear".into(), State::Awarded));
    world.pass(6);
    world.reconnect("cheap");
    world.settle();
    assert_eq!(cell_of(&world, "a"), "dear");
}

#[test]
fn a_breakdown_tells_each_leader_of_its_own_jobs_alone() {
    let mut world = World::new(vec![plant("only", 1, &["mill"])]);
    world.start_leader("other");
    world.order(vec![later("ours", 500)]);
    world.submit_to("other", Order { jobs: vec![later("theirs", 500)], ..Order::default() });
    world.settle();
    let now = world.now;
    world.cell("only").hear_floor(now, down("mill", Some(40))).unwrap();
    let mut heard = Vec::new();
    for (leader, message) in world.cell("only").effects().messages {
        let ToLeader::Report(report) = message else { continue };
        let jobs: Vec<String> = report.timings.iter().map(|timing| timing.job.to_string()).collect();
        heard.push((leader.to_string(), jobs, report.revision.unwrap().disturbance.robustness.to_string()));
    }
    let own = |leader: &str, job: &str| (leader.to_owned(), vec![job.to_owned()], "30 min".to_owned());
    assert_eq!(heard, [own(MAIN, "ours"), own("other", "theirs")]);
}
