//! Services that are killed, frozen, stopped, started twice, or cannot write.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::{Rig, START, column, job, plant, until};
use crate::tap::Tap;

#[test]
fn after_sigkill_leader_and_cell_go_on_where_they_stopped() {
    let (rig, tap) = (Rig::new(), Tap::new());
    let (leader, cell) = tap.leader_and_cell(&rig);
    let first = rig.award(&leader, &[job("first", 60, 60)]);
    drop(cell);
    let second = format!("submit {} --key k", rig.order(&[job("second", 30, 90)]));
    rig.ask(&leader, &second);
    tap.kill(leader);

    let cell = rig.cell(&plant("only", 1), &tap.url, "");
    until(|| cell.process.log().contains("waiting for the leader"));
    let leader = rig.leader("");
    tap.point_at(&leader);

    let second = rig.ask(&leader, &format!("{second} --wait"));
    assert_eq!((&second["repeated"], &second["delivery"]), (&json!(true), &json!("2100-01-04T01:30:00Z")));
    assert_eq!(rig.ask(&leader, "status")["jobs"][0], first["jobs"][0]);
    assert_eq!(column(&rig.commitments(&cell), "id"), json!(["first", "second"]));
}

#[test]
fn a_waiting_client_outlasts_a_restart_of_the_leader() {
    let (rig, tap) = (Rig::new(), Tap::new());
    let leader = rig.leader("");
    tap.point_at(&leader);
    let file = rig.order(&[job("a", 10, 60)]);
    let client = rig.spawn(&mut rig.command(&format!("submit {file} --wait --json --leader {}", tap.url)));
    until(|| client.log().contains("waits for a cell"));
    tap.kill(leader);

    let leader = rig.leader("");
    tap.point_at(&leader);
    let _cell = rig.cell(&plant("only", 1), &leader.url, "");
    assert_eq!(client.finish().json()["state"], "awarded");
}

#[test]
fn a_plants_numbers_count_from_the_cells_first_start() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let mut closed = plant("only", 1);
    closed["closed"] = json!([[0, 100_000]]);
    let ten_minutes = rig.write("json", json!({"jobs": [{"id": "a", "operations": [{"work": {"milling": 10}}]}]}));
    drop(rig.cell(&closed, &leader.url, ""));

    // As if its first start had been in 2020, so that the closed span is long past.
    let store = rusqlite::Connection::open(rig.path("data/cell-only/cellbid.sqlite")).unwrap();
    store.execute("UPDATE service SET created = 1600000000000000", []).unwrap();
    let _cell = rig.cell(&closed, &leader.url, "");
    let delivery = rig.ask(&leader, &format!("submit {ten_minutes} --wait"))["delivery"].take();
    let delivery: jiff::Timestamp = delivery.as_str().unwrap().parse().unwrap();
    assert!(delivery.as_second() - jiff::Timestamp::now().as_second() < 86_400, "{delivery}");
}

#[test]
fn a_frozen_cell_does_not_stall_an_order_and_bids_again_once_it_thaws() {
    let rig = Rig::new();
    let leader = rig.serve(&mut rig.command("leader --listen 127.0.0.1:0 --improve 0"));
    let (frozen, _awake) =
        (rig.cell(&plant("frozen", 1), &leader.url, ""), rig.cell(&plant("awake", 3), &leader.url, ""));
    rig.until_connected(&leader, 2);

    frozen.process.signal(Signal::SIGSTOP);
    assert_eq!(column(&rig.award(&leader, &[job("a", 10, 900)])["jobs"], "cell"), json!(["awake"]));
    frozen.process.signal(Signal::SIGCONT);
    let quote = format!("quote {}", rig.order(&[job("b", 10, 900)]));
    until(|| rig.ask(&leader, &quote)["choices"][0]["jobs"][0]["cell"] == "frozen");
    assert_eq!(rig.commitments(&frozen), json!([]));
}

#[test]
fn sigterm_stops_services_cleanly_while_their_streams_are_open() {
    let rig = Rig::new();
    let (leader, [cheap, _dear]) = rig.network("");
    let mut watcher = rig.spawn(&mut rig.command(&format!("watch --leader {}", leader.url)));
    watcher.line();
    for process in [cheap.process, leader.process, watcher] {
        process.signal(Signal::SIGTERM);
        process.finish().succeeds();
    }
}

#[test]
fn an_order_that_cannot_be_stored_is_refused_and_forgotten() {
    let rig = Rig::new();
    let (leader, _cells) = rig.network("");
    let store = rusqlite::Connection::open(rig.path("leader/cellbid.sqlite")).unwrap();
    store.execute_batch("CREATE TRIGGER fail BEFORE INSERT ON records BEGIN SELECT RAISE(ABORT, 'full'); END").unwrap();
    let submit = format!("submit {} --wait", rig.order(&[job("a", 10, 60)]));
    rig.run(&format!("{submit} --leader {}", leader.url)).fails(1, &["is not stored", "cannot write"]);

    store.execute_batch("DROP TRIGGER fail").unwrap();
    rig.until_connected(&leader, 2);
    assert_eq!(rig.ask(&leader, "status")["jobs"], json!([]));
    assert_eq!(rig.ask(&leader, &submit)["state"], "awarded");
}

#[test]
fn a_second_process_on_the_same_data_is_refused() {
    let rig = Rig::new();
    let _leader = rig.leader("");
    rig.run("leader --listen 127.0.0.1:0 --data leader").fails(1, &["another process is using it"]);
}

#[test]
fn a_second_cell_with_the_same_id_is_turned_away() {
    let rig = Rig::new();
    let (leader, [cheap, _dear]) = rig.network("");
    let twin = rig.cell(&plant("cheap", 0), &leader.url, "--data twin");
    until(|| twin.process.log().contains("another cell \"cheap\" is connected"));
    rig.award(&leader, &[job("a", 10, 60)]);
    assert_eq!(column(&rig.commitments(&cheap), "id"), json!(["a"]));
}

#[test]
fn a_plant_that_no_longer_fits_the_commitments_is_refused() {
    let rig = Rig::new();
    let (leader, cells) = rig.network("");
    rig.award(&leader, &[job("promised", 10, 60)]);
    drop(cells);
    let file = rig.write("json", json!({"start": START, "cells": [{"id": "cheap", "machines": [{"id": "saw"}]}]}));
    rig.run(&format!("cell --plant {file} --leader {}", leader.url)).fails(2, &[&file, "promised"]);
}
