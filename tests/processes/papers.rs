//! The papers' methods as users reach them: `--algorithm`, `--negotiation paper`, `compare`, and islands over gRPC.

use std::fs;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::rig::{Rig, Service, column, job, plant, until};

const TEXTILE_MILL: &str = include_str!("../../examples/papers/he-yu-textile.json");
const TEN_BY_TEN: &str = include_str!("../../examples/papers/he-10x10.jsp");

/// Either job fits the cheap cell, but not both.
fn network(rig: &Rig) -> String {
    let jobs = [job("long", 60, 60), job("short", 50, 60)];
    rig.write("json", json!({"cells": [plant("cheap", 1), plant("dear", 3)], "jobs": jobs}))
}

fn island(rig: &Rig) -> Service {
    rig.serve(&mut rig.command("island"))
}

#[test]
fn the_papers_negotiation_raises_allowances_until_the_dates_are_met_and_then_stops() {
    let rig = Rig::new();
    for way in ["", "--processes"] {
        let ran = rig
            .run(&format!("plan {} --negotiation paper --iterations 40 --json --log-format json {way}", network(&rig)));
        let events: Vec<Value> = ran.err.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
        let of_kind = |kind: &'static str| events.iter().filter(move |event| event["kind"] == kind);
        let relaxed: Vec<&Value> = of_kind("round").flat_map(|round| round["relaxed"].as_array().unwrap()).collect();
        assert!(
            !relaxed.is_empty() && relaxed.iter().all(|job| job["to"].as_f64() > job["from"].as_f64()),
            "{}",
            ran.err
        );
        assert_eq!((of_kind("dates_met").count(), of_kind("improved").count()), (1, 0), "{}", ran.err);
        assert_eq!(ran.json()["figures"]["late_jobs"], 0);
    }
}

#[test]
fn cells_bid_by_each_kind_of_method() {
    let rig = Rig::new();
    for algorithm in ["pso", "parallel-ga", "mode-nl", "edd"] {
        let command = format!("plan {} --algorithm {algorithm} --iterations 20 --improve 0 --json", network(&rig));
        assert_eq!(rig.run(&command).json()["figures"]["late_jobs"], 0, "{algorithm}");
    }
}

#[test]
fn a_cell_that_bids_by_the_ga_makes_room_for_an_urgent_job_and_keeps_its_promise() {
    let rig = Rig::new();
    let leader = rig.leader("--negotiation paper");
    let cell = rig.cell(&plant("only", 1), &leader.url, "");
    rig.until_connected(&leader, 1);
    let released = |mut job: Value| {
        job["release"] = 0.into();
        job
    };
    rig.award(&leader, &[released(job("first", 30, 50))]);
    rig.award(&leader, &[released(job("urgent", 20, 20))]);
    assert_eq!(column(&rig.ask(&leader, "status")["jobs"], "late"), json!([false, false]));
    assert_eq!(rig.commitments(&cell).as_array().unwrap().len(), 2);
}

#[test]
fn a_method_that_does_not_suit_says_so_in_plan_and_in_a_cell() {
    let rig = Rig::new();
    rig.run(&format!("plan {} --algorithm parallel-ga", rig.write("jsp", TEN_BY_TEN)))
        .fails(2, &["J1", "one operation"]);

    let leader = rig.leader("");
    let _cell = rig.cell(&plant("only", 1), &leader.url, "--algorithm parallel-ga");
    rig.until_connected(&leader, 1);
    let order =
        rig.order(&[json!({"id": "twice", "operations": [{"work": {"milling": 5}}, {"work": {"milling": 5}}]})]);
    let ran = rig.run(&format!("submit {order} --wait --leader {}", leader.url));
    assert!(ran.out.contains("parallel-ga plans only jobs of one operation"), "{ran:?}");
}

#[test]
fn compare_ranks_the_algorithms_and_draws_a_line_for_each() {
    let rig = Rig::new();
    let file = rig.write(
        "json",
        json!({"objective": "tardiness", "cells": [plant("only", 1)], "jobs": [job("a", 9, 99), job("b", 5, 5)]}),
    );
    let command = format!("compare {file} --algorithms lpt,spt --seeds 2");
    let table = rig.run(&format!("{command} --chart chart.svg")).succeeds();
    let rows: Vec<Vec<&str>> =
        table.lines().skip(1).take(2).map(|row| row.split_whitespace().take(4).collect()).collect();
    assert_eq!(rows, [["spt", "0", "0", "0"], ["lpt", "9", "9", "9"]]);
    let chart = fs::read_to_string(rig.path("chart.svg")).unwrap();
    assert!(chart.contains(">spt: 0<") && chart.contains(">lpt: 9<"), "{chart}");
    assert_eq!(
        column(&rig.run(&format!("{command} --json")).json()["algorithms"][1]["runs"], "value"),
        json!([9.0, 9.0])
    );
    rig.run(&format!("{command} --chart chart.png")).fails(2, &["chart.png", ".svg"]);
}

#[test]
fn mode_l_and_the_rules_replan_a_simulation_and_the_fronts_are_written() {
    let rig = Rig::new();
    let undated = |id: &str, work: u32| json!({"id": id, "operations": [{"work": {"a": work, "b": work}}]});
    let (cell, jobs) = (json!({"id": "=shop", "machines": [{"id": "a"}, {"id": "b"}]}), ["w", "x", "y", "z"]);
    let events = [json!({"at": 5, "breakdown": {"cell": "=shop", "machine": "a", "until": 105}})];
    let file = rig.write("json", json!({"cells": [cell], "jobs": jobs.map(|id| undated(id, 10)), "events": events}));
    let makespan = |flags: &str| {
        let result = rig.run(&format!("simulate {file} --iterations 5 --json {flags}")).json();
        result["policies"][0]["makespan"]["mean"].as_f64().unwrap()
    };
    // The job that waits for the broken machine can go to the other one, which only shifting right never does.
    assert_eq!([makespan("--algorithm spt --policy right-shift"), makespan("--algorithm spt")], [120.0, 110.0]);

    let chosen = makespan("--algorithm mode-l --front front.csv");
    let front = fs::read_to_string(rig.path("front.csv")).unwrap();
    let first: Vec<Vec<&str>> =
        front.lines().map(|row| row.split(',').collect()).filter(|row: &Vec<_>| row[0] == "1").collect();
    assert!(first.len() > 1 && first.iter().all(|row| row[2] == "\"'=shop\""), "{front}");
    assert_eq!(first.iter().filter(|row| row[7] == "true").count(), 1, "{front}");
    assert!(first.iter().any(|row| row[3..6] == ["0", "0", "120"]) && chosen <= 120.0, "{front}");
    rig.run(&format!("simulate {file} --algorithm spt --front front.csv")).fails(2, &["--front", "mode-l"]);
}

#[test]
fn remote_islands_take_part_and_one_that_cannot_be_reached_is_left_out() {
    let rig = Rig::new();
    let (live, gone) = (island(&rig), island(&rig));
    gone.process.signal(Signal::SIGKILL);
    gone.process.finish();
    let flags = format!("--islands 1 --remote-island {} --remote-island {}", live.url, gone.url);
    let file = rig.write("json", TEXTILE_MILL);
    let ran = rig.run(&format!("plan {file} --algorithm parallel-ga --iterations 100 --json {flags}"));
    assert!(ran.err.contains(&format!("without the island at {}", gone.url)) && ran.err.contains("lost=1"), "{ran:?}");
    assert!(ran.json()["figures"]["earliness_tardiness"].as_f64().unwrap() <= 42.165);
}

#[test]
fn the_search_goes_on_when_an_island_dies() {
    let rig = Rig::new();
    let (doomed, file) = (island(&rig), rig.write("json", TEXTILE_MILL));
    let command =
        format!("plan {file} --algorithm parallel-ga --time-limit 3600 --out plan.json --remote-island {}", doomed.url);
    let planner = rig.spawn(&mut rig.command(&command));
    until(|| doomed.process.log().contains("settled"));
    doomed.process.signal(Signal::SIGKILL);
    until(|| planner.log().contains("going on without the island"));
    planner.signal(Signal::SIGINT);
    planner.finish().succeeds();
    rig.run(&format!("check {file} plan.json")).succeeds();
}
