//! Services that are set back to a backup. What only they knew is forgotten, and the referee is told what that is.

use common::CellId;
use rand::RngExt;

use crate::leaders::{Office, Records};
use crate::referee::{Entry, Verdict};
use crate::world::{Step, World};

pub enum Backup {
    Leader(usize, Office),
    Cell(usize, Records<cell::Record>),
}

impl World {
    /// One in a run: if a leader and a cell both forget an award, nobody can know of it.
    pub fn back_up(&mut self, office: usize, site: usize) {
        if !std::mem::replace(&mut self.referee.has_backup, true) {
            let backup = match self.rng.random_bool(0.6) {
                true => Backup::Leader(office, self.offices[office].clone()),
                false => Backup::Cell(site, self.sites[site].records.clone()),
            };
            self.plan(0..6000, Step::Restore(backup));
        }
    }

    pub fn restore(&mut self, backup: Backup) -> Verdict {
        match backup {
            _ if self.is_calm => {}
            Backup::Leader(office, backup) => self.restore_leader(office, backup),
            Backup::Cell(site, records) => self.restore_cell(site, records),
        }
        Ok(())
    }

    fn restore_leader(&mut self, office: usize, mut backup: Office) {
        self.note("leaders restored", format_args!("lead{office}"));
        for process in 0..self.processes.len() {
            if self.processes[process].office == office && self.processes[process].machine.is_some() {
                self.stop_leader(process, 1500);
            }
        }
        let stored = serde_json::to_string(&Vec::from_iter(backup.records.values())).unwrap();
        for placed in self.referee.orders.iter_mut().filter(|placed| placed.office == office) {
            if !stored.contains(&format!("\"{}\"", placed.order.jobs[0].id)) {
                (placed.acknowledged, placed.is_forgotten) = (None, true);
            }
        }
        // It cannot wait for a cell that it has never heard of.
        let is_known = |cell: &CellId| {
            backup.records.values().any(|record| matches!(record, leader::Record::Cells(known) if known.contains(cell)))
        };
        let strangers = self.sites.iter().map(|site| site.plant.id.clone()).filter(|cell| !is_known(cell));
        self.referee.unheeded.extend(strangers.map(|cell| (office, cell)));

        let mark = leader::Record::Restored(true);
        backup.records.insert(mark.key(), mark);
        self.offices[office] = Office { epoch: self.offices[office].epoch, ..backup };
    }

    /// Until its leaders have heard from it, it has jobs that it had given up.
    fn restore_cell(&mut self, site: usize, records: Records<cell::Record>) {
        self.note("cells restored", format_args!("cell{site}"));
        self.stop_cell(site, 1500);
        self.referee.entries.retain(|(_, at), _| *at != site);
        let entries = records.values().filter_map(Entry::of);
        self.referee.entries.extend(entries.map(|entry| ((entry.job.id.clone(), site), entry)));
        let cell = &self.sites[site].plant.id;
        self.referee.unheeded.extend((0..self.offices.len()).map(|office| (office, cell.clone())));
        self.referee.restored_cell = Some(cell.clone());
        self.sites[site].records = records;
    }
}
