//! Real services that are killed and frozen at random moments, while orders keep coming.
//!
//! `KILLS=1000` makes it longer. The sleeps here only place the faults: no result depends on them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, sleep};
use std::time::Duration;

use nix::sys::signal::Signal;
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::places::{Engine, Place, on_both_stores};
use crate::rig::{Rig, Service, job, plant, until};
use crate::tap::Tap;

on_both_stores![no_order_is_lost_or_made_twice];

/// A longer run is several storms, each on new data.
const KILLS_IN_A_STORM: u64 = 12;
const CELLS: [(&str, u32); 3] = [("cheap", 1), ("fair", 2), ("dear", 3)];

struct Network<'a> {
    rig: &'a Rig,
    place: Place,
    tap: &'a Tap,
    /// The cells, and then the leader.
    services: Vec<Service>,
}

fn no_order_is_lost_or_made_twice(engine: Engine) {
    let kills = std::env::var("KILLS").map_or(KILLS_IN_A_STORM, |kills| kills.parse().expect("KILLS is a number"));
    let storms = kills.div_ceil(KILLS_IN_A_STORM);
    let (freezes, orders) = (0..storms).map(|seed| storm(engine, seed)).fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
    println!("{} kills and {freezes} freezes, during {orders} orders", storms * KILLS_IN_A_STORM);
}

/// Returns how many freezes and orders there were.
fn storm(engine: Engine, seed: u64) -> (usize, usize) {
    let (rig, tap, is_over) = (Rig::new(), Tap::new(), AtomicBool::new(false));
    let mut network = Network { rig: &rig, place: engine.place(&rig), tap: &tap, services: Vec::new() };
    network.services = (0..=CELLS.len()).map(|which| network.start(which)).collect();
    let mut watcher = rig.spawn(&mut rig.command(&format!("watch --json --after 0 --leader {}", tap.url)));
    let mut watched = vec![watcher.event()];

    let (freezes, orders) = thread::scope(|scope| {
        let client = scope.spawn(|| keep_ordering(&rig, &tap.url, &is_over));
        let freezes = scope.spawn(|| network.suffer(&mut Rng::seed_from_u64(seed))).join();
        is_over.store(true, Ordering::Relaxed);
        (freezes.unwrap(), client.join().unwrap())
    });

    let (leader, cells) = network.services.split_last().unwrap();
    until(|| rig.is_serving(leader));
    rig.until_connected(leader, CELLS.len());
    let mut ordered: Vec<String> =
        (0..orders).flat_map(|order| ["a", "b"].map(|job| format!("{order}{job}"))).collect();
    ordered.sort();
    // A job may be on its way to a cheaper cell, and then the two lists are of different moments.
    until(|| {
        let (awarded, held) = (awards(&rig, leader), holdings(&rig, cells));
        awarded == held && held.iter().map(|(job, ..)| job).eq(&ordered)
    });
    cells.iter().for_each(|cell| assert_no_machine_is_booked_twice(&rig.commitments(cell)));

    let log = rig.events(leader);
    watched.extend((1..log.len()).map(|_| watcher.event()));
    assert_eq!(watched, log);
    assert_eq!(log.iter().filter(|event| event["kind"] == "order_received").count(), orders);
    (freezes, orders)
}

impl Network<'_> {
    fn start(&self, which: usize) -> Service {
        let Some(&(id, rate)) = CELLS.get(which) else {
            let leader = self.rig.leader_at(&self.place, "");
            self.tap.point_at(&leader);
            return leader;
        };
        self.rig.cell(&plant(id, rate), &self.tap.url, "")
    }

    /// Returns how many freezes there were.
    fn suffer(&mut self, rng: &mut Rng) -> usize {
        let (mut kills, mut freezes) = (0, 0);
        while kills < KILLS_IN_A_STORM {
            sleep(Duration::from_millis(rng.random_range(0..400)));
            let which = rng.random_range(0..=CELLS.len());
            if rng.random_bool(0.3) {
                self.services[which].process.signal(Signal::SIGSTOP);
                sleep(Duration::from_millis(rng.random_range(0..1200)));
                self.services[which].process.signal(Signal::SIGCONT);
                freezes += 1;
            } else {
                let victim = self.services.remove(which);
                if which == CELLS.len() {
                    self.tap.kill(victim)
                } else {
                    drop(victim)
                }
                self.services.insert(which, self.start(which));
                kills += 1;
            }
        }
        freezes
    }
}

/// Each order is repeated under its key until it is acknowledged. Returns how many there were.
fn keep_ordering(rig: &Rig, leader: &str, is_over: &AtomicBool) -> usize {
    let mut orders = 0;
    while !is_over.load(Ordering::Relaxed) {
        // The cheap cell cannot make all of it in time.
        let due = 20 * (orders + 1);
        let file = rig.order(&[job(&format!("{orders}a"), 20, due), job(&format!("{orders}b"), 15, due)]);
        until(|| rig.run(&format!("submit {file} --key {orders} --leader {leader}")).code == Some(0));
        orders += 1;
        sleep(Duration::from_millis(100));
    }
    orders as usize
}

/// A job, its cell and its delivery.
type Held = (String, String, String);

fn held(job: &Value, cell: Option<&str>) -> Held {
    let text = |text: Option<&str>| text.unwrap_or_default().to_owned();
    (text(job["id"].as_str()), text(cell), text(job["delivery"].as_str()))
}

fn awards(rig: &Rig, leader: &Service) -> Vec<Held> {
    let jobs = rig.ask(leader, "status")["jobs"].take();
    sorted(jobs.as_array().unwrap().iter().map(|job| held(job, job["cell"].as_str())))
}

fn holdings(rig: &Rig, cells: &[Service]) -> Vec<Held> {
    let of_one = |(cell, (id, _))| {
        rig.commitments(cell).as_array().unwrap().iter().map(|job| held(job, Some(id))).collect::<Vec<_>>()
    };
    sorted(cells.iter().zip(CELLS).flat_map(of_one))
}

fn assert_no_machine_is_booked_twice(jobs: &Value) {
    let runs = sorted(jobs.as_array().unwrap().iter().map(|job| (job["start"].as_str(), job["delivery"].as_str())));
    assert!(runs.windows(2).all(|pair| pair[0].1.is_some() && pair[0].1 <= pair[1].0), "{runs:?}");
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort();
    items
}
