//! `plan`, `check` and `init`.

use std::fs;
use std::os::unix::process::CommandExt;

use nix::sys::signal::{Signal, killpg};
use serde_json::{Value, json};

use crate::rig::{Rig, column, job, plant, until};

const BOTH_WAYS: [&str; 2] = ["", "--processes"];

fn problem(rig: &Rig, jobs: &[Value]) -> String {
    rig.write("json", json!({"cells": [plant("cheap", 1), plant("dear", 3)], "jobs": jobs}))
}

#[test]
fn a_plan_is_the_same_in_one_process_and_in_many_and_passes_check() {
    let rig = Rig::new();
    let file = problem(&rig, &[job("long", 60, 60), job("short", 50, 60)]);
    for way in BOTH_WAYS {
        let plan = rig.run(&format!("plan {file} --iterations 12 --json --out plan.json {way}")).json();
        assert_eq!(column(&plan["jobs"], "cell"), json!(["cheap", "dear"]));
        assert_eq!(plan["figures"]["cost"], 210);
        assert!(plan["jobs"][1]["explanation"].to_string().contains("adds 100.00"), "{plan}");
        assert_eq!(rig.run(&format!("check {file} plan.json --json")).json()["valid"], true);
    }
    assert_eq!(rig.children(), [""; 0]);
}

#[test]
fn the_same_seed_and_iterations_give_the_same_plan() {
    let rig = Rig::new();
    let jobs: Vec<Value> =
        (1..12).map(|number| job(&format!("j{number}"), 10 + number * 7 % 13, number * 12)).collect();
    let command = format!("plan {} --iterations 10 --seed 7 --threads 2 --json", problem(&rig, &jobs));
    assert_eq!(rig.run(&command).succeeds(), rig.run(&command).succeeds());
}

#[test]
fn a_late_job_is_explained_and_is_no_failure() {
    let rig = Rig::new();
    let shown =
        rig.run(&format!("plan {} --iterations 12 --explain slow", problem(&rig, &[job("slow", 90, 60)]))).succeeds();
    assert!(shown.contains("slow is late: its own work is longer") && shown.contains("can be kept is 90"), "{shown}");
}

#[test]
fn a_job_that_cannot_be_planned_exits_1_and_the_rest_is_written() {
    let rig = Rig::new();
    let file = problem(&rig, &[job("plain", 10, 60), json!({"id": "odd", "operations": [{"work": {"casting": 5}}]})]);
    for way in BOTH_WAYS {
        let ran = rig.run(&format!("plan {file} --iterations 5 --json {way}"));
        ran.fails(1, &["odd", "casting"]);
        assert_eq!(column(&serde_json::from_str::<Value>(&ran.out).unwrap()["jobs"], "id"), json!(["plain"]));
    }
}

#[test]
fn ctrl_c_writes_the_best_plan_so_far() {
    let rig = Rig::new();
    let jobs: Vec<Value> = (1..30).map(|number| job(&format!("j{number}"), 10 + number * 7 % 13, 300)).collect();
    let file = problem(&rig, &jobs);
    for (way, out) in BOTH_WAYS.into_iter().zip(["one.json", "many.json"]) {
        let planner =
            rig.spawn(rig.command(&format!("plan {file} --time-limit 3600 --out {out} {way}")).process_group(0));
        until(|| planner.log().contains("round 1"));
        // A terminal signals the whole group.
        killpg(planner.id(), Signal::SIGINT).unwrap();
        planner.finish().succeeds();
        rig.run(&format!("check {file} {out}")).succeeds();
    }
    assert_eq!(rig.children(), [""; 0]);
}

#[test]
fn check_lists_every_rule_that_a_plan_breaks() {
    let rig = Rig::new();
    let file = problem(&rig, &[job("a", 10, 60), job("b", 10, 60), job("forgotten", 10, 60)]);
    let planned = |id| json!({"id": id, "cell": "cheap", "delivery": 10, "operations": [{"machine": "mill", "start": 0, "end": 10}]});
    let ran = rig.run(&format!("check {file} {}", rig.write("json", json!({"jobs": [planned("a"), planned("b")]}))));
    assert_eq!(ran.code, Some(1));
    assert!(ran.out.contains("overlaps job a") && ran.out.contains("forgotten: is not planned"), "{}", ran.out);
}

#[test]
fn the_workbook_from_init_can_be_planned_and_is_never_overwritten() {
    let rig = Rig::new();
    rig.run("init shop.xlsx").succeeds();
    rig.run("plan shop.xlsx --iterations 3 --out plan.xlsx").succeeds();
    assert!(rig.path("plan.xlsx").exists());

    fs::write(rig.path("shop.xlsx"), "a week's work").unwrap();
    rig.run("init shop.xlsx").fails(2, &["already exists"]);
    assert_eq!(fs::read_to_string(rig.path("shop.xlsx")).unwrap(), "a week's work");
}
