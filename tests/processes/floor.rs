//! The floor's commands, orders that change, and cells and leaders that come and go.

use serde_json::{Value, json};

use crate::rig::{Rig, START, Service, column, job, plant, until};

fn floor(rig: &Rig, cell: &Service, arguments: &str) -> Value {
    rig.run(&format!("floor {arguments} --cell {} --json", cell.url)).json()
}

fn first_job(rig: &Rig, leader: &Service) -> Value {
    rig.ask(leader, "status")["jobs"][0].clone()
}

#[test]
fn a_machine_breaks_and_its_job_moves_to_another_cell_and_arrives_on_time() {
    let rig = Rig::new();
    let (leader, [cheap, dear]) = rig.network("");
    assert_eq!(rig.award(&leader, &[job("a", 60, 90)])["jobs"][0]["cell"], "cheap");

    let revision = floor(&rig, &cheap, "down mill --until 2100-01-04T03:00:00Z");
    assert!(revision["robustness_seconds"].as_f64().unwrap() >= 3.0 * 3600.0, "{revision}");
    until(|| first_job(&rig, &leader)["cell"] == "dear");
    let moved = first_job(&rig, &leader);
    assert_eq!(
        (&moved["late"], &moved["slip"], &moved["delivery"]),
        (&json!(false), &json!(null), &json!("2100-01-04T01:00:00Z"))
    );
    assert_eq!((rig.commitments(&cheap), column(&rig.commitments(&dear), "id")), (json!([]), json!(["a"])));
    let log = leader.process.log();
    assert!(
        ["AT RISK, as a machine is down", "a goes from cheap to dear", "mended"].iter().all(|line| log.contains(line)),
        "{log}"
    );
}

#[test]
fn the_dispatch_list_follows_reports_and_wrong_ones_are_refused() {
    let rig = Rig::new();
    let (leader, [cheap, _dear]) = rig.network("");
    rig.award(&leader, &[job("a", 60, 60), job("b", 30, 500)]);
    floor(&rig, &cheap, "pin b 1");
    floor(&rig, &cheap, "start a 1");
    let tasks = floor(&rig, &cheap, "list mill")["machines"][0]["tasks"].take();
    assert_eq!(
        [column(&tasks, "state"), column(&tasks, "pinned")],
        [json!(["running", "awarded"]), json!([false, true])]
    );

    let refused = |arguments: &str| rig.run(&format!("floor {arguments} --cell {}", cheap.url));
    refused("start b 1").fails(1, &["running job \"a\""]);
    refused("start b 2").fails(2, &["has 1 operations"]);
    refused("down lathe").fails(2, &["no machine \"lathe\""]);
    refused("finish a 1 --at soon").fails(2, &["--at is \"soon\"", "14:30"]);

    floor(&rig, &cheap, "finish a 1");
    until(|| first_job(&rig, &leader)["state"] == "done");
}

#[test]
fn a_changed_plant_file_is_taken_up_unless_it_is_broken_or_cannot_be_stored() {
    let rig = Rig::new();
    let (leader, file) = (rig.leader(""), rig.write("json", json!({"cells": [plant("only", 1)]})));
    let cell = rig.serve(&mut rig.command(&format!("cell --plant {file} --data only --leader {}", leader.url)));
    rig.award(&leader, &[job("a", 60, 500)]);

    std::fs::write(rig.path(&file), "{").unwrap();
    until(|| cell.process.log().contains("the plant stays as it was"));
    let faster = json!({"cells": [{"id": "only", "machines": [{"id": "new", "processes": {"milling": 2}}]}]});
    let store = rusqlite::Connection::open(rig.path("only/cellbid.sqlite")).unwrap();
    store.execute_batch("CREATE TRIGGER fail BEFORE INSERT ON records BEGIN SELECT RAISE(ABORT, 'full'); END").unwrap();
    std::fs::write(rig.path(&file), faster.to_string()).unwrap();
    until(|| cell.process.log().contains("the plant stays as it was: the cell cannot write"));
    assert_eq!(floor(&rig, &cell, "list")["machines"][0]["id"], "mill");

    store.execute_batch("DROP TRIGGER fail").unwrap();
    until(|| first_job(&rig, &leader)["delivery"] == "2100-01-04T00:30:00Z");
}

#[test]
fn a_job_is_changed_and_its_lost_cell_retired() {
    let rig = Rig::new();
    let (leader, [cheap, _dear]) = rig.network("");
    rig.award(&leader, &[job("a", 60, 90)]);
    assert_eq!(rig.ask(&leader, "change a --due 2100-01-05 --weight 3")["promise"], "2100-01-06T00:00:00Z");
    rig.run(&format!("change a --weight=-1 --leader {}", leader.url)).fails(2, &["weight is negative"]);

    rig.run(&format!("retire cheap --leader {}", leader.url)).fails(1, &["is connected", "drain"]);
    drop(cheap);
    rig.until_connected(&leader, 1);
    assert_eq!(rig.ask(&leader, "retire cheap")["published_again"], json!(["a"]));
    until(|| first_job(&rig, &leader)["cell"] == "dear");
}

#[test]
fn a_leader_of_one_order_ends_with_it_on_a_fast_clock() {
    let (rig, clock) = (Rig::new(), format!("--speed 3600 --speed-from {}", jiff::Timestamp::now()));
    let order = rig.write("json", json!({"jobs": [{"id": "a", "operations": [{"work": {"milling": 30}}]}]}));
    let leader = rig.leader(&format!("--order {order} --time-limit 0.5 {clock}"));
    let cell = rig.cell(&plant("only", 1), &leader.url, &clock);
    let ended = leader.process.finish();
    assert!(ended.code == Some(0) && ended.err.contains("order O-1 is done"), "{ended:?}");
    assert_eq!(column(&rig.commitments(&cell), "state"), json!(["done"]));

    let again = |order: &str| rig.run(&format!("leader --listen 127.0.0.1:0 --data leader --order {order} {clock}"));
    assert!(again(&order).err.contains("order O-1 is done"));
    again(&rig.order(&[job("b", 10, 900)])).fails(2, &["another order of its own", "a new --data"]);
}

#[test]
fn a_leader_of_one_order_stays_until_its_cell_has_heard_of_a_cancellation() {
    let rig = Rig::new();
    let order = rig.write("json", json!({"start": "2100-01-04T00:00:00Z", "jobs": [job("a", 60, 90)]}));
    let leader = rig.leader(&format!("--order {order}"));
    let cell = rig.cell(&plant("only", 1), &leader.url, "--data only");
    until(|| first_job(&rig, &leader)["state"] == "awarded");
    drop(cell);
    rig.ask(&leader, "cancel a");
    until(|| leader.process.log().contains("ends once its cells have heard"));

    let cell = rig.cell(&plant("only", 1), &leader.url, "--data only");
    assert!(leader.process.finish().err.contains("order O-1 is cancelled"));
    assert_eq!(column(&rig.commitments(&cell), "id"), json!([]));
}

#[test]
fn the_order_of_a_leader_of_one_begins_no_sooner_than_its_file() {
    let (rig, start) = (Rig::new(), "2100-01-04T00:00:00Z");
    let order = rig.write("json", json!({"start": start, "jobs": [job("a", 60, 90)]}));
    let leader = rig.leader(&format!("--order {order}"));
    let _cell = rig.cell(&plant("only", 1), &leader.url, "");
    until(|| first_job(&rig, &leader)["cell"] == "only");
    assert_eq!(first_job(&rig, &leader)["start"], start);
}

#[test]
fn a_past_job_is_still_listed_and_keeps_its_id_after_a_restart() {
    let rig = Rig::new();
    let at = |day: u32| format!("--clock-at 2100-01-{day:02}T00:00:00Z");
    for (day, id) in [(4, "a"), (9, "b")] {
        let leader = rig.leader(&at(day));
        let _cell = rig.cell(&plant("only", 1), &leader.url, &at(day));
        rig.award(&leader, &[job(id, 60, 90)]);
    }
    let store = rusqlite::Connection::open(rig.path("leader/cellbid.sqlite")).unwrap();
    let past =
        store.query_one("SELECT key FROM records WHERE kind = 'job' AND past", [], |row| row.get::<_, String>(0));
    assert_eq!(past.unwrap(), "0");

    let leader = rig.leader(&at(9));
    assert_eq!(column(&rig.ask(&leader, "status")["jobs"], "state"), json!(["done", "awarded"]));
    let again = rig.write("json", json!({"start": START, "jobs": [job("a", 1, 1)]}));
    rig.run(&format!("submit {again} --leader {}", leader.url)).fails(2, &["belongs to an earlier job"]);
}
