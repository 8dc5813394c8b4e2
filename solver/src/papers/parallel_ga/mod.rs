//! The parallel GA of He and Yu, section 3: islands that exchange their best through a master.
//!
//! The penalty is the objective's: `window_misses` is the paper's formula 1, and `earliness_tardiness`, which charges
//! for each unit of time, is what its results were computed with.

mod island;
mod remote;

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use self::island::{Decoder, Individual, Island};
pub use self::remote::{Epoch, IslandReport, RemoteIsland, serve_island};
use super::{Effort, Found, Task};

/// Sections 3 and 4.1.2.
const EXCHANGE_EVERY: u32 = 10;
const GENERATIONS: u32 = 100;
/// A remote island is given up if it takes so many times as long as the local ones, and this long besides.
const PATIENCE: (u32, Duration) = (20, Duration::from_secs(2));
const LOOK_EVERY: Duration = Duration::from_millis(10);

/// How a search on islands went.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct IslandFigures {
    /// How many islands began, and how many of those were given up.
    pub islands: usize,
    pub lost: usize,
    /// The mean of the objective's measure over all individuals, when the best was found.
    pub mean: f64,
    /// The time in which no island was breeding, and all the time.
    pub communication: Duration,
    pub total: Duration,
}

struct Master<'a, 'b> {
    effort: &'b Effort<'b>,
    decoder: Decoder<'a>,
    local: Vec<Mutex<Option<Island<'a>>>>,
    remote: Vec<&'b dyn RemoteIsland>,
    epochs: u32,
    communication: Duration,
}

pub(super) fn search<'a>(task: &'a Task, effort: &Effort) -> Found<'a> {
    let (began, local) = (Instant::now(), (0..effort.islands.max(1)).map(|_| Mutex::new(None)).collect());
    let (decoder, remote) = (Decoder::new(task), effort.remote.to_vec());
    let mut master = Master { effort, decoder, local, remote, epochs: 0, communication: Duration::ZERO };
    let mut best = master.run();
    while effort.runs_again(&best) {
        let next = master.run();
        best = if next.best.score() < best.best.score() { next } else { best };
    }
    let (lost, communication) = (effort.remote.len() - master.remote.len(), master.communication);
    best.islands = best.islands.map(|figures| IslandFigures { lost, communication, total: began.elapsed(), ..figures });
    best
}

/// One population, with no master.
pub(super) fn search_alone<'a>(task: &'a Task, effort: &Effort) -> Found<'a> {
    let began = Instant::now();
    let mut found = effort.best_of(|random| {
        let mut island = Island::found(task, random);
        let mut mean = island.mean();
        effort.run(GENERATIONS, || {
            let is_better = island.breed(random);
            mean = if is_better { island.mean() } else { mean };
            is_better
        });
        found(&mut Decoder::new(task), island.best, 1, mean)
    });
    found.islands = found.islands.map(|figures| IslandFigures { total: began.elapsed(), ..figures });
    found
}

fn found<'a>(decoder: &mut Decoder<'a>, best: Individual, islands: usize, mean: f64) -> Found<'a> {
    decoder.judge(best.genes);
    Found { islands: Some(IslandFigures { islands, mean, ..IslandFigures::default() }), ..decoder.table.clone().into() }
}

impl<'a> Master<'a, '_> {
    /// Steps 3 to 6, on new populations.
    fn run(&mut self) -> Found<'a> {
        let generations = self.effort.generations(GENERATIONS);
        let next_epoch = |done: u32| generations.map_or(EXCHANGE_EVERY, |all| (all - done).min(EXCHANGE_EVERY));
        let (mut done, mut stalled) = (next_epoch(0), 0);
        let (mut good, mut mean) = self.epoch(None, done);
        while generations.map_or(stalled < GENERATIONS, |all| done < all) && !self.effort.is_out_of_time() {
            let length = next_epoch(done);
            let (best, mean_now) = self.epoch(Some(&good), length);
            (done, stalled) = (done.saturating_add(length), stalled + length);
            if best.score < good.score {
                (good, mean, stalled) = (best, mean_now, 0);
            }
        }
        found(&mut self.decoder, good, self.local.len() + self.effort.remote.len(), mean)
    }

    /// Every island takes in `good`, or else is founded anew, and breeds. Returns the best of all, and their mean.
    fn epoch(&mut self, good: Option<&Individual>, generations: u32) -> (Individual, f64) {
        let (began, effort, task) = (Instant::now(), self.effort, self.decoder.table.task);
        let epoch = Epoch { migrant: good.map(|good| good.genes.clone()), generations };
        self.remote.iter().for_each(|island| island.send(&epoch));

        let breeding = Instant::now();
        self.epochs = self.epochs.wrapping_add(1);
        let mut results = effort.crew.run(
            self.epochs,
            self.local.len(),
            |_| false,
            |rank, _, random| {
                let mut place = self.local[rank].lock().unwrap_or_else(PoisonError::into_inner);
                let island = remote::prepare(&mut place, task, good.cloned(), random);
                (0..generations).take_while(|_| !effort.is_out_of_time()).for_each(|_| _ = island.breed(random));
                (island.best.clone(), island.mean())
            },
        );
        let mut longest = breeding.elapsed();

        let patience = longest * PATIENCE.0 + PATIENCE.1;
        self.remote.retain(|island| {
            let mut answer = Ok(None);
            while matches!(answer, Ok(None)) && began.elapsed() < patience {
                if effort.is_out_of_time() {
                    return true;
                }
                answer = island.receive(LOOK_EVERY);
            }
            let report = answer.and_then(|report| report.ok_or_else(|| "it has stopped answering".to_owned()));
            let admitted = report.and_then(|IslandReport { best, mean, took }| {
                longest = longest.max(took);
                results.push((self.decoder.admit(best).ok_or("its plan is not one of this problem")?, mean));
                Ok(())
            });
            admitted.inspect_err(|reason| island.give_up(reason)).is_ok()
        });

        let mean = results.iter().map(|(_, mean)| mean).sum::<f64>() / results.len() as f64;
        results.sort_by(|a, b| a.0.score.compare(&b.0.score));
        if !effort.is_out_of_time() {
            self.communication += began.elapsed().saturating_sub(longest);
        }
        (results.swap_remove(0).0, mean)
    }
}
