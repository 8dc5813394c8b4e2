//! What a release stored in the midst of its work is still read, whole.
//!
//! The stores in `tests/stored/` were at rest, so they have no holds, owed decisions or recoveries. `stored.jsonl` has
//! a sample of every shape of record and event that the simulation stores. Lines are added to it, and never changed.

use std::collections::BTreeSet;
use std::fs;

use common::event::Event;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::world::World;

const SAMPLES: &str = include_str!("stored.jsonl");

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stored {
    Leader(leader::Record),
    Cell(cell::Record),
    Event(Event),
}

/// Each plain value, after the way to it.
fn leaves(value: &Value, path: String) -> Vec<(String, &Value)> {
    match value {
        Value::Object(fields) => fields.iter().flat_map(|(name, it)| leaves(it, format!("{path}/{name}"))).collect(),
        Value::Array(items) => items.iter().zip(0..).flat_map(|(it, at)| leaves(it, format!("{path}/{at}"))).collect(),
        _ => vec![(path, value)],
    }
}

/// Its fields and its variants. Names and places in lists are left out, which the simulation's digits tell apart.
fn shapes(value: &Value) -> Vec<String> {
    let shape = |(path, leaf): (String, &Value)| {
        let variant = leaf.as_str().filter(|word| word.chars().all(|letter| letter.is_alphabetic() || letter == '_'));
        format!("{path} {} {variant:?}", leaf.is_null()).replace(|letter: char| letter.is_ascii_digit(), "")
    };
    leaves(value, String::new()).into_iter().map(shape).collect()
}

/// The first value that reading a line and writing it again does not keep.
fn loss(line: &str) -> Option<String> {
    let was: Value = serde_json::from_str(line).unwrap();
    let is = match serde_json::from_str::<Stored>(line) {
        Ok(stored) => json!(stored),
        Err(error) => return Some(error.to_string()),
    };
    leaves(&was, String::new()).into_iter().find(|(path, leaf)| is.pointer(path) != Some(leaf)).map(|(path, _)| path)
}

#[test]
fn every_shape_that_was_ever_stored_is_still_read_whole() {
    for line in SAMPLES.lines() {
        assert_eq!(loss(line), None, "of {line}");
    }
    for kind in ["holding", "outbox", "recovery", "restored"] {
        assert!(SAMPLES.contains(&format!("{{\"{kind}\":")), "there is no sample of {kind}");
    }
}

#[test]
fn a_field_that_is_dropped_or_newly_needed_is_noticed() {
    let counters =
        |rest| format!(r#"{{"leader": {{"counters": {{"events": 1, "negotiations": 2, "orders": 3{rest}}}}}}}"#);
    assert_eq!(loss(&counters(r#", "jobs": 4"#)), None);
    assert_eq!(loss(&counters(r#", "jobs": 4, "quotes": 5"#)).unwrap(), "/leader/counters/quotes");
    assert!(loss(&counters("")).unwrap().contains("missing field `jobs`"));
}

#[test]
#[ignore = "run at a release, to record what it adds"]
fn record_a_release() {
    let (mut text, mut last) = (SAMPLES.to_owned(), Vec::new());
    let mut known: BTreeSet<String> = text.lines().flat_map(|line| shapes(&line.parse().unwrap())).collect();
    let mut sample = |world: &World| {
        let leaders = world.offices.iter().flat_map(|office| office.records.values().cloned().map(Stored::Leader));
        let cells = world.sites.iter().flat_map(|site| site.records.values().cloned().map(Stored::Cell));
        let events =
            world.offices.iter().flat_map(|office| office.log.iter().rev().take(8).cloned().map(Stored::Event));
        let all: Vec<Stored> = leaders.chain(cells).chain(events).collect();
        for stored in all.iter().filter(|stored| !last.contains(*stored)).map(|stored| json!(stored)) {
            let before = known.len();
            known.extend(shapes(&stored));
            if known.len() > before {
                text += &format!("{stored}\n");
            }
        }
        last = all;
    };
    (0..1000).for_each(|seed| drop(World::new(seed, None, false).live(&mut sample).unwrap()));
    fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/chaos/stored.jsonl"), text).unwrap();
}
