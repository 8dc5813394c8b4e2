//! The simulated clock, and the queue of all that is going to happen.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use common::protocol::{ToCell, ToLeader};
use common::{Length, Now, Time};
use rand::{RngExt, SeedableRng};

use crate::backups::Backup;
use crate::bugs::Bug;
use crate::cells::Site;
use crate::faults::Fault;
use crate::leaders::{Office, Process};
use crate::links::Link;
use crate::referee::{Breach, Referee, Verdict};
use crate::scenario::Scenario;

pub type Rng = rand::rngs::Xoshiro256PlusPlus;

/// How long the faults last, and how long the network then has to come to rest.
const STORM: Duration = Duration::from_secs(12);
const PATIENCE: Duration = Duration::from_secs(120);
/// A usual run has some hundreds.
const MOST_STEPS: u64 = 30_000;

pub struct World {
    pub rng: Rng,
    pub scenario: Scenario,
    pub bug: Option<Bug>,
    pub time: Duration,
    /// Whether the faults have ended.
    pub is_calm: bool,
    pub offices: Vec<Office>,
    pub processes: Vec<Process>,
    pub sites: Vec<Site>,
    pub links: Vec<Link>,
    pub referee: Referee,
    pub tally: Tally,
    agenda: BTreeMap<(Duration, u64), Step>,
    planned: u64,
    narrate: bool,
}

/// Offices, processes, sites and links are named by their places in the world's lists.
pub enum Step {
    Order,
    Submit { office: usize, order: usize },
    Fault(Fault),
    Down { link: usize, message: ToCell },
    Up { link: usize, message: ToLeader },
    Dial { site: usize, office: usize },
    LeaderNotices { link: usize },
    CellNotices { link: usize },
    StartLeader { office: usize },
    Thaw { process: usize },
    StartCell { site: usize },
    Searched { site: usize, life: usize, search: cell::Search },
    Restore(Backup),
    Calm,
}

/// One process's view of the time.
#[derive(Clone, Copy)]
pub struct Clock {
    pub started: Duration,
    pub skew: Length,
}

/// How often each thing happened, and a digest of the whole run.
#[derive(Debug, Default)]
pub struct Tally {
    pub counts: BTreeMap<&'static str, u64>,
    pub digest: u64,
}

impl Tally {
    pub fn add(&mut self, other: &Self) {
        other.counts.iter().for_each(|(what, count)| *self.counts.entry(what).or_default() += count);
    }
}

impl World {
    pub fn new(seed: u64, bug: Option<Bug>, narrate: bool) -> Self {
        let mut rng = Rng::seed_from_u64(seed);
        Self {
            scenario: Scenario::new(&mut rng),
            rng,
            bug,
            time: Duration::ZERO,
            is_calm: false,
            offices: Vec::new(),
            processes: Vec::new(),
            sites: Vec::new(),
            links: Vec::new(),
            referee: Referee::default(),
            tally: Tally::default(),
            agenda: BTreeMap::new(),
            planned: 0,
            narrate,
        }
    }

    /// `watch` sees the world after each step.
    pub fn live(mut self, mut watch: impl FnMut(&Self)) -> Result<Tally, Breach> {
        (0..self.scenario.leaders).for_each(|_| self.found_office());
        (0..self.scenario.cells).for_each(|_| self.found_site());
        for _ in 0..self.rng.random_range(3..7) {
            self.plan(0..STORM.as_millis() as u64, Step::Order);
        }
        for _ in 0..self.rng.random_range(4..16) {
            self.plan_a_fault(0..STORM.as_millis() as u64);
        }
        self.plan_at(STORM, Step::Calm);
        while self.advance()? {
            watch(&self);
            if self.time > STORM + PATIENCE || self.planned > MOST_STEPS {
                return Err(Breach { invariant: 5, what: "the network never comes to rest".into() });
            }
        }
        self.judge_the_end()?;
        Ok(self.tally)
    }

    /// Does the next thing. False once nothing is left but the cells' alarms, which ring for ever.
    fn advance(&mut self) -> Result<bool, Breach> {
        let leaders = (0..self.processes.len()).filter_map(|process| Some((self.leader_wakes_at(process)?, process)));
        let cells = (0..self.sites.len()).filter_map(|site| Some((self.cell_wakes_at(site)?, site)));
        let (leader, cell, step) = (leaders.min(), cells.min(), self.agenda.keys().next().map(|&(at, _)| at));
        let asks = self.sites.iter().any(|site| site.machine.as_ref().is_some_and(|cell| cell.next_tick().is_some()));
        let times = [step, leader.map(|(at, _)| at), cell.map(|(at, _)| at)];
        let Some(next) = times.into_iter().flatten().min().filter(|_| step.is_some() || leader.is_some() || asks)
        else {
            return Ok(false);
        };
        // Time passes even if a machine always wants to be woken at once.
        self.time = next.max(self.time + Duration::from_micros(200));
        match (leader, cell) {
            _ if step == Some(next) => self.agenda.pop_first().map_or(Ok(()), |(_, step)| self.take(step))?,
            (Some((at, process)), _) if at == next => self.tick_leader(process)?,
            (_, cell) => cell.map_or(Ok(()), |(_, site)| self.tick_cell(site))?,
        }
        Ok(true)
    }

    fn take(&mut self, step: Step) -> Verdict {
        match step {
            Step::Order => self.place_order(false),
            Step::Submit { office, order } => self.submit(office, order),
            Step::Fault(fault) => self.inflict(fault),
            Step::Down { link, message } => self.deliver_down(link, message),
            Step::Up { link, message } => self.deliver_up(link, message),
            Step::Dial { site, office } => self.dial(site, office),
            Step::LeaderNotices { link } => self.leader_notices(link),
            Step::CellNotices { link } => self.cell_notices(link),
            Step::StartLeader { office } => self.start_leader(office),
            Step::Thaw { process } => self.thaw(process),
            Step::StartCell { site } => self.start_cell(site),
            Step::Searched { site, life, search } => self.finish_search(site, life, search),
            Step::Restore(backup) => self.restore(backup),
            Step::Calm => self.calm_down(),
        }
    }

    pub fn plan(&mut self, millis: std::ops::Range<u64>, step: Step) {
        let wait = Duration::from_millis(self.rng.random_range(millis));
        self.plan_at(self.time + wait, step);
    }

    pub fn plan_at(&mut self, at: Duration, step: Step) {
        self.planned += 1;
        self.agenda.insert((at, self.planned), step);
    }

    /// True with this chance, for as long as the faults last.
    pub fn befalls(&mut self, chance: f64) -> bool {
        !self.is_calm && self.rng.random_bool(chance)
    }

    pub fn new_clock(&mut self) -> Clock {
        let seconds = if self.scenario.skews_clocks && !self.is_calm { self.rng.random_range(-3..=3) } else { 0 };
        Clock { started: self.time, skew: self.referee.leap + self.scenario.on_the_floor(seconds) }
    }

    pub fn now(&self, clock: Clock) -> Now {
        let (speed, start) = (self.scenario.speed, Time::EPOCH + Length::DAY);
        let floor = start + Length::from(self.time).times(speed.into()) + clock.skew;
        Now { floor, speed, uptime: self.time - clock.started }
    }

    /// Counts what has happened, and tells of it in a replay.
    pub fn note(&mut self, what: &'static str, details: fmt::Arguments<'_>) {
        *self.tally.counts.entry(what).or_default() += 1;
        let mut digest = DefaultHasher::new();
        (self.tally.digest, self.time, what).hash(&mut digest);
        self.tally.digest = digest.finish();
        if self.narrate {
            println!("{:8.3}  {what}: {details}", self.time.as_secs_f64());
        }
    }
}
