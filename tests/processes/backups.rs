//! Backups of running services, restores, and how leader and cells then come into line.

use std::fs;

use serde_json::{Value, json};

use crate::places::{Engine, Place, on_both_stores};
use crate::rig::{Rig, Service, column, job, plant, until};
use crate::tap::Tap;

on_both_stores![
    a_leader_restored_from_an_old_backup_learns_from_its_cells_and_says_what_differed,
    a_leader_moves_from_its_folder_with_all_that_it_has,
    nothing_is_ever_overwritten,
];

fn findings(rig: &Rig, leader: &Service) -> Vec<String> {
    let differences = rig.events(leader).into_iter().filter(|event| event["kind"] == "reconciled");
    differences.map(|event| event["message"].as_str().unwrap().to_owned()).collect()
}

fn until_recovered(rig: &Rig, leader: &Service) {
    until(|| rig.events(leader).iter().any(|event| event["kind"] == "recovered"));
}

fn a_leader_restored_from_an_old_backup_learns_from_its_cells_and_says_what_differed(engine: Engine) {
    let (rig, tap) = (Rig::new(), Tap::new());
    let (old, new) = (engine.place(&rig), engine.place(&rig));
    let leader = rig.leader_at(&old, "");
    tap.point_at(&leader);
    let cell = rig.cell(&plant("only", 1), &tap.url, "");
    rig.award(&leader, &[job("kept", 10, 900), job("withdrawn", 10, 900)]);
    rig.run(&format!("backup monday {}", old.flag())).succeeds();
    let forgotten = rig.award(&leader, &[job("later", 10, 900)])["id"].take();
    rig.ask(&leader, "cancel withdrawn");
    until(|| column(&rig.commitments(&cell), "id") == json!(["kept", "later"]));
    tap.kill(leader);

    rig.run(&format!("restore monday {}", new.flag())).succeeds();
    let leader = rig.leader_at(&new, "");
    tap.point_at(&leader);
    until_recovered(&rig, &leader);

    let jobs = rig.ask(&leader, "status")["jobs"].take();
    assert_eq!(column(&jobs, "id"), json!(["kept", "withdrawn", "later"]));
    assert_eq!(column(&jobs, "state"), json!(["awarded", "cancelled", "awarded"]));
    assert_eq!(
        findings(&rig, &leader),
        [
            "later differs in only: it was ordered after the backup was made, and is entered as an order of its own",
            "withdrawn differs in only: it was withdrawn after the backup was made, and is cancelled"
        ]
    );
    assert!(!column(&jobs, "order").as_array().unwrap().contains(&forgotten), "an order's id is given out twice");
    assert_eq!(rig.award(&leader, &[job("next", 10, 900)])["state"], "awarded");
}

fn a_leader_moves_from_its_folder_with_all_that_it_has(engine: Engine) {
    let (rig, tap) = (Rig::new(), Tap::new());
    let (leader, place) = (rig.leader(""), engine.place(&rig));
    tap.point_at(&leader);
    let _cell = rig.cell(&plant("only", 1), &tap.url, "");
    let submit = format!("submit {} --key k --wait", rig.order(&[job("a", 10, 900), job("b", 20, 900)]));
    let (order, log) = (rig.ask(&leader, &submit), rig.events(&leader));
    rig.run(&format!("restore leader {}", place.flag())).fails(1, &["another process is using it"]);
    tap.kill(leader);

    rig.run(&format!("restore leader {}", place.flag())).succeeds();
    let leader = rig.leader_at(&place, "");
    tap.point_at(&leader);
    until_recovered(&rig, &leader);

    let again = rig.ask(&leader, &submit);
    assert_eq!((&again["repeated"], &again["jobs"]), (&Value::Bool(true), &order["jobs"]));
    assert!(rig.events(&leader).starts_with(&log));
    for outdated in ["leader --listen 127.0.0.1:0 --data leader", "backup copy --data leader", "restore leader"] {
        rig.run(outdated).fails(1, &["it has moved to"]);
    }
    assert_eq!(findings(&rig, &leader), [""; 0]);
}

fn nothing_is_ever_overwritten(engine: Engine) {
    let rig = Rig::new();
    let place = engine.place(&rig);
    rig.run(&format!("backup copy {}", place.flag())).fails(1, &["there is nothing of Cellbid's there"]);
    drop(rig.leader_at(&place, ""));
    rig.run(&format!("backup copy {}", place.flag())).succeeds();
    let before = (fs::read(rig.path("copy")).unwrap(), place.contents());

    for command in ["backup", "restore"] {
        rig.run(&format!("{command} copy {}", place.flag())).fails(1, &["nothing is ever overwritten"]);
    }
    assert!((fs::read(rig.path("copy")).unwrap(), place.contents()) == before);
}

/// On a data folder only: a leader on a database takes a new epoch at each start, and so passes for a successor.
#[test]
fn a_replaced_leader_takes_no_orders_unless_a_cell_works_with_it() {
    let (rig, tap) = (Rig::new(), Tap::new());
    let (old, _cell) = tap.leader_and_cell(&rig);
    rig.award(&old, &[job("kept", 10, 900)]);
    rig.run("backup monday --data leader").succeeds();
    tap.kill(old);
    rig.run("restore monday --data restored").succeeds();
    let successor = rig.leader_at(&Place::Folder("restored".into()), "");
    tap.point_at(&successor);
    until_recovered(&rig, &successor);
    tap.kill(successor);

    let old = rig.leader("");
    tap.point_at(&old);
    until(|| old.process.log().contains("cell only says that this leader has been replaced"));
    rig.until_connected(&old, 0);
    let submit = format!("submit {}", rig.order(&[job("new", 10, 900)]));
    for change in [&submit, "cancel kept", "change kept --weight 2"] {
        rig.run(&format!("{change} --leader {}", old.url)).fails(1, &["has been replaced", "use its successor"]);
    }
    let jobs = rig.ask(&old, "status")["jobs"].take();
    assert_eq!((column(&jobs, "id"), column(&jobs, "state")), (json!(["kept"]), json!(["awarded"])));

    let _faithful = rig.cell(&plant("faithful", 1), &old.url, "");
    rig.until_connected(&old, 1);
    assert_eq!(rig.award(&old, &[job("new", 10, 900)])["state"], "awarded");
}

#[test]
fn a_leader_whose_folder_was_put_back_by_hand_finds_that_out() {
    let (rig, tap) = (Rig::new(), Tap::new());
    let (leader, _cell) = tap.leader_and_cell(&rig);
    rig.run("backup monday --data leader").succeeds();
    rig.award(&leader, &[job("later", 10, 900)]);
    tap.kill(leader);

    fs::remove_dir_all(rig.path("leader")).unwrap();
    fs::create_dir(rig.path("leader")).unwrap();
    fs::copy(rig.path("monday"), rig.path("leader/cellbid.sqlite")).unwrap();
    let leader = rig.leader("");
    tap.point_at(&leader);
    until_recovered(&rig, &leader);
    assert_eq!(column(&rig.ask(&leader, "status")["jobs"], "id"), json!(["later"]));
}

#[test]
fn a_cell_restored_from_an_old_backup_is_brought_into_line() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let cell = rig.cell(&plant("only", 1), &leader.url, "--data old");
    rig.award(&leader, &[job("kept", 10, 900), job("withdrawn", 10, 900)]);
    rig.run("backup monday --data old").succeeds();
    rig.award(&leader, &[job("later", 10, 900)]);
    rig.ask(&leader, "cancel withdrawn");
    until(|| column(&rig.commitments(&cell), "id") == json!(["kept", "later"]));
    drop(cell);

    rig.run("restore monday --data new").succeeds();
    let cell = rig.cell(&plant("only", 1), &leader.url, "--data new");
    until(|| column(&rig.commitments(&cell), "id") == json!(["kept", "later"]));
    assert_eq!(
        findings(&rig, &leader),
        [
            "later differs in only: it is unknown there, and is published again",
            "withdrawn differs in only: it is not that cell's, and is dropped there before its start"
        ]
    );
}

#[test]
fn a_file_that_is_no_backup_is_refused() {
    let rig = Rig::new();
    let file = rig.write("csv", "job,machine\n".repeat(100));
    rig.run(&format!("restore {file} --data new")).fails(1, &[&file, "check the name"]);
    assert!(!rig.path("new").exists());
}
