//! The network. It is worse than gRPC's streams: even on one connection it loses, repeats and reorders.

use std::time::Duration;

use common::protocol::{ToCell, ToLeader};
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::referee::{Cause, Verdict};
use crate::world::{Step, World};

/// One connection between a cell and a leader's process. Each end finds out by itself that it has broken.
pub struct Link {
    pub site: usize,
    pub process: usize,
    pub open_at_leader: bool,
    pub open_at_cell: bool,
    is_broken: bool,
    /// When the last message that kept its place arrives, in each direction.
    busy_until: [Duration; 2],
}

impl World {
    pub fn dial(&mut self, site: usize, office: usize) -> Verdict {
        let is_in =
            |link: &Link| link.open_at_cell && link.site == site && self.processes[link.process].office == office;
        if self.sites[site].machine.is_none() || self.links.iter().any(is_in) {
            return Ok(());
        }
        // A deposed leader that has woken answers like the real one.
        let answers = |&process: &usize| self.processes[process].office == office && self.processes[process].is_awake();
        let answering: Vec<usize> = (0..self.processes.len()).filter(answers).collect();
        let is_cut_off = !self.is_calm && self.time < self.sites[site].cut_off_until;
        let Some(&process) = answering.choose(&mut self.rng).filter(|_| !is_cut_off) else {
            self.plan(100..600, Step::Dial { site, office });
            return Ok(());
        };
        let replaced = self.links.iter_mut().filter(|link| (link.site, link.process) == (site, process));
        replaced.for_each(|link| link.open_at_leader = false);
        let (link, busy_until) = (self.links.len(), [self.time; 2]);
        self.links.push(Link { site, process, open_at_leader: true, open_at_cell: true, is_broken: false, busy_until });
        self.note("connections", format_args!("link {link} from cell{site} to process {process}"));

        let (cell, leader) = (self.sites[site].plant.id.clone(), self.offices[office].id.clone());
        // A cell may come back as an older or a newer version.
        let abilities = if self.rng.random_bool(0.7) { cell::Settings::default().abilities() } else { &[] };
        self.with_leader(process, &[], |leader, now| leader.connected_with(now, cell, abilities))?;
        let epoch = self.processes[process].epoch;
        if self
            .with_cell(site, Cause::Waiting, |cell, now| cell.connected(now, leader, epoch))?
            .is_some_and(|w| w.is_err())
        {
            self.note("deposed leaders refused", format_args!("by cell{site}"));
            self.break_links(vec![link]);
            self.links[link].open_at_cell = false;
            self.plan(20..300, Step::Dial { site, office });
        }
        Ok(())
    }

    pub fn break_links(&mut self, links: Vec<usize>) {
        for link in links {
            if !std::mem::replace(&mut self.links[link].is_broken, true) {
                for step in [Step::LeaderNotices { link }, Step::CellNotices { link }] {
                    let within = if self.befalls(0.2) { 3000 } else { 30 };
                    self.plan(0..within, step);
                }
            }
        }
    }

    pub fn links_where(&self, holds: impl Fn(&Link) -> bool) -> Vec<usize> {
        (0..self.links.len()).filter(|&link| holds(&self.links[link])).collect()
    }

    pub fn leader_notices(&mut self, link: usize) -> Verdict {
        let Link { site, process, open_at_leader, .. } = self.links[link];
        if open_at_leader && self.processes[process].is_frozen {
            self.plan(200..400, Step::LeaderNotices { link });
        } else if std::mem::take(&mut self.links[link].open_at_leader) {
            let cell = self.sites[site].plant.id.clone();
            self.with_leader(process, &[], |leader, now| leader.disconnected(now, &cell))?;
        }
        Ok(())
    }

    pub fn cell_notices(&mut self, link: usize) -> Verdict {
        if std::mem::take(&mut self.links[link].open_at_cell) {
            let (site, office) = (self.links[link].site, self.processes[self.links[link].process].office);
            let leader = self.offices[office].id.clone();
            self.with_cell(site, Cause::Routine, |cell, now| cell.disconnected(now, &leader))?;
            self.plan(20..300, Step::Dial { site, office });
        }
        Ok(())
    }

    pub fn send_down(&mut self, link: usize, mut message: ToCell) {
        self.bug.inspect(|bug| bug.spoil_down(&mut message));
        let is_award = matches!(message, ToCell::Hold(_) | ToCell::Commit { .. });
        self.carry(link, 0, is_award, || Step::Down { link, message: message.clone() });
    }

    pub fn send_up(&mut self, link: usize, mut message: ToLeader) {
        // It is real time, which no seed repeats.
        if let ToLeader::Bid(bid) = &mut message {
            bid.took = Duration::ZERO;
        }
        if self.bug.is_none_or(|bug| bug.spoil_up(&mut message)) {
            let is_award = matches!(message, ToLeader::Held { .. });
            self.carry(link, 1, is_award, || Step::Up { link, message: message.clone() });
        }
    }

    fn carry(&mut self, link: usize, direction: usize, is_award: bool, arrival: impl Fn() -> Step) {
        if is_award && self.befalls(0.1) {
            self.note("faults in the midst of an award", format_args!("on link {link}"));
            self.plan_a_fault(0..4);
        }
        if self.befalls(self.scenario.repetition) {
            self.note("messages repeated", format_args!("on link {link}"));
            let within = if self.rng.random_bool(0.5) { 50 } else { 8000 };
            self.plan(0..within, arrival());
        }
        if self.links[link].is_broken {
        } else if self.befalls(self.scenario.loss) {
            self.note("messages lost", format_args!("on link {link}"));
        } else if self.befalls(self.scenario.delay) {
            self.note("messages overtaken", format_args!("on link {link}"));
            self.plan(5..3000, arrival());
        } else {
            let at = self.time + Duration::from_micros(self.rng.random_range(200..4000));
            let busy_until = &mut self.links[link].busy_until[direction];
            *busy_until = at.max(*busy_until);
            let at = *busy_until;
            self.plan_at(at, arrival());
        }
    }

    pub fn deliver_down(&mut self, link: usize, message: ToCell) -> Verdict {
        let Link { site, process, open_at_cell: true, .. } = self.links[link] else { return Ok(()) };
        self.note("messages", format_args!("process {process} to cell{site}: {}", Brief(&message)));
        self.hear_leader(site, self.processes[process].office, message)
    }

    pub fn deliver_up(&mut self, link: usize, message: ToLeader) -> Verdict {
        let Link { site, process, open_at_leader: true, .. } = self.links[link] else { return Ok(()) };
        if self.processes[process].is_frozen {
            self.plan(500..501, Step::Up { link, message });
            return Ok(());
        }
        self.note("messages", format_args!("cell{site} to process {process}: {}", Brief(&message)));
        let (cell, names) = (self.sites[site].plant.id.clone(), leader::Name::all_reported(&message));
        self.with_leader(process, &names, |leader, now| leader.handle(now, &cell, message)).map(drop)
    }
}

/// A message, cut to a line.
struct Brief<'a, M>(&'a M);

impl<M: std::fmt::Debug> std::fmt::Display for Brief<'_, M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.400}", format!("{:?}", self.0))
    }
}
