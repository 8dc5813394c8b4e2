//! Small, well-formed problems whose numbers lie at the edges of what a file may say. Mutated text seldom gets this
//! far, and it is here that sums overflow.

use std::path::Path;

use common::Objective;
use formats::ReadOptions;
use serde_json::{Value, json};
use sim::Algorithm;

use crate::planning::{Effort, refused_or_planned};

/// In minutes: from none and a few microseconds up to ten, four hundred and a thousand years.
const LENGTHS: [f64; 10] = [1.0, 30.0, 0.0, 480.0, 7.5, 0.000001, 20_000.0, 5e6, 2e8, 5.2e8];
const AMOUNTS: [f64; 8] = [1.0, 2.0, 0.5, 3.0, 0.000001, 1000.0, 1e6, 999_999_999_999.0];
const DAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const HOURS: [&str; 5] = ["06:00", "14:00", "00:00", "02:30", "06:00:01"];
const PROCESSES: [&str; 2] = ["saw", "mill"];
const FAMILIES: [&str; 3] = ["*", "red", "blue"];

/// Each byte makes one choice. Once they run out, every choice is the first.
struct Choices<'a>(std::slice::Iter<'a, u8>);

pub fn shop(bytes: &[u8]) {
    let mut choices = Choices(bytes.iter());
    let (algorithm, searches) = (choices.maybe(|c| c.pick(&Algorithm::ALL)), choices.below(2) == 1);
    let problem = choices.problem();
    // The published methods plan a single shop.
    let algorithm = algorithm.filter(|_| problem["cells"][1].is_null());
    let read = formats::read_bytes(Path::new("shop.json"), problem.to_string().as_bytes(), &ReadOptions::default());
    if std::env::var_os("SHOW_SHOP").is_some() {
        println!("{algorithm:?} {problem}");
    }
    refused_or_planned(read, Effort { algorithm, searches });
}

impl Choices<'_> {
    fn below(&mut self, count: usize) -> usize {
        self.0.next().map_or(0, |&byte| usize::from(byte) % count)
    }

    fn pick<T: Copy>(&mut self, among: &[T]) -> T {
        among[self.below(among.len())]
    }

    fn maybe<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        (self.below(4) == 3).then(|| make(self))
    }

    fn some(&mut self, most: usize, make: impl Fn(&mut Self, usize) -> Value) -> Vec<Value> {
        (0..=self.below(most)).map(|number| make(self, number)).collect()
    }

    fn length(&mut self) -> Option<f64> {
        self.maybe(|c| c.pick(&LENGTHS))
    }

    fn amount(&mut self) -> Option<f64> {
        self.maybe(|c| c.pick(&AMOUNTS))
    }

    fn problem(&mut self) -> Value {
        json!({
            "start": self.pick(&["2027-03-22T06:00[Europe/Berlin]", "1970-01-01T00:00Z", "2999-12-01T00:00Z"]),
            "objective": self.pick(&Objective::ALL).name(),
            "jobs": self.some(12, Self::job),
            "cells": self.some(2, Self::cell),
        })
    }

    fn job(&mut self, number: usize) -> Value {
        let (due, earliest) = (self.length(), self.length());
        json!({
            "id": format!("j{number}"), "quantity": self.amount(), "family": self.maybe(|c| c.pick(&FAMILIES[1..])),
            "release": self.length(), "due": due, "earliest": earliest.filter(|_| due.is_none() || earliest <= due),
            "weight": self.amount(), "early_weight": self.amount(), "max_price": self.maybe(Self::amount),
            "after": self.maybe(|c| [format!("j{}", c.below(number.max(1)))]).filter(|_| number > 0),
            "operations": self.some(4, |c, _| json!({
                "work": {c.pick(&PROCESSES): c.pick(&LENGTHS)},
                "fixed": c.length(), "wait": c.length(), "pausable": c.maybe(|_| false),
            })),
        })
    }

    fn cell(&mut self, number: usize) -> Value {
        json!({
            "id": format!("c{number}"), "delivery_time": self.length(), "delivery_cost": self.amount(),
            "margin": self.amount(), "time_zone": self.maybe(|_| "America/Santiago"),
            "machines": self.some(3, Self::machine),
        })
    }

    fn machine(&mut self, number: usize) -> Value {
        json!({
            "id": format!("m{number}"), "rate": self.amount(), "overtime_rate": self.amount(),
            "processes": {"saw": self.amount().unwrap_or(1.0), "mill": self.amount().unwrap_or(1.0)},
            "setups": self.maybe(|c| [json!({"from": c.pick(&FAMILIES), "to": c.pick(&FAMILIES), "time": c.pick(&LENGTHS)})]),
            "closed": self.length().map(|from| [[from, (from + self.pick(&LENGTHS)).ceil() + 1.0]]),
            "shifts": self.maybe(|c| c.some(2, |c, _| json!({
                "days": DAYS[..=c.below(7)], "from": c.pick(&HOURS), "to": c.pick(&HOURS), "overtime": c.maybe(|_| true),
            }))),
        })
    }
}
