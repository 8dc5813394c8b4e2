//! `cellbid simulate` on files.

use serde_json::{Value, json};

use crate::rig::{Rig, column, job, plant};

fn problem(events: Value) -> Value {
    let later = json!({"id": "a", "release": 10, "due": 80, "operations": [{"work": {"milling": 60}}]});
    json!({"cells": [plant("cheap", 1), plant("dear", 3)], "jobs": [later], "events": events})
}

#[test]
fn the_trace_has_a_revision_for_each_event_and_passes_the_check() {
    let rig = Rig::new();
    let file = rig.write(
        "json",
        problem(json!([
            {"at": 40, "job": job("b", 30, 500)},
            {"at": 5, "breakdown": {"cell": "cheap", "machine": "mill", "until": 100}},
            {"at": 50, "job": job("c", 30, 900)},
            {"at": 60, "cancel": "c"},
        ])),
    );
    let ran = rig.run(&format!("simulate {file} --iterations 10 --out trace.json"));
    assert!(ran.err.contains("5  a goes from cheap to dear") && !ran.err.contains("called to bid"), "{ran:?}");
    ran.succeeds();
    let trace: Value = serde_json::from_slice(&std::fs::read(rig.path("trace.json")).unwrap()).unwrap();
    assert_eq!(column(&trace["revisions"], "at"), json!([0, 5, 40, 50, 60]));
    assert_eq!((column(&trace["jobs"], "cell"), &trace["cancelled"]), (json!(["dear", "cheap"]), &json!(["c"])));
    assert_eq!((&trace["revisions"][1]["stability"], &trace["figures"]["cost"]), (&json!(2), &json!(210)));
    rig.run(&format!("check {file} trace.json")).succeeds();
}

#[test]
fn policies_are_compared_over_replications() {
    let rig = Rig::new();
    let file =
        rig.write("json", problem(json!([{"at": 5, "breakdown": {"cell": "cheap", "machine": "mill", "until": 100}}])));
    let ran = rig.run(&format!("simulate {file} --iterations 10 --policy hybrid,right-shift --replications 2 --json"));
    let on_time = column(&ran.json()["policies"], "on_time");
    assert_eq!([column(&on_time, "mean"), column(&on_time, "margin")], [json!([1.0, 0.0]), json!([0.0, 0.0])]);
}

#[test]
fn an_event_that_names_what_is_not_there_is_refused() {
    let rig = Rig::new();
    let events = json!([
        {"at": 5, "breakdown": {"cell": "cheap", "machine": "mil", "until": 5}},
        {"at": 6, "cancel": "b"},
        {"at": 7, "job": job("b", 1, 9)},
        {"at": 8},
    ]);
    let words = ["\"mil\" names no machine", "does not lie after the event", "\"b\" names no job", "is not one event"];
    rig.run(&format!("simulate {}", rig.write("json", problem(events)))).fails(2, &words);
}
