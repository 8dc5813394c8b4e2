//! What a seed makes of a network: its plants, its orders, its settings and how harsh its world is.

use std::time::Duration;

use common::order::{Key, Order};
use common::{Decimal, Job, Length, Machine, Operation, Plant, Policy, Rate, Setup, Time, TimeUnit};
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::faults::Fault;
use crate::world::Rng;

const PROCESSES: [&str; 2] = ["saw", "mill"];
/// No plant offers it.
pub const UNKNOWN_PROCESS: &str = "gilding";

/// Each seed has only some kinds of fault, so that a rare one is not drowned by the common ones.
pub struct Scenario {
    /// How many times as fast as the processes' clocks the floor's runs. Work starts and ends within a run.
    pub speed: u32,
    pub policy: Policy,
    pub leaders: usize,
    pub cells: usize,
    pub faults: Vec<Fault>,
    /// The chances that a message is lost, repeated, or held up so that others pass it, and that a write goes wrong.
    pub loss: f64,
    pub repetition: f64,
    pub delay: f64,
    pub bad_write: f64,
    pub skews_clocks: bool,
}

impl Scenario {
    pub fn new(rng: &mut Rng) -> Self {
        let mut chance = |most: f64| if rng.random_bool(0.6) { rng.random_range(0.0..most) } else { 0.0 };
        let (loss, repetition, delay, bad_write) = (chance(0.08), chance(0.2), chance(0.1), chance(0.06));
        Self {
            speed: *[1, 10, 60].choose(rng).unwrap(),
            policy: *[Policy::Hybrid, Policy::Hybrid, Policy::Complete, Policy::RightShift].choose(rng).unwrap(),
            leaders: rng.random_range(1..=2),
            cells: rng.random_range(2..=3),
            faults: Fault::ALL.into_iter().filter(|fault| rng.random_bool(fault.share_of_seeds())).collect(),
            loss,
            repetition,
            delay,
            bad_write,
            skews_clocks: rng.random_bool(0.4),
        }
    }

    /// What passes on the floor in so many of the processes' seconds.
    pub fn on_the_floor(&self, seconds: i64) -> Length {
        Length::SECOND.times(seconds * i64::from(self.speed))
    }

    pub fn leader_settings(&self) -> leader::Settings {
        leader::Settings {
            time_limit: Duration::from_millis(300),
            improve: Some(Duration::ZERO),
            rounds: Some(6),
            answer_within: Duration::from_millis(30),
            policy: self.policy,
            ..leader::Settings::default()
        }
    }

    pub fn cell_settings(&self) -> cell::Settings {
        cell::Settings {
            policy: self.policy,
            replan_limit: cell::Limit::Iterations(1),
            replan_every: self.on_the_floor(15),
            assumed_repair: self.on_the_floor(8).max(Length::MINUTE),
            ..cell::Settings::default()
        }
    }

    pub fn plant(&self, rng: &mut Rng, number: usize) -> Plant {
        let mut machine = |id| {
            let rate = Rate::per(TimeUnit::Second, Decimal::whole(rng.random_range(1..6))).unwrap();
            let setups = rng.random_bool(0.2).then(|| Setup { from: None, to: None, time: self.on_the_floor(1) });
            Machine { rate, overtime_rate: rate, setups: setups.into_iter().collect(), ..Machine::new(id) }
        };
        Plant::new(format!("cell{number}").as_str(), PROCESSES.map(&mut machine).into())
    }

    /// One or two jobs, of which the second may be the first one's assembly.
    pub fn order(&self, rng: &mut Rng, number: usize, now: Time, urgent: bool) -> Order {
        let mut jobs: Vec<Job> = Vec::new();
        for letter in &['a', 'b'][..rng.random_range(1..=2)] {
            let operation = |rng: &mut Rng| {
                let process = if rng.random_bool(0.01) { UNKNOWN_PROCESS } else { PROCESSES.choose(rng).unwrap() };
                let work = self.on_the_floor(rng.random_range(1..7));
                Operation { pausable: rng.random_bool(0.8), ..Operation::new(process, work) }
            };
            let operations = (0..rng.random_range(1..=2)).map(|_| operation(rng)).collect();
            let slack = self.on_the_floor(rng.random_range(if urgent { 3..12 } else { 6..40 }));
            jobs.push(Job {
                due: (urgent || rng.random_bool(0.9)).then(|| (now + slack).rounded_up(Length::SECOND)),
                release: (!urgent && rng.random_bool(0.4))
                    .then(|| (now + self.on_the_floor(rng.random_range(2..15))).rounded_up(Length::SECOND)),
                family: [None, Some("red".to_owned())].choose(rng).unwrap().clone(),
                after: jobs.first().filter(|_| rng.random_bool(0.3)).map(|part| part.id.clone()).into_iter().collect(),
                urgent,
                ..Job::new(format!("J{number}{letter}"), operations)
            });
        }
        let key = Key { name: number.to_string(), digest: String::new() };
        Order { jobs, key: Some(key), displace: urgent && rng.random_bool(0.3), ..Order::default() }
    }
}
