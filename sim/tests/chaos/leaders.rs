//! Leaders as processes: their stores, their crashes and their clients. It does what the real driver does.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::time::Duration;

use common::event::Event;
use common::{LeaderId, Now};
use leader::{Effects, Leader, Name, Record};
use rand::RngExt;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::bugs::Bug;
use crate::referee::{Breach, Verdict};
use crate::world::{Clock, Step, World};

pub type Records<R> = BTreeMap<(&'static str, String), R>;

/// A leader's identity and store, which outlive its processes.
#[derive(Clone)]
pub struct Office {
    pub id: LeaderId,
    pub epoch: u64,
    pub records: Records<Record>,
    pub log: Vec<Event>,
}

pub struct Process {
    pub office: usize,
    pub epoch: u64,
    pub machine: Option<Leader>,
    pub clock: Clock,
    pub is_frozen: bool,
}

/// What becomes of a write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Write {
    Succeeds,
    Fails,
    CrashBefore,
    CrashAfter,
}

impl Process {
    pub fn is_awake(&self) -> bool {
        self.machine.is_some() && !self.is_frozen
    }
}

/// The records that a start reads, through their stored form.
pub fn reloaded<'a, R: Serialize + DeserializeOwned + 'a>(records: impl Iterator<Item = &'a R>) -> Vec<R> {
    records.map(|record| serde_json::from_str(&serde_json::to_string(record).unwrap()).unwrap()).collect()
}

impl World {
    pub fn found_office(&mut self) {
        let (office, id) = (self.offices.len(), format!("lead{}", self.offices.len()).into());
        self.offices.push(Office { id, epoch: 0, records: Records::new(), log: Vec::new() });
        self.plan(0..100, Step::StartLeader { office });
    }

    /// The process that has the lease, if it runs.
    pub fn in_office(&self, office: usize) -> Option<usize> {
        let epoch = self.offices[office].epoch;
        self.processes.iter().position(|p| (p.office, p.epoch) == (office, epoch) && p.is_awake())
    }

    pub fn start_leader(&mut self, office: usize) -> Verdict {
        if self.in_office(office).is_some() {
            return Ok(());
        }
        self.note("leaders started", format_args!("process {} for lead{office}", self.processes.len()));
        self.offices[office].epoch += 1;
        let (clock, Office { id, epoch, records, .. }) = (self.new_clock(), &self.offices[office]);
        let present = reloaded(records.values().filter(|record| !record.is_past()));
        let machine = Some(Leader::new(id.clone(), self.scenario.leader_settings(), present));
        self.processes.push(Process { office, epoch: *epoch, machine, clock, is_frozen: false });
        self.check_the_orders(office)
    }

    pub fn stop_leader(&mut self, process: usize, back_within: u64) {
        self.processes[process].machine = None;
        self.links.iter_mut().filter(|link| link.process == process).for_each(|link| link.open_at_leader = false);
        self.break_links(self.links_where(|link| link.process == process));
        self.plan(0..back_within, Step::StartLeader { office: self.processes[process].office });
    }

    pub fn thaw(&mut self, process: usize) -> Verdict {
        self.note("frozen leaders woken", format_args!("process {process}"));
        self.processes[process].is_frozen = false;
        Ok(())
    }

    pub fn leader_wakes_at(&self, process: usize) -> Option<Duration> {
        let process = Some(&self.processes[process]).filter(|process| process.is_awake())?;
        Some(process.clock.started + process.machine.as_ref()?.next_tick()?)
    }

    pub fn tick_leader(&mut self, process: usize) -> Verdict {
        self.with_leader(process, &[], Leader::tick).map(drop)
    }

    pub fn place_order(&mut self, urgent: bool) -> Verdict {
        let (office, number) = (self.rng.random_range(0..self.offices.len()), self.referee.orders.len());
        let now = self.now(Clock { started: self.time, skew: self.referee.leap }).floor;
        self.referee.expect(office, self.scenario.order(&mut self.rng, number, now, urgent));
        self.submit(office, number)
    }

    /// A client tries again under its key until it has an answer.
    pub fn submit(&mut self, office: usize, number: usize) -> Verdict {
        let order = self.referee.orders[number].order.clone();
        self.note("submissions", format_args!("{:?}", order.jobs));
        let answer = match self.in_office(office) {
            Some(process) => {
                self.with_leader(process, &Name::all_in(&order), |leader, now| leader.submit(now, order))?
            }
            None => None,
        };
        match answer {
            Some(answer) => self.acknowledge(number, answer),
            None => {
                self.plan(100..1500, Step::Submit { office, order: number });
                Ok(())
            }
        }
    }

    /// Has `work` done, stores, and sends. Its result is returned only if a client would get to hear of it.
    pub fn with_leader<T>(
        &mut self,
        process: usize,
        names: &[Name],
        work: impl FnOnce(&mut Leader, Now) -> T,
    ) -> Result<Option<T>, Breach> {
        let Process { office, epoch, clock, .. } = self.processes[process];
        let now = self.now(clock);
        let Some(leader) = &mut self.processes[process].machine else { return Ok(None) };
        let store = &self.offices[office];
        let Ok(()) = leader.recall(names, |key| Ok::<_, Infallible>(store.records.get(&key).cloned()));
        let result = work(leader, now);
        let Effects { records, events, messages, .. } = leader.effects();

        let write = match records.is_empty() && events.is_empty() {
            true => Write::Succeeds,
            false if epoch != store.epoch => {
                self.note("writes fenced off", format_args!("of process {process}"));
                Write::Fails
            }
            false => self.fate_of_a_write(),
        };
        if matches!(write, Write::Succeeds | Write::CrashAfter) && !(records.is_empty() && events.is_empty()) {
            self.offices[office].records.extend(records.into_iter().map(|record| (record.key(), record)));
            self.check_the_leader(process, events)?;
        }
        // A crash after the write may come between two messages.
        let sent = match write {
            Write::Succeeds => messages.len(),
            Write::CrashAfter => self.rng.random_range(0..=messages.len()),
            _ if self.bug == Some(Bug::CommitsBeforeStoring) => messages.len(),
            Write::Fails | Write::CrashBefore => 0,
        };
        for (cell, message) in messages.into_iter().take(sent) {
            let leads_there =
                |link: &crate::links::Link| link.process == process && self.sites[link.site].plant.id == cell;
            if let Some(link) = self.links.iter().position(|link| link.open_at_leader && leads_there(link)) {
                self.send_down(link, message);
            }
        }
        if write != Write::Succeeds {
            self.stop_leader(process, if write == Write::Fails { 200 } else { 1500 });
        }
        Ok(Some(result).filter(|_| write == Write::Succeeds || self.bug == Some(Bug::AcknowledgesBeforeStoring)))
    }

    pub fn fate_of_a_write(&mut self) -> Write {
        if !self.befalls(self.scenario.bad_write) {
            return Write::Succeeds;
        }
        let fates = [
            (Write::Fails, "writes failed"),
            (Write::CrashBefore, "crashes before a write"),
            (Write::CrashAfter, "crashes after a write"),
        ];
        let (fate, name) = fates[self.rng.random_range(0..fates.len())];
        self.note(name, format_args!(""));
        fate
    }
}
