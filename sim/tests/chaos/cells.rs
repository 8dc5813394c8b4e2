//! Cells as processes: their stores, their searches and their crashes. It does what the real driver does.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use cell::{Cell, Effects, Record, Search};
use common::protocol::{ToCell, ToLeader};
use common::{NegotiationId, Now, Plant};
use rand::RngExt;

use crate::bugs::Bug;
use crate::leaders::{Records, Write, reloaded};
use crate::referee::{Breach, Cause, Verdict};
use crate::world::{Clock, Step, World};

/// A plant, with its cell's store and its process.
pub struct Site {
    pub plant: Plant,
    pub records: Records<Record>,
    pub machine: Option<Cell>,
    pub clock: Clock,
    pub cut_off_until: Duration,
    /// Counts its starts, so that a search does not outlive its process.
    life: usize,
    /// The cause of each commit that it has heard. A search that ends the commit has the same cause.
    commits: BTreeMap<NegotiationId, Cause>,
}

impl World {
    pub fn found_site(&mut self) {
        let (site, clock) = (self.sites.len(), self.new_clock());
        let (plant, records) = (self.scenario.plant(&mut self.rng, site), Records::new());
        self.sites.push(Site {
            plant,
            records,
            machine: None,
            clock,
            cut_off_until: self.time,
            life: 0,
            commits: BTreeMap::new(),
        });
        self.plan(0..200, Step::StartCell { site });
    }

    pub fn start_cell(&mut self, site: usize) -> Verdict {
        self.note("cells started", format_args!("cell{site}"));
        self.sites[site].clock.started = self.time;
        let (now, Site { plant, records, .. }) = (self.now(self.sites[site].clock), &self.sites[site]);
        let present = reloaded(records.values().filter(|record| !record.is_past()));
        let cell = Cell::new(now, plant.clone(), self.scenario.cell_settings(), present);
        self.sites[site].machine = Some(cell.map_err(|error| Breach { invariant: 5, what: error.to_string() })?);
        (0..self.offices.len()).for_each(|office| self.plan(0..50, Step::Dial { site, office }));
        self.with_cell(site, Cause::Waiting, |_, _| ()).map(drop)
    }

    pub fn stop_cell(&mut self, site: usize, back_within: u64) {
        if self.sites[site].machine.take().is_some() {
            self.sites[site].life += 1;
            self.links.iter_mut().filter(|link| link.site == site).for_each(|link| link.open_at_cell = false);
            self.break_links(self.links_where(|link| link.site == site));
            self.plan(0..back_within, Step::StartCell { site });
        }
    }

    pub fn cell_wakes_at(&self, site: usize) -> Option<Duration> {
        let (cell, clock) = (self.sites[site].machine.as_ref()?, self.sites[site].clock);
        let until = |alarm: common::Time| alarm.past(self.now(clock).floor).micros().unsigned_abs();
        let alarm =
            cell.next_alarm().map(|alarm| Duration::from_micros(until(alarm).div_ceil(self.scenario.speed.into())));
        cell.next_tick().map(|at| clock.started + at).into_iter().chain(alarm.map(|wait| self.time + wait)).min()
    }

    pub fn tick_cell(&mut self, site: usize) -> Verdict {
        self.with_cell(site, Cause::Waiting, Cell::tick).map(drop)
    }

    pub fn finish_search(&mut self, site: usize, life: usize, search: Search) -> Verdict {
        if self.sites[site].life == life {
            let found = search.run(&AtomicBool::new(false));
            self.with_cell(site, Cause::Routine, |cell, now| cell.searched(now, found))?;
        }
        Ok(())
    }

    pub fn hear_leader(&mut self, site: usize, office: usize, message: ToCell) -> Verdict {
        let (leader, cause) = (self.offices[office].id.clone(), self.cause_of(office, &message));
        if let ToCell::Commit { negotiation, .. } = &message {
            self.sites[site].commits.insert(negotiation.clone(), cause);
        }
        let reads = matches!(message, ToCell::Commit { .. } | ToCell::Audit { .. });
        let store = if reads { self.sites[site].records.clone() } else { Records::new() };
        let hear = |cell: &mut Cell, now| cell.handle_with(now, &leader, message, &store);
        self.with_cell(site, cause, hear).map(drop)
    }

    /// Has `work` done, stores, and sends. Its result is returned only if the floor would get to hear of it.
    pub fn with_cell<T>(
        &mut self,
        site: usize,
        cause: Cause,
        work: impl FnOnce(&mut Cell, Now) -> T,
    ) -> Result<Option<T>, Breach> {
        let now = self.now(self.sites[site].clock);
        let Some(cell) = &mut self.sites[site].machine else { return Ok(None) };
        let result = work(cell, now);
        let Effects { records, messages, searches } = cell.effects();
        let commit = messages.iter().find_map(|(_, message)| match message {
            ToLeader::Committed { negotiation, .. } => self.sites[site].commits.get(negotiation).copied(),
            _ => None,
        });
        let cause = commit.unwrap_or(cause);

        let write = if records.is_empty() { Write::Succeeds } else { self.fate_of_a_write() };
        if matches!(write, Write::Succeeds | Write::CrashAfter) && !records.is_empty() {
            self.check_the_cell(site, &records, cause)?;
            let is_forgotten = self.bug == Some(Bug::ForgetsRevisions) && cause == Cause::Floor;
            let kept = records.into_iter().filter(|_| !is_forgotten);
            self.sites[site].records.extend(kept.map(|record| (record.key(), record)));
        }
        let sent = match write {
            Write::Succeeds => messages.len(),
            Write::CrashAfter => self.rng.random_range(0..=messages.len()),
            Write::Fails | Write::CrashBefore => 0,
        };
        for (leader, message) in messages.into_iter().take(sent) {
            let leads_there = |process: usize| self.offices[self.processes[process].office].id == leader;
            if let Some(link) =
                self.links.iter().position(|l| l.open_at_cell && l.site == site && leads_there(l.process))
            {
                self.send_up(link, message);
            }
        }
        for search in searches {
            let (life, within) = (self.sites[site].life, if self.befalls(0.02) { 2500 } else { 10 });
            self.plan(0..within, Step::Searched { site, life, search });
        }
        if write != Write::Succeeds {
            self.stop_cell(site, if write == Write::Fails { 200 } else { 1500 });
        }
        Ok(Some(result).filter(|_| write == Write::Succeeds))
    }
}
