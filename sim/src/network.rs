//! Carries messages between a leader and its cells, and runs the cells' searches on a pool of threads.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use cell::{Cell, Search, Searched};
use common::event::Event;
use common::order::Order;
use common::protocol::{ToCell, ToLeader};
use common::status::State;
use common::{CellId, LeaderId, Now, OrderId, Plan, Problem, Time};
use leader::Leader;

use crate::{Limit, Planned, Settings};

/// What the award takes for each job, beside its two round trips.
const AWARD_PER_JOB: Duration = Duration::from_micros(40);

struct Network {
    leader_id: LeaderId,
    leader: Leader,
    cells: BTreeMap<CellId, Cell>,
    /// Messages on their way, each with the uptime at which it arrives.
    in_flight: VecDeque<(Duration, CellId, Message)>,
    delay: Duration,
    clock: Clock,
    searches: Sender<(CellId, Search)>,
    searching: usize,
    exchanges: HashMap<CellId, u32>,
}

enum Message {
    Down(ToCell),
    Up(ToLeader),
}

/// Real time plus the waits that were skipped. With fixed work, only those count, so that runs repeat.
struct Clock {
    floor: Time,
    began: Option<Instant>,
    skipped: Duration,
}

pub(crate) fn plan(
    problem: &Problem,
    settings: &Settings,
    cancel: &AtomicBool,
    on_event: &mut dyn FnMut(&Event),
) -> Planned {
    let (searches, queue) = channel::<(CellId, Search)>();
    let (queue, (done, results)) = (&Mutex::new(queue), channel());
    std::thread::scope(|threads| {
        for _ in 0..settings.threads.clamp(1, problem.plants.len()) {
            let done = done.clone();
            threads.spawn(move || {
                while let Some((cell, search)) = queue.lock().ok().and_then(|queue| queue.recv().ok()) {
                    // The receiver is gone only once the plan is made.
                    let _ = done
                        .send((cell, std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| search.run(cancel)))));
                }
            });
        }
        let mut network = Network::new(problem, settings, searches);
        match network.leader.submit(network.clock.now(), Order { jobs: problem.jobs.clone(), ..Order::default() }) {
            Ok(receipt) => {
                network.run(&results, cancel, on_event);
                network.gather(&receipt.order)
            }
            Err(error) => Planned::refusing(problem, &error.to_string()),
        }
    })
}

impl Network {
    fn new(problem: &Problem, settings: &Settings, searches: Sender<(CellId, Search)>) -> Self {
        let award = 4 * settings.delay + AWARD_PER_JOB * problem.jobs.len() as u32;
        let (time_limit, rounds) = match settings.limit {
            Limit::Time(limit) => (limit.saturating_sub(award), None),
            Limit::Iterations(rounds) => (Duration::from_secs(3600), Some(rounds)),
        };
        let terms = leader::Settings {
            objective: problem.objective,
            tick: problem.frame.tick,
            time_limit,
            improve: settings.improve,
            rounds,
            // Every cell does answer here, however long it has queued for a thread.
            answer_within: Duration::from_secs(86_400),
            clock_stands: true,
            queue_limit: usize::MAX / 2,
            seed: settings.seed,
            combine_offers: settings.combine_offers,
        };
        let clock =
            Clock { floor: problem.frame.start, began: rounds.is_none().then(Instant::now), skipped: Duration::ZERO };
        let leader_id = LeaderId::from("plan");
        let mut leader = Leader::new(leader_id.clone(), terms, Vec::new());
        let bidding =
            cell::Settings { threads: (settings.threads / problem.plants.len()).max(1), share_schedule: false };
        let mut cells = BTreeMap::new();
        for plant in &problem.plants {
            if let Ok(mut cell) = Cell::new(plant.clone(), bidding.clone(), Vec::new()) {
                cell.connected(clock.now(), leader_id.clone());
                leader.connected(clock.now(), plant.id.clone());
                cells.insert(plant.id.clone(), cell);
            }
        }
        let (in_flight, exchanges) = (VecDeque::new(), HashMap::new());
        Self { leader_id, leader, cells, in_flight, delay: settings.delay, clock, searches, searching: 0, exchanges }
    }

    /// Runs until nobody has anything left to do.
    fn run(
        &mut self,
        results: &Receiver<(CellId, std::thread::Result<Searched>)>,
        cancel: &AtomicBool,
        on_event: &mut dyn FnMut(&Event),
    ) {
        loop {
            if cancel.load(Ordering::Relaxed) {
                self.leader.hurry(self.clock.now());
            }
            let effects = self.leader.effects();
            effects.events.iter().for_each(&mut *on_event);
            for (cell, message) in effects.messages {
                *self.exchanges.entry(cell.clone()).or_default() += 1;
                self.post(cell, Message::Down(message));
            }
            let arrived = self.in_flight.front().is_some_and(|(at, ..)| *at <= self.clock.now().uptime);
            if self.searching > 0 && !arrived {
                let Ok((cell, result)) = results.recv() else { return };
                let searched = result.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                self.searching -= 1;
                self.with_cell(cell, |cell, now| cell.searched(now, searched));
            } else if let Some((at, cell, message)) = self.in_flight.pop_front() {
                self.clock.skip_to(at);
                self.deliver(cell, message);
            } else if let Some(at) = self.leader.next_tick() {
                self.clock.skip_to(at);
                self.leader.tick(self.clock.now());
            } else {
                return;
            }
        }
    }

    fn post(&mut self, cell: CellId, message: Message) {
        self.in_flight.push_back((self.clock.now().uptime + self.delay, cell, message));
    }

    fn deliver(&mut self, cell: CellId, message: Message) {
        let leader = self.leader_id.clone();
        match message {
            Message::Down(message) => self.with_cell(cell, |cell, now| cell.handle(now, &leader, message)),
            Message::Up(message) => self.leader.handle(self.clock.now(), &cell, message),
        }
    }

    fn with_cell(&mut self, id: CellId, input: impl FnOnce(&mut Cell, Now)) {
        let Some(cell) = self.cells.get_mut(&id) else { return };
        input(cell, self.clock.now());
        let effects = cell.effects();
        for search in effects.searches {
            self.searching += usize::from(self.searches.send((id.clone(), search)).is_ok());
        }
        effects.messages.into_iter().for_each(|(_, message)| self.post(id.clone(), Message::Up(message)));
    }

    /// The plan is what the cells have committed to. The leader has never seen it.
    fn gather(&self, order: &OrderId) -> Planned {
        let now = self.clock.now();
        let committed: HashMap<_, _> =
            self.cells.values().flat_map(|cell| cell.commitments(now)).map(|(_, job)| (&job.id, job)).collect();
        let jobs = self.leader.order(now, order).map(|order| order.jobs).unwrap_or_default();
        let rejected = jobs.iter().filter(|job| job.state == State::Rejected);
        Planned {
            plan: Plan { jobs: jobs.iter().filter_map(|job| Some((*committed.get(&job.id)?).clone())).collect() },
            rejected: rejected.map(|job| (job.id.clone(), job.reason.clone().unwrap_or_default())).collect(),
            explanations: jobs.iter().filter_map(|job| self.leader.explain(&job.id).cloned()).collect(),
            rounds: self.exchanges.values().copied().max().unwrap_or(0),
            ..Planned::default()
        }
    }
}

impl Clock {
    fn now(&self) -> Now {
        Now { floor: self.floor, uptime: self.began.map_or(Duration::ZERO, |began| began.elapsed()) + self.skipped }
    }

    fn skip_to(&mut self, uptime: Duration) {
        self.skipped += uptime.saturating_sub(self.now().uptime);
    }
}
