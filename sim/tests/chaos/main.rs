//! Deterministic simulation of the real leader and cell state machines under faults.
//!
//! A seed chooses a network, its work and its faults. The invariants of `docs/guarantees.md` are checked whenever
//! anything is stored. Then the faults end, and every job must be settled.
//!
//! `SEEDS=0..100000` runs more than the usual thousand, and `SEEDS=17` replays one and tells its story.

mod backups;
mod bugs;
mod cells;
mod faults;
mod leaders;
mod links;
mod referee;
mod scenario;
mod stored;
mod verdict;
mod world;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::catch_unwind;
use std::sync::Mutex;
use std::thread;

use bugs::Bug;
use referee::Breach;
use world::{Tally, World};

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("SEEDS") else { return 0..1000 };
    let number = |text: &str| text.parse::<u64>().expect("SEEDS is a number, or a range such as 0..1000");
    text.split_once("..").map_or_else(|| number(&text)..number(&text) + 1, |(from, to)| number(from)..number(to))
}

fn run(seed: u64, bug: Option<Bug>, narrate: bool) -> Result<Tally, Breach> {
    let panicked = |_| Breach { invariant: 0, what: "a state machine panicked".into() };
    catch_unwind(|| World::new(seed, bug, narrate).live(|_| ())).map_err(panicked).flatten()
}

#[test]
fn no_fault_breaks_an_invariant() {
    let (all, total, breaches) = (seeds(), Mutex::new(Tally::default()), Mutex::new(BTreeMap::new()));
    let (count, waiting) = (all.end - all.start, Mutex::new(all));
    thread::scope(|threads| {
        for _ in 0..thread::available_parallelism().unwrap().get() {
            threads.spawn(|| {
                for seed in std::iter::from_fn(|| waiting.lock().unwrap().next()) {
                    match run(seed, None, count == 1) {
                        Ok(tally) => total.lock().unwrap().add(&tally),
                        Err(breach) => drop(breaches.lock().unwrap().insert(seed, breach)),
                    }
                }
            });
        }
    });
    let (total, breaches) = (total.into_inner().unwrap(), breaches.into_inner().unwrap());
    println!("{count} seeds: {:#?}", total.counts);
    let listed: String = breaches.iter().take(40).map(|(seed, breach)| format!("\nSEEDS={seed}: {breach}")).collect();
    assert!(breaches.is_empty(), "{} of {count} seeds failed:{listed}", breaches.len());
    if count >= 1000 {
        let never: Vec<_> = faults::EXPECTED.iter().filter(|&what| !total.counts.contains_key(what)).collect();
        assert!(never.is_empty(), "these never happened, so they were not tested: {never:?}");
    }
}

#[test]
fn a_seed_replays_its_run_exactly() {
    let digests = || (0..20).map(|seed| run(seed, None, false).unwrap().digest).collect::<Vec<_>>();
    let first = digests();
    assert_eq!(first, digests());
    assert_ne!(first[0], first[1]);
}

#[test]
fn each_planted_bug_is_caught_by_the_invariant_that_it_breaks() {
    for (bug, invariant) in Bug::ALL {
        let breaks_it = |&seed: &u64| run(seed, Some(bug), false).is_err_and(|breach| breach.invariant == invariant);
        let seed = (0..1000).find(breaks_it).unwrap_or_else(|| panic!("no seed catches {bug:?}"));
        println!("{bug:?} is caught by seed {seed}: {}", run(seed, Some(bug), false).unwrap_err());
    }
}
