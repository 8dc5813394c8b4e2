//! Finished work leaves the planning state, and is still there for whoever asks.

use std::convert::Infallible;

use common::Job;
use common::order::{Key, Order};
use common::protocol::{ToCell, ToLeader};
use common::status::State;
use leader::{Name, OrderError};

use crate::world::{MAIN, World};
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
    assert_eq!(present(after_days(30)), present(after_days(5)));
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
