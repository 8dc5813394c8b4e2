//! Carries messages between a leader and its cells, and runs the cells' searches on a pool of threads.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use cell::{Cell, Search, Searched};
use common::event::Event;
use common::floor::FloorReport;
use common::order::Order;
use common::protocol::{Call, ToCell, ToLeader};
use common::status::State;
use common::{CellId, LeaderId, Now, OrderId, Plan, Plant, Problem, Time};
use leader::Leader;

use crate::history::History;
use crate::{Algorithm, Limit, Planned, Settings};

/// What the award takes beside its two round trips: for each job, and for each job in each cell.
const AWARD_PER_JOB: Duration = Duration::from_micros(40);
const AWARD_PER_JOB_AND_CELL: Duration = Duration::from_micros(3);
/// How often the flag that cancels the run is looked at while a search is awaited.
const CANCEL_CHECK: Duration = Duration::from_millis(10);

/// A search's cell, and its place among all the searches of the run.
type SearchKey = (CellId, u64);

pub(crate) struct Network<'a> {
    leader_id: LeaderId,
    pub leader: Leader,
    cells: BTreeMap<CellId, Cell>,
    terms: Terms,
    /// Messages on their way, each with the uptime at which it arrives.
    in_flight: VecDeque<(Duration, CellId, Message)>,
    clock: Clock,
    searches: Sender<(SearchKey, Search)>,
    results: Receiver<(SearchKey, std::thread::Result<Searched>)>,
    searching: usize,
    searches_started: u64,
    exchanges: HashMap<CellId, u32>,
    pub history: History,
    cancel: &'a AtomicBool,
    on_event: &'a mut dyn FnMut(&Event),
}

/// The settings of everything in a network.
pub(crate) struct Terms {
    leader: leader::Settings,
    cells: cell::Settings,
    threads: usize,
    delay: Duration,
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
    Network::run(problem, Terms::new(problem, settings), cancel, on_event, |network| {
        match network.leader.submit(network.now(), Order { jobs: problem.jobs.clone(), ..Order::default() }) {
            Ok(receipt) => {
                network.settle();
                network.gather(&receipt.order)
            }
            Err(error) => Planned::refusing(problem, &error.to_string()),
        }
    })
}

impl Terms {
    pub fn new(problem: &Problem, settings: &Settings) -> Self {
        let per_job = AWARD_PER_JOB + AWARD_PER_JOB_AND_CELL * problem.plants.len() as u32;
        let award = 4 * settings.delay + per_job * problem.jobs.len() as u32;
        let (time_limit, rounds) = match settings.limit {
            Limit::Time(limit) => (limit.saturating_sub(award), None),
            Limit::Iterations(rounds) => (Duration::from_secs(3600), Some(rounds)),
        };
        let leader = leader::Settings {
            objective: problem.objective,
            tick: problem.frame.tick,
            time_limit,
            improve: settings.improve,
            rounds,
            // Every cell does answer here, however long it has queued for a thread.
            answer_within: Duration::from_secs(86_400),
            queue_limit: usize::MAX / 2,
            seed: settings.seed,
            combine_offers: settings.combine_offers,
            paper: settings.paper,
            policy: settings.running.policy,
            worth_moving: settings.worth_moving,
        };
        let threads = settings.threads.clamp(1, problem.plants.len().max(1));
        let cells = cell::Settings {
            threads: (settings.threads / threads).max(1),
            algorithm: settings.algorithm.or(settings.paper.then_some(Algorithm::Ga)),
            replan_limit: settings.limit,
            seed: settings.seed,
            ..settings.running.clone()
        };
        Self { leader, cells, threads, delay: settings.delay }
    }
}

impl<'a> Network<'a> {
    /// Has `work` done with a leader, and with a cell for each of the problem's plants.
    pub fn run<T>(
        problem: &Problem,
        terms: Terms,
        cancel: &'a AtomicBool,
        on_event: &'a mut dyn FnMut(&Event),
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (searches, queue) = channel::<(SearchKey, Search)>();
        let (queue, (done, results)) = (&Mutex::new(queue), channel());
        std::thread::scope(|threads| {
            for _ in 0..terms.threads {
                let done = done.clone();
                threads.spawn(move || {
                    while let Some((key, search)) = queue.lock().ok().and_then(|queue| queue.recv().ok()) {
                        let searched = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| search.run(cancel)));
                        // The receiver is gone only once the work is done.
                        let _ = done.send((key, searched));
                    }
                });
            }
            let (leader_id, began) = (LeaderId::from("plan"), terms.leader.rounds.is_none().then(Instant::now));
            let mut network = Self {
                leader: Leader::new(leader_id.clone(), terms.leader.clone(), Vec::new()),
                leader_id,
                cells: BTreeMap::new(),
                terms,
                in_flight: VecDeque::new(),
                clock: Clock { floor: problem.frame.start, began, skipped: Duration::ZERO },
                searches,
                results,
                searching: 0,
                searches_started: 0,
                exchanges: HashMap::new(),
                history: History::default(),
                cancel,
                on_event,
            };
            problem.plants.iter().for_each(|plant| network.join(plant.clone()));
            work(&mut network)
        })
    }

    pub fn now(&self) -> Now {
        self.clock.now()
    }

    pub fn join(&mut self, plant: Plant) {
        let (id, leader) = (plant.id.clone(), self.leader_id.clone());
        if let Ok(cell) = Cell::new(self.now(), plant, self.terms.cells.clone(), Vec::new()) {
            self.cells.insert(id.clone(), cell);
            self.leader.connected_with(self.now(), id.clone(), self.terms.cells.abilities());
            self.with_cell(&id, |cell, now| {
                let _ = cell.connected(now, leader, 1);
            });
        }
    }

    /// Takes a cell out of the network if it has nothing left to make. True if it is gone.
    pub fn leave_if_idle(&mut self, id: &CellId) -> bool {
        let is_idle = |cell: &Cell| cell.commitments(self.now()).iter().all(|&(state, _)| state == State::Done);
        if self.cells.get(id).is_some_and(is_idle) {
            self.cells.remove(id);
            self.leader.disconnected(self.now(), id);
        }
        !self.cells.contains_key(id)
    }

    pub fn tell_cell(&mut self, id: &CellId, report: FloorReport) {
        self.with_cell(id, |cell, now| drop(cell.hear_floor(now, report)));
    }

    pub fn next_alarm(&self) -> Option<Time> {
        self.cells.values().filter_map(Cell::next_alarm).min()
    }

    pub fn move_clock_to(&mut self, time: Time) {
        self.clock.floor = self.clock.floor.max(time);
    }

    /// Runs until nobody has anything left to do at this time.
    pub fn settle(&mut self) {
        loop {
            if self.cancel.load(Ordering::Relaxed) {
                self.leader.hurry(self.now());
            }
            let effects = self.leader.effects();
            effects.events.iter().for_each(&mut *self.on_event);
            for (cell, message) in self.sharing_the_threads(effects.messages) {
                *self.exchanges.entry(cell.clone()).or_default() += u32::from(!matches!(message, ToCell::Noted { .. }));
                self.post(cell, Message::Down(message));
            }
            let arrived = self.in_flight.front().is_some_and(|(at, ..)| *at <= self.now().uptime);
            let is_due = |cell: &Cell| cell.next_alarm().is_some_and(|at| at <= self.clock.floor);
            if self.searching > 0 && !arrived {
                self.take_results();
            } else if let Some((at, cell, message)) = self.in_flight.pop_front() {
                self.clock.skip_to(at);
                self.deliver(&cell, message);
            } else if let Some(at) = self.leader.next_tick() {
                self.clock.skip_to(at);
                self.leader.tick(self.now());
            } else if let Some((id, _)) = self.cells.iter().find(|(_, cell)| is_due(cell)) {
                self.with_cell(&id.clone(), Cell::tick);
            } else {
                return;
            }
        }
    }

    /// The leader gives every cell all the time for its final plan. Here they take turns on the threads, so each gets a
    /// share of it.
    fn sharing_the_threads(&self, mut messages: Vec<(CellId, ToCell)>) -> Vec<(CellId, ToCell)> {
        let final_calls = messages.iter_mut().filter_map(|(_, message)| match message {
            ToCell::Call(call) if call.steps == Call::FINAL_PLAN => Some(call),
            _ => None,
        });
        let calls: Vec<&mut Call> = final_calls.collect();
        let turns = calls.len().div_ceil(self.terms.threads) as u32;
        calls.into_iter().for_each(|call| call.within = call.within.map(|within| within / turns));
        messages
    }

    /// With fixed work all the searches are waited for, so that nothing depends on which thread was quicker.
    fn take_results(&mut self) {
        let count = if self.clock.began.is_some() { 1 } else { self.searching };
        let mut results: Vec<_> = std::iter::from_fn(|| self.next_result()).take(count).collect();
        results.sort_by(|a, b| a.0.cmp(&b.0));
        self.searching -= count;
        for ((cell, _), result) in results {
            let searched = result.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            self.with_cell(&cell, |cell, now| cell.searched(now, searched));
        }
    }

    fn next_result(&self) -> Option<(SearchKey, std::thread::Result<Searched>)> {
        loop {
            if self.cancel.load(Ordering::Relaxed) {
                self.cells.values().for_each(Cell::hurry);
            }
            match self.results.recv_timeout(CANCEL_CHECK) {
                Err(RecvTimeoutError::Timeout) => {}
                result => return result.ok(),
            }
        }
    }

    fn post(&mut self, cell: CellId, message: Message) {
        self.in_flight.push_back((self.now().uptime + self.terms.delay, cell, message));
    }

    fn deliver(&mut self, cell: &CellId, message: Message) {
        let leader = self.leader_id.clone();
        match message {
            Message::Down(message) => self.with_cell(cell, |cell, now| cell.handle(now, &leader, message)),
            Message::Up(message) => self.leader.handle(self.now(), cell, message),
        }
    }

    fn with_cell(&mut self, id: &CellId, input: impl FnOnce(&mut Cell, Now)) {
        let Some(cell) = self.cells.get_mut(id) else { return };
        input(cell, self.clock.now());
        let effects = cell.effects();
        effects.records.iter().for_each(|record| self.history.note(self.clock.floor, id, record));
        for search in effects.searches {
            self.searches_started += 1;
            self.searching += usize::from(self.searches.send(((id.clone(), self.searches_started), search)).is_ok());
        }
        effects.messages.into_iter().for_each(|(_, message)| self.post(id.clone(), Message::Up(message)));
    }

    /// The plan is what the cells have committed to. The leader has never seen it.
    fn gather(&self, order: &OrderId) -> Planned {
        let jobs = self.leader.order(self.now(), order).map(|order| order.jobs).unwrap_or_default();
        let rejected = jobs.iter().filter(|job| job.state == State::Rejected);
        Planned {
            plan: Plan { jobs: jobs.iter().filter_map(|job| self.history.plan_of(&job.id).cloned()).collect() },
            rejected: rejected.map(|job| (job.id.clone(), job.reason.clone().unwrap_or_default())).collect(),
            explanations: jobs.iter().filter_map(|job| self.leader.explain(&job.id).cloned()).collect(),
            rounds: self.exchanges.values().copied().max().unwrap_or(0),
            ..Planned::default()
        }
    }
}

impl Clock {
    fn now(&self) -> Now {
        let uptime = self.began.map_or(Duration::ZERO, |began| began.elapsed()) + self.skipped;
        Now { floor: self.floor, speed: 0, uptime }
    }

    fn skip_to(&mut self, uptime: Duration) {
        self.skipped += uptime.saturating_sub(self.now().uptime);
    }
}
