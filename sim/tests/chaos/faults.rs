//! What can go wrong, and what people do meanwhile.

use std::ops::Range;
use std::time::Duration;

use common::floor::FloorReport;
use common::order::Change;
use common::{JobId, Length};
use leader::Name;
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::referee::{Cause, Verdict};
use crate::world::{Step, World};

/// A thousand seeds in which one of these never happens have not tested it.
pub const EXPECTED: [&str; 19] = [
    "breakdowns",
    "cells joined",
    "cells restored",
    "crashes after a write",
    "crashes before a write",
    "deposed leaders refused",
    "differences reconciled",
    "faults in the midst of an award",
    "jobs awarded",
    "jobs cancelled",
    "jobs moved between cells",
    "leaders restored",
    "messages lost",
    "messages overtaken",
    "messages repeated",
    "partitions",
    "promises broken",
    "writes failed",
    "writes fenced off",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    KillLeader,
    KillCell,
    BreakLink,
    Partition,
    /// The leader freezes, its standby takes over, and it wakes again.
    Takeover,
    SetClock,
    /// Everything is away for days, so that finished work leaves the order book and the ledgers.
    LongOutage,
    /// A backup is made, and some time later the service is set back to it.
    Backup,
    CellJoins,
    Drain,
    Retire,
    Breakdown,
    Repair,
    Maintenance,
    Urgent,
    Cancel,
    NewDate,
    Quote,
}

impl Fault {
    pub const ALL: [Self; 18] = {
        use Fault::*;
        [
            KillLeader,
            KillCell,
            BreakLink,
            Partition,
            Takeover,
            SetClock,
            LongOutage,
            Backup,
            CellJoins,
            Drain,
            Retire,
            Breakdown,
            Repair,
            Maintenance,
            Urgent,
            Cancel,
            NewDate,
            Quote,
        ]
    };

    pub fn share_of_seeds(self) -> f64 {
        match self {
            Self::LongOutage => 0.1,
            Self::Retire | Self::SetClock => 0.25,
            _ => 0.5,
        }
    }
}

impl World {
    pub fn plan_a_fault(&mut self, millis: Range<u64>) {
        if let Some(&fault) = self.scenario.faults.choose(&mut self.rng) {
            self.plan(millis, Step::Fault(fault));
        }
    }

    pub fn inflict(&mut self, fault: Fault) -> Verdict {
        let (site, office) = (self.rng.random_range(0..self.sites.len()), self.rng.random_range(0..self.offices.len()));
        let machine = self.sites[site].plant.machines.choose(&mut self.rng).unwrap().id.clone();
        let a_while = self.scenario.on_the_floor(self.rng.random_range(2..25));
        let cell = self.sites[site].plant.id.clone();
        self.note("faults", format_args!("{fault:?}, of {cell} or lead{office}"));
        match (fault, self.in_office(office)) {
            _ if self.is_calm => {}
            (Fault::KillCell, _) => self.stop_cell(site, 3000),
            (Fault::BreakLink, _) => {
                self.break_links(
                    self.links_where(|link| link.site == site && self.processes[link.process].office == office),
                );
            }
            (Fault::Partition, _) => self.partition(site),
            (Fault::LongOutage, _) => self.leap(Length::DAY.times(2)),
            (Fault::Backup, _) => self.back_up(office, site),
            (Fault::CellJoins, _) if self.sites.len() < 5 => {
                self.note("cells joined", format_args!("cell{}", self.sites.len()));
                self.found_site();
            }
            (Fault::Drain, _) => {
                self.tell_cell(site, FloorReport::Drain { draining: !self.referee.is_draining(site) })?
            }
            (Fault::Breakdown, _) => {
                let lasting = self.rng.random_bool(0.7).then_some(a_while);
                self.note("breakdowns", format_args!("{machine} for {lasting:?}"));
                self.tell_cell(site, FloorReport::Down { machine, lasting })?;
            }
            (Fault::Repair, _) => self.tell_cell(site, FloorReport::Up { machine })?,
            (Fault::Maintenance, _) => {
                let from =
                    Some(self.now(self.sites[site].clock).after(Duration::from_secs(self.rng.random_range(0..8))));
                self.tell_cell(site, FloorReport::Maintenance { machine, from, lasting: a_while })?;
            }
            (Fault::Urgent, _) if self.referee.orders.len() < 10 => self.place_order(true)?,
            (Fault::KillLeader, Some(process)) => self.stop_leader(process, 3000),
            (Fault::Takeover, Some(process)) => self.freeze(process),
            // A cell's clock says what has started, so it is never set back.
            (Fault::SetClock, Some(process)) => {
                let [leader, cell] =
                    [-4..4, 0..4].map(|seconds| self.scenario.on_the_floor(self.rng.random_range(seconds)));
                self.processes[process].clock.skew = self.processes[process].clock.skew + leader;
                self.sites[site].clock.skew = self.sites[site].clock.skew + cell;
            }
            (Fault::Retire, Some(process)) => {
                self.referee.is_retiring = true;
                self.with_leader(process, &[], |leader, now| leader.retire(now, &cell))?;
                self.referee.is_retiring = false;
            }
            (Fault::Cancel | Fault::NewDate | Fault::Quote, Some(process)) => self.ask(process, fault, a_while)?,
            _ => {}
        }
        Ok(())
    }

    fn partition(&mut self, site: usize) {
        self.note("partitions", format_args!("cell{site}"));
        self.sites[site].cut_off_until = self.time + Duration::from_millis(self.rng.random_range(200..6000));
        self.break_links(self.links_where(|link| link.site == site));
    }

    /// Some cells give up on it, and some are still on the line when it wakes.
    fn freeze(&mut self, process: usize) {
        self.processes[process].is_frozen = true;
        let site = self.rng.random_range(0..self.sites.len());
        self.break_links(self.links_where(|link| link.process == process && link.site != site));
        self.plan(100..1500, Step::StartLeader { office: self.processes[process].office });
        self.plan(100..4000, Step::Thaw { process });
    }

    fn leap(&mut self, by: Length) {
        self.referee.leap = self.referee.leap + by;
        let clocks = self.sites.iter_mut().map(|site| &mut site.clock);
        clocks.chain(self.processes.iter_mut().map(|process| &mut process.clock)).for_each(|c| c.skew = c.skew + by);
    }

    pub fn tell_cell(&mut self, site: usize, report: FloorReport) -> Verdict {
        self.referee.hear_floor(site, &report);
        self.with_cell(site, Cause::Floor, |cell, now| cell.hear_floor(now, report)).map(drop)
    }

    /// A client's call about one of the latest orders, which is the likeliest to be under negotiation.
    fn ask(&mut self, process: usize, fault: Fault, a_while: Length) -> Verdict {
        let own = self.referee.orders.iter().rev().filter(|placed| placed.office == self.processes[process].office);
        let Some(order) = own.take(3).collect::<Vec<_>>().choose(&mut self.rng).map(|placed| placed.order.clone())
        else {
            return Ok(());
        };
        let job: JobId = order.jobs.choose(&mut self.rng).unwrap().id.clone();
        self.note("clients' calls", format_args!("{fault:?} for {job}"));
        let (names, asked) = (Name::all_in(&order), job.clone());
        self.referee.withdrawn.extend((fault == Fault::Cancel).then_some(asked));
        self.with_leader(process, &names, |leader, now| match fault {
            Fault::Cancel => drop(leader.cancel(now, &job)),
            Fault::NewDate => {
                drop(leader.change(now, &job, Change { due: Some(now.after(Duration::ZERO) + a_while), weight: None }))
            }
            _ => drop(leader.quote(now, order)),
        })
        .map(drop)
    }

    /// Clocks are set right, deposed leaders stop, and every machine is mended and every cell takes work.
    pub fn calm_down(&mut self) -> Verdict {
        self.is_calm = true;
        self.note("calms", format_args!("the faults end"));
        self.referee.leap = self.sites.iter().map(|site| site.clock.skew).fold(self.referee.leap, Length::max);
        let clocks = self.sites.iter_mut().map(|site| &mut site.clock);
        clocks
            .chain(self.processes.iter_mut().map(|process| &mut process.clock))
            .for_each(|c| c.skew = self.referee.leap);
        for process in 0..self.processes.len() {
            let this = &self.processes[process];
            if this.machine.is_some() && (this.is_frozen || this.epoch != self.offices[this.office].epoch) {
                self.stop_leader(process, 100);
            }
        }
        Ok(())
    }
}
