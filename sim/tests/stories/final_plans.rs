//! The last round, in which each winner plans its jobs as a whole.

use std::time::Duration;

use common::protocol::{Call, ToCell, ToLeader};
use common::{Job, Machine, Plant};

use crate::job;
use crate::world::{Message, World};

fn plant(id: &str) -> Plant {
    Plant::new(id, ["saw", "mill"].map(Machine::new).into())
}

/// Six parts for the saw, each with an assembly for the mill. All are on time only if the longest part goes first, and
/// is handed over at once.
fn parts_and_assemblies() -> Vec<Job> {
    let pair = |number: i64| {
        let part = Job { due: None, ..job(&format!("part-{number}"), 0, &[("saw", 16 - number)]) };
        let assembly = job(&format!("whole-{number}"), 16 + 20 * (number + 1), &[("mill", 20)]);
        [Job { after: vec![part.id.clone()], ..assembly }, part]
    };
    (0..6).flat_map(pair).collect()
}

fn is_final_call(message: &Message) -> bool {
    matches!(message, Message::Down(ToCell::Call(call)) if call.steps == Call::FINAL_PLAN)
}

fn late_jobs(world: &World, jobs: &[Job]) -> usize {
    jobs.iter().filter(|job| job.due.is_some_and(|due| world.award(job.id.as_str()).delivery > due)).count()
}

#[test]
fn a_cell_with_no_rival_gets_two_calls_and_moves_the_hand_overs_itself() {
    let (mut world, jobs) = (World::new(vec![plant("north")]), parts_and_assemblies());
    world.submit(jobs.clone());
    world.run_until(is_final_call);
    assert!(matches!(&world.post[0].message, Message::Down(ToCell::Call(call)) if call.round == 2));
    world.settle();
    assert_eq!(late_jobs(&world, &jobs), 0);
}

#[test]
fn parts_that_go_to_another_cell_keep_their_hand_overs() {
    let only = |id: &str, machine: &str| Plant::new(id, vec![Machine::new(machine)]);
    let (mut world, jobs) = (World::new(vec![only("north", "saw"), only("south", "mill")]), parts_and_assemblies());
    world.submit(jobs.clone());
    world.run_until(is_final_call);
    world.settle();
    for number in 0..6 {
        assert!(world.award(&format!("part-{number}")).delivery <= world.award(&format!("whole-{number}")).start);
    }
    assert_eq!(late_jobs(&world, &jobs), 0);
}

#[test]
fn rival_cells_negotiate_before_their_final_plans() {
    let (mut world, jobs) = (World::new(vec![plant("north"), plant("south")]), parts_and_assemblies());
    world.submit(jobs.clone());
    world.run_until(is_final_call);
    world.has_told(&["round 1"]);
    world.settle();
    assert_eq!(late_jobs(&world, &jobs), 0);
}

#[test]
fn the_plan_before_it_is_awarded_if_the_final_call_is_lost() {
    let mut world = World::new(vec![plant("north")]);
    world.copies = Box::new(|letter| usize::from(!is_final_call(&letter.message)));
    let order = world.order(parts_and_assemblies());
    assert!(order.jobs.iter().all(|job| job.award.is_some()));
}

#[test]
fn a_leader_in_a_hurry_asks_for_the_final_plan_at_once() {
    let mut world = World::new(vec![plant("north")]);
    world.submit(parts_and_assemblies());
    world.run_until(is_final_call);
    world.post.clear();
    let now = world.now;
    world.leader().hurry(now);
    world.run_until(
        |message| matches!(message, Message::Down(ToCell::Call(call)) if call.within == Some(Duration::ZERO)),
    );
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Bid(_))));
    world.settle();
    assert!(world.now.uptime < now.uptime + Duration::from_millis(500), "it does not wait out the round");
}
