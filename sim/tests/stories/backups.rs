//! Leaders and cells that are set back to a backup at an awkward moment.

use common::Job;
use common::order::Change;
use common::protocol::{ToCell, ToLeader};

use crate::floor::down;
use crate::world::{Letter, MAIN, Message, Store, World, minute};
use crate::{job, plant};

fn one_cell() -> World {
    World::new(vec![plant("only", 1, &["mill"])])
}

fn restore_leader(world: &mut World, mut backup: Store<leader::Record>) {
    backup.insert(leader::Record::Restored(true).key(), leader::Record::Restored(true));
    world.leaders.get_mut(&MAIN.into()).unwrap().1 = backup;
    world.start_leader(MAIN);
}

fn restore_cell(world: &mut World, name: &str, backup: Store<cell::Record>) {
    world.cells.get_mut(&name.into()).unwrap().1 = backup;
    world.restart_cell(name);
    world.rest();
}

#[test]
fn the_assembly_of_a_part_that_its_cell_has_lost_is_rejected_with_it() {
    let mut world = one_cell();
    let backup = world.cells[&"only".into()].1.clone();
    let assembly = Job { after: vec!["part".into()], ..job("whole", 200, &[("mill", 10)]) };
    world.order(vec![job("part", 60, &[("mill", 60)]), assembly]);
    world.pass(30);
    restore_cell(&mut world, "only", backup);
    world.has_told(&["only has lost it", "whole is rejected: its part part is rejected"]);
}

#[test]
fn a_restored_cell_drops_a_cancelled_job_that_has_left_the_order_book() {
    let mut world = one_cell();
    world.order(vec![Job { release: Some(minute(900)), ..job("A", 999, &[("mill", 60)]) }]);
    let (backup, now) = (world.cells[&"only".into()].1.clone(), world.now);
    world.leader().cancel(now, &"A".into()).unwrap();
    world.rest();
    world.live_until(120);
    assert!(world.leader().job(now, &"A".into()).is_none());
    restore_cell(&mut world, "only", backup);
    assert_eq!(world.commitments(), []);
}

#[test]
fn a_job_cancelled_after_a_backup_made_in_the_midst_of_its_award_is_not_made_again() {
    let mut world = one_cell();
    world.submit(vec![job("A", 200, &[("mill", 60), ("mill", 60)])]);
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Committed { .. })));
    let backup = world.leaders[&MAIN.into()].1.clone();
    world.rest();
    world.pass(10);
    let now = world.now;
    world.leader().cancel(now, &"A".into()).unwrap();
    world.rest();

    restore_leader(&mut world, backup);
    world.rest();
    world.has_told(&["comes from a backup", "A differs in only: it was withdrawn after the backup was made"]);
    assert_eq!(world.commitments(), []);
}

/// A job that a cheaper cell will take over.
fn in_a_dear_cell() -> World {
    let mut world = World::new(vec![plant("dear", 3, &["mill"])]);
    world.order(vec![Job { release: Some(minute(900)), ..job("A", 999, &[("mill", 60)]) }]);
    world
}

fn lose_the_first(world: &mut World, count: usize, is_lost: fn(&Letter) -> bool) {
    let mut lost = 0..count;
    world.copies = Box::new(move |letter| usize::from(!is_lost(letter) || lost.next().is_none()));
}

#[track_caller]
fn goes_on_being_made_once(world: &mut World) {
    while world.step() {
        assert_eq!(world.commitments().len(), 1, "{}", world.story());
    }
}

fn after_a_forgotten_move() -> World {
    let mut world = in_a_dear_cell();
    let backup = world.leaders[&MAIN.into()].1.clone();
    world.pass(1);
    // The old cell hears neither of the move's end, nor at first that it is to drop the job.
    let mut cancels = 0;
    world.copies = Box::new(move |letter| match &letter.message {
        Message::Down(ToCell::Commit { jobs, .. }) if jobs.is_empty() => 0,
        Message::Down(ToCell::Cancel { .. }) => {
            cancels += 1;
            usize::from(cancels > 3)
        }
        _ => 1,
    });
    world.join(plant("cheap", 1, &["mill"]));
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Committed { .. })));

    restore_leader(&mut world, backup);
    world
}

#[test]
fn a_cell_that_withheld_a_job_for_a_forgotten_move_does_not_make_it_too() {
    let mut world = after_a_forgotten_move();
    goes_on_being_made_once(&mut world);
    assert_eq!(world.award("A").cell, "cheap".into());
}

#[test]
fn a_forgotten_move_holds_up_no_later_release() {
    let mut world = after_a_forgotten_move();
    world.rest();
    world.submit(vec![job("B", 999, &[("mill", 60)])]);
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Held { .. })));
    let now = world.now;
    world.leader().cancel(now, &"A".into()).unwrap();
    world.cut_off("cheap");
    world.step();
    world.reconnect("cheap");
    world.settle();
    assert_eq!(world.commitments(), [world.planned("B")]);
}

#[test]
fn a_cell_that_is_set_back_to_an_earlier_try_at_a_move_does_not_make_the_job_too() {
    let mut world = in_a_dear_cell();
    world.join(plant("cheap", 1, &["mill"]));
    while !world.commitments().is_empty() {
        assert!(world.step(), "the job is never withheld");
    }
    let backup = world.cells[&"dear".into()].1.clone();
    world.start_leader(MAIN);
    // The leader is still waiting to hear that the second try went through.
    lose_the_first(&mut world, 3, |letter| {
        letter.cell.as_str() == "dear" && matches!(letter.message, Message::Up(ToLeader::Committed { .. }))
    });
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Committed { .. })));

    world.cells.get_mut(&"dear".into()).unwrap().1 = backup;
    world.restart_cell("dear");
    goes_on_being_made_once(&mut world);
    assert_eq!(world.award("A").cell, "cheap".into());
}

#[test]
fn a_job_that_a_retired_cell_has_won_again_since_the_backup_stays_there() {
    let mut world = in_a_dear_cell();
    world.cut_off("dear");
    let now = world.now;
    world.leader().retire(now, &"dear".into()).unwrap();
    world.rest();
    let backup = world.leaders[&MAIN.into()].1.clone();
    world.reconnect("dear");
    world.settle();

    // The cancellation of its first award is still unconfirmed when the recovery ends.
    lose_the_first(&mut world, 5, |letter| matches!(letter.message, Message::Up(ToLeader::Cancelled { .. })));
    world.pass(1);
    restore_leader(&mut world, backup);
    world.join(plant("other", 3, &["mill"]));
    goes_on_being_made_once(&mut world);
    world.has_told(&["A differs in dear: it was awarded after the backup was made, and stays there"]);
}

#[test]
fn a_job_that_its_cell_has_lost_is_reported_though_its_plan_is_over() {
    let mut world = one_cell();
    let backup = world.cells[&"only".into()].1.clone();
    world.order(vec![job("A", 60, &[("mill", 60)])]);
    world.pass(90);
    restore_cell(&mut world, "only", backup);
    world.has_told(&["A differs in only: it is unknown there, and is done only by the plan; check the floor"]);
}

#[test]
fn a_cell_that_joined_after_the_backup_and_returns_days_later_tells_what_it_has_made() {
    let mut world = World::new(vec![plant("other", 1, &["saw"])]);
    let backup = world.leaders[&MAIN.into()].1.clone();
    world.join(plant("only", 1, &["mill"]));
    world.order(vec![job("A", 60, &[("mill", 60)]), job("B", 120, &[("mill", 60)])]);
    world.pass(3 * 24 * 60);
    world.floor("only", down("mill", Some(1))).unwrap();
    world.floor("only", down("mill", Some(2))).unwrap();
    assert_eq!(world.commitments().len(), 1, "A is still in the ledger");

    world.cut_off("only");
    restore_leader(&mut world, backup);
    world.rest();
    world.reconnect("only");
    world.rest();
    world.has_told(&["A differs in only: it was ordered after the backup was made"]);
}

#[test]
fn a_job_that_had_moved_to_a_cell_which_returns_after_the_recovery_is_taken_from_its_old_cell() {
    let mut world = in_a_dear_cell();
    let backup = world.leaders[&MAIN.into()].1.clone();
    world.pass(1);
    let is_end_of_move =
        |letter: &Letter| matches!(&letter.message, Message::Down(ToCell::Commit { jobs, .. }) if jobs.is_empty());
    lose_the_first(&mut world, 9, is_end_of_move);
    world.join(plant("cheap", 1, &["mill"]));
    world.run_until(|message| matches!(message, Message::Up(ToLeader::Committed { .. })));
    world.cut_off("cheap");
    restore_leader(&mut world, backup);
    world.rest();
    assert_eq!(world.commitments().len(), 2, "until they meet, it stands in both");

    world.reconnect("cheap");
    world.rest();
    assert_eq!((world.award("A").cell, world.commitments().len()), ("cheap".into(), 1));
}

/// A shaft from north is to go into a pump in south.
fn shaft_and_pump() -> World {
    let mut world = World::new(vec![plant("north", 1, &["lathe"]), plant("south", 1, &["bench"])]);
    let pump = Job { after: vec!["shaft".into()], ..job("pump", 500, &[("bench", 20)]) };
    world.submit(vec![job("shaft", 500, &[("lathe", 30)]), pump]);
    world
}

#[test]
fn an_assembly_waits_for_a_part_that_had_to_be_awarded_again() {
    let mut world = shaft_and_pump();
    let backup = world.cells[&"north".into()].1.clone();
    world.run_until(|message| matches!(message, Message::Down(ToCell::Commit { .. })));
    world.cut_off("north");
    world.rest();
    world.pass(10);
    restore_cell(&mut world, "north", backup);
    world.has_told(&["north could not commit to shaft"]);
    assert_eq!((world.award("shaft").delivery, world.award("pump").start), (minute(40), minute(40)));
}

#[test]
fn a_restored_cell_is_told_again_of_a_late_part() {
    let mut world = shaft_and_pump();
    world.settle();
    let backup = world.cells[&"south".into()].1.clone();
    world.floor("north", down("lathe", Some(40))).unwrap();
    restore_cell(&mut world, "south", backup);
    assert_eq!(world.planned("pump").start(), minute(70));
}

#[test]
fn a_restored_leader_passes_on_the_delay_of_a_part_whose_award_it_had_forgotten() {
    let mut world = shaft_and_pump();
    let backup = world.leaders[&MAIN.into()].1.clone();
    world.settle();
    world.cut_off("north");
    world.floor("north", down("lathe", Some(40))).unwrap();
    world.pass(1);
    restore_leader(&mut world, backup);
    world.reconnect("north");
    world.rest();
    world.has_told(&["shaft differs in north: it was awarded after the backup was made"]);
    assert_eq!(world.planned("pump").start(), minute(70));
}

#[test]
fn a_new_date_that_either_side_has_lost_is_reported_and_the_books_date_is_kept() {
    for (restores_leader, new_date, kept) in [(true, 900, 100), (false, 60, 60)] {
        let mut world = one_cell();
        world.order(vec![job("A", 100, &[("mill", 60)])]);
        let (leader, cell) = (world.leaders[&MAIN.into()].1.clone(), world.cells[&"only".into()].1.clone());
        let now = world.now;
        world.leader().change(now, &"A".into(), Change { due: Some(minute(new_date)), weight: None }).unwrap();
        world.rest();
        if restores_leader {
            restore_leader(&mut world, leader)
        } else {
            restore_cell(&mut world, "only", cell)
        }
        world.rest();
        world.has_told(&["A differs in only: it has other dates there"]);

        world.order(vec![Job { urgent: true, ..job("rush", 50, &[("mill", 50)]) }]);
        assert_eq!((world.award("A").promise, world.award("A").delivery), (Some(minute(kept)), minute(60)));
    }
}

#[test]
fn an_assembly_that_a_restored_leader_finds_waits_for_a_part_that_was_never_committed() {
    let mut world = shaft_and_pump();
    let backup = world.leaders[&MAIN.into()].1.clone();
    world.run_until(|message| matches!(message, Message::Down(ToCell::Commit { .. })));
    world.cut_off("north");
    world.rest();
    world.pass(10);
    restore_leader(&mut world, backup);
    world.reconnect("north");
    world.rest();
    world.has_told(&["pump differs in south", "north wins shaft"]);
    assert!(world.planned("pump").start() >= minute(40), "{}", world.story());
}

#[test]
fn a_restored_cell_is_told_again_of_a_late_part_though_it_has_a_commit_to_confirm() {
    let mut world = shaft_and_pump();
    world.settle();
    let backup = world.cells[&"south".into()].1.clone();
    world.floor("north", down("lathe", Some(40))).unwrap();
    world.submit(vec![job("other", 900, &[("bench", 5)])]);
    world.run_until(|message| matches!(message, Message::Down(ToCell::Commit { .. })));
    restore_cell(&mut world, "south", backup);
    assert_eq!(world.planned("pump").start(), minute(70));
}

#[test]
fn a_leader_set_back_to_the_midst_of_an_award_gives_the_cell_the_date_in_its_book() {
    let mut world = one_cell();
    world.submit(vec![job("A", 100, &[("mill", 60)])]);
    world.run_until(|message| matches!(message, Message::Down(ToCell::Commit { .. })));
    let backup = world.leaders[&MAIN.into()].1.clone();
    world.settle();
    let now = world.now;
    world.leader().change(now, &"A".into(), Change { due: Some(minute(900)), weight: None }).unwrap();
    world.rest();
    restore_leader(&mut world, backup);
    world.rest();

    world.order(vec![Job { urgent: true, ..job("rush", 50, &[("mill", 50)]) }]);
    assert_eq!((world.award("A").promise, world.award("A").delivery), (Some(minute(100)), minute(60)));
}

#[test]
fn an_assembly_that_had_moved_hears_of_a_late_part_though_its_old_cell_has_a_commit_to_confirm() {
    let mut world = World::new(vec![plant("north", 1, &["lathe"]), plant("dear", 9, &["bench"])]);
    world.order(vec![job("shaft", 500, &[("lathe", 30)])]);
    world.submit(vec![Job { after: vec!["shaft".into()], ..job("pump", 500, &[("bench", 20)]) }]);
    let is_commit = |message: &Message| matches!(message, Message::Down(ToCell::Commit { .. }));
    world.run_until(is_commit);
    let backup = world.leaders[&MAIN.into()].1.clone();
    world.settle();
    world.join(plant("cheap", 1, &["bench"]));
    world.settle();
    world.has_told(&["pump goes from dear to cheap"]);

    world.pass(1);
    restore_leader(&mut world, backup);
    let now = world.now;
    world.cell("north").hear_floor(now, down("lathe", Some(600))).unwrap();
    while !world.story().contains("pump differs in cheap: it is held there") {
        world.collect();
        world.post.retain(|letter| !is_commit(&letter.message));
        assert!(world.step());
    }
    world.rest();
    assert_eq!(world.planned("pump").start(), minute(630));
}
