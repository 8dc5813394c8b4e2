//! Finished work leaves the planning state, and is still there for whoever asks.

use std::convert::Infallible;

use common::Job;
use common::order::{Key, Order};
use common::protocol::{Timing, ToCell, ToLeader};
use common::status::State;
use leader::{Name, OrderError};

use crate::floor::down;
use crate::world::{MAIN, Message, World, minute};
use crate::{job, plant};

const DAY: i64 = 24 * 60;

fn keyed(id: &str, due: i64) -> Order {
    let key = Key { name: format!("key of {id}"), digest: String::new() };
    Order { jobs: vec![job(id, due, &[("mill", 60)])], key: Some(key), ..Order::default() }
}

fn after_days(days: i64) -> World {
    let mut world = World::new(vec![plant("shop", 1, &["mill"])]);
    for day in 0..days {
        world.live_until(day * DAY);
        world.submit_to(MAIN, keyed(&format!("day-{day}"), (day + 1) * DAY));
        world.rest();
    }
    world
}

fn recall(world: &mut World, names: &[Name]) {
    let (leader, store) = world.leaders.get_mut(&MAIN.into()).unwrap();
    leader.recall(names, |key| Ok::<_, Infallible>(store.get(&key).cloned())).unwrap();
}

#[test]
fn what_a_restart_reads_does_not_grow_with_the_days() {
    let present = |world: World| {
        let leader = world.leaders[&MAIN.into()].1.values().filter(|record| !record.is_past()).count();
        (leader, world.cells[&"shop".into()].1.values().filter(|record| !record.is_past()).count())
    };
    // A job may stay a day longer in its cell, for its leader to note a report.
    let early: Vec<_> = (5..9).map(|days| present(after_days(days))).collect();
    assert!(early.contains(&present(after_days(30))), "{early:?}");
}

#[test]
fn a_past_order_keeps_its_key_its_ids_and_its_place_in_the_list() {
    let mut world = after_days(6);
    world.start_leader(MAIN);
    let now = world.now;
    assert_eq!(world.leader().job(now, &"day-0".into()), None);

    recall(&mut world, &Name::all_in(&keyed("day-0", DAY)));
    assert!(world.leader().submit(now, keyed("day-0", DAY)).unwrap().repeated);
    let again = Order { key: None, ..keyed("day-1", DAY) };
    recall(&mut world, &Name::all_in(&again));
    assert!(matches!(world.leader().submit(now, again), Err(OrderError::Invalid(_))));

    recall(&mut world, &[Name::Jobs(0..100)]);
    let listed: Vec<_> = world.leader().jobs(now, 0..100).map(|job| job.id.to_string()).collect();
    assert_eq!(listed, (0..6).map(|day| format!("day-{day}")).collect::<Vec<_>>());
    assert!(world.leader().effects().records.iter().all(|record| record.key().0 != "job"));
}

#[test]
fn an_assembly_can_build_on_a_part_that_is_long_past() {
    let mut world = after_days(6);
    let assembly = Job { after: vec!["day-0".into()], ..job("whole", 9 * DAY, &[("mill", 5)]) };
    let order = Order { jobs: vec![assembly], ..Order::default() };
    recall(&mut world, &Name::all_in(&order));
    world.submit_to(MAIN, order);
    world.start_leader(MAIN);
    world.rest();
    assert_eq!(world.job("whole").state, State::Awarded);
}

#[test]
fn a_commit_that_comes_again_days_later_does_not_lose_its_job() {
    let mut world = after_days(6);
    let (now, (cell, store)) = (world.now, world.cells.get_mut(&"shop".into()).unwrap());
    assert!(cell.commitments(now).iter().all(|(_, job)| job.id.as_str() != "day-0"));
    let commit = ToCell::Commit { negotiation: "main-1".into(), jobs: vec!["day-0".into()] };
    let answered = cell.handle_with(now, &MAIN.into(), commit, store);
    let Some((_, ToLeader::Committed { timings, .. })) = cell.effects().messages.pop() else { panic!("{answered:?}") };
    assert!(timings.iter().any(|timing| timing.job.as_str() == "day-0"));
}

#[test]
fn new_times_for_a_past_job_count_when_they_come_with_a_confirmation() {
    let mut world = after_days(6);
    world.submit_to(MAIN, keyed("new", 9 * DAY));
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Committed { .. })));
    let Message::Up(ToLeader::Committed { timings, .. }) = &mut world.post[0].message else { unreachable!() };
    timings.push(Timing { job: "day-0".into(), start: minute(30), delivery: minute(90), ..timings[0].clone() });
    world.rest();

    recall(&mut world, &[Name::Job("day-0".into())]);
    assert_eq!(world.award("day-0").delivery, minute(90));
}

#[test]
fn a_promise_that_was_missed_days_ago_is_told_as_broken_before_its_order_leaves_the_book() {
    let mut world = World::new(vec![plant("shop", 1, &["mill"])]);
    world.order(vec![job("A", 60, &[("mill", 60)])]);
    world.cut_off("shop");
    world.floor("shop", down("mill", Some(120))).unwrap();
    world.live_until(3 * DAY);
    world.reconnect("shop");
    // Another order keeps the leader busy, so that the book is looked through while the promise is at risk.
    world.submit(vec![job("B", 9 * DAY, &[("mill", 60)])]);
    let now = world.now;
    world.leader().tick(now);
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Bid(_))));
    world.live_until(3 * DAY + 60);
    world.rest();
    world.has_told(&["the promise of A for 60 is AT RISK", "the promise of A for 60 is BROKEN"]);
}

#[test]
fn a_job_stays_in_the_ledger_until_its_leader_has_heard_of_its_last_times() {
    let mut world = World::new(vec![plant("shop", 1, &["mill", "saw"])]);
    world.order(vec![job("A", 60, &[("mill", 60)]), job("B", 900, &[("mill", 60)])]);
    let now = world.now;
    world.cell("shop").hear_floor(now, down("mill", Some(120))).unwrap();
    world.copies = Box::new(|_| 0);
    world.step();

    world.copies = Box::new(|_| 1);
    world.pass(3 * DAY);
    world.floor("shop", down("saw", Some(1))).unwrap();
    recall(&mut world, &[Name::Job("A".into())]);
    assert_eq!(world.award("A").delivery, minute(180));
}

#[test]
fn a_leader_that_slept_for_days_learns_what_became_of_its_jobs() {
    let mut world = World::new(vec![plant("shop", 1, &["mill", "saw"])]);
    world.order(vec![job("A", 60, &[("mill", 60)])]);
    world.order(vec![job("B", 900, &[("mill", 60)])]);
    let now = world.now;
    world.cell("shop").disconnected(now, &MAIN.into());
    world.cell("shop").hear_floor(now, down("mill", Some(120))).unwrap();
    world.pass(3 * DAY);
    let now = world.now;
    world.cell("shop").hear_floor(now, down("saw", Some(1))).unwrap();

    // It looks through its book before it finds that the connection is gone.
    world.leader().tick(now);
    world.reconnect("shop");
    world.rest();
    world.has_told(&["shop moves A to arrive at 180 in place of 60", "the promise of A for 60 is BROKEN"]);
}

#[test]
fn the_jobs_of_a_leader_that_stays_away_leave_the_ledger_and_are_told_of_when_it_asks() {
    let mut world = World::new(vec![plant("shop", 1, &["mill", "saw"])]);
    world.order(vec![job("A", 60, &[("mill", 60)]), job("B", 900, &[("mill", 60)])]);
    world.cut_off("shop");
    world.floor("shop", down("mill", Some(120))).unwrap();
    world.pass(40 * DAY);
    world.floor("shop", down("saw", Some(1))).unwrap();
    assert!(world.commitments().iter().all(|job| job.id.as_str() != "A"));

    world.reconnect("shop");
    world.rest();
    world.has_told(&["shop moves A to arrive at 180 in place of 60", "the promise of A for 60 is BROKEN"]);
}

#[test]
fn an_order_stays_in_the_book_while_its_cell_has_a_commit_to_confirm() {
    let mut world = World::new(vec![plant("shop", 1, &["mill"])]);
    let last = Job { release: Some(minute(999)), ..job("last", 9999, &[("mill", 60)]) };
    world.order(vec![job("A", 900, &[("mill", 60)]), last]);
    world.submit(vec![job("B", 60, &[("mill", 60)])]);
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Committed { .. })));
    world.post.clear();
    world.pass(3 * DAY);
    let now = world.now;
    world.leader().tick(now);
    world.cut_off("shop");
    world.floor("shop", down("mill", Some(1))).unwrap();
    world.reconnect("shop");
    world.rest();
    world.has_told(&["shop moves A to arrive at 120 in place of 60"]);
}

#[test]
fn an_order_that_stayed_for_a_commit_leaves_as_soon_as_that_is_confirmed() {
    let mut world = after_days(1);
    world.submit(vec![job("new", 9 * DAY, &[("mill", 60)])]);
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Committed { .. })));
    world.pass(3 * DAY);
    let now = world.now;
    world.leader().tick(now);
    world.rest();
    assert_eq!(world.leader().job(now, &"day-0".into()), None);
}
