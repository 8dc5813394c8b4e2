//! Leaders and cells on a simulated clock, with stores that survive a restart and a network that can lose messages.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::convert::Infallible;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use cell::{Cell, FloorError, Search};
use common::event::What;
use common::floor::FloorReport;
use common::order::Order;
use common::protocol::{ToCell, ToLeader};
use common::status::{Award, JobStatus, OrderStatus, Quote, State};
use common::{CellId, Job, LeaderId, Length, Now, OrderId, Plan, PlannedJob, Plant, Problem, Revision, Time, check};
use leader::{Leader, Name};

#[derive(Clone, Debug)]
pub enum Message {
    Down(ToCell),
    Up(ToLeader),
}

#[derive(Clone, Debug)]
pub struct Letter {
    pub leader: LeaderId,
    pub cell: CellId,
    pub message: Message,
}

pub type Store<R> = BTreeMap<(&'static str, String), R>;

pub struct World {
    pub now: Now,
    pub leaders: BTreeMap<LeaderId, (Leader, Store<leader::Record>)>,
    pub cells: BTreeMap<CellId, (Cell, Store<cell::Record>)>,
    bidding: cell::Settings,
    /// The cells that no leader can reach.
    cut_off: BTreeSet<CellId>,
    plants: Vec<Plant>,
    jobs: Vec<Job>,
    pub post: VecDeque<Letter>,
    /// How many copies of a letter arrive.
    pub copies: Box<dyn FnMut(&Letter) -> usize>,
    pub log: Vec<What>,
    pub quotes: Vec<Quote>,
}

pub const MAIN: &str = "main";

fn settings() -> leader::Settings {
    leader::Settings {
        tick: Length::MINUTE,
        rounds: Some(60),
        answer_within: Duration::from_millis(10),
        ..leader::Settings::default()
    }
}

impl World {
    pub fn new(plants: Vec<Plant>) -> Self {
        Self::with(plants, cell::Settings::default())
    }

    pub fn with(plants: Vec<Plant>, bidding: cell::Settings) -> Self {
        let bidding = cell::Settings { replan_limit: cell::Limit::Iterations(10), ..bidding };
        let mut world = Self {
            now: Now::default(),
            leaders: BTreeMap::new(),
            cells: BTreeMap::new(),
            bidding,
            cut_off: BTreeSet::new(),
            plants: Vec::new(),
            jobs: Vec::new(),
            post: VecDeque::new(),
            copies: Box::new(|_| 1),
            log: Vec::new(),
            quotes: Vec::new(),
        };
        world.start_leader(MAIN);
        plants.into_iter().for_each(|plant| world.join(plant));
        world
    }

    pub fn join(&mut self, plant: Plant) {
        let (id, cell) = (plant.id.clone(), Cell::new(self.now, plant.clone(), self.bidding.clone(), Vec::new()));
        self.cells.insert(id.clone(), (cell.unwrap(), Store::new()));
        self.plants.push(plant);
        self.reconnect(id.as_str());
    }

    pub fn cut_off(&mut self, name: &str) {
        let id = CellId::from(name);
        self.post.retain(|letter| letter.cell != id);
        for (leader_id, (leader, _)) in &mut self.leaders {
            leader.disconnected(self.now, &id);
            self.cells.get_mut(&id).unwrap().0.disconnected(self.now, leader_id);
        }
        self.cut_off.insert(id);
    }

    pub fn reconnect(&mut self, name: &str) {
        self.cut_off.remove(&name.into());
        self.leaders.keys().cloned().collect::<Vec<_>>().iter().for_each(|leader| self.connect(leader, &name.into()));
    }

    pub fn cell(&mut self, name: &str) -> &mut Cell {
        &mut self.cells.get_mut(&name.into()).unwrap().0
    }

    /// Tells a cell something from its floor, and lets all come to rest.
    pub fn floor(&mut self, cell: &str, report: FloorReport) -> Result<Revision, FloorError> {
        let now = self.now;
        let revision = self.cell(cell).hear_floor(now, report);
        self.rest();
        revision
    }

    /// The log in a planner's words, with times in minutes.
    pub fn story(&self) -> String {
        let show = |time: Time| (time - Time::EPOCH).in_units(common::TimeUnit::Minute).to_string();
        self.log.iter().flat_map(|what| what.lines(&show)).map(|line| line + "\n").collect()
    }

    #[track_caller]
    pub fn has_told(&self, lines: &[&str]) {
        let story = self.story();
        let rest = lines.iter().try_fold(story.as_str(), |rest, line| Some(rest.split_once(line)?.1));
        assert!(rest.is_some(), "not all of {lines:#?} are, in order, in:\n{story}");
    }

    /// Starts a leader, or restarts it from its store. Whatever was on its links is lost. Cells that are cut off stay so.
    pub fn start_leader(&mut self, name: &str) {
        let id = LeaderId::from(name);
        let store = self.leaders.remove(&id).map(|(_, store)| store).unwrap_or_default();
        self.leaders.insert(id.clone(), (Leader::new(id.clone(), settings(), reloaded(&store)), store));
        let reachable: Vec<CellId> = self.cells.keys().filter(|cell| !self.cut_off.contains(cell)).cloned().collect();
        reachable.iter().for_each(|cell| self.connect(&id, cell));
    }

    pub fn restart_cell(&mut self, name: &str) {
        let (id, plant) = (CellId::from(name), self.plants.iter().find(|plant| plant.id.as_str() == name).unwrap());
        let (cell, store) = self.cells.get_mut(&id).unwrap();
        *cell = Cell::new(self.now, plant.clone(), self.bidding.clone(), reloaded(store)).unwrap();
        self.reconnect(name);
    }

    fn connect(&mut self, leader: &LeaderId, cell: &CellId) {
        self.post.retain(|letter| (&letter.leader, &letter.cell) != (leader, cell));
        self.leaders.get_mut(leader).unwrap().0.connected_with(self.now, cell.clone(), self.bidding.abilities());
        self.cells.get_mut(cell).unwrap().0.connected(self.now, leader.clone(), 1).unwrap();
        self.collect();
    }

    pub fn leader(&mut self) -> &mut Leader {
        &mut self.leaders.get_mut(&MAIN.into()).unwrap().0
    }

    pub fn submit_to(&mut self, leader: &str, order: Order) -> OrderId {
        self.jobs.extend(order.jobs.iter().cloned());
        let receipt = self.leaders.get_mut(&leader.into()).unwrap().0.submit(self.now, order).unwrap();
        self.collect();
        receipt.order
    }

    pub fn submit(&mut self, jobs: Vec<Job>) -> OrderId {
        self.submit_to(MAIN, Order { jobs, ..Order::default() })
    }

    /// Submits an order and lets it settle.
    pub fn order(&mut self, jobs: Vec<Job>) -> OrderStatus {
        let (order, now) = (self.submit(jobs), self.now);
        self.settle();
        self.leader().order(now, &order).unwrap()
    }

    pub fn job(&self, id: &str) -> JobStatus {
        self.leaders.values().find_map(|(leader, _)| leader.job(self.now, &id.into())).unwrap()
    }

    pub fn award(&self, id: &str) -> Award {
        self.job(id).award.unwrap_or_else(|| panic!("{id} has no award: {:#?}", self.log))
    }

    pub fn commitments(&self) -> Vec<PlannedJob> {
        self.cells.values().flat_map(|(cell, _)| cell.commitments(self.now)).map(|(_, job)| job.clone()).collect()
    }

    pub fn planned(&self, id: &str) -> PlannedJob {
        self.commitments().into_iter().find(|job| job.id.as_str() == id).unwrap()
    }

    /// Delivers one letter, or else skips to the next timer. False once there is neither.
    pub fn step(&mut self) -> bool {
        self.collect();
        if let Some(Letter { leader, cell, message }) = self.post.pop_front() {
            match message {
                Message::Down(message) => {
                    let (cell, store) = self.cells.get_mut(&cell).unwrap();
                    let Ok(()) = cell.handle_with(self.now, &leader, message, store);
                }
                Message::Up(message) => {
                    let (leader, store) = self.leaders.get_mut(&leader).unwrap();
                    let read = |key| Ok::<_, Infallible>(store.get(&key).cloned());
                    let Ok(()) = leader.recall(&Name::all_reported(&message), read);
                    leader.handle(self.now, &cell, message);
                }
            }
        } else {
            let leaders = self.leaders.values().filter_map(|(leader, _)| leader.next_tick());
            let Some(at) = leaders.chain(self.cells.values().filter_map(|(cell, _)| cell.next_tick())).min() else {
                return false;
            };
            self.now.uptime = at.max(self.now.uptime + Duration::from_millis(1));
            self.leaders.values_mut().for_each(|(leader, _)| leader.tick(self.now));
            self.cells.values_mut().for_each(|(cell, _)| cell.tick(self.now));
        }
        self.collect();
        true
    }

    /// Runs until the next letter to be delivered is one that `wanted` picks.
    pub fn run_until(&mut self, wanted: impl Fn(&Message) -> bool) {
        while !self.post.front().is_some_and(|letter| wanted(&letter.message)) {
            assert!(self.step(), "the awaited message never came");
        }
    }

    /// Runs until all is quiet. Then no leader has a job in a cell that can be reached and does not know of it.
    pub fn rest(&mut self) {
        assert!((0..200_000).any(|_| !self.step()), "it never settles: {:#?}", self.log.rchunks(9).next());
        let statuses = self.leaders.values().flat_map(|(leader, _)| leader.jobs(self.now, 0..usize::MAX));
        let reachable = self.commitments().into_iter().filter(|job| !self.cut_off.contains(&job.cell));
        let mut held: Vec<_> = reachable.map(|job| (job.id, job.cell, job.delivery)).collect();
        let mut awarded: Vec<_> = statuses
            .filter_map(|job| job.award.map(|award| (job.id, award.cell, award.delivery)))
            .filter(|(_, cell, _)| !self.cut_off.contains(cell))
            .collect();
        for jobs in [&mut held, &mut awarded] {
            jobs.retain(|&(.., delivery)| delivery > self.now.floor);
            jobs.sort();
        }
        assert_eq!(held, awarded, "{}", self.story());
    }

    /// Runs until all is quiet. Then no job is pending, and the cells hold exactly the awarded jobs in a valid plan.
    pub fn settle(&mut self) {
        self.rest();
        let mut problem = Problem { plants: self.plants.clone(), ..Problem::default() };
        for job in &self.jobs {
            let status = self.job(job.id.as_str());
            assert_ne!(status.state, State::Pending, "{}", job.id);
            if let Some(award) = status.award {
                let planned = self.planned(job.id.as_str());
                assert_eq!((&award.cell, award.delivery), (&planned.cell, planned.delivery), "{}", job.id);
                problem.jobs.push(job.clone());
            }
        }
        check(&problem, &Plan { jobs: self.commitments() }).unwrap();
    }

    pub fn pass(&mut self, minutes: i64) {
        self.now.floor = self.now.floor + Length::MINUTE.times(minutes);
    }

    /// As time passes for services, whose alarms ring.
    pub fn live_until(&mut self, end: i64) {
        while self.now.floor < minute(end) {
            let alarms = self.cells.values().filter_map(|(cell, _)| cell.next_alarm());
            self.now.floor = alarms.fold(minute(end), Time::min).max(self.now.floor);
            self.cells.values_mut().for_each(|(cell, _)| cell.tick(self.now));
            self.leaders.values_mut().for_each(|(leader, _)| leader.tick(self.now));
            self.rest();
        }
    }

    /// Stores a cell's records, and returns what it wants searched and sent.
    pub fn take_effects(&mut self, cell: &CellId) -> (Vec<Search>, Vec<(LeaderId, ToLeader)>) {
        let (cell, store) = self.cells.get_mut(cell).unwrap();
        let effects = cell.effects();
        store.extend(effects.records.into_iter().map(|record| (record.key(), record)));
        (effects.searches, effects.messages)
    }

    /// Stores, then sends, as the drivers do.
    pub fn collect(&mut self) {
        let mut letters = Vec::new();
        for (id, (leader, store)) in &mut self.leaders {
            let effects = leader.effects();
            store.extend(effects.records.into_iter().map(|record| (record.key(), record)));
            self.log.extend(effects.events.into_iter().map(|event| event.what));
            self.quotes.extend(effects.quotes.into_iter().map(|(_, quote)| quote));
            let letter = |(cell, message)| Letter { leader: id.clone(), cell, message: Message::Down(message) };
            letters.extend(effects.messages.into_iter().map(letter));
        }
        for id in self.cells.keys().cloned().collect::<Vec<_>>() {
            let (mut searching, now) = (true, self.now);
            while searching {
                let (searches, messages) = self.take_effects(&id);
                let letter = |(leader, message)| Letter { leader, cell: id.clone(), message: Message::Up(message) };
                letters.extend(messages.into_iter().map(letter));
                searching = !searches.is_empty();
                let cell = self.cell(id.as_str());
                searches.into_iter().for_each(|search| cell.searched(now, search.run(&AtomicBool::new(false))));
            }
        }
        for letter in letters.into_iter().filter(|letter| !self.cut_off.contains(&letter.cell)) {
            let copies = (self.copies)(&letter);
            self.post.extend(std::iter::repeat_n(letter, copies));
        }
    }
}

/// The records as they come back from a store, through their stored form.
fn reloaded<R: serde::Serialize + serde::de::DeserializeOwned>(store: &Store<R>) -> Vec<R> {
    store.values().map(|record| serde_json::from_str(&serde_json::to_string(record).unwrap()).unwrap()).collect()
}

pub fn minute(minute: i64) -> Time {
    Time::EPOCH + Length::MINUTE.times(minute)
}
